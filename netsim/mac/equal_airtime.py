"""The selection that gives equal air time, for one macro or for several that take turns."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.channel.antennas import relative_powers
from netsim.compiled import Record, compiled, inlined, pinned
from netsim.mac.pool import Ranking, joined
from netsim.phy.drop import Drop
from netsim.phy.overlap import overlap

_FAR = 1 << 62
_NO_CLASHES = np.empty((0, 0), np.uint8)

# One macro's part of the search. Its groups lie from `start` to `end`. It has `tied` candidates at
# the priority `level` that go with the first `seen` picks of all macros.
_MACRO = np.dtype([(name, np.int64) for name in ("start", "end", "tied", "level", "seen", "streams")])


class _Tables(NamedTuple):
    gains: np.ndarray  # [group, beam]
    streams: np.ndarray  # [beam]
    support: np.ndarray  # [beam, low or high]
    clashes: np.ndarray  # [beam, beam], eight to a byte
    most: int  # G


class _Search(NamedTuple):
    """Over the groups of the macros that take part, one macro after another."""

    groups: np.ndarray
    priority: np.ndarray
    candidates: np.ndarray
    tied: np.ndarray  # groups; each macro's begin at its own start
    worst: np.ndarray  # for each of those, its strongest leakage into its macro's picks


class EqualAirtime:
    """One macro by itself."""

    def __init__(self, drop: Drop) -> None:
        self._tables, self._select = _tables_of(drop), pinned(_select)

    def pick(self, slot: int, ranking: Ranking) -> np.ndarray:
        """Up to G groups that don't overlap, in the order of their picking."""
        sizes, draws = (len(ranking.groups),), (ranking.draw,)
        return self._select(
            self._tables, 0, ranking.groups, ranking.priority, ranking.candidates, sizes, draws
        )


class JointSelection:
    """All macros in turn, of which no two pick groups that clash."""

    def __init__(self, drop: Drop, epsilon: float) -> None:
        self._drop, self._epsilon, self._select = drop, epsilon, pinned(_select)
        self._tables, self._refreshed_slot = _tables_of(drop), -2

    def pick(self, slot: int, rankings: Sequence[Ranking]) -> np.ndarray:
        """The first macro rotates with the slot, and after each full rotation the order turns round.

        So in 2K slots, each of any two macros goes before the other K times.
        """
        if self._refreshed_slot != self._drop.gains.refreshed_slot:
            self._find_clashes()
        sizes = np.array([len(ranking.groups) for ranking in rankings])
        draws = np.array([ranking.draw for ranking in rankings])
        return self._select(self._tables, slot, *joined(rankings), sizes, draws)

    def _find_clashes(self) -> None:
        drop, gains = self._drop, self._drop.gains.tables
        power = relative_powers(drop.scenario, drop.site_layout)[drop.association.macro_of]
        clashes = _clashes(gains.matrix, gains.streams, gains.direct, power, self._epsilon)
        self._tables, self._refreshed_slot = self._tables._replace(clashes=clashes), drop.gains.refreshed_slot


def _tables_of(drop: Drop) -> _Tables:
    gains = drop.gains.tables
    return _Tables(
        gains.matrix, gains.streams, drop.codebook.support, _NO_CLASHES, drop.scenario.macro.groups_per_slot
    )


@compiled
def _clashes(
    gains: np.ndarray, streams: np.ndarray, direct: np.ndarray, power: np.ndarray, epsilon: float
) -> np.ndarray:
    """Two beams clash if either leaks more than the share `epsilon` of the other's signal."""
    clashes = np.zeros((len(power), (len(power) + 7) // 8), np.uint8)
    for victim in range(len(power)):
        most = epsilon * direct[victim] * power[victim]
        for beam in range(len(power)):
            if gains[victim, beam] * streams[beam] * power[beam] > most:
                clashes[victim, beam >> 3] |= 1 << (beam & 7)
                clashes[beam, victim >> 3] |= 1 << (victim & 7)
    return clashes


@compiled
def _select(
    tables: _Tables,
    slot: int,
    groups: np.ndarray,
    priority: np.ndarray,
    candidates: np.ndarray,
    sizes: Any,
    draws: Any,
) -> np.ndarray:
    """In each of G rounds, each macro adds one group. `sizes` and `draws` have an entry for each macro."""
    search = _Search(groups, priority, candidates, np.empty(len(groups), np.uint32), np.empty(len(groups)))
    macros: Any = np.zeros(len(sizes), _MACRO)
    end = 0
    for index, macro in enumerate(macros):
        macro.start, macro.end, macro.level = end, end + sizes[index], _FAR
        end = macro.end
    picks, picked_by = np.empty((2, min(len(macros) * tables.most, len(groups))), np.int64)
    count, direction = 0, -1 if slot // len(macros) % 2 else 1
    for _ in range(min(tables.most, len(groups))):
        for step in range(len(macros)):
            index = (slot + direction * step) % len(macros)
            macro = macros[index]
            _drop_unfit(tables, search, macro, index, picks[:count], picked_by)
            while not macro.tied and _open_next_level(search, macro):
                _drop_unfit(tables, search, macro, index, picks[:count], picked_by)
            if macro.tied:
                picks[count], picked_by[count] = _least_harmful(tables, search, macro, draws[index]), index
                macro.streams += tables.streams[picks[count]]
                count += 1
    return picks[:count]


@inlined
def _open_next_level(search: _Search, macro: Record) -> bool:
    """List the candidates with the highest priority that is left, if any are."""
    above, highest, size = macro.level, -_FAR, 0
    if above == -_FAR:
        return False
    priority = search.priority[macro.start : macro.end]
    candidates = search.candidates[macro.start : macro.end]
    groups = search.groups[macro.start :]
    tied = search.tied[macro.start :]
    worst = search.worst[macro.start :]
    for place in range(len(priority)):
        highest = max(highest, priority[place] if candidates[place] & (priority[place] < above) else highest)
    for place in range(len(priority)):
        tied[np.uint64(size)], worst[np.uint64(size)] = groups[place], 0.0
        size += candidates[place] & (priority[place] == highest)
    macro.level, macro.tied, macro.seen = highest, size, 0
    return size > 0


@inlined
def _drop_unfit(
    tables: _Tables, search: _Search, macro: Record, index: int, picks: np.ndarray, picked_by: np.ndarray
) -> None:
    """Candidates that overlap a pick of their own macro, or clash with one of another."""
    tied, worst, support = search.tied[macro.start :], search.worst[macro.start :], tables.support
    for number in range(macro.seen, len(picks)):
        pick, kept = picks[number], np.uint64(0)
        if picked_by[number] == index:
            into_pick, low, high = tables.gains[pick], support[pick, 0], support[pick, 1]
            for place in range(macro.tied):
                group = tied[place]
                tied[kept], worst[kept] = group, max(worst[place], into_pick[group])
                kept += np.uint64(not overlap(support[group, 0], support[group, 1], low, high))
        else:
            clashes = tables.clashes[pick]
            for place in range(macro.tied):
                group = tied[place]
                tied[kept], worst[kept] = group, worst[place]
                kept += np.uint64(not clashes[group >> 3] >> (group & 7) & 1)
        macro.tied = kept
    macro.seen = len(picks)


@inlined
def _least_harmful(tables: _Tables, search: _Search, macro: Record, draw: float) -> int:
    """A macro's first pick is drawn."""
    tied, worst = search.tied[macro.start :], search.worst[macro.start :]
    best, least, sent = int(draw * macro.tied), math.inf, float(macro.streams)
    for place in range(macro.tied if macro.streams else 0):
        streams = float(tables.streams[tied[place]])
        cost = streams / (sent + streams) * worst[place]
        if cost < least:
            best, least = place, cost
    return tied[best]
