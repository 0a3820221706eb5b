"""The macros' beams in one slot, from statistics alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.phy.block_diagonal import project_beams
from netsim.phy.codebook import Beam
from netsim.phy.drop import Drop
from netsim.phy.gains import MACRO_TIER, Gains
from netsim.phy.links import fill_interference, fill_signal, make_links
from netsim.phy.overlap import clear_of
from netsim.scenario import limits


class Projected(NamedTuple):
    """A beam that was made for one slot, with its entries of Gains."""

    beam: Beam
    streams: int
    direct: float
    outward: np.ndarray


FULL_POWER = np.ones(limits.GROUPS)  # long enough for any beams


class Beams(NamedTuple):
    groups: np.ndarray
    powers: np.ndarray = FULL_POWER  # each group's share
    projected: tuple[Projected, ...] = ()  # one for each group, or none where the beams are the codebook's


def joined(parts: Sequence[Beams]) -> Beams:
    """Those of several macros."""
    if len(parts) == 1:
        return parts[0]
    groups, powers, projected = zip(*parts, strict=True)
    shares = FULL_POWER if powers[0] is FULL_POWER else np.concatenate(powers)
    return Beams(np.concatenate(groups), shares, sum(projected, ()))


class Beamformer:
    def __init__(self, drop: Drop) -> None:
        self._drop, self._codebook, self._gains = drop, drop.codebook, drop.gains
        self.projects = drop.scenario.macro.prebeamformer == "block_diagonal"
        self._nulled_cells = drop.scenario.macro.nulled_cells

    def form(self, macro: int, groups: np.ndarray, powers: np.ndarray = FULL_POWER) -> Beams:
        if not (self.projects and len(groups)):
            return Beams(groups, powers)
        book, nulled = self._codebook, self._most_exposed(macro, groups)
        beams = project_beams([book.design(macro, group) for group in (*groups, *nulled)], len(groups))
        streams, direct, footprints = zip(*map(book.equivalent, groups, beams), strict=True)
        reach = self._drop.reach(macro, groups, np.arange(len(self._drop.macro_of)))
        outward = book.leakage_of(macro, np.array(footprints)) * reach
        own_reach = reach[np.arange(len(groups)), groups]
        return Beams(groups, powers, tuple(map(Projected, beams, streams, direct * own_reach, outward)))

    def keep(self, macro: int, beams: Beams, kept: np.ndarray) -> Beams:
        """Only those of a macro's beams that `kept` marks."""
        if kept.all():
            return beams
        return self.form(
            macro, beams.groups[kept], beams.powers if beams.powers is FULL_POWER else beams.powers[kept]
        )

    def form_all(self, links: np.ndarray) -> list[Beams]:
        """[macro]: the beams of those of the links that are its own."""
        cells, groups = links["cell"], links["group"].astype(np.int64)
        return [
            self.form(macro, groups[own := cells == macro], links["power"][own])
            for macro in self._drop.cells.macros
        ]

    def gains_under(self, beams: Beams) -> Gains:
        """The drop's gains, with the slot's projected beams in place of the codebook's."""
        gains, count, old_count = self._gains, len(beams.projected), len(self._drop.macro_of)
        if not count:
            return gains
        _, own_streams, own_direct, rows = zip(*beams.projected, strict=True)
        outward = np.vstack([*rows, gains.outward[old_count:]])
        port_of_beam, streams, direct = gains.port_of_beam.copy(), gains.streams.copy(), gains.direct.copy()
        port_of_beam[beams.groups] = np.arange(count)
        streams[MACRO_TIER, beams.groups], direct[MACRO_TIER, beams.groups] = own_streams, own_direct
        return gains._replace(
            outward=outward,
            inward=np.ascontiguousarray(outward.T),
            port_of_beam=port_of_beam,
            port_of_cell=gains.port_of_cell + (count - old_count) * self._drop.cells.is_small,
            streams=streams,
            direct=direct,
        )

    def _most_exposed(self, macro: int, groups: np.ndarray) -> np.ndarray:
        """The home groups to null: those that the plain beams hit hardest from outside their supports."""
        homes = self._drop.layout.home_groups
        if not self._nulled_cells:
            return homes[:0]
        clear = homes[clear_of(self._codebook.supports(macro), homes, groups)]
        sent, hit = (make_links(self._drop.first_server[some], some) for some in (groups, clear))
        downlink = self._gains._replace(
            uplink=False
        )  # a cell listens through the beams that it would send with
        fill_signal(downlink, sent)
        fill_signal(downlink, hit)
        fill_interference(downlink, hit, sent)
        return clear[np.argsort(-hit["macro_inr"], kind="stable")[: self._nulled_cells]]
