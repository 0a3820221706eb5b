"""A user's table of path gains, from Parquet or from any container of a site list."""

import functools
import io
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from netsim.errors import ScenarioError, suggest
from netsim.lists.containers import PARQUET
from netsim.lists.headings import TIERS, folded
from netsim.lists.listing import GAIN_LISTING
from netsim.lists.numbers import comparable, read_numbers
from netsim.lists.table import count_rows, read_table
from netsim.lists.workbook import cell_text

Batch = tuple[np.ndarray, np.ndarray, np.ndarray]  # the groups, the cells and the gains in dB, as floats
Where = Callable[[int], str]  # names a row

_ROWS_AT_ONCE = 1 << 20
_ELSEWHERE = -0.5  # in place of an id: a name from a list's row that is not part of this network


class Names:
    """From the names of the groups, or of the cells, to their ids."""

    def __init__(
        self, what: str, count: int, names: dict[int, str], in_the_lists: Collection[Sequence[str]]
    ) -> None:
        self.what, self.count, self._names, self._in_the_lists = what, count, names, in_the_lists
        self.skipped: set[str] = set()

    def ids(self, texts: Sequence[str], codes: np.ndarray, where: Where) -> np.ndarray:
        """Row n has the name texts[codes[n]]. An exact name goes before one in another case or spelling."""
        exact, loose = defaultdict[str, list[int]](list), defaultdict[Any, list[int]](list)
        for number, name in self._names.items():
            exact[name].append(number)
            loose[comparable(name)].append(number)
        ids = np.full(len(texts), np.nan)
        for code, text in enumerate(texts):
            found = (exact.get(text) or loose.get(comparable(text), [])) if text else []
            if len(found) == 1:
                ids[code] = found[0]
            elif text and not found and comparable(text) in self._all_names:
                ids[code] = _ELSEWHERE
                self.skipped.add(text)
            elif text and (codes == code).any():
                raise ScenarioError(f"{where(int((codes == code).argmax()))}: {self._fault(text, found)}")
        return ids[codes]

    @functools.cached_property
    def _all_names(self) -> set[str | float]:
        return {comparable(name) for names in self._in_the_lists for name in set(names)}

    def _fault(self, text: str, found: list[int]) -> str:
        if found:
            return (
                f"the {self.what}s {found[0]} and {found[1]} are both called '{text}'. Give each a name of "
                f"its own, or use the column {self.what}, with the ids."
            )
        if not any(self._names.values()):
            return (
                f"no {self.what} has a name. Give the lists a name column, or use the column {self.what}, "
                "with the ids."
            )
        return f"no {self.what} is called '{text:.60}'. {suggest(text, list(self._names.values())):.300}"


def read_path_gains(content: bytes, groups: Names, cells: Names, notes: list[str]) -> np.ndarray:
    """a[group, cell], linear, with NaN for a pair that the table lacks."""
    if content.startswith(PARQUET):
        where: Where = lambda row: f"row {row + 1}"  # noqa: E731
        batches = _parquet_batches(content, (groups, cells), where)
    else:
        batch, where = _text_batch(content, (groups, cells), notes)
        batches = iter([batch])
    return _arrange(batches, where, groups, cells, notes)


def _text_batch(content: bytes, ends: Sequence[Names], notes: list[str]) -> tuple[Batch, Where]:
    table = read_table(content, GAIN_LISTING)
    roles = next(form for form in GAIN_LISTING.forms if table.cells.keys() >= set(form))
    table.refuse_ties(*roles)
    for row, fields in table.long.items():
        raise ScenarioError(
            f"{table.where([row])}: {fields} fields under {len(table.header.headings)} headings. Write "
            "decimals with a point."
        )

    def where(row: int) -> str:
        return table.where([row])

    def numbers(role: str) -> np.ndarray:
        values = read_numbers(table, role)
        for row in np.flatnonzero(values == np.inf)[:1].tolist():
            raise table.problem(role, row, "is not a number. Write plain decimals, and -inf for no path.")
        return values

    def ids(role: str, names: Names) -> np.ndarray:
        if role == names.what:
            return numbers(role)
        codes = {text: code for code, text in enumerate(dict.fromkeys(table.cells[role]))}
        return names.ids(list(codes), np.array([codes[text] for text in table.cells[role]], dtype=int), where)

    if table.header.sheet.name:
        notes.append(f"the rows come from '{table.header.sheet.name}'.")
    return (ids(roles[0], ends[0]), ids(roles[1], ends[1]), numbers(roles[2])), where


def _parquet_batches(content: bytes, ends: Sequence[Names], where: Where) -> Iterator[Batch]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def numbers(column: Any) -> np.ndarray:
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)

    def ids(column: Any, role: str, names: Names, start: int) -> np.ndarray:
        if role == names.what:
            return numbers(column)
        coded = column.cast(pa.string()).fill_null("").dictionary_encode()
        texts = [cell_text(text).strip() for text in coded.dictionary.to_pylist()]
        return names.ids(texts, coded.indices.to_numpy(), lambda row: where(start + row))

    try:
        file, start = pq.ParquetFile(io.BytesIO(content)), 0
        roles, columns = _columns(file.schema_arrow.names)
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=columns):
            group, cell, gain_db = (batch[column] for column in columns)
            yield ids(group, roles[0], ends[0], start), ids(cell, roles[1], ends[1], start), numbers(gain_db)
            start += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise ScenarioError(
            f"this Parquet file can't be read as numbers ({error}). Write it again."
        ) from None


def _columns(headings: list[str]) -> tuple[tuple[str, ...], list[str]]:
    """The first set of roles that is there, with their headings."""

    def headed(role: str) -> list[str]:
        return next(
            filter(None, ([one for one in headings if folded(one) in tier] for tier in TIERS[role])), []
        )

    for roles in GAIN_LISTING.forms:
        if all(found := list(map(headed, roles))):
            for role, (first, *others) in zip(roles, found, strict=True):
                if others:
                    raise ScenarioError(f"both '{first}' and '{others[0]}' could be {role}. Rename one.")
            return roles, [first for first, *_ in found]
    raise ScenarioError(f"its columns are {', '.join(headings):.200}. {GAIN_LISTING.advice}")


def _arrange(
    batches: Iterator[Batch], where: Where, groups: Names, cells: Names, notes: list[str]
) -> np.ndarray:
    """Memory follows the network's size, however many rows a file claims."""
    pairs_in_all, start, skipped = groups.count * cells.count, 0, 0
    table_db, row_of = np.full(pairs_in_all, np.nan), np.full(pairs_in_all, -1, np.int32)
    for group, cell, gain_db in batches:
        rows, start = np.arange(start, start + len(group), dtype=np.int32), start + len(group)
        if groups.skipped or cells.skipped:
            kept = (group != _ELSEWHERE) & (cell != _ELSEWHERE)
            skipped += len(rows) - int(kept.sum())
            group, cell, gain_db, rows = group[kept], cell[kept], gain_db[kept], rows[kept]
        for names, ids in ((groups, group), (cells, cell)):
            for row in np.flatnonzero(~((ids >= 0) & (ids < names.count) & (ids == np.floor(ids))))[:1]:
                what = names.what
                fault = (
                    f"its {what} is empty" if np.isnan(ids[row]) else f"there is no {what} {ids[row]:.10g}"
                )
                raise ScenarioError(
                    f"{where(rows[row])}: {fault}. This layout has the {what}s 0 to {names.count - 1}, as "
                    f"in its {what}s.parquet."
                )
        _check_values(gain_db, lambda row, rows=rows: where(rows[row]))  # type: ignore[misc]
        pairs = (group * cells.count + cell).astype(np.int64)
        earlier = row_of[pairs]
        row_of[pairs], table_db[pairs] = rows, gain_db
        other = np.where(earlier >= 0, earlier, row_of[pairs])
        for row in np.flatnonzero(other != rows)[:1]:
            first, second = sorted([other[row], rows[row]])
            raise ScenarioError(
                f"{where(second)}: group {group[row]:.0f} and cell {cell[row]:.0f} already stand on "
                f"{where(first)}. Keep one row for each pair."
            )
    if skipped:
        name = min(groups.skipped | cells.skipped)
        notes.append(
            f"left out {count_rows(skipped)} whose group or cell is listed but not part of this network, "
            f"such as '{name}'."
        )
    if start == skipped:
        raise ScenarioError(f"it has no row for this network. {GAIN_LISTING.advice}")
    if 2 * np.count_nonzero(table_db == 0) > max(start - skipped, 2 * cells.count):
        raise ScenarioError(
            f"{where(row_of[(table_db == 0).argmax()])}: most values are 0, like linear gains that were "
            "rounded. Write 10 log10 of each gain."
        )
    table_db /= 10
    return np.power(10, table_db, out=table_db).reshape(groups.count, cells.count)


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
