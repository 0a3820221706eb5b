"""The links of one slot, and their rates by the deterministic equivalents."""

import math
from typing import Any

import numpy as np

from netsim.compiled import compiled
from netsim.radio.beamforming import SlotBeams
from netsim.radio.network import MACRO, Network

SILENT = -1  # in place of the group that a cell serves

LINK = np.dtype(
    [(name, np.int32) for name in ("group", "cell", "pick", "streams")]
    + [(name, np.float64) for name in ("snr", "macro_inr", "small_inr", "rate_bps_hz")]
)


@compiled
def stream_rate(sinr: float, attenuated: bool) -> float:
    """Bit/s/Hz of one stream: Shannon's, or the downlink curve of 3GPP TR 36.942, annex A."""
    shannon = math.log1p(sinr) / math.log(2)
    if not attenuated:
        return shannon
    return 0.0 if sinr < 0.1 else min(0.6 * shannon, 4.4)


class EquivalentLinks:
    def __init__(self, network: Network) -> None:
        scenario = network.scenario
        self._attenuated = scenario.link.rate_model == "attenuated"
        self._cap_bps_hz = (scenario.small_cell.backhaul_mbps or math.inf) / scenario.run.bandwidth_mhz
        self.stream_sinr = np.empty(0)  # of the latest slot, link after link; only drawn channels have any
        self._constants: tuple[Any, ...] = (
            network.path_gain,
            network.small_streams,
            network.small_gain,
            network.small_power,
            self._attenuated,
            self._cap_bps_hz,
        )

    def fill(self, links: np.ndarray, beams: SlotBeams, serving: np.ndarray, picks: np.ndarray) -> int:
        """Write a LINK for each served group, the macro's first, and return how many there are.

        `serving[cell]` is a small cell's group, or SILENT. `picks` is the slot's selection, in order.
        """
        macro = beams.groups, beams.streams, beams.snr, beams.macro_inr.obj
        return _fill(links, *macro, serving, picks, *self._constants)


@compiled
def _fill(
    links: np.ndarray,
    macro_groups: np.ndarray,
    macro_streams: np.ndarray,
    macro_snr: np.ndarray,
    macro_inr: np.ndarray,
    serving: np.ndarray,
    picks: np.ndarray,
    path_gain: np.ndarray,
    small_streams: np.ndarray,
    small_gain: np.ndarray,
    small_power: float,
    attenuated: bool,
    cap_bps_hz: float,
) -> int:
    place = np.full(len(macro_inr), -1, np.int32)
    for index, group in enumerate(picks):
        place[group] = index
    on = np.flatnonzero(serving != SILENT).astype(np.uint64)  # unsigned, so that no index can be negative
    count = len(macro_groups) + len(on)
    for row in range(count):
        link = links[row]
        if row < len(macro_groups):
            cell, group = MACRO, macro_groups[row]
            link.streams, link.snr = macro_streams[row], macro_snr[row]
        else:
            cell = int(np.int64(on[row - len(macro_groups)]))
            group = serving[cell]
            link.streams = small_streams[group]
            link.snr = path_gain[group, cell] * small_gain[group] * small_power / link.streams
        link.group, link.cell, link.pick = group, cell, place[group]
        link.macro_inr, link.small_inr = (
            macro_inr[group],
            _gain_from_others(path_gain, group, cell, on) * small_power,
        )
        rate = link.streams * stream_rate(link.snr / (1 + link.macro_inr + link.small_inr), attenuated)
        link.rate_bps_hz = rate if cell == MACRO else min(rate, cap_bps_hz)
    return count


@compiled
def _gain_from_others(path_gain: np.ndarray, group: int, cell: int, on: np.ndarray) -> float:
    """Two running sums, since each addition must wait for the one before it."""
    even = odd = 0.0
    victim, own = np.uint64(group), np.uint64(cell)
    for index in range(len(on) // 2):
        first, second = on[2 * index], on[2 * index + 1]
        even += 0.0 if first == own else path_gain[victim, first]
        odd += 0.0 if second == own else path_gain[victim, second]
    if len(on) % 2 and on[-1] != own:
        even += path_gain[victim, on[-1]]
    return even + odd
