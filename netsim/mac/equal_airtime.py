"""The selection that gives equal air time, for one macro or for several that take turns.

It works on ports, of which each macro's lie together and in the order of their groups.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.channel.antennas import relative_powers
from netsim.compiled import Record, compiled, inlined, pinned
from netsim.mac.pool import Ranking
from netsim.phy.drop import Drop
from netsim.phy.gains import MACRO_TIER
from netsim.phy.overlap import overlap

_FAR = 1 << 62

_BEAM = np.dtype(
    [(name, np.uint32) for name in ("group", "macro")]
    + [(name, np.float64) for name in ("streams", "power", "direct", "low", "high")]
)
# A macro's rivals are its candidates at `level` that go with the first `seen` picks of all macros.
_TURN = np.dtype([(name, np.int64) for name in ("start", "end", "rivals", "level", "seen", "streams")])


class _Tables(NamedTuple):
    beams: np.ndarray  # [port]: _BEAM
    first_port: np.ndarray  # [macro], and the end of the last
    inward: np.ndarray
    outward: np.ndarray
    most: int  # G
    epsilon: float


class _Search(NamedTuple):
    """Over the ports of the macros that take part, from `offset`."""

    offset: int
    priority: np.ndarray
    candidates: np.ndarray
    rivals: np.ndarray  # ports; each macro's start at its own first place
    worst: np.ndarray  # for each rival, its strongest leakage into its macro's picks


class Selection:
    def __init__(self, drop: Drop, epsilon: float | None = None) -> None:
        gains, beams = drop.gains, np.empty(len(drop.macro_of), _BEAM)
        groups = np.argsort(gains.port_of_beam)
        beams["group"], beams["macro"] = groups, drop.macro_of[groups]
        beams["streams"], beams["direct"] = (
            gains.streams[MACRO_TIER, groups],
            gains.direct[MACRO_TIER, groups],
        )
        beams["power"] = relative_powers(drop.scenario, drop.site_layout)[beams["macro"]]
        beams["low"], beams["high"] = drop.codebook.support[groups].T
        first_port = np.searchsorted(beams["macro"], np.arange(len(drop.cells.macros) + 1))
        most = drop.scenario.macro.groups_per_slot
        self._tables = _Tables(beams, first_port, gains.inward, gains.outward, most, epsilon or 0.0)
        self._select_alone = pinned(_select)

    def alone(self, macro: int, ranking: Ranking) -> np.ndarray:
        """Up to G groups that don't overlap, in the order of their picking."""
        return self._select_alone(
            self._tables, macro, 0, ranking.priority, ranking.candidates, (ranking.draw,)
        )

    def together(self, slot: int, rankings: Sequence[Ranking]) -> np.ndarray:
        """The same for all macros, of which no two pick groups that clash.

        The first macro rotates with the slot, and after each full rotation the order turns round. So in 2K
        slots, each of any two macros goes before the other K times.
        """
        priorities, candidates, draws, _ = zip(*rankings, strict=True)
        joined = np.concatenate(priorities), np.concatenate(candidates), np.array(draws)
        return _select(self._tables, 0, slot, *joined)


@compiled
def _select(
    tables: _Tables,
    first_macro: int,
    slot: int,
    priority: np.ndarray,
    candidates: np.ndarray,
    draws: Any,
) -> np.ndarray:
    """In each of G rounds, each macro adds one group."""
    macros, offset = len(draws), tables.first_port[first_macro]
    search = _Search(
        offset, priority, candidates, np.empty(len(priority), np.uint32), np.empty(len(priority))
    )
    turns = np.zeros(macros, _TURN)
    for index in range(macros):
        turn = turns[index]
        turn.start, turn.end = tables.first_port[first_macro + index : first_macro + index + 2] - offset
        turn.level = _FAR
    picks, count = np.empty(min(macros * tables.most, len(priority)), np.int64), 0
    direction = -1 if slot // macros % 2 else 1
    for _ in range(min(tables.most, len(priority))):
        for step in range(macros):
            index = (slot + direction * step) % macros
            turn = turns[index]
            _drop_unfit(tables, search, turn, picks, count)
            while not turn.rivals and _open_next_level(search, turn):
                _drop_unfit(tables, search, turn, picks, count)
            if turn.rivals:
                picks[count] = _least_harmful(tables, search, turn, draws[index])
                turn.streams += int(tables.beams[picks[count]].streams)
                count += 1
    for index in range(count):
        picks[index] = tables.beams[picks[index]].group
    return picks[:count]


@inlined
def _open_next_level(search: _Search, turn: Record) -> bool:
    """Make rivals of the candidates with the highest priority that is left, if any are."""
    above, highest, size = turn.level, -_FAR, 0
    if above == -_FAR:
        return False
    priority, candidates = search.priority[turn.start : turn.end], search.candidates[turn.start : turn.end]
    rivals, worst, first = search.rivals[turn.start :], search.worst[turn.start :], search.offset + turn.start
    for place in range(len(priority)):
        highest = max(highest, priority[place] if candidates[place] & (priority[place] < above) else highest)
    for place in range(len(priority)):
        rivals[np.uint64(size)], worst[np.uint64(size)] = first + place, 0.0
        size += candidates[place] & (priority[place] == highest)
    turn.level, turn.rivals, turn.seen = highest, size, 0
    return size > 0


@inlined
def _drop_unfit(tables: _Tables, search: _Search, turn: Record, picks: np.ndarray, count: int) -> None:
    """Rivals that overlap a pick of their own macro, or clash with one of another."""
    rivals, worst, beams = search.rivals[turn.start :], search.worst[turn.start :], tables.beams
    for port in picks[turn.seen : count]:
        pick, kept = beams[port], np.uint64(0)
        into_pick, from_pick = tables.inward[pick.group], tables.outward[port]
        if turn.start <= port - search.offset < turn.end:
            low, high = pick.low, pick.high
            for place in range(turn.rivals):
                rival = rivals[place]
                rivals[kept], worst[kept] = rival, max(worst[place], into_pick[rival])
                kept += np.uint64(not overlap(beams[rival].low, beams[rival].high, low, high))
        else:
            for place in range(turn.rivals):
                rival, beam = rivals[place], beams[rivals[place]]
                rivals[kept], worst[kept] = rival, worst[place]
                suffers = (
                    from_pick[beam.group] * pick.streams * pick.power
                    > tables.epsilon * beam.direct * beam.power
                )
                harms = (
                    into_pick[rival] * beam.streams * beam.power > tables.epsilon * pick.direct * pick.power
                )
                kept += np.uint64(not (suffers | harms))
        turn.rivals = kept
    turn.seen = count


@inlined
def _least_harmful(tables: _Tables, search: _Search, turn: Record, draw: float) -> int:
    """A macro's first pick is drawn."""
    rivals, worst = search.rivals[turn.start :], search.worst[turn.start :]
    best, least, sent = int(draw * turn.rivals), math.inf, float(turn.streams)
    for place in range(turn.rivals if turn.streams else 0):
        streams = tables.beams[rivals[place]].streams
        cost = streams / (sent + streams) * worst[place]
        if cost < least:
            best, least = place, cost
    return rivals[best]
