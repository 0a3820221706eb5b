"""The classes that every algorithm is built on. docs/algorithms.md and docs/ideas.md have worked examples."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from netsim.phy.links import Link
from netsim.phy.network import Network
from netsim.schemes.decision import ALWAYS_ON, GRANTED, NOT_GRANTED, Decision
from netsim.schemes.views import CellView, PlannerView, SchedulerView

Hook = TypeVar("Hook", bound=Callable[..., Decision])


def without_measurements(decide: Hook) -> Hook:
    """Marks a `decide` that reads no snr, macro_inr, harm or small_inr, so that none is measured."""
    vars(decide)["measures"] = False
    return decide


class Scheme:
    """Override what your scheme changes. Each actor gets an instance of its own.

    The constructor's arguments come from [coordination.params], or from the [coordination] key of that name.
    """

    per_slot: bool = True  # whether `decide` needs the slot's schedule, and so follows control.fallback
    patience: int | None = None  # hand back an offloaded group that is served in under one of this many turns
    handles_many_macros: bool = False  # set it once your scheme no longer takes cell 0 for the only macro
    uses_small_cells: bool = True  # if not, they are absent, and their home groups are the macros' to serve
    rng: np.random.Generator  # this actor's own seeded stream, set after the constructor has run

    def claim(self, network: Network, cell: int) -> Iterable[int]:
        """At a small cell, once: the macro groups that it asks to take over."""
        return ()

    def macro_transmits(self, slot: int) -> bool:
        """At each macro: false blanks the slot."""
        return True

    def select(self, network: Network, priority: np.ndarray, candidates: np.ndarray) -> Iterable[int]:
        """At the controller: the slot's groups of both tiers, in order, in place of the macros' own.

        Both arrays are over groups. Pick only where `candidates` is true, and at most G groups of a macro.
        """
        raise NotImplementedError

    def decide(self, view: CellView) -> Decision:
        """At a small cell, in each slot in which it has data."""
        return ALWAYS_ON


class Planner(Scheme):
    """A scheme that chooses every link of the network, at the controller."""

    handles_many_macros = True

    def assign(self, view: PlannerView) -> Iterable[Link]:
        """All the links of `view.slot`, by the rules of `Network.evaluate`."""
        raise NotImplementedError

    def decide(self, view: CellView) -> Decision:
        """At a small cell. It can hold its link back, or scale its power down, but never add one."""
        return GRANTED if view.granted else NOT_GRANTED


class Scheduler:
    """Chooses a macro's groups, in place of equal air time. Each macro gets an instance of its own.

    The constructor's arguments come from macro.scheduler_params.
    """

    rng: np.random.Generator  # this macro's own seeded stream, set after the constructor has run

    def pick(self, view: SchedulerView) -> Iterable[int]:
        """At most G of `view.groups`. It is not called in a blank slot, or while no group has data."""
        raise NotImplementedError
