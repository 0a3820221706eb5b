"""A table of a page, which can also be saved as CSV and as LaTeX."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from netsim.traces.exports import as_csv
from netsim.traces.metrics import with_unit
from netsim.traces.printing import MARK, PARTIAL

_NUMBER = r"[-+]?[\d,]+(?:\.\d+)?(?:e[-+]?\d+)?"
_ESTIMATE = re.compile(
    rf"({_NUMBER})(?: ± ({_NUMBER})| \(({_NUMBER}) to ({_NUMBER})\))?({MARK})?({PARTIAL})?"
)
_PARTS = ("", ", ± at 95%", ", 95% low", ", 95% high", ", not settled", ", over some drops")
_FOR_TEX = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}", "±": r"$\pm$", "×": r"$\times$"}
    | {MARK: r"$\dagger$", "γ": r"$\gamma$", "ε": r"$\epsilon$", "α": r"$\alpha$", "Δ": r"$\Delta$"}
    | {PARTIAL: r"$\ddagger$", "√": r"$\surd$", "⁶": "$^6$"}
)


@dataclass(frozen=True)
class Table:
    name: str  # its id in the page, and the stem of its files
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Collection[int]  # the columns that hold numbers
    marked: Collection[int] = ()  # the rows that stand out
    links: Mapping[int, str] = field(default_factory=dict)  # by row: where its first cell leads
    grouped_by: int = 0  # the first columns, which a page shows as headings above their rows, to save width

    @classmethod
    def of_columns(cls, name: str, columns: Sequence[Sequence[str]], keys: int) -> Self:
        """Each column has its name and its unit on top. All but the first `keys` hold numbers."""
        rows = list(zip(*(column[2:] for column in columns), strict=True))
        return cls(name, [with_unit(*column[:2]) for column in columns], rows, range(keys, len(columns)))

    def row_groups(self) -> Iterator[tuple[str, Iterator[int]]]:
        """Each one's heading, and its rows' numbers."""

        def heading_of(at: int) -> str:
            return "; ".join(map("{}: {}".format, self.headings[: self.grouped_by], self.rows[at]))

        return itertools.groupby(range(len(self.rows)), heading_of)

    def as_csv(self) -> str:
        """A mean and its interval get a column each, so that a spreadsheet can compute with them."""
        columns = [column for at in range(len(self.headings)) for column in self._parts_of(at)]
        return as_csv([heading for heading, _ in columns], zip(*(cells for _, cells in columns), strict=True))

    def as_latex(self) -> str:
        """For the package booktabs."""
        aligned = "".join("r" if at in self.numbers else "l" for at in range(len(self.headings)))
        head, *body = (" & ".join(map(_for_tex, row)) + r" \\" for row in (self.headings, *self.rows))
        lines = [rf"\begin{{tabular}}{{{aligned}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}", ""])

    def _parts_of(self, at: int) -> Iterator[tuple[str, Sequence[Any]]]:
        cells = [_split(row[at]) if at in self.numbers else (row[at],) for row in self.rows]
        for place, ending in enumerate(_PARTS):
            values = [parts[place] if place < len(parts) else None for parts in cells]
            if not place or any(value is not None for value in values):
                yield self.headings[at] + ending, values


def _for_tex(cell: str) -> str:
    text = cell.translate(_FOR_TEX)
    return text.replace("-", "$-$") if _ESTIMATE.fullmatch(cell) else text


def _split(cell: str) -> tuple[Any, ...]:
    """A printed estimate, as its value for each of _PARTS."""
    if not (found := _ESTIMATE.fullmatch(cell)):
        return (None if cell == "n/a" else cell,)
    *numbers, doubtful, partial = found.groups()
    return *map(_number, numbers), *("yes" if mark else None for mark in (doubtful, partial))


def _number(text: str | None) -> float | None:
    if text is None:
        return None
    digits = text.replace(",", "")
    return int(digits) if digits.lstrip("+-").isdecimal() else float(digits)
