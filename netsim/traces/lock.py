"""Keeps a second writer out of a folder, on any file system.

The lock is a file beside the folder that names its owner, and that only one process can create. A killed
owner leaves it behind. Only the owner's machine can then tell that it is gone: by the system's own lock where
there is one, and else by its process. That lock says nothing of other machines, since a shared file system
may keep it local to each (NFS with local_lock, Lustre with localflock).
"""

import contextlib
import errno
import os
import platform
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from netsim.errors import ScenarioError

_BUSY = (errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)
_WITH_SYSTEM_LOCK = "locked"
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


@contextlib.contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    if not folder.name or (folder.exists() and not folder.is_dir()):
        raise ScenarioError(f"{folder}: this can't be a result's folder. Choose another with --out.")
    system_path, owner_path = (folder.with_name(f".{folder.name}.{end}") for end in ("lock", "owner.lock"))
    busy = f"{folder}: another netsim is writing here. Wait, or choose another with --out."
    with contextlib.ExitStack() as held:
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            locked = _system_lock(held.enter_context(system_path.open("ab")), system_path)
            if locked is False:
                raise ScenarioError(busy)
            if locked:
                held.callback(_remove_unless_owned, system_path, owner_path)
            if not _become_owner(owner_path, bool(locked)):
                raise ScenarioError(f"{busy} If it was killed, delete {owner_path}.")
        except OSError as error:
            raise ScenarioError(
                f"{folder}: can't write in {folder.parent}: {error.strerror}. Choose another folder with "
                "--out."
            ) from None
        held.callback(_remove, owner_path)
        if not locked:
            held.callback(_remove, system_path)
        yield


def _system_lock(file: IO[bytes], path: Path) -> bool | None:
    """Whether it was had, or None if the file system has none."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except OSError as error:
        return False if error.errno in (*_BUSY, errno.ENOENT) else None


def _become_owner(path: Path, locked: bool) -> bool:
    me = f"{platform.node()}\n{os.getpid()}\n{_lock_mark() * locked}\n{time.time_ns()}"
    if _create(path, me):
        return True
    owner = _read(path)
    if not _is_gone(owner, locked):
        return False
    turn = path.with_name(f"{path.stem}.{owner[-1]}.lock")  # of those who find it gone, one takes over
    if not _create(turn, me):
        return False
    try:
        if _read(path) == owner:
            path.unlink(missing_ok=True)
        return _create(path, me)
    finally:
        _remove(turn)


def _is_gone(owner: list[str], locked: bool) -> bool:
    if len(owner) != 4 or not owner[-1]:  # it is just being written, perhaps on another machine
        return False
    machine, process, had_lock, _ = owner
    is_here = machine == platform.node()
    if had_lock and locked:
        return is_here or had_lock == _lock_mark() != _WITH_SYSTEM_LOCK
    if not is_here or sys.platform == "win32":
        return False
    try:
        os.kill(int(process), 0)
    except (ProcessLookupError, PermissionError) as error:
        return isinstance(error, ProcessLookupError)
    return False


def _lock_mark() -> str:
    """It names the running kernel, if it can, since containers share their host's locks but not its name."""
    try:
        return f"{_WITH_SYSTEM_LOCK} {_BOOT_ID.read_text(encoding='ascii').strip()}".strip()
    except OSError:
        return _WITH_SYSTEM_LOCK


def _create(path: Path, text: str) -> bool:
    try:
        file = path.open("xb", buffering=0)
    except FileExistsError:
        return False
    with file:
        try:
            file.write(text.encode())
        except OSError:
            _remove(path)
            raise
    return True


def _read(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8").split("\n")
    except FileNotFoundError:
        return [""]


def _remove_unless_owned(system_path: Path, owner_path: Path) -> None:
    """An owner on another machine may hold this same file, and without it would seem gone there."""
    if not os.path.exists(owner_path):
        _remove(system_path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
