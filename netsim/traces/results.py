"""What `netsim.run` and `netsim.load` return. Nothing here imports a user's scheme."""

import functools
import glob
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from netsim.errors import ScenarioError, suggest
from netsim.feedback import note
from netsim.scenario.values import plain
from netsim.scenario.writing import label
from netsim.traces.metrics import interval_of
from netsim.traces.stores import MANIFEST, FolderStore, Store, get, read_manifest
from netsim.version import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd


class Result:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._manifest = read_manifest(store)
        self._settings: dict[str, Any] = tomllib.loads((get(store, "scenario.toml") or b"").decode())
        self._stamp = _stamp(store.folder) if store.folder else None

    @property
    def folder(self) -> Path | None:
        return self._store.folder

    @property
    def complete(self) -> bool:
        return bool(self._manifest["complete"])

    @functools.cached_property
    def groups(self) -> "pd.DataFrame":
        return self._read("groups")

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<netsim {type(self).__name__.lower()} in {self.folder or 'memory'}{state}>"

    def _source(self, table: str) -> Any:
        """The table's file, or None. A result that a later one has moved aside is followed."""
        if self.folder and _stamp(self.folder) != self._stamp:
            moved = self.folder.parent.glob(f"{glob.escape(self.folder.name)}.*")
            folder = next((folder for folder in moved if _stamp(folder) == self._stamp), None)
            if folder is None:
                raise ScenarioError(
                    f"{self.folder}: this result has been replaced or removed. Load it again."
                )
            self._store = FolderStore(folder)
        return self._store.source(f"{table}.parquet")

    def _rows(self, table: str) -> int:
        return pq.read_metadata(self._source(table)).num_rows

    def _read(self, table: str, **options: Any) -> "pd.DataFrame":
        where, source = self.folder or "this result", self._source(table)
        if source is None:
            mend = (
                "Run it again to its end." if not self.complete else _HOW_TO_KEEP.get(table, "Run it again.")
            )
            raise ScenarioError(f"{where} has no {table}.parquet. {mend}")
        try:
            return pq.read_table(source, **options).to_pandas()
        except (pa.ArrowException, OSError) as error:
            raise ScenarioError(f"{where}: {table}.parquet is damaged ({error}). Run it again.") from None


_HOW_TO_KEEP = {"files": 'Only traffic.model = "ftp" has files.'} | {
    trace: f"Add \"{trace}\" to 'output.traces' and run it again."
    for trace in ("rates", "decisions", "messages", "streams")
}


class Run(Result):
    """One run. Its tables are DataFrames, read on first use."""

    @property
    def summary(self) -> dict[str, Any]:
        return self._manifest["summary"]

    @property
    def slots(self) -> int:
        """How many were simulated."""
        return self._manifest["slots"]

    @functools.cached_property
    def cells(self) -> "pd.DataFrame":
        return self._read("cells")

    @functools.cached_property
    def rates(self) -> "pd.DataFrame":
        return self._read("rates")

    @functools.cached_property
    def decisions(self) -> "pd.DataFrame":
        return self._read("decisions")

    @functools.cached_property
    def messages(self) -> "pd.DataFrame":
        return self._read("messages")

    @functools.cached_property
    def streams(self) -> "pd.DataFrame":
        return self._read("streams")

    @functools.cached_property
    def files(self) -> "pd.DataFrame":
        return self._read("files")

    def priorities(self) -> "pd.DataFrame":
        """Slots × groups: 1 plus the number of earlier slots in which the group was not served."""
        import pandas as pd

        served = self._read("rates", columns=["slot", "group"])
        gains = np.ones((self.slots + 1, len(self.groups)), dtype=np.int32)
        gains[served["slot"] + 1, served["group"]] = 0
        priorities = pd.DataFrame(np.cumsum(gains[:-1], axis=0, dtype=np.int32))
        return priorities.rename_axis(index="slot", columns="group")


class Study(Result):
    """A grid of scenarios over many drops. Its tables are DataFrames, read on first use."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._salvaged = None
        if self.folder and not self.complete:
            from netsim.traces.salvage import salvage

            self._salvaged = salvage(self.folder, self._manifest, self._settings)

    def _source(self, table: str) -> Any:
        return self._salvaged.source(f"{table}.parquet") if self._salvaged else super()._source(table)

    @functools.cached_property
    def results(self) -> "pd.DataFrame":
        return self._read("results")

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        return self._read("summary")

    def difference(self, a: Mapping[str, Any], b: Mapping[str, Any]) -> "pd.DataFrame":
        """Point a minus point b, drop by drop: a row for each metric, with its mean and 95% interval.

        Each point gives values of the varied keys, such as {"coordination.scheme": "tin"}.
        """
        import pandas as pd

        paired = self._point(a) - self._point(b)
        rows = [(metric, *interval_of(metric, paired[metric].to_numpy())) for metric in paired]
        return pd.DataFrame(rows, columns=["metric", "mean", "ci_low", "ci_high", "drops"]).set_index(
            "metric"
        )

    @property
    def _varied(self) -> list[str]:
        return list(self._manifest["varied"])

    def _point(self, values: Mapping[str, Any]) -> "pd.DataFrame":
        rows = self.results
        for name, value in values.items():
            if name not in self._varied:
                raise ScenarioError(f"this study does not vary '{name}'. {suggest(name, self._varied)}")
            if not (match := _equal(rows[name], value)).any():
                known = ", ".join(
                    f"{one:.12g}" if isinstance(one, float) else str(one) for one in rows[name].unique()
                )
                raise ScenarioError(f"this study has no run with {name} = {value!r}. Choose from: {known}.")
            rows = rows[match]
        if open_keys := [name for name in self._varied if rows[name].nunique() > 1]:
            raise ScenarioError(
                f"{dict(values)} fits several grid points. Give {' and '.join(open_keys)} too."
            )
        return rows.drop(columns=self._varied).set_index("drop").astype(float)


def _equal(column: "pd.Series", value: Any) -> "pd.Series":
    """Exactly, or else but for round-off or spelling."""
    wanted = label(value)
    match = (column == wanted) | (column.astype(str) == str(wanted))
    if match.any():
        return match
    if isinstance(value, str):
        return column.astype(str).map(plain) == plain(value) if value[:1].isalpha() else match
    if column.dtype.kind != "f" or not isinstance(wanted, int | float):
        return match
    values = np.unique(column)
    nearest = values[np.abs(values - wanted).argmin()]
    step = np.abs(values[values != nearest] - nearest).min(initial=np.inf)  # arange can miss 0 by 1e-17
    slack = 1e-9 * max(abs(wanted), step if step < np.inf else 0)
    return (column == nearest) & (abs(nearest - wanted) <= slack)


def matching(rows: "pd.DataFrame", /, **values: Any) -> "pd.DataFrame":
    """The rows that have all of these values."""
    keep = np.ones(len(rows), dtype=bool)
    for name, value in values.items():
        keep &= (rows[name] == value).to_numpy()
    return rows[keep]


def load_result(folder: Path) -> Run | Study:
    store = FolderStore(folder.expanduser().resolve())
    manifest = read_manifest(store)
    if not isinstance(manifest["format_version"], int) or manifest["format_version"] > FORMAT_VERSION:
        raise ScenarioError(f"{folder}: a newer netsim wrote this result. Upgrade hetnet-netsim to open it.")
    if manifest["kind"] == "paper":
        parts = " or ".join(str(folder / part) for part in manifest["parts"])
        raise ScenarioError(f"{folder}: this folder holds several studies. Name {parts}.")
    if not manifest["complete"]:
        note(f"{folder} is incomplete: it was stopped, or it failed, before its end.")
    return Study(store) if manifest["kind"] == "study" else Run(store)


def _stamp(folder: Path) -> tuple[int, int] | None:
    """Tells one result from the next that is written in its place."""
    try:
        status = (folder / MANIFEST).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
