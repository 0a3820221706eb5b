"""A planner that chooses beams, offloading and small-cell powers together, for the sum of log rates."""

from collections.abc import Iterable, Sequence

import numpy as np

from netsim.phy.network import Link, Network, drop_of
from netsim.schemes.base import Planner
from netsim.schemes.views import PlannerView


class MaxUtility(Planner):
    def __init__(self, power_levels_db: Sequence[float]) -> None:
        self._powers = [10 ** (level_db / 10) for level_db in power_levels_db]
        self._ready = False

    def assign(self, view: PlannerView) -> Iterable[Link]:
        if not self._ready:
            self._prepare(view.network)
        for slot, groups, rates in view.feedback:
            self._fairness.correct(slot, groups, rates)
        weights = self._fairness.weights(view.slot, view.known_slot, view.queued_bits)
        links = self._search.best_links(weights, view.queued_bits, reachable=view.reachable_cells)
        self._fairness.expect(links)
        return map(Link._make, links[["cell", "group", "power"]].tolist())

    def _prepare(self, network: Network) -> None:
        from netsim.schemes.shipped.fairness import Fairness  # late, so that `check` needs no numba
        from netsim.schemes.shipped.utility_search import UtilitySearch

        drop = drop_of(network)
        self._fairness = Fairness(drop, np.arange(len(drop.macro_of)))
        self._search, self._ready = UtilitySearch(drop, range(len(drop.cells)), self._powers), True
