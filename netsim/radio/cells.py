"""The table of cells. Macros come first, and nothing else counts them."""

from dataclasses import dataclass

import numpy as np

from netsim.radio.antennas import relative_powers
from netsim.radio.layout import Layout
from netsim.radio.propagation import transmit_powers
from netsim.scenario.schema import Scenario
from netsim.scenario.territory import Territory

NOBODY = -1  # in place of a group or a cell


@dataclass(frozen=True, eq=False)
class Cells:
    macros: range
    small_cells: range
    place_m: np.ndarray  # [cell]
    facing_deg: np.ndarray  # [cell]: anticlockwise from +x; NaN for a small cell
    power: np.ndarray  # [cell]: over the noise
    home_of: np.ndarray  # [cell]: the group that a small cell stands in; NOBODY for a macro

    def __len__(self) -> int:
        return self.small_cells.stop

    @property
    def is_small(self) -> np.ndarray:
        return self.home_of != NOBODY


def make_cells(scenario: Scenario, territory: Territory, layout: Layout) -> Cells:
    macro_power, small_power = transmit_powers(scenario)
    macros, homes = territory.macros, layout.home_groups
    return Cells(
        macros,
        range(macros.stop, len(macros) + len(homes)),
        np.concatenate([territory.site_m[territory.site_of], layout.place_m[homes]]),
        np.concatenate([territory.facing_deg, np.full(len(homes), np.nan)]),
        np.append(macro_power * relative_powers(scenario, territory), np.full(len(homes), small_power)),
        np.concatenate([np.full(len(macros), NOBODY), homes]),
    )
