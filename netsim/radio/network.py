"""Everything about a drop that stays the same from slot to slot."""

from dataclasses import dataclass

import numpy as np

from netsim.radio.jsdm import Codebook
from netsim.radio.layout import Layout
from netsim.radio.propagation import path_gains, transmit_powers
from netsim.radio.zero_forcing import isotropic_gain, stream_count
from netsim.scenario.schema import Scenario

MACRO = 0  # its cell id


@dataclass(frozen=True)
class Network:
    """The channel statistics, in read-only arrays. Powers are linear and relative to the noise."""

    scenario: Scenario
    x_m: np.ndarray  # [group]
    y_m: np.ndarray  # [group]
    home_groups: np.ndarray  # [cell − 1]
    path_gain: np.ndarray  # [group, cell]: a, with walls
    macro_power: float  # P_0
    small_power: float  # P_1
    macro_streams: np.ndarray  # [group]: S_g
    macro_gain: np.ndarray  # [group]: D_g
    small_streams: np.ndarray  # [group]: S̄, or 1 for an isolated user
    small_gain: np.ndarray  # [group]: L − S̄ + 1
    _codebook: Codebook

    def snr(self, cell: int) -> np.ndarray:
        """[group]: the SNR of one stream if the cell served that group and no other."""
        if cell == MACRO:
            return self.macro_gain * self.macro_power / self.macro_streams
        return self.path_gain[:, cell] * self.small_gain * self.small_power / self.small_streams

    def leakage(self, beam: int) -> np.ndarray:
        """[group]: I, the gain from one stream of the macro's beam for `beam` to each group."""
        return self._codebook.leakage[beam] * self.path_gain[:, MACRO]


def cell_of_group(network: Network) -> np.ndarray:
    """[group]: the small cell that it holds, or MACRO."""
    cells = np.full(len(network.x_m), MACRO, dtype=np.int64)
    cells[network.home_groups] = np.arange(1, len(network.home_groups) + 1)
    return cells


def build_network(scenario: Scenario, layout: Layout, codebook: Codebook) -> Network:
    antennas = scenario.small_cell.antennas
    path_gain = path_gains(scenario, layout)
    small_streams = np.where(layout.isolated, 1, stream_count(antennas, scenario.small_cell.loading))
    network = Network(
        scenario,
        layout.x_m,
        layout.y_m,
        layout.home_groups,
        path_gain,
        *transmit_powers(scenario),
        codebook.streams,
        codebook.direct_gain * path_gain[:, MACRO],
        small_streams,
        isotropic_gain(antennas, small_streams),
        codebook,
    )
    for value in vars(network).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return network
