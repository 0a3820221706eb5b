"""The keys that say how to read one list of places."""

from typing import NamedTuple

from netsim.scenario.schema import LayoutKeys
from netsim.scenario.territory import cell_radius_m

_ROLES = {"layout.": ("small_cell", "ring_radius_m", "name"), "layout.macro_": ("azimuth_deg", "name")}


class Listing(NamedTuple):
    prefix: str  # of its keys
    roles: tuple[str, ...] = ()  # its columns beside the position
    columns: tuple[tuple[str, str | int], ...] = ()  # the roles that the user named
    crs: str | None = None
    encoding: str | None = None
    center: tuple[float, float] | None = None
    radius_m: float = 0.0  # of the network
    alone: bool = True  # whether it is the scenario's only list, so that `center` must be about it
    required: tuple[str, ...] = ()  # the columns of a table that has no position, and no keys to name others
    advice: str = ""  # for such a table that lacks them

    def key(self, name: str) -> str:
        return self.prefix + name


GAIN_COLUMNS = ("group", "cell", "path_gain_db")
GAIN_LISTING = Listing(
    "propagation.",
    required=GAIN_COLUMNS,
    advice=(
        "Head its columns group, cell and path_gain_db. A path gain in dB is the path loss with its sign "
        "changed."
    ),
)


def listing_of(layout: LayoutKeys, file_key: str) -> Listing:
    prefix = file_key.removesuffix("file")
    columns, crs, encoding = (
        getattr(layout, prefix.removeprefix("layout.") + name) for name in ("columns", "crs", "encoding")
    )
    chosen = tuple(columns.model_dump(exclude_none=True).items()) if columns else ()
    alone = not (layout.file and layout.macro_file)
    return Listing(prefix, _ROLES[prefix], chosen, crs, encoding, layout.center, cell_radius_m(layout), alone)
