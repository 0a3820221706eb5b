"""The interface that every coordination scheme is built on. docs/schemes.md has a worked example."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from netsim.radio.network import Network


class Decision(NamedTuple):
    """What a small cell does in one slot."""

    on: bool
    reason: str  # a short label from a fixed set, for decisions.parquet
    group: int | None = None  # one of CellView.groups; None is the one whose turn it is


class Desk(Protocol):
    """What a view asks of its small cell."""

    def macro_groups(self) -> list[int]: ...


class CellView:
    """What a small cell knows when it decides. It changes in place, so don't keep it or write to it."""

    __slots__ = (
        "_desk",
        "cell",
        "granted",
        "groups",
        "harm",
        "home_group",
        "macro_inr",
        "network",
        "slot",
        "snr",
    )

    network: Network
    cell: int
    home_group: int
    slot: int
    groups: list[int]  # the cell's groups that have data, never empty; it is the first one's turn
    snr: float  # of one stream from this cell to groups[0]
    macro_inr: float  # the macro's interference at groups[0], over the noise
    harm: float  # the most interference that this cell would cause at a macro group, over that group's signal
    granted: bool  # whether Scheme.select picked this cell's home group
    _desk: Desk

    def __init__(self, *seat: Any) -> None:
        """netsim gives the network, the cell, its home group and a Desk."""
        if seat:
            self.network, self.cell, self.home_group, self._desk = seat

    @property
    def macro_groups(self) -> list[int]:
        """The groups that the schedule gives the macros."""
        return self._desk.macro_groups()


class Scheme:
    """Override what your scheme changes. Each actor gets an instance of its own.

    The constructor's arguments come from [coordination.params], or from the [coordination] key of that name.
    """

    per_slot: bool = True  # whether `decide` needs the slot's schedule, and so follows control.fallback
    patience: int | None = None  # hand back an offloaded group that is served in under one of this many turns
    handles_many_macros: bool = False  # set it once your scheme no longer takes cell 0 for the only macro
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


ALWAYS_ON = Decision(True, "always_on")
NO_DATA = Decision(False, "no_data")
