"""The keys that say how to read one list of places."""

from typing import NamedTuple

from netsim.scenario.schema import LayoutKeys
from netsim.scenario.territory import cell_radius_m

_ROLES = {"layout.": ("small_cell", "ring_radius_m", "name"), "layout.macro_": ("azimuth_deg", "name")}


class Listing(NamedTuple):
    prefix: str  # of its keys
    roles: tuple[str, ...]  # its columns beside the position
    columns: tuple[tuple[str, str | int], ...]  # the roles that the user named
    crs: str | None
    encoding: str | None
    center: tuple[float, float] | None
    radius_m: float  # of the network
    alone: bool  # whether it is the scenario's only list, so that `center` must be about it

    def key(self, name: str) -> str:
        return self.prefix + name


def listing_of(layout: LayoutKeys, file_key: str) -> Listing:
    prefix = file_key.removesuffix("file")
    columns, crs, encoding = (
        getattr(layout, prefix.removeprefix("layout.") + name) for name in ("columns", "crs", "encoding")
    )
    chosen = tuple(columns.model_dump(exclude_none=True).items()) if columns else ()
    alone = not (layout.file and layout.macro_file)
    return Listing(prefix, _ROLES[prefix], chosen, crs, encoding, layout.center, cell_radius_m(layout), alone)
