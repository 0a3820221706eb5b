"""Finds the table in a site list: its delimiter, its header, and the columns that matter."""

import csv
import io
import itertools
import operator
from collections.abc import Mapping
from dataclasses import dataclass

from netsim.errors import ScenarioError
from netsim.scenario import limits
from netsim.scenario.values import plain

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 100


def _degree_headings(*words: str) -> tuple[str, ...]:
    units = ("", "deg", "degrees", "dd", "decimal", "wgs84")
    return tuple(lead + word + unit for lead in ("", "site", "gps") for word in words for unit in units)


# For each role, its usual headings in tiers: a later tier counts only if no earlier one is there.
_HEADINGS: dict[str, list[tuple[str, ...]]] = {
    "lat": [_degree_headings("lat", "latitude")],
    "lon": [_degree_headings("lon", "lng", "long", "longitude")],
    "x_m": [("xm", "xmetres", "xmeters"), ("x",)],
    "y_m": [("ym", "ymetres", "ymeters"), ("y",)],
    "small_cell": [("smallcell", "hassmallcell", "issmallcell", "smallcells")],
    "ring_radius_m": [("ringradiusm",), ("ringradius",)],
    "name": [("name",), ("sitename",), ("hotspotname",), ("locationname",), ("label",)],
}
DEGREES, METRES = ("lat", "lon"), ("x_m", "y_m")


@dataclass(frozen=True)
class SiteTable:
    delimiter: str
    headings: dict[str, str]  # by role, as the file spells them
    cells: dict[str, list[str]]  # by role, without stray spaces
    lines: list[int]  # where each row ends in the file, counted from 1
    passed_over: list[str]  # headings of a second pair of coordinates
    short_lines: list[int]  # those with fewer fields than headings

    def problem(self, role: str, row: int, cause: str) -> ScenarioError:
        text = self.cells[role][row]
        return ScenarioError(
            f"line {self.lines[row]}: '{text:.40}' in column '{self.headings[role]}' {cause}"
        )


def read_table(text: str, chosen: Mapping[str, str], prefer_degrees: bool) -> SiteTable:
    """`chosen` gives the headings of the roles that the user named."""
    stream = io.StringIO(text)
    header_line, delimiter, header = _find_header(stream, chosen)
    found = {role: _matches(role, header, chosen) for role in _HEADINGS}
    unwanted = METRES if _wants_degrees(found, header, chosen, prefer_degrees) else DEGREES
    passed_over = [header[index] for role in unwanted for index in found.pop(role)]
    for role, indices in found.items():
        if role in chosen and not indices:
            raise ScenarioError(
                f"line {header_line}: no column '{chosen[role]}' for 'layout.columns.{role}'. "
                f"Choose from: {', '.join(header)}."
            )
        if len(indices) > 1 and role != "name":
            rivals = " and ".join(f"'{header[index]}'" for index in indices)
            raise ScenarioError(
                f"line {header_line}: both {rivals} could be {role}. "
                f"Rename one, or choose with 'layout.columns.{role}'."
            )
    places = {role: indices[0] for role, indices in found.items() if indices}
    lines, rows, short_lines = _read_rows(stream, delimiter, header_line, header, list(places.values()))
    cells = {role: [row[index].strip() for row in rows] for index, role in enumerate(places)}
    return SiteTable(
        delimiter, {role: header[at] for role, at in places.items()}, cells, lines, passed_over, short_lines
    )


def _matches(role: str, header: list[str], chosen: Mapping[str, str]) -> list[int]:
    if chosen.get(role) in header:
        return [index for index, heading in enumerate(header) if heading == chosen[role]]
    for tier in [(plain(chosen[role]),)] if role in chosen else _HEADINGS[role]:
        if indices := [index for index, heading in enumerate(header) if plain(heading) in tier]:
            return indices
    return []


def _find_header(stream: io.StringIO, chosen: Mapping[str, str]) -> tuple[int, str, list[str]]:
    """The first line that names a pair of coordinates. The stream is left just after it."""
    pairs = [pair for pair in (DEGREES, METRES) if not chosen.keys().isdisjoint(pair)] or [DEGREES, METRES]
    if len(pairs) > 1 and not chosen.keys().isdisjoint(DEGREES):
        raise ScenarioError(
            "'layout.columns' names both degrees and metres. Keep lat and lon, or x_m and y_m."
        )
    first = ""
    for number, line in enumerate(itertools.islice(stream, _HEADER_WITHIN_LINES), start=1):
        first = first or line.strip()
        for delimiter in _DELIMITERS:
            fields = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            header = [field.strip() for field in fields]
            if any(all(_matches(role, header, chosen) for role in pair) for pair in pairs):
                return number, delimiter, header
    wanted = ", or ".join(" and ".join(chosen.get(role, role) for role in pair) for pair in pairs)
    raise ScenarioError(
        f"no header with the columns {wanted}. Line 1 reads '{first:.120}'. Add a header, or name the "
        'columns with \'layout.columns\', such as {lat = "GPS_N", lon = "GPS_E"}.'
    )


def _wants_degrees(
    found: dict[str, list[int]], header: list[str], chosen: Mapping[str, str], prefer_degrees: bool
) -> bool:
    if not all(found[role] for role in DEGREES) or not chosen.keys().isdisjoint(METRES):
        return False
    surely_metres = all(found[role] and len(plain(header[found[role][0]])) > 1 for role in METRES)
    return prefer_degrees or not surely_metres or not chosen.keys().isdisjoint(DEGREES)


def _read_rows(
    stream: io.StringIO, delimiter: str, header_line: int, header: list[str], places: list[int]
) -> tuple[list[int], list[tuple[str, ...]], list[int]]:
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    pick, width = operator.itemgetter(*places), len(header)
    lines: list[int] = []
    rows: list[tuple[str, ...]] = []
    short_lines: list[int] = []
    line = header_line
    try:
        for fields in reader:
            first_line, line = line + 1, header_line + reader.line_num
            joined = "".join(fields).strip()
            if not joined or (joined[0] == "#" and not "".join(fields[1:]).strip()):
                continue
            if line > first_line and any(_holds_rows(field, delimiter, width) for field in fields):
                raise ScenarioError(f"line {first_line}: a quote is left open and swallows rows. Close it.")
            if len(fields) != width:
                if "".join(fields[width:]).strip():
                    raise ScenarioError(
                        f"line {line}: {len(fields)} fields under {width} headings. Put quotes around a "
                        f"field that holds {delimiter!r}, or write decimals with a point."
                    )
                short_lines += [line] * (len(fields) < width)
                fields += [""] * (width - len(fields))
            lines.append(line)
            rows.append(pick(fields))
            if len(rows) > limits.LAYOUT_ROWS:
                raise ScenarioError(f"more rows than the limit of {limits.LAYOUT_ROWS:,}. Cut the list down.")
    except csv.Error as error:
        raise ScenarioError(f"line {line + 1}: {error}. Look for a quote that is left open.") from None
    return lines, rows, short_lines


def _holds_rows(field: str, delimiter: str, width: int) -> bool:
    """Whether a field of several lines is really several rows, and not, say, an address."""
    return any(part.count(delimiter) >= width - 1 for part in field.split("\n")[1:])
