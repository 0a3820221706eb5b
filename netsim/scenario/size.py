"""How large a scenario's network is, without drawing it."""

from typing import NamedTuple

from netsim.scenario.hotspots import Hotspots
from netsim.scenario.schema import LayoutKeys
from netsim.scenario.territory import Territory


class Size(NamedTuple):
    macros: int
    hotspots: int
    groups: int  # with the isolated users
    small_cells: int


def size_of(layout: LayoutKeys, territory: Territory, listed: Hotspots | None) -> Size:
    if listed is None:
        hotspots, small_cells = layout.groups * territory.tiles, layout.small_cells * territory.tiles
    else:
        marked = listed.has_small_cell
        hotspots, small_cells = len(listed.x_m), layout.small_cells if marked is None else int(marked.sum())
    return Size(
        len(territory.macros), hotspots, hotspots + layout.isolated_users * territory.tiles, small_cells
    )
