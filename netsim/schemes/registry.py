"""From the [coordination] table to a checked scheme, of which each actor makes an instance."""

import copy
import inspect
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netsim.errors import SCHEME_FAULTS, RunError, ScenarioError, suggest
from netsim.feedback import note
from netsim.radio.randomness import Stream, generator
from netsim.scenario.rules import SCHEME_KEYS
from netsim.scenario.schema import CoordinationKeys, RunKeys, Scenario
from netsim.scenario.writing import storable
from netsim.schemes.base import Scheme
from netsim.schemes.eicic import Eicic
from netsim.schemes.none import Uncoordinated
from netsim.schemes.offload import Offload
from netsim.schemes.offload_onoff import OffloadOnOff
from netsim.schemes.onoff import OnOff
from netsim.schemes.tin import Tin
from netsim.schemes.user_code import find_class

_SHIPPED: dict[str, type[Scheme]] = {
    "none": Uncoordinated,
    "onoff": OnOff,
    "offload": Offload,
    "tin": Tin,
    "offload_onoff": OffloadOnOff,
    "eicic": Eicic,
}


@dataclass(frozen=True)
class SchemeClass:
    name: str
    cls: type[Scheme]
    modules: dict[str, bytes]  # the source of each module that it loaded from the user's folders
    sources: dict[str, bytes]  # by file name, those outside any package; they are copied beside the result

    @property
    def shipped(self) -> bool:
        return self.name in _SHIPPED

    @property
    def central(self) -> bool:
        """Whether the controller selects the groups."""
        return self.cls.select is not Scheme.select

    @property
    def offloads(self) -> bool:
        return self.cls.claim is not Scheme.claim

    @property
    def reads_figures(self) -> bool:
        """Whether `decide` may look at the view's snr, macro_inr and harm, which take time to work out."""
        return self.cls not in (Tin, Eicic)

    def keys_used(self, keys: CoordinationKeys) -> set[str]:
        used = set(self._arguments(keys)) - set(() if self.shipped else keys.params)
        used |= set() if self.central else {"macro_epsilon"}
        return used | ({"fallback"} if self.cls.per_slot else set()) | (set() if self.shipped else {"params"})

    def check(self, scenario: Scenario, macros: int) -> None:
        scheme = self.create(scenario.coordination, scenario.run, 0)
        if macros > 1 and not (self.shipped or scheme.handles_many_macros):
            raise ScenarioError(
                f"'coordination.scheme': {self.name} may assume that cell 0 is the only macro, and this "
                f"network has {macros}. Use network.macros, small_cells, macro_snr and home_of in place of "
                "0 and cell − 1, then set handles_many_macros = True in its class."
            )

    def create(self, keys: CoordinationKeys, run: RunKeys, actor: int) -> Scheme:
        """An instance for one actor: a cell id, or −1 for the controller."""
        arguments = self._arguments(keys)
        try:
            scheme = self.cls(**copy.deepcopy(arguments))
            object.__setattr__(
                scheme, "rng", generator(run, Stream.SCHEME, actor + 1)
            )  # even if it is frozen
        except SCHEME_FAULTS as error:
            raise ScenarioError(
                f"'coordination.params': {self.name} can't be made from {arguments}: "
                f"{type(error).__name__}: {error}. Mend the parameters or the constructor."
            ) from None
        if scheme.patience is not None and not (isinstance(scheme.patience, int) and scheme.patience > 0):
            raise ScenarioError(
                f"'coordination.scheme': make the patience of {self.name} 1 or more, or None."
            )
        return scheme

    def failure(self, slot: int, error: BaseException) -> RunError:
        """The report of an exception in the scheme's code, or of an invalid answer from it."""
        if isinstance(error, InvalidAnswer):
            return RunError(f"scheme {self.name}, slot {max(slot, 0)}: {error}")
        frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is the actor's call
        own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
        where = f" (in {own[-1].name}, line {own[-1].lineno})" if own else ""
        return RunError(f"scheme {self.name}, slot {max(slot, 0)}: {type(error).__name__}: {error}{where}")

    def _arguments(self, keys: CoordinationKeys) -> dict[str, Any]:
        accepted = inspect.signature(self.cls).parameters
        arguments = {name: getattr(keys, name) for name in SCHEME_KEYS if name in accepted}
        if self.shipped:
            return arguments
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            for name in keys.params.keys() - accepted.keys():
                raise ScenarioError(
                    f"unknown key 'coordination.params.{name}' for {self.name}. {suggest(name, accepted)}"
                )
        return arguments | keys.params


class InvalidAnswer(Exception):
    """A scheme returned what its interface does not allow."""


def find_scheme(choice: str | type, folder: Path) -> SchemeClass:
    name = storable(choice)
    if name in _SHIPPED:
        return SchemeClass(name, _SHIPPED[name], {}, {})
    cls, paths = find_class(choice, folder) if isinstance(choice, str) else (choice, {})
    if not (isinstance(cls, type) and issubclass(cls, Scheme)):
        raise ScenarioError(
            f"'coordination.scheme': {name} is no scheme. Make it a subclass of netsim.Scheme."
        )
    modules = {module: path.read_bytes() for module, path in paths.items()}
    loose = (module for module, path in paths.items() if "." not in module and path.name != "__init__.py")
    found = SchemeClass(name, cls, modules, {paths[module].name: modules[module] for module in loose})
    methods = ("decide", "claim", "select", "macro_transmits")
    if all(getattr(cls, method) is getattr(Scheme, method) for method in methods):
        note(f"{name} overrides none of {', '.join(methods)}, so it runs as no coordination.")
    return found
