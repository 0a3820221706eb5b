"""What small cells measure of the links that they might serve. One call covers all of those links."""

import numpy as np

from netsim.compiled import compiled
from netsim.phy.gains import GainTables
from netsim.phy.links import SMALL_TIER
from netsim.phy.sinr import cross_gain, fill_interference_at, fill_signal


@compiled
def measure_beams(gains: GainTables, beams: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """[snr, macro_inr or harm, measured link], while the macros' links `beams` are on.

    `harm` is the most interference that a link would cause in a macro's link, over that link's snr.
    """
    fill_signal(gains, beams, False)
    fill_signal(gains, measured, True)
    fill_interference_at(gains, measured, beams)
    values = np.zeros((3, len(measured)))
    snr, macro_inr, harm = values[0], values[1], values[2]
    for beam in beams:
        inverse_snr = 1 / beam.snr if beam.snr else 0.0  # a link with no path has nothing to lose
        for index, link in enumerate(measured):
            harm[index] = max(harm[index], cross_gain(gains, link, beam) * inverse_snr)
    for index, link in enumerate(measured):
        snr[index], macro_inr[index] = link.snr, link.macro_inr
        harm[index] *= link.streams * link.stream_power
    return values


@compiled
def measure_small_cells(gains: GainTables, links: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """[measured link]: what it met from other small cells while `links` were on.

    Each cell's links lie together.
    """
    inr = np.zeros(len(measured))
    first, end = np.zeros((2, len(gains.power)), np.int64)  # [cell]: where its links are
    for place, link in enumerate(links):
        if link.tier == SMALL_TIER:
            first[link.cell], end[link.cell] = first[link.cell] if end[link.cell] else place, place + 1
    fill_interference_at(gains, measured, links)
    for index, link in enumerate(measured):
        own = links[first[link.cell] : end[link.cell]]
        inr[index], is_served = link.small_inr, False
        for other in own:
            if other.group == link.group:
                inr[index], is_served = other.small_inr, True  # with drawn channels, as it was drawn
        if len(own) and not is_served:  # its cell served other groups, and is no other small cell
            inr[index] = 0.0
            for others in (links[: first[link.cell]], links[end[link.cell] :]):
                fill_interference_at(gains, measured[index : index + 1], others)
                inr[index] += link.small_inr
    return inr
