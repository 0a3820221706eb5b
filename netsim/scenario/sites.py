"""A user's site list, as hotspots in metres around the macro."""

from dataclasses import dataclass

import numpy as np

from netsim.errors import ScenarioError
from netsim.scenario.geodesy import east_north_m, median_position
from netsim.scenario.schema import LayoutKeys
from netsim.scenario.site_table import SiteTable, read_table
from netsim.scenario.site_values import read_flags, read_numbers
from netsim.scenario.values import plain


@dataclass(frozen=True)
class Sites:
    """The rows inside the annulus, in the file's order. A column that the file lacks is None."""

    x_m: np.ndarray
    y_m: np.ndarray
    has_small_cell: np.ndarray | None = None
    ring_radius_m: np.ndarray | None = None
    names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()


def read_sites(text: str, layout: LayoutKeys) -> Sites:
    chosen = layout.columns.model_dump(exclude_none=True) if layout.columns else {}
    table = read_table(text, chosen, prefer_degrees=layout.center is not None)
    in_degrees = "lat" in table.cells
    roles = ("lat", "lon") if in_degrees else ("x_m", "y_m")
    coordinates = np.array([read_numbers(table, role) for role in roles])
    placed = np.flatnonzero(~np.isnan(coordinates).any(axis=0))
    if not len(placed):
        raise ScenarioError("no row has a position. Add a row for each hotspot under the header.")

    notes = []
    if table.passed_over:
        used = " and ".join(table.headings[role] for role in roles)
        notes.append(f"positions come from {used}, not from {' and '.join(table.passed_over)}.")
    if short := table.short_lines:
        notes.append(
            f"fewer fields than headings in {_rows(len(short))}, first on line {short[0]}. "
            "The last columns are taken to be the empty ones: check that."
        )
    if "small_cell" not in table.cells and layout.small_cells:
        notes.append("it has no small_cell column, so 'layout.deployment' places the small cells at random.")
    locate = _from_degrees if in_degrees else _from_metres
    x_m, y_m = locate(table, placed, coordinates[:, placed], layout, notes)
    distance_m = np.hypot(x_m, y_m)
    inside = (layout.exclusion_radius_m <= distance_m) & (distance_m <= layout.radius_m)
    annulus = f"the annulus of {layout.exclusion_radius_m:g} to {layout.radius_m:g} m"
    if not inside.any():
        raise ScenarioError(
            f"no row lies in {annulus}: the nearest, on line {table.lines[placed[distance_m.argmin()]]}, "
            f"is {distance_m.min():,.0f} m from the macro. Check the units and the centre, or change "
            "'layout.radius_m' or 'layout.exclusion_radius_m'."
        )
    if unplaced := len(table.lines) - len(placed):
        notes.append(f"left out {_rows(unplaced)} with no position.")
    if outside := int((~inside).sum()):
        notes.append(f"left out {_rows(outside)} outside {annulus}.")

    kept = placed[inside]
    return Sites(
        x_m[inside],
        y_m[inside],
        read_flags(table, "small_cell", kept) if "small_cell" in table.cells else None,
        _ring_radii(table, kept) if "ring_radius_m" in table.cells else None,
        tuple(table.cells["name"][row] for row in kept) if "name" in table.cells else None,
        tuple(notes),
    )


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _from_degrees(
    table: SiteTable, rows: np.ndarray, degrees: np.ndarray, layout: LayoutKeys, notes: list[str]
) -> np.ndarray:
    lat, lon = degrees
    for role, values, limit in (("lat", lat, 90), ("lon", lon, 360)):
        if len(beyond := np.flatnonzero(np.abs(values) > limit)):
            cause = f"is beyond ±{limit}°. Are latitude and longitude swapped, or not in degrees?"
            raise table.problem(role, rows[beyond[0]], cause)
    center = layout.center or median_position(lat, lon)
    if layout.center is None:
        notes.append(
            f"the macro stands at the points' median, [{center[0]:.6f}, {center[1]:.6f}]. "
            "Set 'layout.center' to move it."
        )
    position_m = east_north_m(lat, lon, center)
    far = np.flatnonzero((np.hypot(*position_m) > layout.radius_m + 100_000) & (np.abs(lon) <= 90))
    swapped = far[np.hypot(*east_north_m(lon[far], lat[far], center)) <= layout.radius_m]
    if len(swapped):
        cause = "lies near the macro only with latitude and longitude swapped. Swap them, or 'layout.center'."
        raise table.problem("lat", rows[swapped[0]], cause)
    return position_m


def _from_metres(
    table: SiteTable, rows: np.ndarray, metres: np.ndarray, layout: LayoutKeys, notes: list[str]
) -> np.ndarray:
    x, y = table.headings["x_m"], table.headings["y_m"]
    as_degrees = f'If they are degrees, set layout.columns = {{lon = "{x}", lat = "{y}"}}.'
    if layout.center:
        raise ScenarioError(
            f"'layout.center' needs latitude and longitude, but {x} and {y} are metres from the macro. "
            f"Remove it. {as_degrees}"
        )
    if plain(x) == "x" and not (layout.columns and layout.columns.x_m):
        if np.abs(metres).max() <= 180 and np.ptp(metres, axis=1).max() < 5:
            raise ScenarioError(
                f"line {table.lines[rows[0]]}: {x} and {y} look like degrees. {as_degrees} "
                "If they are metres, call them x_m and y_m."
            )
        notes.append(f"{x} and {y} are read as metres from the macro.")
    return metres


def _ring_radii(table: SiteTable, rows: np.ndarray) -> np.ndarray:
    radius_m = read_numbers(table, "ring_radius_m")[rows]
    if len(bad := np.flatnonzero(~((radius_m >= 0.001) & (radius_m <= 10_000)))):
        raise table.problem("ring_radius_m", rows[bad[0]], "is no ring radius. Write 0.001 to 10,000 metres.")
    return radius_m
