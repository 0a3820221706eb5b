"""A drop before any beam: its groups and cells, the gains between them, and each group's macro."""

import numpy as np

from netsim.radio.buildings import draw_buildings, has_buildings
from netsim.radio.cells import make_cells
from netsim.radio.layout import draw_layout
from netsim.radio.panel import Panels
from netsim.radio.propagation import macro_environment, path_gains, transmit_powers
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.schema import Scenario
from netsim.scenario.territory import Territory

_LEAST_GAIN = 1e-300  # keeps a figure in decibels finite


class Coverage:
    def __init__(self, scenario: Scenario, territory: Territory, hotspots: Hotspots | None) -> None:
        self.scenario, self.territory = scenario, territory
        self.layout = layout = draw_layout(scenario, territory, hotspots)
        self.cells = cells = make_cells(territory, layout, *transmit_powers(scenario))
        buildings = draw_buildings(scenario, layout)
        self.path_gain = path_gains(scenario, territory, layout, buildings)  # [group, cell]
        below_mast_m = macro_environment(scenario.propagation).mast_m - buildings.height_m
        self._panels = Panels(territory, layout, below_mast_m, scenario.macro)

        self._coupling = np.array(
            [self.path_gain[:, macro] * self._panels.aimed(macro) for macro in cells.macros]
        )
        self.macro_of = self._coupling.argmax(axis=0)  # [group]
        self.first_server = self.macro_of.copy()  # [group]: its small cell if it holds one, else its macro
        self.first_server[layout.home_groups] = cells.small_cells
        self.height_m = buildings.height_m
        self.indoor = (
            buildings.inside if has_buildings(scenario.propagation) else cells.is_small[self.first_server]
        )

    def reach(self, macro: int, beams: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """[beam, group]: a E V, which is all of a gain but the part that the macro's columns give."""
        gain = self.path_gain[groups, macro] * self._panels.gain(macro, beams, groups)
        return np.broadcast_to(gain, (len(beams), len(groups)))

    def figures_db(self) -> dict[str, np.ndarray]:
        """Over groups, as in 3GPP's calibration: without small cells, and without the gain of the columns."""
        received = self._coupling * self.cells.power[self.cells.macros, None]
        is_own = np.array(self.cells.macros)[:, None] == self.macro_of
        own, others = received.max(axis=0), np.where(is_own, 0, received).sum(axis=0)
        ratios = {
            "coupling_loss_db": 1 / np.maximum(self._coupling.max(axis=0), _LEAST_GAIN),
            "geometry_db": own / (1 + others),
            "geometry_sir_db": own / np.where(others > 0, others, np.nan),
        }
        return {name: 10 * np.log10(np.maximum(ratio, _LEAST_GAIN)) for name, ratio in ratios.items()}
