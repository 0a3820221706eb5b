"""TIN: the controller picks a set of links in which treating interference as noise is nearly optimal."""

from typing import TYPE_CHECKING

import numpy as np

from netsim.radio.network import Network, drop_of
from netsim.schemes.base import CellView, Decision, Scheme

if TYPE_CHECKING:
    from netsim.scheduling.tin_search import TinSearch

_GRANTED = Decision(True, "granted")
_NOT_GRANTED = Decision(False, "not_granted")


class Tin(Scheme):
    _search: "TinSearch | None" = None

    def select(self, network: Network, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        if self._search is None:
            from netsim.scheduling.tin_search import TinSearch  # late, so that `check` needs no numba

            self._search = TinSearch(drop_of(network))
        return self._search.select(priority, candidates)

    def decide(self, view: CellView) -> Decision:
        return _GRANTED if view.granted else _NOT_GRANTED
