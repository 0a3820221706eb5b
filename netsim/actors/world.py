"""What every actor is built from."""

from dataclasses import dataclass

from netsim.actors.air import Air
from netsim.actors.backhaul import Backhaul
from netsim.actors.clock import Clock
from netsim.radio.network import Network
from netsim.schemes.base import Scheme
from netsim.schemes.registry import SchemeClass


@dataclass(frozen=True)
class World:
    """The surroundings. Actors reach each other only through the backhaul."""

    network: Network
    scheme: SchemeClass
    clock: Clock
    backhaul: Backhaul
    air: Air

    def scheme_for(self, actor: int) -> Scheme:
        scenario = self.network.scenario
        return self.scheme.create(scenario.coordination, scenario.run, actor)
