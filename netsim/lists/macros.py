"""A list of real macros, in place of the grid."""

import numpy as np

from netsim.errors import ScenarioError
from netsim.lists.numbers import read_numbers
from netsim.lists.positions import Places
from netsim.lists.table import Table, count_rows
from netsim.scenario import limits
from netsim.scenario.schema import LayoutKeys
from netsim.scenario.territory import SECTOR_FACINGS_DEG, Territory, cell_radius_m, radius_key

_LEAST_ROOM = 0.002
_OMNIDIRECTIONAL = ("omni", "nd")


def place_macros(
    places: Places, center: tuple[float, float] | None, layout: LayoutKeys, notes: list[str]
) -> Territory:
    place_m, radius_m, table = places.place_m(center), cell_radius_m(layout), places.table
    inside = np.abs(place_m) <= radius_m
    if not inside.any():
        nearest = int(np.abs(place_m).argmin())
        mend = "Move 'layout.center'" if places.in_degrees else "Give metres from the network's middle"
        raise ScenarioError(
            f"no macro lies within {radius_m:g} m of the origin: the nearest, {places.describe(nearest)}, "
            f"is {abs(place_m[nearest]):,.0f} m away. {mend}, or raise '{radius_key(layout)}'."
        )
    if outside := int((~inside).sum()):
        notes.append(f"left out {count_rows(outside)} outside the radius of {radius_m:g} m.")
    rows, place_m = places.rows[inside], place_m[inside]

    azimuths_deg, usual = _azimuths_deg(table, rows, notes), SECTOR_FACINGS_DEG[layout.sectors]
    facings = [
        usual if np.isnan(azimuth) else (0.0 if np.isinf(azimuth) else (90 - azimuth) % 360,)
        for azimuth in azimuths_deg
    ]
    row_of = np.repeat(np.arange(len(rows)), list(map(len, facings)))  # [macro]
    if len(row_of) > limits.MACROS:
        raise ScenarioError(
            f"{len(row_of):,} macros lie within {radius_m:g} m, and the limit is {limits.MACROS:,}. Lower "
            f"'{radius_key(layout)}'."
        )
    sites = {spot: site for site, spot in enumerate(dict.fromkeys(place_m.tolist()))}
    territory = Territory(
        np.array(list(sites)),
        np.array([sites[spot] for spot in place_m[row_of].tolist()]),
        np.concatenate(facings),
        np.where(np.isnan(azimuths_deg), layout.sectors > 1, np.isfinite(azimuths_deg))[row_of],
        radius_m,
        layout.exclusion_radius_m,
        listed=True,
        radius_key=radius_key(layout),
        names=tuple(table.cells["name"][row] for row in rows[row_of]) if "name" in table.cells else None,
    )
    if layout.sectors > 1 and not np.isnan(azimuths_deg).any():
        notes.append("'layout.sectors' has no effect: every row has an azimuth.")
    _remark_on(territory, layout, notes)
    return territory


def _azimuths_deg(table: Table, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    """Compass bearings, with NaN for a row that has none, and infinity for one that says it is no sector."""
    if "azimuth_deg" not in table.cells:
        notes.append(
            "it has no azimuth column, so each row gets 'layout.sectors' macros. 'layout.macro_columns' can "
            "name one."
        )
        return np.full(len(rows), np.nan)
    azimuths_deg = read_numbers(table, "azimuth_deg")[rows]
    omni = np.array([table.cells["azimuth_deg"][row].casefold().startswith(_OMNIDIRECTIONAL) for row in rows])
    if len(bad := np.flatnonzero((np.abs(azimuths_deg) > 360) & ~omni)):
        raise table.problem(
            "azimuth_deg",
            rows[bad[0]],
            "is no azimuth. Write degrees clockwise from north, omni, or nothing.",
        )
    if len(blank := rows[np.isnan(azimuths_deg)]):
        notes.append(
            f"'layout.sectors' applies to {count_rows(len(blank))} with no azimuth: "
            f"{table.where(blank.tolist())}."
        )
    return azimuths_deg


def _remark_on(territory: Territory, layout: LayoutKeys, notes: list[str]) -> None:
    notes.append("there is no wrap-around, so groups near the rim meet too little interference.")
    if twins := len(territory.macros) - len(
        set(zip(territory.site_of, territory.facing_deg, territory.is_sector, strict=True))
    ):
        notes.append(
            f"{twins:,} macros have the place and the facing of an earlier one. They get no groups, yet "
            "count as interference in the geometry. If they are other bands of one antenna, remove their "
            "rows."
        )
    if layout.file and not layout.isolated_users:  # then no group is drawn
        return
    if territory.room < _LEAST_ROOM:
        raise ScenarioError(
            f"'layout.exclusion_radius_m' ({layout.exclusion_radius_m:g}) around each of its "
            f"{len(territory.site_m):,} sites leaves no room for groups. Lower it."
        )
    if territory.room < 0.9:
        notes.append(
            f"the exclusion radii take {1 - territory.room:.0%} of the area. Consider a lower "
            "'layout.exclusion_radius_m'."
        )
