"""A user's table of path gains, from Parquet or from any container of a site list."""

import io
from collections.abc import Callable, Iterator

import numpy as np

from netsim.errors import ScenarioError
from netsim.lists.containers import PARQUET
from netsim.lists.headings import TIERS, folded
from netsim.lists.numbers import read_numbers
from netsim.lists.table import read_table
from netsim.scenario.listing import GAIN_COLUMNS, GAIN_LISTING

Batch = tuple[np.ndarray, np.ndarray, np.ndarray]  # of GAIN_COLUMNS, as floats

_ROWS_AT_ONCE = 1 << 20


def read_path_gains(content: bytes, groups: int, cells: int, notes: list[str]) -> np.ndarray:
    """a[group, cell], linear."""
    if content.startswith(PARQUET):
        return _arrange(_parquet_batches(content), lambda row: f"row {row + 1}", groups, cells)
    table = read_table(content, GAIN_LISTING)
    table.refuse_ties(*GAIN_COLUMNS)
    for row, fields in table.long.items():
        raise ScenarioError(
            f"{table.where([row])}: {fields} fields under {len(table.header.headings)} headings. Write "
            "decimals with a point."
        )
    group, cell, gain_db = (read_numbers(table, role) for role in GAIN_COLUMNS)
    for role, values in zip(GAIN_COLUMNS, (group, cell, gain_db), strict=True):
        for row in np.flatnonzero(values == np.inf)[:1].tolist():
            raise table.problem(role, row, "is not a number. Write plain decimals, and -inf for no path.")
    if table.header.sheet.name:
        notes.append(f"the rows come from '{table.header.sheet.name}'.")
    return _arrange(iter([(group, cell, gain_db)]), lambda row: table.where([row]), groups, cells)


def _parquet_batches(content: bytes) -> Iterator[Batch]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        names = [_column(file.schema_arrow.names, role) for role in GAIN_COLUMNS]
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=names):
            group, cell, gain_db = (
                batch[name].cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False) for name in names
            )
            yield group, cell, gain_db
    except (pa.ArrowException, OSError) as error:
        raise ScenarioError(
            f"this Parquet file can't be read as numbers ({error}). Write it again."
        ) from None


def _column(headings: list[str], role: str) -> str:
    for tier in TIERS[role]:
        found = [heading for heading in headings if folded(heading) in tier]
        if len(found) > 1:
            raise ScenarioError(f"both '{found[0]}' and '{found[1]}' could be {role}. Rename one.")
        if found:
            return found[0]
    raise ScenarioError(f"no column '{role}' among {', '.join(headings):.200}. {GAIN_LISTING.advice}")


def _arrange(batches: Iterator[Batch], where: Callable[[int], str], groups: int, cells: int) -> np.ndarray:
    """Memory follows the network's size, however many rows a file claims."""
    table_db, row_of, start = np.empty(groups * cells), np.full(groups * cells, -1, np.int32), 0
    for group, cell, gain_db in batches:
        for name, ids, count in (("group", group, groups), ("cell", cell, cells)):
            for row in np.flatnonzero(~((ids >= 0) & (ids < count) & (ids == np.floor(ids))))[:1]:
                fault = (
                    f"its {name} is empty" if np.isnan(ids[row]) else f"there is no {name} {ids[row]:.10g}"
                )
                raise ScenarioError(
                    f"{where(start + row)}: {fault}. This layout has the {name}s 0 to {count - 1}, as in its "
                    f"{name}s.parquet."
                )
        _check_values(gain_db, lambda row, start=start: where(start + row))  # type: ignore[misc]
        pairs, rows = (
            (group * cells + cell).astype(np.int64),
            np.arange(start, start + len(group), dtype=np.int32),
        )
        earlier = row_of[pairs]
        row_of[pairs], table_db[pairs] = rows, gain_db
        other = np.where(earlier >= 0, earlier, row_of[pairs])
        for row in np.flatnonzero(other != rows)[:1]:
            first, second = sorted([other[row], rows[row]])
            raise ScenarioError(
                f"{where(second)}: group {group[row]:.0f} and cell {cell[row]:.0f} already stand on "
                f"{where(first)}. Keep one row for each pair."
            )
        start += len(group)
    if start < len(row_of):
        lone_group, lone_cell = divmod(int(row_of.argmin()), cells)
        raise ScenarioError(
            f"{len(row_of) - start:,} of this layout's {groups:,} × {cells:,} pairs are missing, first "
            f"group {lone_group} and cell {lone_cell}. Give every pair a row; -inf stands for no path."
        )
    if 2 * np.count_nonzero(table_db == 0) > max(len(table_db), 2 * cells):
        raise ScenarioError(
            f"{where(row_of[(table_db == 0).argmax()])}: most values are 0, like linear gains that were "
            "rounded. Write 10 log10 of each gain."
        )
    table_db /= 10
    return np.power(10, table_db, out=table_db).reshape(groups, cells)


def _check_values(gain_db: np.ndarray, where: Callable[[int], str]) -> None:
    for row in np.flatnonzero(np.isnan(gain_db))[:1]:
        raise ScenarioError(
            f"{where(row)}: path_gain_db is empty or NaN. Write a number, or -inf for no path."
        )
    for row in np.flatnonzero(gain_db > 0)[:1]:
        if ((gain_db >= 0) & (gain_db <= 1)).mean() > 0.5:
            cause = "These look like linear gains: write 10 log10 of each."
        elif (gain_db > 0).mean() > 0.5:
            cause = "These look like losses: change their sign."
        else:
            cause = "If it is a loss, change its sign, and leave antenna gains out."
        raise ScenarioError(
            f"{where(row)}: path_gain_db is {gain_db[row]:g}, but no path gains more than 0 dB. {cause}"
        )
