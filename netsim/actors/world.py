"""What the actors are built from. Each takes the parts that it could know, and none keeps the whole."""

from dataclasses import dataclass

import numpy as np

from netsim.actors.backhaul import Backhaul
from netsim.actors.clock import Clock
from netsim.actors.ledger import Ledger
from netsim.actors.slate import Slate
from netsim.radio.beamforming import Beamformer
from netsim.radio.drop import Drop
from netsim.radio.meter import Meter
from netsim.radio.network import Network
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
