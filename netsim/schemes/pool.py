"""The macro's pool of groups, and the selection that gives them equal air time."""

import math

import numpy as np

from netsim.compiled import compiled
from netsim.radio.network import MACRO, Network
from netsim.radio.overlap import overlap


class Pool:
    """Counts turns. A group that joins, or gets data again, is raised to the level of the least-served."""

    def __init__(self, network: Network) -> None:
        groups, keys, book = len(network.x_m), network.scenario.macro, network._codebook
        self.member = np.ones(groups, dtype=bool)
        self.member[network.home_groups] = False
        self.turns = np.zeros(groups, dtype=np.int64)
        self._active = np.zeros(groups, dtype=bool)
        self._level = 0
        self._slack = keys.airtime_slack
        macro_path_gain = np.ascontiguousarray(network.path_gain[:, MACRO])
        self._constants = (
            keys.groups_per_slot,
            book.support,
            book.streams,
            book.leakage_into,
            macro_path_gain,
        )

    def rank(self, slot: int, has_data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Over groups: the priority, and whether it is in the pool, has data and is within the slack."""
        self._level, priority, candidates = _rank(
            slot, self.member, has_data, self._active, self.turns, self._level, self._slack
        )
        return priority, candidates

    def select(self, priority: np.ndarray, candidates: np.ndarray, draw: float) -> np.ndarray:
        """Up to G groups that don't overlap. `draw`, uniform on [0, 1), chooses the first."""
        return _select(priority, candidates, draw, *self._constants)


@compiled
def count_turn(turns: np.ndarray, groups: np.ndarray) -> None:
    for group in groups:
        turns[group] += 1


@compiled
def all_have_had(rounds: int, turns: np.ndarray, member: np.ndarray) -> bool:
    """False for an empty pool."""
    for group in range(len(turns)):
        if member[group] and turns[group] < rounds:
            return False
    return bool(member.any())


@compiled
def _rank(
    slot: int,
    member: np.ndarray,
    has_data: np.ndarray,
    active: np.ndarray,
    turns: np.ndarray,
    level: int,
    slack: int,
) -> tuple[int, np.ndarray, np.ndarray]:
    nobody = 1 << 62
    least_stayer = least = nobody
    for group in range(len(turns)):
        stays = active[group] & member[group] & has_data[group]
        least_stayer = min(least_stayer, turns[group] if stays else nobody)
    if least_stayer != nobody:
        level = least_stayer
    for group in range(len(turns)):
        active[group] = member[group] & has_data[group]
        turns[group] = max(turns[group], level if active[group] else 0)
        least = min(least, turns[group] if active[group] else nobody)
    if least != nobody:
        level = least
    priority, candidates = np.empty_like(turns), np.empty_like(active)
    for group in range(len(turns)):
        priority[group] = 1 + slot - turns[group]
        candidates[group] = active[group] & (turns[group] <= level + slack)
    return level, priority, candidates


@compiled
def _select(
    priority: np.ndarray,
    candidates: np.ndarray,
    draw: float,
    most: int,
    support: np.ndarray,
    streams: np.ndarray,
    leakage_into: np.ndarray,
    macro_path_gain: np.ndarray,
) -> np.ndarray:
    picks = np.empty(most, np.int64)
    rivals = np.empty(len(priority), np.uint64)  # at the highest priority left, and clear of picks[:seen]
    worst = np.empty(len(priority))  # for each rival, its strongest leakage into those picks
    count = total_streams = size = seen = 0
    highest = 1 << 62
    while count < most:
        if not size:
            above, highest = highest, -(1 << 62)
            for group in range(len(priority)):
                highest = max(
                    highest, priority[group] if candidates[group] & (priority[group] < above) else highest
                )
            for group in range(len(priority)):
                rivals[size], worst[size] = group, 0.0
                size += candidates[group] & (priority[group] == highest)
            if not size:
                break
            seen = 0
        for pick in picks[seen:count]:
            low, high, kept = support[pick, 0], support[pick, 1], 0
            for place in range(size):
                group = rivals[place]
                rivals[kept] = group
                worst[kept] = max(worst[place], leakage_into[pick, group] * macro_path_gain[pick])
                kept += not overlap(support[group, 0], support[group, 1], low, high)
            size = kept
        seen = count
        if not size:
            continue
        best, least = int(draw * size), math.inf
        for place in range(size if count else 0):
            own_streams = streams[rivals[place]]
            cost = own_streams / (total_streams + own_streams) * worst[place]
            if cost < least:
                best, least = place, cost
        picks[count] = rivals[best]
        total_streams += streams[rivals[best]]
        count += 1
    return picks[:count]
