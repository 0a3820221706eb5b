"""Where the macros stand, and the area that their groups lie in. A place is the complex number x + jy."""

from dataclasses import dataclass

import numpy as np

from netsim.scenario.schema import LayoutKeys


@dataclass(frozen=True, eq=False)
class Territory:
    site_m: np.ndarray  # [site]
    site_of: np.ndarray  # [macro]
    facing_deg: np.ndarray  # [macro]: its broadside, anticlockwise from +x

    @property
    def macros(self) -> range:
        return range(len(self.site_of))

    def offsets_m(self, places_m: np.ndarray, cell_m: complex) -> np.ndarray:
        """From a cell to each of some places."""
        return places_m - cell_m


def grid_territory(layout: LayoutKeys) -> Territory:
    return Territory(np.zeros(1, complex), np.zeros(1, np.int64), np.zeros(1))
