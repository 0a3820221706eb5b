"""Reads each macro's azimuth, height, tilt, power and beamwidth from its row.

A value that can't be meant counts as empty, with a note. Only a plain azimuth column can refuse a list.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from netsim.feedback import warning
from netsim.lists.kinds import are_omni, kind_columns
from netsim.lists.numbers import ambiguous_marks
from netsim.lists.quantities import OMNI_FROM_DEG, QUANTITIES, heading_unit, parse_values
from netsim.lists.settings import NO_UNIT, TILT_PARTS, setting_of
from netsim.lists.table import Column, Table, count_rows
from netsim.topology.sites import SECTOR_FACINGS_DEG, Antennas

_OMNI_WORDS = ("omni", "nd")
_USUAL = {  # by role: its name and unit, and each end of its usual medians with what lies beyond
    "height_m": ("height", " m", 4, "These may be the panels' sizes", 90, "These may be altitudes, or feet"),
    "downtilt_deg": (
        "tilt",
        "°",
        0,
        "A tilt counts downward, and these may count upward",
        20,
        "These may be tenths of a degree",
    ),
    "power_dbm": (
        "power",
        " dBm",
        24,
        "These may be for one subcarrier",
        56,
        "These may have the antenna's gain in them",
    ),
}


class Sectors(NamedTuple):
    """Arrays over macros."""

    row: np.ndarray  # in the table
    facing_deg: np.ndarray  # anticlockwise from +x
    is_sector: np.ndarray
    antennas: Antennas


class SectorReader:
    def __init__(self, table: Table, rows: np.ndarray, notes: list[str]) -> None:
        self._table, self._rows, self._notes = table, rows, notes
        self._key = table.listing.key("columns")
        self.used: dict[Column, str] = dict.fromkeys(kind_columns(table), "kind")

    def read(self, sectors: int) -> Sectors:
        """A row without an azimuth gets `sectors` macros."""
        widths_deg = self._values(self._find("beamwidth_deg"), "beamwidth_deg")
        is_omni = are_omni(self._table, self._rows) | [
            bool(row) and min(row) >= OMNI_FROM_DEG for row in widths_deg
        ]
        azimuths_deg = self._azimuths_deg(is_omni)
        blank = [
            row
            for row, given, omni in zip(self._rows.tolist(), azimuths_deg, is_omni, strict=True)
            if not (given or omni)
        ]
        self._remark_on_blanks(blank, sectors)
        facings = [
            (0.0,) if omni else [(90 - azimuth) % 360 for azimuth in given] or SECTOR_FACINGS_DEG[sectors]
            for given, omni in zip(azimuths_deg, is_omni, strict=True)
        ]
        counts = list(map(len, facings))
        is_sector = np.repeat(~is_omni & [bool(given) or sectors > 1 for given in azimuths_deg], counts)
        antennas = Antennas(
            self._for_each_macro(self._values(self._find("height_m"), "height_m"), counts, "height"),
            self._tilts_deg(counts),
            self._for_each_macro(self._values(self._find("power_dbm"), "power_dbm"), counts, "power"),
            self._for_each_macro(widths_deg, counts, "beamwidth"),
        )
        if unturned := np.count_nonzero(
            ~np.repeat(is_omni, counts) & ~is_sector & ~np.isnan(antennas.beamwidth_deg)
        ):
            self._notes.append(
                f"the beamwidth of {count_rows(int(unturned))} has no effect: without an azimuth, a row is "
                "an omni."
            )
        antennas.beamwidth_deg[antennas.beamwidth_deg >= OMNI_FROM_DEG] = np.nan
        self._warn_of_unusual(antennas)
        return Sectors(np.repeat(self._rows, counts), np.concatenate(facings), is_sector, antennas)

    def _find(self, role: str, topic: str | None = None) -> Column | None:
        """The column that the user named, or else the one whose heading suits best."""
        table = self._table
        if role in table.cells:
            setting = setting_of(table.heading(role))
            if setting and setting.reason not in ("", NO_UNIT):
                self._notes.append(
                    warning(f"'{self._key}' takes '{table.heading(role)}' as {role}, but {setting.reason}.")
                )
            return role
        found = {at: one.rank for at, one in table.header.settings.items() if one.topic == (topic or role)}
        found = {at: rank for at, rank in found.items() if any(table.cells[at][row] for row in self._rows)}
        best = [at for at, rank in found.items() if rank == min(found.values())]
        if role in table.listing.unwanted or not best:
            return None
        if any(table.cells[at] != table.cells[best[0]] for at in best):
            headings = " and ".join(f"'{table.heading(at)}'" for at in best)
            self._notes.append(
                warning(
                    f"{headings} could each be {topic or role}, so none is used. Name one in "
                    f"'{self._key}.{role}'."
                )
            )
            return None
        return best[0]

    def _values(self, column: Column | None, role: str, skipped: Collection[int] = ()) -> list[list[float]]:
        """For each row: no value, one, or one for each of its sectors."""
        if column is None:
            return [[] for _ in self._rows]
        table, quantity, cells = self._table, QUANTITIES[role], self._table.cells[column]
        self.used[column], unit = (
            role,
            heading_unit(table.heading(column), quantity, (cells[row] for row in self._rows)),
        )
        ambiguous = (
            {row for row, _ in ambiguous_marks(table, column)} if role in ("height_m", "power_dbm") else set()
        )
        values = [[] if row in skipped else parse_values(cells[row], quantity, *unit) for row in self._rows]
        bad = [
            at
            for at, row in enumerate(self._rows.tolist())
            if row in ambiguous or not all(map(quantity.is_possible, values[at]))
        ]
        if bad:
            rows = self._rows[bad].tolist()
            if column == "azimuth_deg":
                raise table.problem(
                    column, rows[0], "is no azimuth. Write degrees clockwise from north, omni, or nothing."
                )
            text = (
                f"{table.quote(column, rows[0])} is no plain {quantity.words}. Such a value counts as "
                f"empty, on {table.where(rows)}."
            )
            self._notes.append(warning(text) if 2 * len(bad) >= sum(map(bool, values)) else text)
        return [[] if at in bad else row for at, row in enumerate(values)]

    def _for_each_macro(self, values: list[list[float]], counts: list[int], what: str) -> np.ndarray:
        spread = [
            row[:1] * count if len(set(row)) == 1 else row for row, count in zip(values, counts, strict=True)
        ]
        unfit = [at for at, row in enumerate(spread) if row and len(row) != counts[at]]
        if unfit:
            where = self._table.where(self._rows[unfit].tolist())
            self._notes.append(
                f"the {what} counts as empty on {where}: it has several values, but not one for each sector."
            )
        return np.concatenate(
            [
                row if len(row) == count else [np.nan] * count
                for row, count in zip(spread, counts, strict=True)
            ]
        )

    def _azimuths_deg(self, is_omni: np.ndarray) -> list[list[float]]:
        """Compass bearings. It marks the rows that say omni in their place."""
        table, column = self._table, self._find("azimuth_deg")
        if column is None:
            return [[] for _ in self._rows]
        cells = table.cells[column]
        is_omni |= [cells[row].casefold().startswith(_OMNI_WORDS) for row in self._rows]
        if (
            column != "azimuth_deg"
            and not any(re.search(r"\d", cells[row]) for row in self._rows[~is_omni])
            and not is_omni.all()
        ):
            return [[] for _ in self._rows]  # such as "Direction" over "uplink"
        azimuths_deg = self._values(column, "azimuth_deg", skipped=set(self._rows[is_omni].tolist()))
        self._warn_of_other_readings(column, [azimuth for row in azimuths_deg for azimuth in row])
        return azimuths_deg

    def _warn_of_other_readings(self, column: Column, azimuths_deg: list[float]) -> None:
        heading, cells = self._table.heading(column), self._table.cells[column]
        is_odd = len(set(azimuths_deg)) > (2 if column == "azimuth_deg" else 1) or any(
            one % 1 for one in azimuths_deg
        )
        if is_odd and max(map(abs, azimuths_deg)) <= 6.3:
            self._notes.append(
                warning(
                    f"the azimuths in column '{heading}' look like radians: as degrees, every sector faces "
                    "within 7° of north. If they are radians, head the column azimuth_rad."
                )
            )
        decimals = [row for row in self._rows.tolist() if re.fullmatch(r"\d+,\d+", cells[row])]
        second = r"[1-3]\d[05]|[1-9]0" if self._table.header.delimiter == "," else r"[1-3]\d[05]"
        if decimals and all(re.fullmatch(rf"\d{{1,3}},({second})", cells[row]) for row in decimals):
            self._notes.append(
                warning(
                    f"{self._table.quote(column, decimals[0])} is read as one decimal, on "
                    f"{self._table.where(decimals)}. If it is two azimuths, put | between them."
                )
            )

    def _remark_on_blanks(self, blank: list[int], sectors: int) -> None:
        if "azimuth_deg" not in self.used.values() and blank:
            self._notes.append(
                f"it has no azimuth column, so each row gets 'layout.sectors' macros. '{self._key}' can "
                "name one."
            )
        elif blank:
            self._notes.append(
                f"'layout.sectors' applies to {count_rows(len(blank))} with no azimuth: "
                f"{self._table.where(blank)}."
            )
        elif sectors > 1:
            self._notes.append("'layout.sectors' has no effect: every row has an azimuth.")

    def _tilts_deg(self, counts: list[int]) -> np.ndarray:
        """A row's whole tilt, or else the sum of its electrical and its mechanical one."""
        table, whole = self._table, self._find("downtilt_deg")
        tilts_deg = self._for_each_macro(self._values(whole, "downtilt_deg"), counts, "tilt")
        found = [] if whole == "downtilt_deg" else [self._find("downtilt_deg", part) for part in TILT_PARTS]
        parts = [part for part in found if part is not None]
        if whole is not None and len(parts) == 1 and table.header.settings[table.index(whole)].rank:
            self._notes.append(
                warning(
                    f"'{table.heading(whole)}' is taken as the whole tilt, so '{table.heading(parts[0])}' "
                    "is not added. If they add up, head them 'Electrical tilt' and 'Mechanical tilt'."
                )
            )
        if parts and np.isnan(tilts_deg).any():
            each_deg = np.array(
                [self._for_each_macro(self._values(part, "downtilt_deg"), counts, "tilt") for part in parts]
            )
            summed = np.isnan(tilts_deg) & ~np.isnan(each_deg).all(axis=0)
            tilts_deg[summed] = np.nansum(each_deg, axis=0)[summed].clip(-90, 90)
        return tilts_deg

    def _warn_of_unusual(self, antennas: Antennas) -> None:
        for role, (what, unit, low, too_low, high, too_high) in _USUAL.items():
            values = getattr(antennas, role)
            values = values[~np.isnan(values) & (values != 0)]
            if len(values) and not low <= (median := np.median(values)) <= high:
                self._notes.append(
                    warning(
                        f"its median {what} is {median:.4g}{unit}. {too_low if median < low else too_high}: "
                        f"if so, mend the column, or set {self._key}.{role} = false."
                    )
                )
