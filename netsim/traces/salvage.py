"""The tables of an unfinished study, made in memory from its journal."""

import sqlite3
from pathlib import Path
from typing import Any

import pyarrow as pa

from netsim.errors import ScenarioError
from netsim.scenario.writing import label
from netsim.traces.folder import JOURNAL
from netsim.traces.journal import open_journal, read_journal
from netsim.traces.queries import values_in
from netsim.traces.stores import MemoryStore
from netsim.traces.study_tables import write_tables


def salvage(folder: Path, manifest: dict[str, Any], settings: dict[str, Any]) -> MemoryStore | None:
    """Tables on disk may be older than the journal. None if they are all that there is."""
    path, store = folder / JOURNAL, MemoryStore()
    if not path.exists() and (folder / "groups.parquet").exists():
        return None
    vary = settings.get("sweep", {}).get("vary", {})  # version 1.0 has the values only here
    values = manifest.get("values") or {
        name: list(map(label, vary.get(name, ()))) for name in manifest["varied"]
    }
    has_files = "ftp" in values_in(settings, "traffic.model", None)
    try:
        with read_journal(path) if path.exists() else open_journal(None) as journal:
            write_tables(store, values, has_files, journal)
    except (sqlite3.Error, pa.ArrowException) as error:
        if (folder / "groups.parquet").exists():
            return None
        raise ScenarioError(
            f"{path}: it can't be read ({error}). Run the study again with --overwrite."
        ) from None
    return store
