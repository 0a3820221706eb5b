"""A planner that chooses beams, offloading and small-cell powers together, for the sum of log rates."""

from collections.abc import Iterable, Sequence

import numpy as np

from netsim.phy.links import Link, fields_of
from netsim.schemes.base import Planner
from netsim.schemes.views import PlannerView


class MaxUtility(Planner):
    _built_for: int | None = None  # the network's `refreshed_slot`

    def __init__(self, power_levels_db: Sequence[float]) -> None:
        self._powers = [10 ** (level_db / 10) for level_db in power_levels_db]

    def assign(self, view: PlannerView) -> Iterable[Link]:
        if self._built_for != view.network.refreshed_slot:
            self._build(view)
        for slot, groups, rates in view.feedback:
            self._fairness.correct(slot, groups, rates)
        weights = self._fairness.weights(view.slot, view.known_slot, view.queued_bits)
        links = self._search.best_links(weights, view.queued_bits, reachable=view.reachable_cells)
        self._fairness.expect(links)
        return map(Link._make, fields_of(links, "cell", "group", "power"))

    def _build(self, view: PlannerView) -> None:
        from netsim.schemes.shipped.fairness import Fairness  # late, so that `check` needs no numba
        from netsim.schemes.shipped.utility_search import UtilitySearch

        network = view.network
        if self._built_for is None:
            self._fairness = Fairness(network, np.arange(len(network.x_m)))
        self._search = UtilitySearch(network, range(len(network.home_of)), self._powers)
        self._built_for = network.refreshed_slot
