"""The proportionally fair scheduler: a macro seeks its highest weighted sum rate."""

import numpy as np

from netsim.phy.network import drop_of
from netsim.schemes.base import Scheduler
from netsim.schemes.views import SchedulerView


class ProportionalFair(Scheduler):
    def __init__(self) -> None:
        self._ready = False

    def pick(self, view: SchedulerView) -> np.ndarray:
        if not self._ready:
            self._prepare(view)
        known_slot = view.known_slot
        fresh = np.flatnonzero(known_slot == (newest := known_slot.max()))
        if newest >= 0:
            self._fairness.correct(int(newest), fresh, view.rate_bps_hz[fresh])
        weights = self._fairness.weights(view.slot, known_slot, view.queued_bits)
        # One bad slot can put a group below the rate model's lowest SINR, and only a new try can tell.
        outside_inr = view.outside_inr * self._fairness.served_lately(view.slot)
        links = self._search.best_links(weights * self._in_pool(view.groups), view.queued_bits, outside_inr)
        self._fairness.expect(links)
        return links["group"].astype(np.int64)

    def _prepare(self, view: SchedulerView) -> None:
        from netsim.schemes.shipped.fairness import Fairness  # late, so that `check` needs no numba
        from netsim.schemes.shipped.utility_search import UtilitySearch

        drop = drop_of(view.network)
        self._fairness = Fairness(drop, np.flatnonzero(drop.first_server == view.cell))
        self._search = UtilitySearch(drop, [view.cell])
        self._pool: list[int] = []
        self._mask, self._ready = np.zeros(len(drop.macro_of)), True

    def _in_pool(self, groups: list[int]) -> np.ndarray:
        if groups != self._pool:
            self._pool, self._mask[:] = groups, 0
            self._mask[groups] = 1
        return self._mask
