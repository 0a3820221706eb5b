"""From SINR to the rate that a link can achieve, whatever its queue holds."""

import math
from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined
from netsim.phy.links import MACRO_TIER
from netsim.scenario.schema import Scenario

ALL_ALIKE = np.empty(0)  # in place of a value for each stream, where a link's streams share one


class RateModel(NamedTuple):
    attenuated: bool
    small_cap_bps_hz: float  # of the backhaul


def rate_model(scenario: Scenario) -> RateModel:
    cap_mbps = scenario.small_cell.backhaul_mbps or math.inf
    return RateModel(scenario.link.rate_model == "attenuated", cap_mbps / scenario.run.bandwidth_mhz)


@compiled
def fill_achievable_rates(links: np.ndarray, stream_sinr: np.ndarray, model: RateModel) -> np.ndarray:
    """`stream_sinr` and the result are over the streams that are sent, link by link, or else ALL_ALIKE."""
    stream_rates, end = np.empty(len(stream_sinr)), 0
    for link in links:
        if len(stream_sinr):
            link.achievable_bps_hz, end = 0.0, end + link.used
            for stream in range(end - link.used, end):
                stream_rates[stream] = stream_rate(stream_sinr[stream], model)
                link.achievable_bps_hz += stream_rates[stream]
        else:
            link.achievable_bps_hz = link.used * stream_rate(
                link.snr / (1 + link.macro_inr + link.small_inr), model
            )
    if len(links) and model.small_cap_bps_hz < math.inf:
        _share_backhaul(links, stream_rates, model.small_cap_bps_hz)
    return stream_rates


@compiled
def _share_backhaul(links: np.ndarray, stream_rates: np.ndarray, cap_bps_hz: float) -> None:
    """A small cell's links share its cap in proportion to their rates."""
    total_of, end = np.zeros(links["cell"].max() + 1), 0
    for link in links:
        total_of[link.cell] += link.achievable_bps_hz
    for link in links:
        total, end = total_of[link.cell], end + link.used
        if link.tier != MACRO_TIER and total > cap_bps_hz:
            link.achievable_bps_hz = cap_bps_hz * (link.achievable_bps_hz / total)
            stream_rates[end - link.used : end] *= cap_bps_hz / total


@inlined
def stream_rate(sinr: float, model: RateModel) -> float:
    """Bit/s/Hz of one stream."""
    return efficiency(math.log1p(sinr) / math.log(2), sinr, model)


@inlined
def efficiency(shannon: float, sinr: float, model: RateModel) -> float:
    """Shannon's rate itself, or the downlink curve of 3GPP TR 36.942, annex A."""
    if not model.attenuated:
        return shannon
    return 0.0 if sinr < 0.1 else min(0.6 * shannon, 4.4)


@inlined
def capped(rate_bps_hz: float, tier: int, model: RateModel) -> float:
    """Of a link that is its small cell's only one."""
    return rate_bps_hz if tier == MACRO_TIER else min(rate_bps_hz, model.small_cap_bps_hz)
