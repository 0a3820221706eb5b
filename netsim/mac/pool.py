"""A macro's pool of groups, and the turn counts that give them equal air time."""

from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined

_FAR = 1 << 62


class Ranking(NamedTuple):
    """Over a macro's groups, by ascending id."""

    priority: np.ndarray
    candidates: np.ndarray  # in the pool, with data, and within the slack
    draw: float  # uniform on [0, 1): it chooses the first pick
    blank: bool = False  # whether the macro is silent in this slot


class Pool:
    """A group that joins, or gets data again, has its turns raised to the level of the least-served."""

    def __init__(self, groups: np.ndarray, members: np.ndarray, slack: int) -> None:
        """`groups` are all that belong to the macro, and `members` marks those without a small cell."""
        self._groups, self._slack, self._level = groups, slack, 0
        self._member = members.copy()
        self._active = np.zeros(len(groups), dtype=bool)
        self._turns, self._served_slots, self._joined_slot = np.zeros((3, len(groups)), dtype=np.int64)

    def members_since(self, slot: int) -> np.ndarray:
        return self._groups[self._member & (self._joined_slot <= slot)]

    @property
    def members(self) -> np.ndarray:
        return self._groups[self._member]

    @property
    def waiting(self) -> np.ndarray:
        """The members that had data at the last ranking."""
        return self._groups[self._active]

    @property
    def is_empty(self) -> bool:
        return not self._member.any()

    def set_member(self, slot: int, group: int, member: bool) -> None:
        seat = np.searchsorted(self._groups, group)
        self._member[seat], self._joined_slot[seat] = member, slot

    def rank(self, slot: int, has_data: np.ndarray | None, draw: float) -> Ranking:
        waiting = self._member if has_data is None else self._member & has_data[self._groups]
        self._level, priority, candidates = _rank(
            slot, waiting, self._active, self._turns, self._level, self._slack
        )
        return Ranking(priority, candidates, draw)

    def count_turn(self, picks: np.ndarray) -> None:
        _count(self._turns, self._groups, picks)

    def count_service(self, served: np.ndarray) -> None:
        _count(self._served_slots, self._groups, served)

    def all_were_served(self, slots: int) -> bool:
        return _all_reach(self._served_slots, self._member, slots)


@compiled
def _count(counts: np.ndarray, groups: np.ndarray, picks: np.ndarray) -> None:
    for pick in picks:
        counts[np.searchsorted(groups, pick)] += 1


@compiled
def _all_reach(counts: np.ndarray, member: np.ndarray, least: int) -> bool:
    for seat in range(len(counts)):  # noqa: SIM110, since numba has no generator expressions
        if member[seat] and counts[seat] < least:
            return False
    return True


@compiled
def _rank(
    slot: int, waiting: np.ndarray, active: np.ndarray, turns: np.ndarray, level: int, slack: int
) -> tuple[int, np.ndarray, np.ndarray]:
    """`active` is who was waiting in the slot before."""
    stayers = _least(turns, waiting, active)
    level = level if stayers == _FAR else stayers
    for seat in range(len(turns)):
        active[seat] = waiting[seat]
    for seat in range(len(turns)):
        turns[seat] = max(turns[seat], level * waiting[seat])
    if stayers == _FAR and waiting.any():
        level = _least(turns, waiting, waiting)
    priority, candidates = np.empty_like(turns), np.empty_like(active)
    for seat in range(len(turns)):
        priority[seat] = 1 + slot - turns[seat]
        candidates[seat] = waiting[seat] & (turns[seat] <= level + slack)
    return level, priority, candidates


@inlined
def _least(turns: np.ndarray, one: np.ndarray, other: np.ndarray) -> int:
    """Of those that both masks mark."""
    least = _FAR
    for seat in range(len(turns)):
        least = min(least, turns[seat] | _FAR * (not one[seat] & other[seat]))
    return least
