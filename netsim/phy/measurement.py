"""What a small cell can work out once it knows the macros' beams: the figures of the ON/OFF tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.compiled import compiled, pinned
from netsim.phy.beamforming import Beamformer, Beams
from netsim.phy.drop import Drop
from netsim.phy.gains import Gains
from netsim.phy.links import LINK, cross_gain, fill_interference, fill_signal, list_beams, make_links
from netsim.topology.cells import NOBODY

Figures = list[float]  # snr, macro_inr and harm
Reading = Sequence[Figures]  # by probe


class Meter:
    """A *probe* is a link that a cell may decide about. One compiled call serves all; a cell reads its own.

    `harm` is the most interference that a probe would cause in a macro's link, over that link's snr.
    """

    def __init__(self, drop: Drop, beamformer: Beamformer) -> None:
        self._beamformer, self._macro_of = beamformer, drop.macro_of
        self._probes, self._count = np.zeros(len(drop.cells), LINK), 0
        self._measure = pinned(_measure)

    def __len__(self) -> int:
        return self._count

    def add_probe(self, cell: int, group: int) -> int:
        if self._count == len(self._probes):
            self._probes = np.tile(self._probes, 2)
        self._probes[self._count] = make_links(np.array([cell]), np.array([group]))[0]
        self._count += 1
        return self._count - 1

    def complete(self, reading: Reading, beams: Beams) -> Reading:
        """A reading of these beams, with the probes that it still lacks."""
        probes, gains = self._probes[len(reading) : self._count], self._beamformer.gains_under(beams)
        figures = self._measure(gains, beams.groups, beams.powers, self._macro_of, probes)
        return [*reading, *figures.T.tolist()]

    def small_inr(self, gains: Gains, links: np.ndarray) -> list[float]:
        """By probe: what it met from other small cells while these links were on."""
        return _overheard(gains, links, self._probes[: self._count].copy()).tolist()


@compiled
def _overheard(gains: Gains, links: np.ndarray, probes: np.ndarray) -> np.ndarray:
    inr, link_of = np.zeros(len(probes)), np.full(len(gains.power), NOBODY)
    for place, link in enumerate(links):
        link_of[link.cell] = place
    fill_signal(gains, probes)
    fill_interference(gains, probes, links)
    for index, probe in enumerate(probes):
        own = link_of[probe.cell]
        if own == NOBODY:
            inr[index] = probe.small_inr
        elif links[own].group == probe.group:
            inr[index] = links[own].small_inr  # with drawn channels, as it was drawn
        else:  # its cell served another group, and is no other small cell
            for others in (links[:own], links[own + 1 :]):
                fill_interference(gains, probes[index : index + 1], others)
                inr[index] += probe.small_inr
    return inr


@compiled
def _measure(
    gains: Gains, beams: np.ndarray, powers: np.ndarray, macro_of: np.ndarray, probes: np.ndarray
) -> np.ndarray:
    sent: Any = np.empty(len(beams), LINK)
    list_beams(sent, beams, powers, macro_of)
    fill_signal(gains, sent)
    fill_signal(gains, probes)
    fill_interference(gains, probes, sent)
    figures = np.zeros((3, len(probes)))
    snr, macro_inr, harm = figures[0], figures[1], figures[2]
    for link in sent:
        weakness = 1 / link.snr if link.snr else 0.0  # a link with no path has nothing to lose
        for index, probe in enumerate(probes):
            harm[index] = max(harm[index], cross_gain(gains, probe, link) * weakness)
    for index, probe in enumerate(probes):
        snr[index], macro_inr[index] = probe.snr, probe.macro_inr
        harm[index] *= probe.streams * probe.stream_power
    return figures
