"""Which netsim this is."""

import functools
import hashlib
from pathlib import Path

VERSION = "1.2.0"
FORMAT_VERSION = 1  # of run and study folders


@functools.cache
def code_digest() -> str:
    """A fingerprint of the source, which tells apart two checkouts with one version number."""
    digest = hashlib.sha256()
    root = Path(__file__).parent
    for path in sorted(root.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"


@functools.cache
def versions() -> dict[str, str]:
    """Of all that a result's numbers and files depend on."""
    import platform
    from importlib.metadata import version

    packages = {name: version(name) for name in ("numpy", "numba", "pyarrow", "simpy")}
    return {
        "netsim": VERSION,
        "netsim_source": code_digest(),
        "python": platform.python_version(),
        **packages,
    }
