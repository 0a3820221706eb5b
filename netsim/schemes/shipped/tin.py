"""TIN: the controller picks a set of links in which treating interference as noise is nearly optimal."""

import numpy as np

from netsim.phy.network import Network
from netsim.schemes.base import Scheme, without_measurements
from netsim.schemes.decision import GRANTED, NOT_GRANTED, Decision
from netsim.schemes.views import CellView


class Tin(Scheme):
    handles_many_macros = True
    _built_for: int | None = None  # the network's `refreshed_slot`

    def select(self, network: Network, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        if self._built_for != network.refreshed_slot:
            from netsim.schemes.shipped.tin_search import TinSearch  # late, so that `check` needs no numba

            self._search, self._built_for = TinSearch(network), network.refreshed_slot
        return self._search.select(priority, candidates)

    @without_measurements
    def decide(self, view: CellView) -> Decision:
        return GRANTED if view.granted else NOT_GRANTED
