"""The tables that rank a study's settings, with each one's paired gap to the first and to the baselines."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from netsim.report.tables import Table
from netsim.scenario.cases import CASE
from netsim.statistics import Interval
from netsim.traces import printing
from netsim.traces.archive import Archive
from netsim.traces.labels import SCHEDULER, SCHEME, key_label
from netsim.traces.metrics import (
    LOWER_IS_BETTER,
    METRICS,
    ROUND_OFF,
    difference_of,
    relative_difference_of,
    scale_of,
    with_interval,
)
from netsim.traces.over_time import START

MOST_ROWS = 200
_OF_ALGORITHMS = (SCHEME, CASE, SCHEDULER)
_BASELINES = ("none", "macro_only")

Point = dict[Any, Any]  # a row of `printing.rows_of`


def compared_key(study: Archive) -> str | None:
    """The algorithm if that varies, or else one of its keys, or else the first varied key."""
    results = study.table("results")
    keys = [key for key in study.manifest["varied"] if results[key].nunique() > 1 and key != START]
    of_algorithms = [key for key in _OF_ALGORITHMS if key in keys]
    return next(iter(of_algorithms + [key for key in keys if key.startswith("coordination.")] + keys), None)


def has_a_best(key: str) -> bool:
    """A lighter load gives higher rates, but it is no better choice."""
    return key in _OF_ALGORITHMS or key.startswith(("coordination.", "macro.scheduler_params."))


class Gaps:
    """Among the values of one key, by one metric, at each setting of the other keys."""

    def __init__(self, study: Archive, metric: str, key: str) -> None:
        self._study, self._metric, self._key = study, metric, key
        self._others = [other for other in study.manifest["varied"] if other != key]
        self._labels = {name: printing.labels_of(study, name) for name in (*self._others, key)}
        self._runs = study.table("results").set_index([*self._labels, "drop"])[metric].sort_index()
        self._first, self._behind = (
            ("lowest", "higher") if metric in LOWER_IS_BETTER else ("highest", "lower")
        )
        if has_a_best(key) and metric in METRICS:  # only its user knows which way an own metric is better
            self._first, self._behind = "best", "worse"

    def to_the_first(self) -> Table:
        rows, marked = list[list[str]](), set[int]()
        for ranked in self._rankings():
            if not pd.isna(ranked[0]["mean"]):
                marked.add(len(rows))
            rows += [[*self._names(point), point["text"], *self._gap(point, ranked[0])] for point in ranked]
        headings = [
            printing.heading_of(self._study, self._metric),
            f"Gap to the {self._first}",
            "Gap (%)",
            "Verdict",
        ]
        return self._table("gaps", headings, rows, 3, marked)

    def over_the_baselines(self) -> Table | None:
        """Those are the schemes, or the cases, that are called "none" and "macro_only"."""
        labels = self._labels[self._key]
        baselines = [name for name in _BASELINES if name in labels and self._key in (SCHEME, CASE)]
        if not baselines:
            return None
        rows = []
        for ranked in self._rankings():
            by_value = {point[self._key]: point for point in ranked}
            rows += [
                [*self._names(point), *(self._gain(point, by_value.get(name)) for name in baselines)]
                for point in ranked
            ]
        return self._table("gains", [f"Over {labels[name]} (%)" for name in baselines], rows, len(baselines))

    def _table(
        self,
        kind: str,
        headings: list[str],
        rows: list[list[str]],
        numbers: int,
        marked: Collection[int] = (),
    ) -> Table:
        """The keys come before `headings`, of which the first `numbers` hold numbers."""
        name, keys = f"{kind}-{self._metric}", list(map(key_label, self._labels))
        columns = range(len(keys), len(keys) + numbers)
        return Table(name, keys + headings, rows, columns, marked, grouped_by=len(self._others))

    def _rankings(self) -> Iterator[list[Point]]:
        points = printing.rows_of(self._study, self._metric)
        points = points.assign(text=printing.cells_of(self._study, self._metric))
        settings = points.groupby(self._others, sort=False, observed=True) if self._others else [((), points)]
        count = 0
        for _, some in settings:
            ranked = some.sort_values("mean", ascending=self._metric in LOWER_IS_BETTER, kind="stable")
            yield ranked.head(MOST_ROWS).to_dict("records")
            if (count := count + len(ranked)) >= MOST_ROWS:
                return

    def _names(self, point: Point) -> list[str]:
        return [labels[point[name]] for name, labels in self._labels.items()]

    def _gap(self, point: Point, first: Point) -> tuple[str, str, str]:
        """In the metric's unit and in per cent, and a verdict."""
        if pd.isna(point["mean"]):
            return "", "", "no value"
        if point is first:
            return "", "", f"{self._first}, but not settled" if first["doubtful"] else self._first
        gap, share = self._difference(point, first)
        verdict = "not settled" if point["doubtful"] or first["doubtful"] else self._verdict(gap)
        return _signed(gap.times(scale_of(self._metric))), _signed(share.times(100)), verdict

    def _gain(self, point: Point, baseline: Point | None) -> str:
        if baseline is None or point is baseline:
            return ""
        text = _signed(self._difference(point, baseline)[1].times(100))
        return text + printing.MARK if point["doubtful"] or baseline["doubtful"] else text

    def _difference(self, point: Point, other: Point) -> tuple[Interval, Interval]:
        """As it is, and as a share of the other's mean."""
        own, others = (self._runs[tuple(one[name] for name in self._labels)] for one in (point, other))
        samples, bases = (runs.to_numpy(dtype=float) for runs in own.align(others))
        samples = np.where(np.isclose(samples, bases, rtol=ROUND_OFF, atol=0), bases, samples)
        return difference_of(self._metric, samples - bases), relative_difference_of(
            self._metric, samples, bases
        )

    def _verdict(self, gap: Interval) -> str:
        if gap.drops < 2:
            return "one drop can't tell"
        if gap.ci_high < 0 or gap.ci_low > 0:
            return self._behind
        return "the same" if gap.ci_low == gap.ci_high else "not shown to differ"


def _signed(interval: Interval) -> str:
    return with_interval(interval.mean, interval.ci_high, "+")
