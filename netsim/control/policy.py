"""The ways in which the controller comes by a slot's schedule."""

import abc
from typing import Any

import numpy as np

from netsim.control.messages import PRIORITIES, SCHEDULE, SELECTION, Inbox, Schedule
from netsim.mac.equal_airtime import Selection
from netsim.nodes.context import World
from netsim.phy.beamforming import Beams, joined


class Selector(abc.ABC):
    word_kind = SCHEDULE  # of the message that tells the small cells
    listens_for: int  # the kind of the macros' message that it works from

    def __init__(self, world: World) -> None:
        self._beamformer, self._macros = world.beamformer, world.drop.cells.macros
        self._from_macros: list[Any] = [None] * len(self._macros)  # the newest of each

    def read(self, from_macros: Inbox, from_small_cells: Inbox) -> None:
        for envelope, _, content in from_macros:
            if envelope.kind == self.listens_for:
                self._from_macros[envelope.sender] = content

    @abc.abstractmethod
    def schedule(self, slot: int) -> Schedule: ...

    def _grants(self, picks: np.ndarray, servers: np.ndarray) -> list[Beams]:
        """Each macro's beams for those of the picks that it serves."""
        return [self._beamformer.form(macro, picks[servers == macro]) for macro in self._macros]


class Relay(Selector):
    """The macros have selected, each by itself."""

    listens_for = SELECTION

    def schedule(self, slot: int) -> Schedule:
        beams = joined(self._from_macros)
        return Schedule(slot, beams, beams.groups)


class TakingTurns(Selector):
    """The macros pick in turn, and avoid beams that clash. It is played out here, from their rankings."""

    listens_for = PRIORITIES

    def __init__(self, world: World, epsilon: float) -> None:
        super().__init__(world)
        self._selection, self._macro_of = Selection(world.drop, epsilon), world.drop.macro_of
        self._slots = 0  # so far, without those that all macros left blank

    def schedule(self, slot: int) -> Schedule:
        picks = self._selection.together(self._slots, self._from_macros)
        if not all(ranking.blank for ranking in self._from_macros):  # else a macro might lead only in blanks
            self._slots += 1
        grants = self._grants(picks, self._macro_of[picks])
        return Schedule(slot, joined(grants), picks, grants)
