"""TIN: the controller picks a set of links in which treating interference as noise is nearly optimal."""

from typing import TYPE_CHECKING

import numpy as np

from netsim.phy.network import Network, drop_of
from netsim.schemes.base import Scheme
from netsim.schemes.decision import GRANTED, NOT_GRANTED, Decision
from netsim.schemes.views import CellView

if TYPE_CHECKING:
    from netsim.schemes.shipped.tin_search import TinSearch


class Tin(Scheme):
    _search: "TinSearch | None" = None

    def select(self, network: Network, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        if self._search is None:
            from netsim.schemes.shipped.tin_search import TinSearch  # late, so that `check` needs no numba

            self._search = TinSearch(drop_of(network))
        return self._search.select(priority, candidates)

    def decide(self, view: CellView) -> Decision:
        return GRANTED if view.granted else NOT_GRANTED
