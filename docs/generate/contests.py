"""Tuned schemes under one condition, each run at two lengths on the same drops."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netsim
from docs.generate.experiments import DOUBLED, SEPARATOR
from netsim.statistics import mean_interval
from netsim.traces.metrics import DELAY_METRICS, interval_of, with_interval
from netsim.traces.printing import MARK

GEOMEAN = "rate_geomean_bps_hz"


@dataclass(frozen=True)
class Contest:
    condition: str
    keys: dict[str, dict[str, Any]]  # by entrant
    runs: pd.DataFrame  # by entrant and drop
    doubled: pd.DataFrame
    metric: str

    def samples(self, entrant: str, metric: str | None = None) -> np.ndarray:
        return self.runs.loc[entrant, metric or self.metric].to_numpy()

    def is_doubtful(self, entrant: str) -> bool:
        return self.metric in DELAY_METRICS and not self.runs.loc[entrant, "settled"].all()

    def verdicts(self, a: str, b: str) -> tuple[int, int]:
        """At each length: 1 if the paired interval says that a is better, −1 if worse, and else 0."""
        if self.is_doubtful(a) or self.is_doubtful(b):
            return 0, 0
        sign = -1 if self.metric in DELAY_METRICS else 1
        short, long = (
            sign_of(sign * (runs.loc[a, self.metric] - runs.loc[b, self.metric]))
            for runs in (self.runs, self.doubled)
        )
        return short, long

    def rank(self, entrant: str) -> int:
        return 1 + sum(self.verdicts(other, entrant) == (1, 1) for other in self.keys)

    def cell(self, entrant: str) -> str:
        if entrant not in self.keys:
            return ""
        found = interval_of(self.metric, self.samples(entrant))
        rank = MARK if self.is_doubtful(entrant) else f" ({self.rank(entrant)})"
        return with_interval(found.mean, found.ci_high) + rank

    def pairs(self) -> list[tuple[int, int]]:
        judged = [entrant for entrant in self.keys if not self.is_doubtful(entrant)]
        return [self.verdicts(a, b) for a, b in itertools.combinations(judged, 2)]

    def drifts(self) -> Iterator[float]:
        """How far doubling the length moves each mean, as a share."""
        for entrant in (entrant for entrant in self.keys if not self.is_doubtful(entrant)):
            yield abs(self.doubled.loc[entrant, self.metric].mean() / self.samples(entrant).mean() - 1)


def read_contests(out: Path, *folders: str, metric: str = GEOMEAN) -> list[Contest]:
    contests = []
    for folder in folders:
        study, doubled = netsim.load(out / folder), netsim.load(out / f"{folder}{DOUBLED}")
        cases = {tuple(case["name"].split(SEPARATOR)): case for case in study.scenario.sweep.cases}
        for condition in dict.fromkeys(condition for _, condition in cases):
            keys = {entrant: case for (entrant, own), case in cases.items() if own == condition}
            contests.append(
                Contest(condition, keys, _runs(study, condition), _runs(doubled, condition), metric)
            )
    return contests


def _runs(study: netsim.Study, condition: str) -> pd.DataFrame:
    names = study.results["case"].astype(str).str.split(SEPARATOR, expand=True)
    return (
        study.results.assign(entrant=names[0])[names[1] == condition]
        .set_index(["entrant", "drop"])
        .sort_index()
    )


def sign_of(differences: Any) -> int:
    found = mean_interval(differences)
    return int(found.ci_low > 0) - int(found.ci_high < 0)


def interval(samples: Any, sign: str = "") -> str:
    found = mean_interval(samples)
    return with_interval(found.mean, found.ci_high, sign).replace("-", "−")
