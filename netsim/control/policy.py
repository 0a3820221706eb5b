"""What the controller does where the macros select: by themselves, or in turn."""

import abc
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from msgspec import Struct

from netsim.compiled import compiled, pinned
from netsim.control.context import Context
from netsim.control.messages import FromCell, FromMacro, MacroPriorities, Schedule, Selection
from netsim.control.wake_manager import WakeManager
from netsim.mac.allocation import NO_LINKS, CellLinks, MacroLinks
from netsim.mac.equal_airtime import JointSelection
from netsim.mac.pool import Ranking


class Plan(Struct, frozen=True):
    """Of one slot."""

    macro_links: Sequence[MacroLinks]  # [macro]
    selections: Sequence[np.ndarray]  # groups in the order of their picking, for the traces
    granted: Collection[int] = ()  # the cells whose groups were picked
    small_links: Mapping[int, CellLinks] = {}  # a planner's, by small cell
    stay_awake: Collection[int] = ()


def selections_of(macro_links: Sequence[MacroLinks]) -> list[np.ndarray]:
    """Where each macro's picks are numbered by themselves."""
    return [links.groups for links in macro_links]


class ControlPolicy(abc.ABC):
    grants_to_macros = True  # whether the macros learn their links from the controller
    broadcast: type[Schedule] = Schedule

    def __init__(self, context: Context) -> None:
        self._association, self._macros = context.drop.association, context.drop.cells.macros
        self._served_by = pinned(_served_by)
        self.wakes: WakeManager | None = None
        if context.timing.cells_sleep and (has_data := context.queues.has_data) is not None:
            self.wakes = WakeManager(self._association, has_data, context.timing, context.backhaul)

    @abc.abstractmethod
    def read(self, from_macros: Sequence[FromMacro], from_cells: Sequence[FromCell]) -> None: ...

    @abc.abstractmethod
    def plan(self, slot: int) -> Plan: ...

    def serving_cells(self, slots: int) -> np.ndarray:
        """[group]: for groups.parquet, after this many slots."""
        return self._association.serving_cells(slots)

    def queueing_cells(self, slots: int) -> np.ndarray:
        """[group]: the cell for which it waits with others, to judge whether its delays have settled."""
        return self.serving_cells(slots)

    def _by_macro(self, groups: np.ndarray, cells: np.ndarray) -> list[MacroLinks]:
        """At full power. The groups of small cells are left out."""
        return [MacroLinks.at_full_power(self._served_by(macro, groups, cells)) for macro in self._macros]


@compiled
def _served_by(cell: int, groups: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return groups[cells == cell]


class Relay(ControlPolicy):
    """The macros have selected, each by itself."""

    grants_to_macros = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._links = [MacroLinks.of(NO_LINKS) for _ in self._macros]

    def read(self, from_macros: Sequence[FromMacro], from_cells: Sequence[FromCell]) -> None:
        for message in from_macros:
            if isinstance(message, Selection):
                self._links[message.address.sender] = message.links

    def plan(self, slot: int) -> Plan:
        return Plan(self._links.copy(), selections_of(self._links))


class RankingReader(ControlPolicy):
    """A policy that works from the macros' newest rankings."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rankings: dict[int, Ranking] = {}  # by macro

    def read(self, from_macros: Sequence[FromMacro], from_cells: Sequence[FromCell]) -> None:
        for message in from_macros:
            if isinstance(message, MacroPriorities):
                self._rankings[message.address.sender] = message.ranking


class TakingTurns(RankingReader):
    """The macros pick in turn, and avoid beams that clash. It is played out here, from their rankings."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._selection = JointSelection(
            context.drop, context.drop.scenario.coordination.macro_epsilon or 0.0
        )
        self._slots = 0  # so far, without those that all macros left blank

    def plan(self, slot: int) -> Plan:
        rankings = [self._rankings[macro] for macro in self._macros]
        picks = self._selection.pick(self._slots, rankings)
        if not all(one.blank for one in rankings):  # or else a macro might go first only in blank slots
            self._slots += 1
        links = self._by_macro(picks, self._association.macro_of[picks])
        return Plan(links, selections_of(links))
