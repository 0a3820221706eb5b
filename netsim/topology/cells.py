"""The table of cells. Macros come first, and nothing else counts them."""

from dataclasses import dataclass

import numpy as np

from netsim.topology.layout import Layout
from netsim.topology.sites import SiteLayout

NOBODY = -1  # in place of a group or a cell


@dataclass(frozen=True, eq=False)
class Cells:
    macros: range
    small_cells: range
    place_m: np.ndarray  # [cell]
    facing_deg: np.ndarray  # [cell]: anticlockwise from +x; NaN for a small cell
    home_of: np.ndarray  # [cell]: the group that a small cell stands in; NOBODY for a macro

    def __len__(self) -> int:
        return self.small_cells.stop

    @property
    def is_small(self) -> np.ndarray:
        return self.home_of != NOBODY


def make_cells(site_layout: SiteLayout, layout: Layout) -> Cells:
    macros, homes = site_layout.macros, layout.home_groups
    return Cells(
        macros,
        range(macros.stop, len(macros) + len(homes)),
        np.concatenate([site_layout.site_m[site_layout.site_of], layout.place_m[homes]]),
        np.concatenate([site_layout.facing_deg, np.full(len(homes), np.nan)]),
        np.concatenate([np.full(len(macros), NOBODY), homes]),
    )
