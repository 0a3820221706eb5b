"""Everything about one drop that stays the same from slot to slot."""

from collections.abc import Hashable

import numpy as np

from netsim.radio.cells import make_cells
from netsim.radio.gains import make_gains
from netsim.radio.jsdm import Codebook, codebook_key
from netsim.radio.layout import draw_layout
from netsim.radio.propagation import path_gains, transmit_powers
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.schema import Scenario
from netsim.scenario.territory import Territory


class Drop:
    def __init__(
        self,
        scenario: Scenario,
        territory: Territory,
        hotspots: Hotspots | None,
        codebooks: dict[Hashable, Codebook],
    ) -> None:
        """`codebooks` carries the latest beams from one drop to the next, which may share them."""
        self.scenario, self.territory = scenario, territory
        self.layout = layout = draw_layout(scenario, hotspots)
        self.cells = cells = make_cells(territory, layout, *transmit_powers(scenario))
        self.path_gain = path_gains(scenario, layout)  # [group, cell]
        self.macro_of = np.zeros(len(layout.x_m), dtype=np.int64)  # [group]

        self.first_server = self.macro_of.copy()  # [group]: its small cell if it holds one, else its macro
        self.first_server[layout.home_groups] = cells.small_cells

        key = codebook_key(layout, territory, scenario.macro), self.macro_of.tobytes()
        if key not in codebooks:
            codebooks.clear()
            codebooks[key] = Codebook(layout, territory, self.macro_of, scenario.macro)
        self.codebook = codebooks[key]
        self.gains = make_gains(cells, self.codebook, self.path_gain, layout.isolated, scenario.small_cell)

    def reach(self, macro: int, beams: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """[beam, group]: all of a gain but the part that the macro's columns give."""
        return np.broadcast_to(self.path_gain[groups, macro], (len(beams), len(groups)))
