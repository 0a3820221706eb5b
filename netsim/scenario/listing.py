"""The keys that say how to read one list of places."""

from typing import NamedTuple

from netsim.scenario.schema import LayoutKeys


class Listing(NamedTuple):
    prefix: str  # of its keys
    roles: tuple[str, ...]  # its columns beside the position
    columns: tuple[tuple[str, str | int], ...]  # the roles that the user named
    crs: str | None
    encoding: str | None
    center: tuple[float, float] | None
    radius_m: float  # of the network

    def key(self, name: str) -> str:
        return self.prefix + name


def hotspot_listing(layout: LayoutKeys) -> Listing:
    columns = tuple(layout.columns.model_dump(exclude_none=True).items()) if layout.columns else ()
    roles = ("small_cell", "ring_radius_m", "name")
    return Listing("layout.", roles, columns, layout.crs, layout.encoding, layout.center, layout.radius_m)
