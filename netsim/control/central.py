"""The controller's side of a scheme that selects, such as TIN.

A cell's report is old by the delay, and the slot being planned lies ahead by the lookahead. So the
controller keeps the priorities that its own grants imply, and corrects each by how far the cell's newest
report was from them. While every grant is carried out, the correction is zero and delay changes nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined, pinned
from netsim.control.context import Context
from netsim.control.messages import CONTROLLER, CellPriority, FromCell, FromMacro, Grants
from netsim.control.policy import Plan, RankingReader
from netsim.mac.pool import joined
from netsim.schemes.plugin import InvalidAnswer

_SLOT, _PRIORITY, _WAITING, _WAS_CANDIDATE, _LEVELLING, _HOME = range(6)


class _State(NamedTuple):
    cells: np.ndarray  # [row named above, cell]: the newest report, and what was added to its priority
    implied: np.ndarray  # [slot, cell], a ring: the priority that the grants imply
    server: np.ndarray  # [group]
    path_gain: np.ndarray
    first_small_cell: int
    lease_slots: int


class CentralSelection(RankingReader):
    broadcast = Grants

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        drop, lease_slots = context.drop, context.timing.lease_slots
        self._scheme, self._most = context.scheme_for(CONTROLLER), drop.scenario.macro.groups_per_slot
        self._rank_all, self._enter_picks = pinned(_rank_all), pinned(_enter_picks)

        cells = np.zeros((6, len(drop.cells)), dtype=np.int64)
        cells[_SLOT], cells[_HOME] = -1, drop.cells.home_of
        cells[[_WAITING, _WAS_CANDIDATE]] = context.queues.has_data is None
        self._reports = [row.data for row in cells[:_WAS_CANDIDATE]]
        implied = np.ones((lease_slots + 2, len(drop.cells)), dtype=np.int32)
        self._state = _State(
            cells, implied, drop.association.default_cell, drop.path_gain, len(self._macros), lease_slots
        )

    def read(self, from_macros: Sequence[FromMacro], from_cells: Sequence[FromCell]) -> None:
        super().read(from_macros, from_cells)
        reported_slot, priority, waiting = self._reports
        for message in from_cells:
            cell = message.address.sender
            if type(message) is CellPriority and message.slot > reported_slot[cell]:
                reported_slot[cell] = message.slot
                priority[cell] = message.priority
                waiting[cell] = message.has_data

    def plan(self, slot: int) -> Plan:
        priority, eligible = self._rank_all(self._state, slot, *joined(list(self._rankings.values())))
        picks = self._scheme.select(slot, priority, eligible.copy())
        servers, valid = self._enter_picks(self._state, slot, picks, eligible, self._most)
        if not valid:
            rule = (
                f"select returned {picks.tolist()!s:.200}. Pick each group at most once, only among the "
                f"candidates, and no more than {self._most} macro groups for each macro."
            )
            raise self._scheme.failure(slot, InvalidAnswer(rule))
        return Plan(self._by_macro(picks, servers), [picks], set(servers.tolist()))


@compiled
def _rank_all(
    state: _State, slot: int, ranked: np.ndarray, ranked_priority: np.ndarray, ranked_candidates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By group: the macros' rankings, with the home groups entered."""
    priority, candidates = np.empty_like(ranked_priority), np.empty_like(ranked_candidates)
    for place, group in enumerate(ranked):
        priority[np.uint64(group)] = ranked_priority[place]
        candidates[np.uint64(group)] = ranked_candidates[place]
    cells, implied = state.cells, state.implied
    for cell in range(state.first_small_cell, cells.shape[1]):
        home, reported = cells[_HOME, cell], cells[_SLOT, cell]
        priority[home] = implied[slot % len(implied), cell] + cells[_LEVELLING, cell]
        if reported >= 0:
            priority[home] += cells[_PRIORITY, cell] - implied[reported % len(implied), cell]
        candidates[home] = cells[_WAITING, cell] and max(reported, 0) > slot - state.lease_slots
        cells[_WAS_CANDIDATE, cell] &= candidates[home]
    for cell in range(state.first_small_cell, cells.shape[1]):
        if candidates[cells[_HOME, cell]] and not cells[_WAS_CANDIDATE, cell]:
            _level(state, cell, priority)
    return priority, candidates


@inlined
def _level(state: _State, cell: int, priority: np.ndarray) -> None:
    """A cell that is back from an outage or an idle spell gets the priority of its closest waiting neighbour.

    Priorities grow at different rates in different neighbourhoods, so there is no one level for all cells.
    """
    cells, home = state.cells, state.cells[_HOME, cell]
    level, strongest = priority[home], -1.0
    for other in range(state.first_small_cell, cells.shape[1]):
        if cells[_WAS_CANDIDATE, other] and state.path_gain[home, other] > strongest:
            level, strongest = priority[cells[_HOME, other]], state.path_gain[home, other]
    cells[_LEVELLING, cell] += level - priority[home]
    priority[home], cells[_WAS_CANDIDATE, cell] = level, True


@compiled
def _enter_picks(
    state: _State, slot: int, picks: np.ndarray, eligible: np.ndarray, most: int
) -> tuple[np.ndarray, bool]:
    """Each pick's cell, and whether the picks are valid. A cell that was passed over gains 1."""
    servers, links = np.empty_like(picks), np.zeros(state.cells.shape[1], np.int64)
    for place, group in enumerate(picks):
        if not (0 <= group < len(eligible) and eligible[group] and links[state.server[group]] < most):
            return servers, False
        eligible[group], servers[place] = False, state.server[group]
        links[servers[place]] += 1
    now, after = slot % len(state.implied), (slot + 1) % len(state.implied)
    for cell in range(state.first_small_cell, len(links)):
        state.implied[after, cell] = state.implied[now, cell] + eligible[state.cells[_HOME, cell]]
    return servers, True
