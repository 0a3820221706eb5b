"""What a placement's simulations say. No number here comes from the search's estimate."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.feedback import warning
from netsim.placement.cases import BEFORE, CHOSEN, COMPARISON, GROWTH, LAWS
from netsim.statistics import Interval
from netsim.traces.archive import open_archive
from netsim.traces.metrics import DELAY_METRICS, METRICS, interval_of, relative_difference_of, with_interval
from netsim.traces.printing import MARK

OBJECTIVE, DELAY, WATTS = "geomean_bps_hz", "file_delay_median_ms", "power_w"
_BASELINES = {BEFORE: "adding no cell"} | {law: f"as many cells by the {law} law" for law in LAWS}


class Evidence:
    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.cells, self.comparison = len(manifest["chosen"]), open_archive(folder / COMPARISON)
        studies = [
            self.comparison,
            *(open_archive(folder / part) for part in manifest["parts"] if part == GROWTH),
        ]
        runs = pd.concat([study.read("results").astype({"case": str}) for study in studies])
        runs = runs.merge(pd.read_parquet(folder / "objective.parquet"), "left", on=["case", "drop"])
        self._runs = runs.assign(**{WATTS: runs["macro_power_w"] + runs["small_power_w"]}).set_index(
            ["case", "drop"]
        )
        self.has_files, self.has_watts = DELAY in runs, bool(self._runs[WATTS].notna().any())
        self._rate = "weighted geometric-mean rate" if manifest["is_weighted"] else "geometric-mean rate"
        self.objective_name = f"{self._rate} with full buffers" if self.has_files else self._rate

    @property
    def steps(self) -> dict[int, str]:
        """The cases with the first so many of the chosen cells, by that number."""
        counted = {int(case): case for case in self._runs.index.unique("case") if case.isdecimal()}
        return {0: BEFORE, **dict(sorted(counted.items())), self.cells: CHOSEN}

    def mean(self, metric: str, case: str) -> Interval:
        return interval_of(metric, self._runs[metric][case].to_numpy())

    def change(self, metric: str, case: str, base: str) -> Interval:
        """From the base to the case, drop by drop, in per cent of the base's mean."""
        samples, bases = self._runs[metric][case].align(self._runs[metric][base])
        return relative_difference_of(metric, samples.to_numpy(), bases.to_numpy()).times(100)

    def is_doubtful(self, metric: str, case: str) -> bool:
        return metric in DELAY_METRICS and bool((self._runs["settled"][case] != 1).any())

    def headline(self) -> str:
        law = max(LAWS, key=lambda law: self.mean(OBJECTIVE, law).mean)
        over_none, over_law = (self._change_as_text(OBJECTIVE, baseline) for baseline in (BEFORE, law))
        return (
            f"The choice changes the {self.objective_name} by {over_none}% against adding no cell, and by "
            f"{over_law}% against as many cells at random by the best law, {law}."
        )

    def shortfalls(self) -> Iterator[str]:
        for baseline, words in _BASELINES.items():
            if not (change := self.change(OBJECTIVE, CHOSEN, baseline)).ci_low > 0:
                verdict = "is worse than" if change.ci_high < 0 else "is not shown to beat"
                yield warning(
                    f"the choice {verdict} {words}: its rate differs by "
                    f"{self._change_as_text(OBJECTIVE, baseline)}%."
                )
            elif self.has_files and not self.change(DELAY, CHOSEN, baseline).ci_high < 0:
                yield f"in median file delay, the choice is not shown to beat {words}."

    def columns(self) -> list[list[str]]:
        """Of the table of cases, each with its name and its unit on top."""
        cases = [CHOSEN, *_BASELINES]
        shown = {OBJECTIVE: (self._rate.capitalize(), "bit/s/Hz")} | (
            {DELAY: METRICS[DELAY]} if self.has_files else {}
        )
        columns = [["Case", "", *cases]]
        for metric, heading in shown.items():
            columns.append([*heading, *(self._mean_as_text(metric, case) for case in cases)])
            columns.append(
                [
                    "Chosen against it",
                    "%",
                    "",
                    *(self._change_as_text(metric, baseline) for baseline in _BASELINES),
                ]
            )
        return columns + (
            [["Power", "W", *(self._mean_as_text(WATTS, case) for case in cases)]] if self.has_watts else []
        )

    def _mean_as_text(self, metric: str, case: str) -> str:
        mean = self.mean(metric, case)
        return with_interval(mean.mean, mean.ci_high) + (MARK if self.is_doubtful(metric, case) else "")

    def _change_as_text(self, metric: str, baseline: str) -> str:
        change = self.change(metric, CHOSEN, baseline)
        is_doubtful = self.is_doubtful(metric, CHOSEN) or self.is_doubtful(metric, baseline)
        return with_interval(change.mean, change.ci_high, "+") + (MARK if is_doubtful else "")
