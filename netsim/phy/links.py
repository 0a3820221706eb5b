"""From gains and links to signal, interference and rate, by the deterministic equivalents.

A link is a cell, a group and a power share. All that needs a signal or an interference asks this module.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.compiled import Record, compiled, inlined, inlined_sum
from netsim.phy.gains import MACRO_TIER, SMALL_TIER, Gains
from netsim.phy.power_control import user_power
from netsim.scenario.schema import Scenario
from netsim.topology.cells import NOBODY

LINK = np.dtype(
    [
        (name, np.int32) for name in ("group", "cell", "pick", "streams", "used", "tier")
    ]  # `used` of its streams are sent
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
    fill_rate(gains, links, model)


@compiled
def fill_rate(gains: Gains, links: np.ndarray, model: RateModel) -> None:
    fill_interference(gains, links, links)
    for link in links:
        sinr = link.snr / (1 + link.macro_inr + link.small_inr)
        link.rate_bps_hz = capped(link.used * stream_rate(sinr, model), link.tier, model)


@compiled
def fill_signal(gains: Gains, links: np.ndarray) -> None:
    """A macro shares its power among the streams of all its links. In the uplink each stream is one user."""
    sent = np.zeros(len(gains.power), np.int64)
    for link in links:
        link.tier = MACRO_TIER if gains.port_of_cell[link.cell] == NOBODY else SMALL_TIER
        link.streams = link.used = gains.streams[link.tier, link.group]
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
    """What each victim receives from each tier. A group's own link does not count.

    Gains are read along groups' rows, where the small cells lie together. In the downlink those are the
    victims' rows, and in the uplink the sources'.
    """
    listed = victims if gains.uplink else sources
    ports, groups = np.empty((2, len(listed)), np.uint32)  # unsigned, so numba looks for no negative index
    powers = np.empty(len(listed))
    for tier in (MACRO_TIER, SMALL_TIER):
        if gains.uplink:
            for place, victim in enumerate(victims):
                ports[place], groups[place], powers[place] = victim.receiver, victim.group, 0.0
            for source in sources:
                if source.tier == tier:
                    _spread(gains.inward[source.group], ports, powers, groups, source.group, _sent(source))
            for place, victim in enumerate(victims):
                _set_inr(victim, tier, powers[place])
        else:
            count = 0
            for source in sources:
                if source.tier == tier:
                    ports[count], groups[count], powers[count] = source.sender, source.group, _sent(source)
                    count += 1
            for victim in victims:
                _set_inr(
                    victim,
                    tier,
                    _gather(gains.inward[victim.group], ports, powers, groups, victim.group, count),
                )


@compiled
def outside_interference(gains: Gains, links: np.ndarray, inr: np.ndarray) -> None:
    """Sets `inr[group]` for each macro's link: what it meets from all other cells."""
    for victim in links:
        if victim.tier == MACRO_TIER:
            inr[victim.group] = victim.small_inr
            for source in links:
                if source.tier == MACRO_TIER and source.cell != victim.cell:
                    inr[victim.group] += cross_gain(gains, source, victim) * _sent(source)


@inlined
def list_beams(links: np.ndarray, groups: np.ndarray, powers: np.ndarray, macro_of: np.ndarray) -> None:
    """Writes the macros' links for these groups at the start of `links`."""
    for place, group in enumerate(groups):
        links[place].cell, links[place].group, links[place].power = macro_of[group], group, powers[place]


@inlined
def cross_gain(gains: Gains, source: Record, victim: Record) -> float:
    """From one stream of a link to one stream of another."""
    return (gains.outward if gains.uplink else gains.inward)[victim.receiver, source.sender]


@inlined_sum
def _gather(
    row: np.ndarray, ports: np.ndarray, sent: np.ndarray, groups: np.ndarray, own: int, count: int
) -> float:
    total = 0.0
    for place in range(count):
        total += row[ports[place]] * (0.0 if groups[place] == own else sent[place])
    return total


@inlined
def _spread(
    row: np.ndarray, ports: np.ndarray, heard: np.ndarray, groups: np.ndarray, own: int, sent: float
) -> None:
    for place in range(len(ports)):
        heard[place] += row[ports[place]] * (0.0 if groups[place] == own else sent)


@inlined
def _sent(link: Record) -> float:
    return link.used * link.stream_power


@inlined
def _set_inr(link: Record, tier: int, inr: float) -> None:
    if tier == MACRO_TIER:
        link.macro_inr = inr
    else:
        link.small_inr = inr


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
    return rate_bps_hz if tier == MACRO_TIER else min(rate_bps_hz, model.small_cap_bps_hz)
