"""A macro's pool of groups, and the turn counts that give them equal air time."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from netsim.compiled import compiled, inlined, pinned

_FAR = 1 << 62


class Ranking(Struct, frozen=True):
    """Over a macro's groups, by ascending id."""

    groups: np.ndarray
    priority: np.ndarray
    candidates: np.ndarray  # in the pool, with data, and within the slack
    draw: float  # uniform on [0, 1): it chooses the first pick
    blank: bool = False  # whether the macro is silent in this slot

    def blanked(self) -> "Ranking":
        return Ranking(self.groups, self.priority, np.zeros_like(self.candidates), self.draw, blank=True)


def joined(rankings: Sequence[Ranking]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their groups, priorities and candidates, one macro after another."""
    if len(rankings) == 1:
        return rankings[0].groups, rankings[0].priority, rankings[0].candidates
    return (
        np.concatenate([ranking.groups for ranking in rankings]),
        np.concatenate([ranking.priority for ranking in rankings]),
        np.concatenate([ranking.candidates for ranking in rankings]),
    )


class Pool:
    """The groups that a macro believes it holds.

    A group that joins, or gets data again, has its turns raised to the level of the least-served.
    """

    def __init__(self, groups: np.ndarray, members: np.ndarray, slack: int) -> None:
        """`groups` are all that belong to the macro, and `members` marks those without a small cell."""
        self._groups, self._place_of = groups, _places(groups)
        self._slack, self._level = slack, 0
        self._member = members.copy()
        self._active = np.zeros(len(groups), dtype=bool)
        self._turns, self._joined_slot = np.zeros((2, len(groups)), dtype=np.int64)
        self._rank, self._count_turn = pinned(_rank), pinned(_count_turn)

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

    def regroup(self, groups: np.ndarray) -> None:
        """These now belong to the macro. Those that are new to it are no members yet."""
        stays, old = np.isin(groups, self._groups), np.flatnonzero(np.isin(self._groups, groups))

        def carried(values: np.ndarray) -> np.ndarray:
            new = np.zeros(len(groups), values.dtype)
            new[stays] = values[old]
            return new

        self._member, self._active = carried(self._member), carried(self._active)
        self._turns, self._joined_slot = carried(self._turns), carried(self._joined_slot)
        self._groups, self._place_of = groups, _places(groups)

    def set_member(self, slot: int, group: int, member: bool) -> None:
        [place] = np.flatnonzero(self._groups == group)
        self._member[place], self._joined_slot[place] = member, slot

    def rank(self, slot: int, has_data: np.ndarray | None, draw: float) -> Ranking:
        waiting = self._member if has_data is None else self._member & has_data[self._groups]
        self._level, priority, candidates = self._rank(
            slot, waiting, self._active, self._turns, self._level, self._slack
        )
        return Ranking(self._groups, priority, candidates, draw)

    def count_turn(self, picks: np.ndarray) -> None:
        """They must be among its groups. Those change only between slots, so a ranking's picks are."""
        self._count_turn(self._turns, self._place_of, picks)


def _places(groups: np.ndarray) -> np.ndarray:
    """[group]: its place among these, if it is one of them."""
    place_of = np.zeros(groups.max(initial=0) + 1, np.uint32)
    place_of[groups] = np.arange(len(groups))
    return place_of


@compiled
def _count_turn(turns: np.ndarray, place_of: np.ndarray, picks: np.ndarray) -> None:
    for pick in picks:
        turns[place_of[pick]] += 1


@compiled
def _rank(
    slot: int, waiting: np.ndarray, active: np.ndarray, turns: np.ndarray, level: int, slack: int
) -> tuple[int, np.ndarray, np.ndarray]:
    """`active` is who was waiting in the slot before."""
    least_turns = _least(turns, waiting, active)
    level = level if least_turns == _FAR else least_turns
    for place in range(len(turns)):
        active[place] = waiting[place]
    for place in range(len(turns)):
        turns[place] = max(turns[place], level * waiting[place])
    if least_turns == _FAR and waiting.any():
        level = _least(turns, waiting, waiting)
    priority, candidates = np.empty_like(turns), np.empty_like(active)
    for place in range(len(turns)):
        priority[place] = 1 + slot - turns[place]
        candidates[place] = waiting[place] & (turns[place] <= level + slack)
    return level, priority, candidates


@inlined
def _least(turns: np.ndarray, one: np.ndarray, other: np.ndarray) -> int:
    """Of those that both masks mark."""
    least = _FAR
    for place in range(len(turns)):
        least = min(least, turns[place] | _FAR * (not one[place] & other[place]))
    return least
