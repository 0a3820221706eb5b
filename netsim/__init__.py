"""netsim: a discrete-event simulator of a massive-MIMO heterogeneous cellular network.

The names below are the whole public interface. They load on first use, so that `--help` answers at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from netsim.version import VERSION as __version__  # noqa: F401

if TYPE_CHECKING:
    from netsim.api import build_network, load, run
    from netsim.errors import ScenarioError
    from netsim.radio.network import Link, Network
    from netsim.scenario.schema import Scenario
    from netsim.schemes.base import CellView, Decision, Scheme

__all__ = [
    "CellView",
    "Decision",
    "Link",
    "Network",
    "Scenario",
    "ScenarioError",
    "Scheme",
    "build_network",
    "load",
    "run",
]

_HOMES = {
    "run": "api",
    "load": "api",
    "build_network": "api",
    "Link": "radio.network",
    "Scenario": "scenario.schema",
    "ScenarioError": "errors",
    "Scheme": "schemes.base",
    "Decision": "schemes.base",
    "CellView": "schemes.base",
    "Network": "radio.network",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netsim' has no attribute '{name}'")
    globals()[name] = getattr(importlib.import_module(f"netsim.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
