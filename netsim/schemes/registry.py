"""From the [coordination] table to a checked scheme, of which each actor makes an instance."""

from collections.abc import Iterator
from typing import Any

from netsim.errors import ScenarioError
from netsim.radio.randomness import Stream, generator
from netsim.scenario.rules import SCHEME_KEYS
from netsim.scenario.schema import CoordinationKeys, Scenario
from netsim.schemes.base import Scheme
from netsim.schemes.eicic import Eicic
from netsim.schemes.none import Uncoordinated
from netsim.schemes.offload import Offload
from netsim.schemes.offload_onoff import OffloadOnOff
from netsim.schemes.onoff import OnOff
from netsim.schemes.plugin import Plugin
from netsim.schemes.tin import Tin

_SCHEMES = {
    "none": Uncoordinated,
    "onoff": OnOff,
    "offload": Offload,
    "tin": Tin,
    "offload_onoff": OffloadOnOff,
    "eicic": Eicic,
}
_HOOKS = ("decide", "claim", "select", "macro_transmits")


class SchemeClass(Plugin):
    base, shipped_classes = Scheme, _SCHEMES
    key, params_key = "coordination.scheme", "coordination.params"

    @property
    def central(self) -> bool:
        """Whether the controller selects the groups."""
        return self.overrides("select")

    @property
    def offloads(self) -> bool:
        return self.overrides("claim")

    @property
    def reads_figures(self) -> bool:
        """Whether `decide` may look at the view's snr, macro_inr and harm, which take time to work out."""
        return self.cls not in (Tin, Eicic)

    def keys_used(self, keys: CoordinationKeys) -> set[str]:
        used = set(self._arguments_from(keys)) - set(() if self.shipped else keys.params)
        used |= set() if self.central else {"macro_epsilon"}
        return used | ({"fallback"} if self.cls.per_slot else set()) | (set() if self.shipped else {"params"})

    def check(self, scenario: Scenario, macros: int) -> None:
        scheme = self.create(scenario, 0)
        if macros > 1 and not (self.shipped or scheme.handles_many_macros):
            raise ScenarioError(
                f"'coordination.scheme': {self.name} may assume that cell 0 is the only macro, and this "
                f"network has {macros}. Use network.macros, small_cells, macro_snr and home_of in place of "
                "0 and cell − 1, then set handles_many_macros = True in its class."
            )

    def notes(self) -> Iterator[str]:
        if not (self.shipped or any(map(self.overrides, _HOOKS))):
            yield f"{self.name} overrides none of {', '.join(_HOOKS)}, so it runs as no coordination."

    def create(self, scenario: Scenario, actor: int) -> Scheme:
        """An instance for one actor: a cell id, or −1 for the controller."""
        rng = generator(scenario.run, Stream.SCHEME, actor + 1)
        scheme = self._instance(self._arguments_from(scenario.coordination), rng)
        if scheme.patience is not None and not (isinstance(scheme.patience, int) and scheme.patience > 0):
            raise ScenarioError(
                f"'coordination.scheme': make the patience of {self.name} 1 or more, or None."
            )
        return scheme

    def _arguments_from(self, keys: CoordinationKeys) -> dict[str, Any]:
        return self._arguments({name: getattr(keys, name) for name in SCHEME_KEYS}, keys.params)
