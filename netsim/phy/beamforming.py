"""The macros' beams in one slot, from statistics alone."""

import functools
from collections.abc import Mapping

import numpy as np

from netsim.phy.block_diagonal import project_beams
from netsim.phy.drop import Drop
from netsim.phy.gains import BeamGains
from netsim.phy.links import make_links
from netsim.phy.overlap import clear_of
from netsim.phy.sinr import fill_interference_at, fill_signal


class Beamformer:
    def __init__(self, drop: Drop) -> None:
        self._drop, self._gains = drop, drop.gains
        self._projects = drop.scenario.macro.prebeamformer == "block_diagonal"
        # The small cells measure a slot's beams before they are sent.
        self._projected = functools.lru_cache(2 * len(drop.cells.macros))(self._project)

    def steer(self, links: np.ndarray) -> Mapping[int, BeamGains]:
        """Gives each link its port. Returns the projected beams, if any, by their link's place."""
        projected: dict[int, BeamGains] = {}
        for macro in self._drop.cells.macros if self._projects else ():
            if len(own := np.flatnonzero(links["cell"] == macro)):
                beams = self._projected(
                    macro, tuple(links["group"][own].tolist()), self._gains.refreshed_slot
                )
                projected |= zip(own.tolist(), beams, strict=True)
        self._gains.assign_ports(links, projected)
        return projected

    def _project(self, macro: int, served: tuple[int, ...], refreshed_slot: int) -> list[BeamGains]:
        """`refreshed_slot` is there for the cache."""
        groups = np.array(served)
        designs = [
            self._drop.codebook.design(macro, group)
            for group in (*groups, *self._most_exposed(macro, groups))
        ]
        return self._gains.of_beams(macro, groups, project_beams(designs, len(groups)))

    def _most_exposed(self, macro: int, groups: np.ndarray) -> np.ndarray:
        """The home groups to null: those that the plain beams hit hardest from outside their supports."""
        drop, count = self._drop, self._drop.scenario.macro.nulled_cells
        homes = drop.cells.home_of[drop.association.small_cells]
        if not count:
            return homes[:0]
        clear = homes[clear_of(drop.codebook.supports(macro), homes, groups)]
        beams = make_links(np.array(macro), groups)
        hit = make_links(drop.association.default_cell[clear], clear)
        # A cell listens through the beams that it sends with.
        downlink = self._gains.tables._replace(uplink=False)
        self._gains.assign_ports(beams)
        fill_signal(downlink, beams, False)
        fill_interference_at(downlink, hit, beams)
        return clear[np.argsort(-hit["macro_inr"], kind="stable")[:count]]
