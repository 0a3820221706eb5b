"""The controller's side of a scheme that selects, such as TIN.

A cell's report is old by the delay, and the slot being planned lies ahead by the lookahead. So the
controller keeps the priorities that its own grants imply, and corrects each by how far the cell's newest
report was from them. While every grant is carried out, the correction is zero and delay changes nothing.
"""

from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined, pinned
from netsim.control.messages import CONTROLLER, GRANT, PRIORITIES, Inbox, Schedule
from netsim.control.policy import Selector
from netsim.control.validator import Referee
from netsim.nodes.context import World
from netsim.phy.beamforming import joined
from netsim.schemes.plugin import InvalidAnswer

_SLOT, _PRIORITY, _WAITING, _WAS_CANDIDATE, _LEVELLING, _HOME = range(6)


class _Books(NamedTuple):
    cells: np.ndarray  # [row named above, cell]: the newest report, and what was added to its priority
    implied: np.ndarray  # [slot, cell], a ring: the priority that the grants imply
    ranked_groups: np.ndarray  # those of the macros' rankings, one macro after another
    server: np.ndarray  # [group]
    path_gain: np.ndarray
    first_small_cell: int
    lease_slots: int


class CentralSelection(Selector):
    word_kind, listens_for = GRANT, PRIORITIES

    def __init__(self, world: World, referee: Referee) -> None:
        super().__init__(world)
        drop, lease_slots = world.drop, world.clock.lease_slots
        self._scheme, self._referee = world.scheme_for(CONTROLLER), referee
        self._most = drop.scenario.macro.groups_per_slot
        self._rank_all, self._book = pinned(_rank_all), pinned(_book)

        cells = np.zeros((6, len(drop.cells)), dtype=np.int64)
        cells[_SLOT], cells[[_WAITING, _WAS_CANDIDATE]], cells[_HOME] = (
            -1,
            world.has_data is None,
            drop.cells.home_of,
        )
        self._reports = [row.data for row in cells[:_WAS_CANDIDATE]]
        implied = np.ones((lease_slots + 2, len(drop.cells)), dtype=np.int32)
        ranked = np.argsort(drop.macro_of, kind="stable")
        self._books = _Books(
            cells,
            implied,
            ranked,
            drop.first_server,
            drop.path_gain,
            drop.cells.small_cells.start,
            lease_slots,
        )

    def read(self, from_macros: Inbox, from_small_cells: Inbox) -> None:
        super().read(from_macros, from_small_cells)
        reported_slot, priority, waiting = self._reports
        for envelope, about, content in from_small_cells:
            sender = envelope.sender
            if envelope.kind == PRIORITIES and about > reported_slot[sender]:
                reported_slot[sender] = about
                priority[sender], waiting[sender] = content

    def schedule(self, slot: int) -> Schedule:
        priorities, candidates, *_ = zip(*self._from_macros, strict=True)
        priority, eligible = self._rank_all(self._books, slot, _joined(priorities), _joined(candidates))
        picks = self._referee.select(self._scheme, slot, priority, eligible.copy())
        servers, valid = self._book(self._books, slot, picks, eligible, self._most)
        if not valid:
            rule = (
                f"select returned {picks.tolist()!s:.200}. Pick each group at most once, only among the "
                f"candidates, and no more than {self._most} macro groups for each macro."
            )
            raise self._referee.failure(slot, InvalidAnswer(rule))
        grants = self._grants(picks, servers)
        return Schedule(slot, joined(grants), picks, grants, set(servers.tolist()))


def _joined(parts: tuple[np.ndarray, ...]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


@compiled
def _rank_all(
    books: _Books, slot: int, ranked_priority: np.ndarray, ranked_candidates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By group: the macros' rankings, with the home groups entered."""
    priority, candidates = np.empty_like(ranked_priority), np.empty_like(ranked_candidates)
    for place, group in enumerate(books.ranked_groups):
        priority[np.uint64(group)], candidates[np.uint64(group)] = (
            ranked_priority[place],
            ranked_candidates[place],
        )
    cells, implied = books.cells, books.implied
    for cell in range(books.first_small_cell, cells.shape[1]):
        home, reported = cells[_HOME, cell], cells[_SLOT, cell]
        priority[home] = implied[slot % len(implied), cell] + cells[_LEVELLING, cell]
        if reported >= 0:
            priority[home] += cells[_PRIORITY, cell] - implied[reported % len(implied), cell]
        candidates[home] = cells[_WAITING, cell] and max(reported, 0) > slot - books.lease_slots
        cells[_WAS_CANDIDATE, cell] &= candidates[home]
    for cell in range(books.first_small_cell, cells.shape[1]):
        if candidates[cells[_HOME, cell]] and not cells[_WAS_CANDIDATE, cell]:
            _level(books, cell, priority)
    return priority, candidates


@inlined
def _level(books: _Books, cell: int, priority: np.ndarray) -> None:
    """A cell that is back from an outage or an idle spell gets the priority of its closest waiting rival.

    Priorities grow at different rates in different neighbourhoods, so there is no one level for all cells.
    """
    cells, home = books.cells, books.cells[_HOME, cell]
    level, strongest = priority[home], -1.0
    for rival in range(books.first_small_cell, cells.shape[1]):
        if cells[_WAS_CANDIDATE, rival] and books.path_gain[home, rival] > strongest:
            level, strongest = priority[cells[_HOME, rival]], books.path_gain[home, rival]
    cells[_LEVELLING, cell] += level - priority[home]
    priority[home], cells[_WAS_CANDIDATE, cell] = level, True


@compiled
def _book(
    books: _Books, slot: int, picks: np.ndarray, eligible: np.ndarray, most: int
) -> tuple[np.ndarray, bool]:
    """Each pick's cell, and whether the picks are valid. A cell that was passed over gains 1."""
    servers, links = np.empty_like(picks), np.zeros(books.cells.shape[1], np.int64)
    for place, group in enumerate(picks):
        if not (0 <= group < len(eligible) and eligible[group] and links[books.server[group]] < most):
            return servers, False
        eligible[group], servers[place] = False, books.server[group]
        links[servers[place]] += 1
    now, after = slot % len(books.implied), (slot + 1) % len(books.implied)
    for cell in range(books.first_small_cell, len(links)):
        books.implied[after, cell] = books.implied[now, cell] + eligible[books.cells[_HOME, cell]]
    return servers, True
