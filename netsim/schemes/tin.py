"""TIN: the controller picks a set of links in which treating interference as noise is nearly optimal."""

from typing import TYPE_CHECKING

import numpy as np

from netsim.radio.network import Network
from netsim.schemes.base import CellView, Decision, Scheme

if TYPE_CHECKING:
    from netsim.schemes.tin_selection import TinSelector

_GRANTED = Decision(True, "granted")
_NOT_GRANTED = Decision(False, "not_granted")


class Tin(Scheme):
    _selector: "TinSelector | None" = None

    def select(self, network: Network, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        if self._selector is None:
            from netsim.schemes.tin_selection import TinSelector  # late, so that `check` needs no numba

            self._selector = TinSelector(network)
        return self._selector.select(priority, candidates)

    def decide(self, view: CellView) -> Decision:
        return _GRANTED if view.granted else _NOT_GRANTED
