"""The files that a scenario names: where they are, and what their copies beside a result are called."""

from pathlib import Path
from typing import NamedTuple

from netsim.errors import ScenarioError
from netsim.scenario.loading import Origin

FILE_KEYS = {
    "layout.file": "layout",
    "layout.macro_file": "macros",
    "propagation.file": "path_gains",
}  # with the stem of the copy


class InputFile(NamedTuple):
    content: bytes
    suffix: str  # the one that suits the contents

    def copy_name(self, key: str) -> str:
        return FILE_KEYS[key] + self.suffix


def locate(key: str, name: str, origin: Origin) -> Path:
    """Beside the scenario. A name from --set may also be relative to the working directory."""
    path = origin.folder / Path(name).expanduser()
    if key not in origin.overridden or not Path(name).exists():
        return path
    if path.exists() and not path.samefile(name):
        raise ScenarioError(f"'{key}' could be {path} or {Path.cwd() / name}. Give its whole path.")
    return Path(name)
