"""A study's figures as text, for the terminal, the report and a paper."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from netsim.traces.archive import Archive
from netsim.traces.metrics import DELAY_METRICS, FILE_THROUGHPUTS, METRICS, POOLED, scale_of, with_interval

if TYPE_CHECKING:
    import pandas as pd

MARK = "†"
MARK_MEANS = f"{MARK} Not settled in every drop: a longer run may give another figure."


def rows_of(study: Archive, metric: str) -> "pd.DataFrame":
    """A metric's summary, with a row for each grid point. `doubtful` marks a delay that is not settled."""
    summary = study.table("summary")
    rows = summary[summary["metric"] == metric].reset_index(drop=True)
    doubtful = np.zeros(len(rows), dtype=bool)
    if metric in DELAY_METRICS:
        settled, overloaded = (
            summary["mean"][summary["metric"] == name] for name in ("settled", "overloaded")
        )
        doubtful = (
            settled < 1 if len(settled) else overloaded > 0
        ).to_numpy()  # version 1.0 has only the second
    return rows.assign(doubtful=doubtful & rows["mean"].notna())


def cells_of(study: Archive, metric: str, most: int | None = None) -> list[str]:
    rows, scale = rows_of(study, metric)[:most], scale_of(metric)
    return [
        with_interval(scale * row.mean, scale * row.ci_high) + MARK * row.doubtful
        for row in rows.itertuples()
    ]


def unit_of(study: Archive, metric: str) -> str:
    caveat = POOLED if study.setting("traffic.sharing", "pooled") == ["pooled"] else f"{POOLED} if pooled"
    return METRICS[metric][1] + f", {caveat}" * (metric in FILE_THROUGHPUTS and study.is_pooled)


def heading_of(study: Archive, metric: str) -> str:
    return f"{METRICS[metric][0]} ({unit_of(study, metric)})"


def metrics_of(study: Archive) -> list[str]:
    return [metric for metric in study.table("summary")["metric"].unique() if metric in METRICS]


def footnote(columns: Sequence[Sequence[str]]) -> str:
    return MARK_MEANS * any(cell.endswith(MARK) for column in columns for cell in column)
