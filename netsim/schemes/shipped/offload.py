"""OFFLOAD: small cells take over the macro groups that they reach well."""

from collections.abc import Iterable

import numpy as np

from netsim.phy.network import Network
from netsim.schemes.base import Scheme


class Offload(Scheme):
    per_slot = False
    handles_many_macros = True

    def __init__(self, gamma: float) -> None:
        self.gamma = gamma

    def claim(self, network: Network, cell: int) -> Iterable[int]:
        better = network.snr(cell) > self.gamma * network.macro_snr
        better[network.home_groups] = False
        return np.flatnonzero(better).tolist()
