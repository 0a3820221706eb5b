"""A list of real macros, in place of the grid."""

import numpy as np

from netsim.errors import ScenarioError
from netsim.feedback import warning
from netsim.lists.picking import warn_of_several_networks
from netsim.lists.positions import Places
from netsim.lists.sectors import SectorReader
from netsim.lists.table import Column, Table, count_rows
from netsim.scenario import limits
from netsim.scenario.schema import LayoutKeys
from netsim.topology.sites import SiteLayout, cell_radius_m, radius_key

_LEAST_USABLE = 0.002


def place_macros(
    places: Places, center: tuple[float, float] | None, layout: LayoutKeys, notes: list[str]
) -> tuple[SiteLayout, dict[Column, str]]:
    """With the role of each column that gave an antenna's settings."""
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
    inside[inside] = _are_kept(table, places.rows[inside], places.no_macro[inside], notes)
    rows, place_m = places.rows[inside], place_m[inside]
    notes.extend(
        warn_of_several_networks(table, rows, "They would all share one channel, and serve the same groups.")
    )

    reader = SectorReader(table, rows, notes)
    _refuse_too_many(len(rows), layout)
    sectors = reader.read(layout.sectors)
    _refuse_too_many(len(sectors.row), layout)
    sites = {spot: site for site, spot in enumerate(dict.fromkeys(place_m.tolist()))}
    site_layout = SiteLayout(
        np.array(list(sites)),
        np.array([sites[spot] for spot in place_m[np.searchsorted(rows, sectors.row)].tolist()]),
        sectors.facing_deg,
        sectors.is_sector,
        sectors.antennas,
        radius_m,
        layout.exclusion_radius_m,
        listed=True,
        radius_key=radius_key(layout),
        names=tuple(table.cells["name"][row] for row in sectors.row) if "name" in table.cells else None,
    )
    _remark_on(site_layout, layout, notes)
    return site_layout, reader.used


def _are_kept(table: Table, rows: np.ndarray, no_macro: np.ndarray, notes: list[str]) -> np.ndarray:
    key = f"{table.listing.key('columns')}.kind = false"
    if no_macro.all():
        notes.append(
            warning(
                "every row in the area says that it is a small cell or indoors, yet each runs as a macro. "
                f"If that is meant, set {key}."
            )
        )
        return no_macro
    if no_macro.any():
        notes.append(
            f"left out {count_rows(no_macro.sum())} of small cells, indoor systems or repeaters: "
            f"{table.where(rows[no_macro].tolist())}. To keep them, set {key}."
        )
    return ~no_macro


def _refuse_too_many(macros: int, layout: LayoutKeys) -> None:
    if macros > limits.MACROS:
        raise ScenarioError(
            f"{macros:,} macros lie within {cell_radius_m(layout):g} m, and the limit is {limits.MACROS:,}. "
            f"Lower '{radius_key(layout)}', or pick rows with 'layout.macro_where'."
        )


def _remark_on(site_layout: SiteLayout, layout: LayoutKeys, notes: list[str]) -> None:
    notes.append("there is no wrap-around, so groups near the rim meet too little interference.")
    if repeats := np.count_nonzero(site_layout.is_repeat):
        notes.append(
            f"{repeats:,} macros have the place and the facing of an earlier one. They keep their cell ids, "
            "but get no groups and count in no geometry."
        )
    if layout.file and not layout.isolated_users:  # then no group is drawn
        return
    if site_layout.usable_fraction < _LEAST_USABLE:
        raise ScenarioError(
            f"'layout.exclusion_radius_m' ({layout.exclusion_radius_m:g}) around each of its "
            f"{len(site_layout.site_m):,} sites leaves no room for groups. Lower it."
        )
    if site_layout.usable_fraction < 0.9:
        notes.append(
            f"the exclusion radii take {1 - site_layout.usable_fraction:.0%} of the area. Consider a lower "
            "'layout.exclusion_radius_m'."
        )
