"""What one stream of any beam or small cell gives to any group. It is fixed for a drop.

A *port* is whatever has gains of its own: a macro's beam for one of its groups, or a small cell. The beams
come first, macro by macro.
"""

from typing import NamedTuple

import numpy as np

from netsim.channel.coverage import Coverage
from netsim.phy.codebook import Codebook
from netsim.phy.power_control import PowerControl, power_control
from netsim.phy.zero_forcing import isotropic_gain, stream_count
from netsim.topology.cells import NOBODY

MACRO_TIER, SMALL_TIER = range(2)


class Gains(NamedTuple):
    """Both orientations are kept, since reading by rows is several times faster than by columns."""

    outward: np.ndarray  # [port, group]: I[group, beam], or a(group, small cell)
    inward: np.ndarray  # [group, port]
    port_of_beam: np.ndarray  # [group]
    port_of_cell: np.ndarray  # [cell]: NOBODY for a macro
    streams: np.ndarray  # [tier, group]: S_g, and S̄
    direct: np.ndarray  # [tier, group]: D_g, and L − S̄ + 1, which has yet to meet the path gain
    power: np.ndarray  # [cell]
    coupling: np.ndarray  # [group]: to its own macro
    uplink: bool  # then the same gains carry each user's signal to the ports
    control: PowerControl


def make_gains(coverage: Coverage, codebook: Codebook) -> Gains:
    cells, path_gain, small_cell = coverage.cells, coverage.path_gain, coverage.scenario.small_cell
    groups, small = len(path_gain), cells.is_small
    outward = np.empty((groups + len(cells.small_cells), groups))
    inward = np.empty(outward.shape[::-1])
    port_of_beam, direct_gain, port = np.empty(groups, dtype=np.int64), np.empty(groups), 0
    for macro in cells.macros:
        for beams, leakage in codebook.leakages(macro):
            reach = coverage.reach(macro, beams, np.arange(groups))
            ports = slice(port, port := port + len(beams))
            inward[:, ports] = np.multiply(leakage, reach, out=outward[ports]).T
            port_of_beam[beams] = np.arange(ports.start, ports.stop)
            direct_gain[beams] = codebook.direct_gain[beams] * reach[np.arange(len(beams)), beams]
    inward[:, groups:] = path_gain[:, small]
    outward[groups:] = inward[:, groups:].T

    small_streams = np.where(
        coverage.layout.isolated, 1, stream_count(small_cell.antennas, small_cell.loading)
    )
    return Gains(
        outward,
        inward,
        port_of_beam,
        np.where(small, groups + np.cumsum(small) - 1, NOBODY),
        np.array([codebook.streams, small_streams]),
        np.array([direct_gain, isotropic_gain(small_cell.antennas, small_streams)]),
        coverage.power,
        coverage.coupling,
        coverage.scenario.link.direction == "uplink",
        power_control(coverage.scenario),
    )
