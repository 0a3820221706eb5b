"""A drop before any beam: its groups and cells, the gains between them, and each group's macro."""

import numpy as np

from netsim.radio.antennas import antennas_of, relative_powers
from netsim.radio.buildings import draw_buildings, has_buildings
from netsim.radio.cells import make_cells
from netsim.radio.layout import draw_layout
from netsim.radio.panel import Panels
from netsim.radio.propagation import path_gains
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.schema import Scenario
from netsim.scenario.territory import Territory


class Coverage:
    def __init__(
        self,
        scenario: Scenario,
        territory: Territory,
        hotspots: Hotspots | None,
        own_gains: np.ndarray | None = None,
    ) -> None:
        """`own_gains` takes the place of the law's path gains, except where it is NaN."""
        self.scenario, self.territory = scenario, territory
        self.layout = layout = draw_layout(scenario, territory, hotspots)
        self.cells = cells = make_cells(scenario, territory, layout)
        buildings = draw_buildings(scenario, layout)
        if own_gains is None or np.isnan(own_gains).any():
            law = path_gains(scenario, territory, layout, buildings)
            own_gains = law if own_gains is None else np.where(np.isnan(own_gains), law, own_gains)
        self.path_gain = own_gains  # [group, cell]
        self.antennas = antennas_of(scenario, territory)
        self._panels = Panels(territory, self.antennas, scenario.macro.rows, layout, buildings.height_m)

        self._coupling = np.array(
            [self.path_gain[:, macro] * self._panels.aimed(macro) for macro in cells.macros]
        )
        powers = relative_powers(scenario, territory) * ~territory.is_repeat
        self.macro_of = (powers[:, None] * self._coupling).argmax(axis=0)  # [group]
        self.coupling = self._coupling[self.macro_of, np.arange(len(self.macro_of))]  # [group]: to that macro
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
        in_use = ~self.territory.is_repeat
        received = self._coupling * (self.cells.power[self.cells.macros] * in_use)[:, None]
        is_own = np.array(self.cells.macros)[:, None] == self.macro_of
        own, others = received.max(axis=0), np.where(is_own, 0, received).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):  # a user's table may give a group no path
            return {
                "coupling_loss_db": -10 * np.log10(self.coupling),
                "geometry_db": 10 * np.log10(own / (1 + others)),
                "geometry_sir_db": 10 * np.log10(own / (others if in_use.sum() > 1 else np.nan)),
            }
