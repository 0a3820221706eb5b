"""A list of hotspots, in metres around the origin."""

import numpy as np

from netsim.errors import ScenarioError
from netsim.lists.numbers import read_flags, read_lengths
from netsim.lists.positions import read_places
from netsim.lists.table import Table, count_rows
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.listing import Listing
from netsim.scenario.schema import LayoutKeys


def read_hotspots(content: bytes, listing: Listing, layout: LayoutKeys) -> Hotspots:
    places = read_places(content, listing)
    table, notes, center = places.table, list(places.notes), layout.center
    if "small_cell" not in table.cells and layout.small_cells:
        notes.append("it has no small_cell column, so 'layout.deployment' places the small cells at random.")
    if places.in_degrees and center is None:
        center = places.median()
        notes.append(
            f"the macro stands at the points' median, [{center[0]:.6f}, {center[1]:.6f}]. "
            "Set 'layout.center' to move it."
        )
    x_m, y_m = places.metres(center)
    distance_m = np.hypot(x_m, y_m)
    inside = (layout.exclusion_radius_m <= distance_m) & (distance_m <= layout.radius_m)
    annulus = f"the annulus of {layout.exclusion_radius_m:g} to {layout.radius_m:g} m"
    if not inside.any():
        raise ScenarioError(
            f"no row lies in {annulus}: the nearest, {places.describe(distance_m.argmin())}, "
            f"is {distance_m.min():,.0f} m from the macro. Check the units and the centre, or change "
            "'layout.radius_m' or 'layout.exclusion_radius_m'."
        )
    if outside := int((~inside).sum()):
        notes.append(f"left out {count_rows(outside)} outside {annulus}.")

    kept = places.rows[inside]
    return Hotspots(
        x_m[inside],
        y_m[inside],
        read_flags(table, "small_cell", kept) if "small_cell" in table.cells else None,
        _ring_radii(table, kept) if "ring_radius_m" in table.cells else None,
        tuple(table.cells["name"][row] for row in kept) if "name" in table.cells else None,
        tuple(notes),
    )


def _ring_radii(table: Table, rows: np.ndarray) -> np.ndarray:
    radius_m = read_lengths(table, "ring_radius_m")[rows]
    if len(bad := np.flatnonzero(~((radius_m >= 0.001) & (radius_m <= 10_000)))):
        raise table.problem("ring_radius_m", rows[bad[0]], "is no ring radius. Write 0.001 to 10,000 metres.")
    return radius_m
