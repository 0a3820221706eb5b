"""From gains and links to signal, interference and rate, by the deterministic equivalents.

A link is a cell, a group and a power share. All that needs a signal or an interference asks this module.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.compiled import Record, compiled, inlined, inlined_sum
from netsim.radio.cells import NOBODY
from netsim.radio.gains import MACRO_TIER, SMALL_TIER, Gains
from netsim.radio.power_control import user_power
from netsim.scenario.schema import Scenario

LINK = np.dtype(
    [(name, np.int32) for name in ("group", "cell", "pick", "streams", "tier")]
    + [(name, np.uint32) for name in ("sender", "receiver")]  # a port and a group, or the reverse
    + [
        (name, np.float64)
        for name in ("power", "stream_power", "snr", "macro_inr", "small_inr", "rate_bps_hz")
    ],
    align=True,
)

_user_power = inlined(user_power)


class RateModel(NamedTuple):
    attenuated: bool
    small_cap_bps_hz: float  # of the backhaul


def rate_model(scenario: Scenario) -> RateModel:
    cap_mbps = scenario.small_cell.backhaul_mbps or math.inf
    return RateModel(scenario.link.rate_model == "attenuated", cap_mbps / scenario.run.bandwidth_mhz)


def make_links(cells: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """At full power."""
    links = np.zeros(len(groups), LINK)
    links["cell"], links["group"], links["power"] = cells, groups, 1.0
    return links


def oriented(gains: Gains) -> tuple[np.ndarray, np.ndarray]:
    """The gains as [receiver, sender], and as [sender, receiver]."""
    return (gains.outward, gains.inward) if gains.uplink else (gains.inward, gains.outward)


@compiled
def evaluate(gains: Gains, links: np.ndarray, model: RateModel) -> None:
    """Given each link's cell, group and power, fill in the rest."""
    fill_signal(gains, links)
    fill_interference(gains, links, links)
    for link in links:
        sinr = link.snr / (1 + link.macro_inr + link.small_inr)
        link.rate_bps_hz = capped(link.streams * stream_rate(sinr, model), link.tier, model)


@compiled
def fill_signal(gains: Gains, links: np.ndarray) -> None:
    """A macro shares its power among the streams of all its links. In the uplink each stream is one user."""
    sent = np.zeros(len(gains.power), np.int64)
    for link in links:
        link.tier = MACRO_TIER if gains.port_of_cell[link.cell] == NOBODY else SMALL_TIER
        link.streams = gains.streams[link.tier, link.group]
        sent[link.cell] += link.streams
    for link in links:
        direct, is_beam = gains.direct[link.tier, link.group], link.tier == MACRO_TIER
        port = gains.port_of_beam[link.group] if is_beam else gains.port_of_cell[link.cell]
        coupling = gains.coupling[link.group] if is_beam else gains.inward[link.group, port]
        if gains.uplink:
            target = gains.control.macro_target if is_beam else gains.control.small_target
            link.sender, link.receiver, full_power = (
                link.group,
                port,
                _user_power(gains.control, target, coupling),
            )
        else:
            sharing = sent[link.cell] if is_beam else link.streams
            link.sender, link.receiver, full_power = port, link.group, gains.power[link.cell] / sharing
        link.stream_power = link.power * full_power
        link.snr = (direct if is_beam else direct * coupling) * link.stream_power


@compiled
def fill_interference(gains: Gains, victims: np.ndarray, sources: np.ndarray) -> None:
    """What each victim receives from each tier. A group's own link does not count."""
    ends, groups = np.empty((2, len(sources)), np.uint32)  # unsigned, so numba looks for no negative index
    sent, by_receiver = np.empty(len(sources)), gains.outward if gains.uplink else gains.inward
    for tier in (MACRO_TIER, SMALL_TIER):
        count = 0
        for source in sources:
            if source.tier == tier:
                ends[count], groups[count] = source.sender, source.group
                sent[count] = source.streams * source.stream_power
                count += 1
        for victim in victims:
            inr = _received(by_receiver[victim.receiver], ends, sent, groups, count, victim.group)
            if tier == MACRO_TIER:
                victim.macro_inr = inr
            else:
                victim.small_inr = inr


@inlined
def cross_gain(gains: Gains, source: Record, victim: Record) -> float:
    """From one stream of a link to one stream of another."""
    return (gains.outward if gains.uplink else gains.inward)[victim.receiver, source.sender]


@inlined_sum
def _received(
    row: np.ndarray, ends: np.ndarray, sent: np.ndarray, groups: np.ndarray, count: int, own: int
) -> float:
    total = 0.0
    for source in range(count):
        total += row[ends[source]] * (0.0 if groups[source] == own else sent[source])
    return total


@inlined
def stream_rate(sinr: float, model: RateModel) -> float:
    """Bit/s/Hz of one stream: Shannon's, or the downlink curve of 3GPP TR 36.942, annex A."""
    shannon = math.log1p(sinr) / math.log(2)
    if not model.attenuated:
        return shannon
    return 0.0 if sinr < 0.1 else min(0.6 * shannon, 4.4)


@inlined
def capped(rate_bps_hz: float, tier: int, model: RateModel) -> float:
    return rate_bps_hz if tier == MACRO_TIER else min(rate_bps_hz, model.small_cap_bps_hz)
