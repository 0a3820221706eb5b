"""A list's cells by role, from the only sheet that has positions."""

import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

from netsim.errors import ScenarioError
from netsim.lists.containers import Unreadable, sheets
from netsim.lists.header import Header, find_header
from netsim.lists.headings import ACCENTED_WORDS
from netsim.lists.sheet import Sheet
from netsim.scenario import limits
from netsim.scenario.listing import Listing
from netsim.scenario.loading import blaming

_NUMBERS_SHOWN = 20


@dataclass(frozen=True)
class Table:
    listing: Listing
    header: Header
    cells: dict[str, list[str]]  # by role, without stray spaces
    numbers: list[int]  # [row]: its line, or whatever else the sheet counts
    short: list[int]  # the rows with fewer fields than headings
    long: dict[int, int]  # for each row with more, how many
    last_row: list[str]

    def heading(self, role: str) -> str:
        return " ".join(self.header.headings[self.header.places[role]].split())

    def where(self, rows: Sequence[int]) -> str:
        """Such as "line 5", or "lines 5, 9 and 12"."""
        unit, shown = self.header.sheet.unit, [str(self.numbers[row]) for row in rows[:_NUMBERS_SHOWN]]
        if len(rows) == 1:
            return f"{unit} {shown[0]}"
        last = f"{len(rows) - len(shown):,} more" if len(rows) > len(shown) else shown.pop()
        return f"{unit}s {', '.join(shown)} and {last}"

    def quote(self, role: str, row: int) -> str:
        return f"'{self.cells[role][row]:.40}' in column '{self.heading(role)}'"

    def problem(self, role: str, row: int, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.where([row])}: {self.quote(role, row)} {cause}")

    def refuse_ties(self, *roles: str) -> None:
        for role in roles:
            if columns := self.header.ties.get(role):
                rivals = " and ".join(f"'{self.header.headings[at]}'" for at in columns)
                key = f"{self.listing.key('columns')}.{role}"
                choose = f", or choose with '{key}', by its heading or its number" * (
                    not self.listing.required
                )
                raise ScenarioError(
                    f"{self.header.sheet.unit} {self.header.end}: both {rivals} could be {role}. Rename "
                    f"one{choose}."
                )


def read_table(content: bytes, listing: Listing) -> Table:
    named = [heading for _, heading in listing.columns if isinstance(heading, str)]
    found = sheets(
        content, listing.encoding, [*named, *ACCENTED_WORDS, *(f"{digit}°" for digit in range(10))]
    )
    if len(found) == 1 and isinstance(found[0], Sheet):
        return _collect(find_header(found[0], listing), listing)
    tables, refusals = [], []
    for sheet in found:
        try:
            if isinstance(sheet, Unreadable):
                raise sheet.reason
            header = find_header(sheet, listing)
        except ScenarioError as error:
            refusals.append(f"'{sheet.name}': {error}")
            continue
        with blaming(f"'{sheet.name}'"):
            table = _collect(header, listing)
        if _has_digits(table):
            tables.append(table)
        else:
            refusals.append(f"'{sheet.name}': no row has a position.")
    if len(tables) > 1:
        names = " and ".join(f"'{table.header.sheet.name}'" for table in tables)
        raise ScenarioError(f"{names} all have positions. Save the one that you mean as a file of its own.")
    if not tables:
        raise ScenarioError("\n".join(["no sheet or member has positions.", *refusals[:_NUMBERS_SHOWN]]))
    return tables[0]


def count_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _has_digits(table: Table) -> bool:
    """A sheet that explains the columns may name them all, but has no place under them."""
    cells = itertools.chain(
        *(table.cells.get(role, ()) for role in ("lat", "x_m", "position", *table.listing.required))
    )
    return any(cell[:1].isdecimal() or any(map(str.isdecimal, cell[:12])) for cell in cells)


def _collect(header: Header, listing: Listing) -> Table:
    """The loop runs for up to millions of rows, so an ordinary one meets a single test."""
    width, pick = len(header.headings), operator.itemgetter(0, *header.places.values())
    numbers: list[int] = []
    picked: list[str] = []
    short, long, last_row = [], {}, []
    for number, fields in header.sheet.rows(header.delimiter, header.end):
        if len(fields) != width or fields[0] < "$":  # it is empty, or starts with a space or a #
            if not fields or (fields[0].strip()[:1] in "#" and not "".join(fields[1:]).strip()):
                continue
            if "".join(fields[width:]).strip():
                long[len(numbers)] = len(fields)
            elif len(fields) < width:
                short.append(len(numbers))
                fields += [""] * (width - len(fields))
        numbers.append(number)
        picked += pick(last_row := fields)
        if len(numbers) > limits.LAYOUT_ROWS:
            raise ScenarioError(
                f"more rows than the limit of {limits.LAYOUT_ROWS:,}. "
                f"{'Write it as Parquet' if listing.required else 'Cut the list down'}."
            )
    step = 1 + len(header.places)
    cells = {role: list(map(str.strip, picked[at::step])) for at, role in enumerate(header.places, start=1)}
    return Table(listing, header, cells, numbers, short, long, last_row)
