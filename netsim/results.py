"""What `netsim.run` and `netsim.load` return."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.traces.archive import Archive
from netsim.traces.metrics import interval_of
from netsim.traces.queries import runs_at

if TYPE_CHECKING:
    import pandas as pd


class Result:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    @property
    def folder(self) -> Path | None:
        return self._archive.folder

    @property
    def complete(self) -> bool:
        return self._archive.complete

    @functools.cached_property
    def groups(self) -> "pd.DataFrame":
        return self._archive.read("groups")

    @functools.cached_property
    def log(self) -> "pd.DataFrame":
        """What the views recorded."""
        return self._archive.log()

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<netsim {type(self).__name__.lower()} in {self.folder or 'memory'}{state}>"


class Run(Result):
    """One run. Its tables are DataFrames, read on first use."""

    @property
    def summary(self) -> dict[str, Any]:
        return self._archive.manifest["summary"]

    @property
    def slots(self) -> int:
        """How many were simulated."""
        return self._archive.manifest["slots"]

    @functools.cached_property
    def cells(self) -> "pd.DataFrame":
        return self._archive.read("cells")

    @functools.cached_property
    def rates(self) -> "pd.DataFrame":
        return self._archive.read("rates")

    @functools.cached_property
    def decisions(self) -> "pd.DataFrame":
        return self._archive.read("decisions")

    @functools.cached_property
    def messages(self) -> "pd.DataFrame":
        return self._archive.read("messages")

    @functools.cached_property
    def streams(self) -> "pd.DataFrame":
        return self._archive.read("streams")

    @functools.cached_property
    def files(self) -> "pd.DataFrame":
        return self._archive.read("files")

    @functools.cached_property
    def gains(self) -> "pd.DataFrame":
        return self._archive.read("gains")

    def priorities(self) -> "pd.DataFrame":
        """Slots × groups: 1 plus the number of earlier slots in which the group was not served."""
        import pandas as pd

        served = self._archive.read("rates", columns=["slot", "group"])
        gains = np.ones((self.slots + 1, len(self.groups)), dtype=np.int32)
        gains[served["slot"] + 1, served["group"]] = 0
        priorities = pd.DataFrame(np.cumsum(gains[:-1], axis=0, dtype=np.int32))
        return priorities.rename_axis(index="slot", columns="group")


class Study(Result):
    """A grid of scenarios over many drops. Its tables are DataFrames, read on first use."""

    @functools.cached_property
    def results(self) -> "pd.DataFrame":
        return self._archive.read("results")

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        return self._archive.read("summary")

    def difference(self, a: Mapping[str, Any], b: Mapping[str, Any]) -> "pd.DataFrame":
        """Point a minus point b, drop by drop: a row for each metric, with its mean and 95% interval.

        Each point gives values of the varied keys, such as {"coordination.scheme": "tin"}.
        """
        import pandas as pd

        varied = self._archive.manifest["varied"]
        paired = runs_at(self.results, varied, a) - runs_at(self.results, varied, b)
        rows = [(metric, *interval_of(metric, paired[metric].to_numpy())) for metric in paired]
        return pd.DataFrame(rows, columns=["metric", "mean", "ci_low", "ci_high", "drops"]).set_index(
            "metric"
        )


def result_of(archive: Archive) -> Run | Study:
    return Study(archive) if archive.is_study else Run(archive)
