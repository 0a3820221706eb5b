"""Picks rows out of a study's tables."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.errors import ScenarioError, suggest
from netsim.scenario.values import plain
from netsim.scenario.writing import label

if TYPE_CHECKING:
    import pandas as pd


def matching(rows: "pd.DataFrame", /, **values: Any) -> "pd.DataFrame":
    """The rows that have all of these values."""
    keep = np.ones(len(rows), dtype=bool)
    for name, value in values.items():
        keep &= (rows[name] == value).to_numpy()
    return rows[keep]


def values_in(settings: Mapping[str, Any], key: str, default: Any) -> list[Any]:
    """Those that a table's key has in a stored scenario, over its grid points."""
    (table, name), sweep = key.split("."), settings.get("sweep", {})
    base = settings.get(table, {}).get(name, default)
    values = sweep.get("vary", {}).get(key) or [case.get(key, base) for case in sweep.get("cases") or [{}]]
    return list(dict.fromkeys(values))


def rows_at(rows: "pd.DataFrame", varied: Sequence[str], values: Mapping[str, Any]) -> "pd.DataFrame":
    """Those that fit a user's values of some of the varied keys."""
    if not isinstance(values, Mapping):
        raise ScenarioError(f"{values!r:.60} names no point. Give a dict with some of: {', '.join(varied)}.")
    for name, value in values.items():
        if name not in varied:
            raise ScenarioError(f"this study does not vary '{name}'. {suggest(name, varied)}")
        if not (match := _equal(rows[name], value)).any():
            known = ", ".join(
                f"{one:.12g}" if isinstance(one, float) else str(one) for one in rows[name].unique()
            )
            raise ScenarioError(f"this study has no run with {name} = {value!r}. Choose from: {known}.")
        rows = rows[match]
    return rows


def runs_at(rows: "pd.DataFrame", varied: Sequence[str], values: Mapping[str, Any]) -> "pd.DataFrame":
    """The metrics of the one grid point that a user's values name, by drop."""
    rows = rows_at(rows, varied, values)
    if open_keys := [name for name in varied if rows[name].nunique() > 1]:
        raise ScenarioError(f"{dict(values)} fits several grid points. Give {' and '.join(open_keys)} too.")
    return rows.drop(columns=list(varied)).set_index("drop").astype(float)


def _equal(column: "pd.Series", value: Any) -> "pd.Series":
    """Exactly, or else but for round-off or spelling."""
    wanted = label(value)
    match = (column == wanted) | (column.astype(str) == str(wanted))
    if match.any():
        return match
    if isinstance(value, list | tuple) and all(isinstance(item, int | float) for item in value):
        return column.astype(str) == label(list(map(float, value)))
    if isinstance(value, str):
        return column.astype(str).map(plain) == plain(value) if value[:1].isalpha() else match
    if column.dtype.kind != "f" or not isinstance(wanted, int | float):
        return match
    values = np.unique(column[np.isfinite(column)])
    if not len(values) or abs(wanted) == np.inf:  # nothing is near to infinity
        return match
    nearest = values[np.abs(values - wanted).argmin()]
    step = np.abs(values[values != nearest] - nearest).min(initial=np.inf)  # arange can miss 0 by 1e-17
    slack = 1e-9 * max(abs(wanted), step if step < np.inf else 0)
    return (column == nearest) & (abs(nearest - wanted) <= slack)
