"""What the actors are built from. Each takes the parts that it could know, and none keeps the whole."""

from dataclasses import dataclass

import numpy as np

from netsim.mac.allocation import Slate
from netsim.mac.history import Ledger
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock
from netsim.phy.beamforming import Beamformer
from netsim.phy.drop import Drop
from netsim.phy.measurement import Meter
from netsim.phy.network import Network
from netsim.schemes.base import Scheme
from netsim.schemes.registry import SchedulerClass, SchemeClass
from netsim.traces.logbook import Logbook


@dataclass(frozen=True)
class World:
    drop: Drop  # the statistics, which every actor knows
    network: Network  # the same, as a scheme sees them
    beamformer: Beamformer
    meter: Meter
    scheme: SchemeClass
    scheduler: SchedulerClass
    clock: Clock
    backhaul: Backhaul  # the only way from one actor to another
    slate: Slate  # written by the cells, and read by the air alone
    ledger: Ledger  # written by the air; a cell reads what concerns its own groups
    logbook: Logbook
    has_data: np.ndarray | None  # [group]: a cell reads those of its own. None with full buffers.

    def scheme_for(self, actor: int) -> Scheme:
        return self.scheme.create(self.drop.scenario, actor)
