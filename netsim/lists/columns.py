"""Which of a header's columns play which role."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from netsim.errors import ScenarioError
from netsim.lists.angles import hemisphere_sign, parse_point
from netsim.lists.headings import TIERS, Fit, axis_of, folded, loose_role_of, part_of, suggests_a_pair
from netsim.lists.listing import Listing

DEGREES, PAIR, METRES = ("lat", "lon"), ("position",), ("x_m", "y_m")
FORMS: tuple[tuple[str, ...], ...] = DEGREES, PAIR, METRES  # the ways in which columns give a position
PARTS = ("minutes", "seconds", "hemisphere")  # each may follow "lat_" or "lon_" as a role
BY_CONTENTS = max(Fit) + 1  # the fit of a column that only its cells give away

Chosen = Mapping[str, str | int]  # by role: the heading that the user named, or a column's number from 1


@dataclass(frozen=True)
class Match:
    columns: list[int]  # more than one is a tie
    fit: int = Fit.ENGLISH


class Matcher:
    """Looks at one row as if it were the header. `below` has the next few rows."""

    def __init__(self, headings: list[str], below: list[list[str]], chosen: Chosen) -> None:
        self._headings, self._below, self._chosen = headings, below, chosen

    def match(self, role: str) -> Match:
        if role in self._chosen:
            return Match(self.named(self._chosen[role]))
        if role in DEGREES:
            return self._axis(role)
        return self._pair() if role in PAIR else self._by_tiers(role)

    def parts(self, places: Mapping[str, int]) -> dict[str, int]:
        """The columns with the minutes, seconds and hemisphere of those for latitude and longitude."""
        named = {role: self._named_parts(role, places[role]) for role in DEGREES}
        trailing = {role: self._trailing_parts(places[role], places.values()) for role in DEGREES}
        in_both = trailing["lat"].keys() & trailing["lon"].keys()  # alone, "Direction" may be an antenna's
        parts, after = {}, {}
        for role in DEGREES:
            found = {part: trailing[role][part] for part in in_both} | named[role]
            for part, column in found.items():
                if column not in places.values() and (
                    part != "hemisphere" or self._has_letters(role, column)
                ):
                    parts[f"{role}_{part}"] = column
            after[role] = 1 + max(places[role], *(parts.get(f"{role}_{part}", 0) for part in PARTS[:2]))
        if all(at < len(self._headings) and at not in places.values() for at in after.values()):
            if all(self.cells(at) and self._has_letters(role, at) for role, at in after.items()):
                return {f"{role}_hemisphere": at for role, at in after.items()} | parts
            if all(f"{role}_seconds" not in parts and self._is_whole(at - 1) for role, at in after.items()):
                parts |= {f"beside_{role}": at for role, at in after.items()}  # sixtieths by another name?
        return parts

    def cells(self, column: int) -> list[str]:
        """The first few that are not empty."""
        return [row[column] for row in self._below if column < len(row) and row[column]]

    def named(self, wanted: str | int) -> list[int]:
        if isinstance(wanted, int):
            return [wanted - 1] if wanted <= len(self._headings) else []
        for form in (str, lambda text: unicodedata.normalize("NFC", text).casefold(), folded):
            found = [at for at, heading in enumerate(self._headings) if form(heading) == form(wanted)]
            if found and form(wanted):
                return found
        return []

    def _axis(self, role: str) -> Match:
        axes = {
            at: axis
            for at, axis in enumerate(map(axis_of, self._headings))
            if axis and axis.role == role and axis.part not in PARTS
        }
        if not axes:
            return Match([])
        fit = min(axis.fit for axis in axes.values())
        best = [at for at, axis in axes.items() if axis.fit == fit]
        if any("minutes" in self._named_parts(role, at) for at in best):  # decimals beside the same in parts
            best = [at for at in best if not axes[at].part] or best
        return Match(best, fit)

    def _by_tiers(self, role: str) -> Match:
        for rank, tier in enumerate(TIERS[role]):
            if found := [at for at, heading in enumerate(self._headings) if folded(heading) in tier]:
                return Match(found, Fit.EUROPEAN if role in METRES and rank > 1 else Fit.ENGLISH)
        found = [at for at, heading in enumerate(self._headings) if loose_role_of(heading) == role]
        return Match(found, Fit.AMONG_WORDS)

    def _pair(self) -> Match:
        """Columns that repeat one point, such as a pair beside its WKT, count as one."""
        found: dict[tuple[float, ...], int] = {}
        for at, heading in enumerate(self._headings):
            cells = self.cells(at)[:5]
            points = [cell for cell in cells if _is_point(cell, suggests_a_pair(heading))]
            is_axis = axis_of(heading) or loose_role_of(heading) or folded(heading) in ("x", "y")
            if heading and not is_axis and 2 * len(points) > len(cells) and not _is_point(heading, True):
                first, second, lead = parse_point(points[0])
                key = tuple(sorted((round(first, 4), round(second, 4))))
                if lead or key not in found:
                    found[key] = at
        return Match(list(found.values()), BY_CONTENTS)

    def _named_parts(self, role: str, degrees: int) -> dict[str, int]:
        """Where a part has several columns, the nearest after the degrees counts."""
        parts: dict[str, int] = {}
        for at in [*range(degrees + 1, len(self._headings)), *range(degrees - 1, -1, -1)]:
            axis = axis_of(self._headings[at])
            if axis and axis.role == role and axis.part in PARTS:
                parts.setdefault(axis.part, at)
            elif folded(self._headings[at]) in (("ns", "sn") if role == "lat" else ("ew", "we")):
                parts.setdefault("hemisphere", at)
        return parts

    def _trailing_parts(self, degrees: int, taken: Collection[int]) -> dict[str, int]:
        """Bare headings after the degrees, as in "Latitude, Min, Sec"."""
        parts: dict[str, int] = {}
        for at in range(degrees + 1, len(self._headings)):
            part = part_of(self._headings[at])
            if part not in PARTS or part in parts or at in taken:
                break
            parts[part] = at
        return parts

    def _has_letters(self, role: str, column: int) -> bool:
        cells = self.cells(column)
        return 2 * sum(bool(hemisphere_sign(cell, role)) or cell.upper() == "O" for cell in cells) >= len(
            cells
        )

    def _is_whole(self, column: int) -> bool:
        cells = self.cells(column)
        return 2 * sum(bool(re.fullmatch(r"\D?\d+([.,]0*)?\D?", cell)) for cell in cells) > len(cells)


def _is_point(text: str, expected: bool) -> bool:
    """Under a heading that gives no hint, "3.4, 3.8" could be a band as well as a place."""
    first, second, lead = parse_point(text)
    return abs(first + second) < 1e9 and bool(expected or lead or re.search(r"\d[.,]\d{3}|°", text))


def forms_allowed(listing: Listing) -> list[tuple[str, ...]]:
    """The sets of columns of which the table needs one."""
    if listing.forms:
        return list(listing.forms)
    key, forms = listing.key("columns"), [form for form in FORMS if listing.unwanted.isdisjoint(form)]
    named = [form for form in forms if not dict(listing.columns).keys().isdisjoint(form)]
    if len(named) > 1:
        raise ScenarioError(
            f"'{key}' names the position in two ways. Keep lat and lon, or x_m and y_m, or position."
        )
    for role, _ in listing.columns:
        if any(role in form for form in FORMS if form not in forms):
            raise ScenarioError(f"'{key}' names {role}, but sets the other coordinate to false. Name both.")
    if not forms:
        raise ScenarioError(f"'{key}' sets every form of position to false. Leave one to be looked for.")
    return named or forms
