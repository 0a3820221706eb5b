"""Claims a folder for a result, so that results never vanish and never mix."""

import contextlib
import itertools
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netsim.errors import ScenarioError
from netsim.feedback import note
from netsim.traces.stores import MANIFEST, PARTIAL, FolderStore, read_manifest

FIGURES, FIGURE_LIST = "figures", ".written"  # the folder, and the file in it that lists netsim's figures
RUNS, JOURNAL = "runs", "journal.sqlite"  # of a study

_OWN = {  # by kind of result, beside the inputs that its manifest lists
    "run": {
        f"{table}.parquet"
        for table in ("groups", "cells", "rates", "decisions", "messages", "streams", "files")
    },
    "study": {"results.parquet", "summary.parquet", "groups.parquet", JOURNAL, f"{JOURNAL}-journal"},
    "paper": {"claims.parquet", "claims.md", "toy.parquet"},
}
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class Claim:
    """A locked folder that holds nothing but netsim's files. Nothing in it changes before `open`."""

    def __init__(self, folder: Path, overwrite: bool) -> None:
        self._folder, self._overwrite = folder, overwrite
        self.moved_to: Path | None = None

    def open(self, study: dict[str, Any] | None = None) -> FolderStore:
        """Move an earlier result aside, unless it is a beginning of the study that has this manifest."""
        folder, store = self._folder, FolderStore(self._folder)
        if (folder / MANIFEST).exists() and (self._overwrite or not _resumes(read_manifest(store), study)):
            if Path.cwd().is_relative_to(folder):
                raise ScenarioError(f"{folder}: this result can't move aside while you work in it. Leave it.")
            names = (folder.with_name(f"{folder.name}.{number}") for number in itertools.count(1))
            self.moved_to = folder.rename(next(name for name in names if not os.path.lexists(name)))
        folder.mkdir(exist_ok=True)
        return store


def _resumes(earlier: dict[str, Any], study: dict[str, Any] | None) -> bool:
    if study is None or any(earlier.get(entry) != study[entry] for entry in ("kind", "identity")):
        return False
    return earlier["drops"] <= study["drops"]


@contextlib.contextmanager
def claim_folder(out: Path, overwrite: bool = False) -> Iterator[Claim]:
    """With `overwrite`, the earlier result is deleted only when the new one has ended well."""
    folder = out.expanduser().resolve()
    with lock_folder(folder):
        if strangers := list(itertools.islice(_strangers(folder), 3)):
            names = ", ".join(os.path.relpath(path, folder) for path in strangers)
            raise ScenarioError(
                f"{out}: this folder holds files that netsim did not write ({names}). "
                "Move them, or choose another folder with --out."
            )
        claim = Claim(folder, overwrite)
        try:
            yield claim
            if overwrite and claim.moved_to:
                (claim.moved_to / MANIFEST).unlink()  # first, so that half a result never passes for one
                shutil.rmtree(claim.moved_to)
                claim.moved_to = None
        finally:
            if claim.moved_to:
                note(f"the earlier result is now in {os.path.relpath(claim.moved_to)}.")


@contextlib.contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """The lock is a file beside the folder. The system frees it if the process is killed."""
    if not folder.name or (folder.exists() and not folder.is_dir()):
        raise ScenarioError(f"{folder}: this can't be a result's folder. Choose another with --out.")
    path = folder.with_name(f".{folder.name}.lock")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    except OSError as error:
        raise ScenarioError(
            f"{folder}: can't write in {folder.parent}: {error.strerror}. Choose another folder with --out."
        ) from None
    with file:
        try:
            _lock(file.fileno())
            ours = os.path.samestat(os.fstat(file.fileno()), path.stat())
        except (BlockingIOError, PermissionError, FileNotFoundError):
            ours = False
        if not ours:
            raise ScenarioError(
                f"{folder}: another netsim is writing here. Wait, or choose another with --out."
            )
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _strangers(folder: Path) -> Iterator[Path]:
    """What lies in a folder, at any depth, that is no part of a result."""
    entries = sorted(path for path in folder.glob("*") if path.name not in _LITTER)
    try:
        manifest = read_manifest(FolderStore(folder))
    except ScenarioError:
        yield from (path for path in entries if path.name != MANIFEST + PARTIAL)
        return
    own = {MANIFEST, "report.html", *_OWN.get(manifest["kind"], ()), *manifest.get("inputs", ())}
    for path in entries:
        if path.is_symlink():
            yield path
        elif not path.is_dir():
            if path.name.removesuffix(PARTIAL) not in own and not path.match(".*.lock"):
                yield path
        elif path.name == FIGURES:
            known = {FIGURE_LIST, *_listed_figures(folder), *_LITTER}
            yield from (file for file in path.iterdir() if file.name.removesuffix(PARTIAL) not in known)
        elif path.name == RUNS and manifest["kind"] == "study":
            for run in path.iterdir():
                yield from _strangers(run) if run.is_dir() else {run} - {path / name for name in _LITTER}
        elif manifest["kind"] == "paper":  # its studies
            yield from _strangers(path)
        else:
            yield path


def remove_report(folder: Path) -> None:
    (folder / "report.html").unlink(missing_ok=True)
    for path in (folder / FIGURES).glob("*"):
        if path.name in _listed_figures(folder):
            path.unlink()


def _listed_figures(folder: Path) -> list[str]:
    path = folder / FIGURES / FIGURE_LIST
    return path.read_text(encoding="utf-8").splitlines() if path.is_file() else []
