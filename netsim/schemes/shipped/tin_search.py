"""The greedy search for a TIN set, in the three steps of docs/schemes.md.

A link's own power cancels from κ = signal / (strongest interference caused × strongest received), so
1/κ = strongest gain to another link × strongest interference received / direct gain.

A *feed* is a power that several links share: a macro's, which each new stream thins. One more feed, the last,
stands for all small cells. In the uplink each link's power is its own, and a feed only counts links.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled import Record, compiled, inlined, pinned
from netsim.phy.drop import Drop
from netsim.phy.gains import MACRO_TIER
from netsim.phy.links import fill_signal, make_links, oriented

_LEAST = 1e-100  # of 1/κ, which is 0 for a link that is alone

_NONE = 2**32 - 1  # in place of a group

# Each group has one link. `out` and `loudest` are the most that it gives to a pick and receives from one;
# a candidate's `loudest` is worked out only when it may win.
# `blocker` is the pick that it last failed on, and `next` chains the picks that have one loudest feed.
_LINK = np.dtype(
    [
        (name, np.uint32)
        for name in ("sender", "receiver", "feed", "streams", "loudest_feed", "blocker", "next")
    ]
    + [(name, np.float64) for name in ("own_power", "inverse_gain", "out", "loudest")]
)
_FEED = np.dtype(
    [(name, np.float64) for name in ("streams", "power", "stream_power")]
    + [("room", np.int32), ("first", np.uint32)]
)
_LEVEL = np.dtype([(name, np.int64) for name in ("start", "size", "seen")])  # seen: the picks that it has met
# What adding some streams to a feed does: its new stream power, and the factor by which Π 1/κ of the picks
# falls. `floor` is their product.
_RELIEF = np.dtype(
    [("picks", np.int64), *((name, np.float64) for name in ("stream_power", "factor", "log", "floor"))]
)


class _Tables(NamedTuple):
    links: np.ndarray  # [group]: _LINK
    feeds: np.ndarray  # _FEED
    by_receiver: np.ndarray
    by_sender: np.ndarray
    most_streams: int


class _Search(NamedTuple):
    links: np.ndarray
    feeds: np.ndarray
    by_receiver: np.ndarray
    by_sender: np.ndarray
    heard: np.ndarray  # [feed, group]: the strongest gain from a pick of that feed, times its own_power
    relief: np.ndarray  # [feed, streams added]: _RELIEF


class TinSearch:
    def __init__(self, drop: Drop) -> None:
        gains, macros = drop.gains, len(drop.cells.macros)
        alone = make_links(drop.first_server, np.arange(len(drop.first_server)))
        fill_signal(gains, alone)
        is_beam = alone["tier"] == MACRO_TIER
        shares = is_beam & (not gains.uplink)
        links = np.zeros(len(alone), _LINK)
        links["sender"], links["receiver"], links["blocker"] = alone["sender"], alone["receiver"], _NONE
        links["feed"], links["streams"] = np.where(is_beam, alone["cell"], macros), alone["streams"] * shares
        links["own_power"] = np.where(shares, 1, alone["stream_power"])
        path_gain = np.where(is_beam, 1, drop.path_gain[alone["group"], alone["cell"]])
        links["inverse_gain"] = 1 / np.maximum(
            gains.direct[alone["tier"], alone["group"]] * path_gain, 1e-200
        )
        feeds = np.zeros(macros + 1, _FEED)
        feeds["power"] = feeds["stream_power"] = 1 if gains.uplink else [*gains.power[:macros], 1]
        feeds["room"] = [*[drop.scenario.macro.groups_per_slot] * macros, len(links)]
        self._tables = _Tables(links, feeds, *oriented(gains), int(links["streams"].max()))
        self._select = pinned(_select)

    def select(self, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._select(self._tables, priority, candidates)


@compiled
def _select(tables: _Tables, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Candidates are sorted into levels of equal priority only as far as the search gets."""
    groups, feeds = len(priority), len(tables.feeds)
    heard, relief = np.zeros((feeds, groups)), np.zeros((feeds, tables.most_streams + 1), _RELIEF)
    search = _Search(
        tables.links.copy(), tables.feeds.copy(), tables.by_receiver, tables.by_sender, heard, relief
    )
    unsorted = np.flatnonzero(candidates).astype(np.uint32)
    ranked, picks, levels = np.empty_like(unsorted), np.empty_like(unsorted), np.empty(len(unsorted), _LEVEL)
    left, count, opened, at, filled = len(unsorted), 0, 0, 0, 0

    while at < opened or left:
        level = levels[at]  # step 2: the highest priority at which some candidate fits
        if at == opened:
            left, level.size = _take_level(search, priority, unsorted[:left], ranked[filled:])
            level.start, level.seen, filled, opened = filled, 0, filled + level.size, opened + 1
        _update_level(search, level, ranked, picks[:count])
        rivals = ranked[level.start : level.start + level.size]
        best = _best(search, rivals, picks[:count])  # steps 1 and 3
        if best < 0:
            at += 1
            continue
        picks[count], rivals[best] = rivals[best], rivals[-1]
        level.size, count = level.size - 1, count + 1
        _admit(search, picks[:count])
        thins = search.links[picks[count - 1]].streams > 0  # which raises some κ; any other link lowers them
        at = 0 if thins else at + (level.size == 0)
    return picks[:count].astype(np.int64)


@inlined
def _best(search: _Search, rivals: np.ndarray, picks: np.ndarray) -> int:
    """Of the rivals that leave every κ above 1, the place of the one with the largest product of κ, or −1."""
    if not len(picks):
        return _strongest(search, rivals)
    best, least, bound, chained = -1, math.inf, math.inf, False
    for place, group in enumerate(rivals):
        link = search.links[group]
        relief = search.relief[link.feed, link.streams]
        if relief.picks != len(picks):
            chained = chained or (link.streams > 0 and _chain(search, picks))
            _find_relief(search, relief, link, len(picks))
        weakness = link.inverse_gain * link.out
        if weakness * search.heard[link.feed, group] * relief.floor > bound:  # even if it harms no pick
            continue
        _find_loudest(search, group)
        own = max(weakness * _thinned(search, group, link.feed, relief.stream_power), _LEAST)
        if own >= 1 or own * relief.factor > bound:
            continue
        harm = _log_harm(search, picks, group, relief.stream_power, bound / (own * relief.factor + 1e-300))
        if harm == math.inf:
            continue
        cost = math.log(own) + relief.log + harm
        if cost < least or (cost == least and group < rivals[best]):
            best, least, bound = place, cost, math.exp(cost + 1e-9) + 1e-300
    return best


@inlined
def _strongest(search: _Search, rivals: np.ndarray) -> int:
    """The first pick has the largest signal."""
    best, least = -1, math.inf
    for place, group in enumerate(rivals):
        link = search.links[group]
        cost = link.inverse_gain / (search.feeds[link.feed].power / max(link.streams, 1) * link.own_power)
        if best < 0 or cost < least or (cost == least and group < rivals[best]):
            best, least = place, cost
    return best


@inlined
def _log_harm(search: _Search, picks: np.ndarray, group: int, stream_power: float, most: float) -> float:
    """The log of the factor by which a new link raises Π 1/κ of the picks; infinite if it tops `most`."""
    link, log, factor = search.links[group], 0.0, 1.0
    if link.blocker != _NONE and _harm(search, link.blocker, group, stream_power) >= most:
        return math.inf
    for pick in picks:
        factor *= _harm(search, pick, group, stream_power)
        if factor >= most:
            link.blocker = pick
            return math.inf
        if factor > 1 / _LEAST:
            log, factor, most = log + math.log(factor), 1.0, most / factor
    return log + math.log(factor)


@inlined
def _harm(search: _Search, pick: int, group: int, stream_power: float) -> float:
    """The factor by which a new link raises 1/κ of one pick. It is infinite if κ would not stay above 1."""
    link, other = search.links[group], search.links[pick]
    if link.streams:  # beams come early, while the few picks' rows of gains are at hand
        out, gain_in = (
            search.by_sender[other.sender, link.receiver],
            search.by_receiver[other.receiver, link.sender],
        )
        loudest = _thinned(search, pick, link.feed, stream_power)
    else:
        out, gain_in, loudest = (
            search.by_receiver[link.receiver, other.sender],
            search.by_sender[link.sender, other.receiver],
            other.loudest,
        )
    received = gain_in * link.own_power * stream_power
    after = other.inverse_gain * max(other.out, out) * max(loudest, received)
    before = other.inverse_gain * other.out * loudest
    return math.inf if after >= 1 else max(after, _LEAST) / max(before, _LEAST)


@inlined
def _find_relief(search: _Search, relief: Record, link: Record, picks: int) -> None:
    feed = search.feeds[link.feed]
    stream_power = feed.power / max(feed.streams + link.streams, 1.0)
    log, factor, pick = 0.0, 1.0, np.uint32(feed.first if link.streams else _NONE)
    while pick != _NONE:
        factor *= _thinned(search, pick, link.feed, stream_power) / search.links[pick].loudest
        if factor < _LEAST:
            log, factor = log + math.log(factor), 1.0
        pick = search.links[pick].next
    relief.picks, relief.stream_power, relief.factor = picks, stream_power, 0.0 if log else factor
    relief.log = log + math.log(factor) if link.streams else 0.0
    relief.floor = relief.factor * stream_power


@inlined
def _chain(search: _Search, picks: np.ndarray) -> bool:
    """List under each feed the picks that hear it loudest."""
    for feed in search.feeds:
        feed.first = _NONE
    for pick in picks:
        link = search.links[pick]
        if link.inverse_gain * link.out * link.loudest > _LEAST:
            link.next, search.feeds[link.loudest_feed].first = search.feeds[link.loudest_feed].first, pick
    return True


@inlined
def _thinned(search: _Search, group: Any, thinned: int, stream_power: float) -> float:
    """The most that a link would receive from one pick, if one feed had this stream power."""
    if search.links[group].loudest_feed != thinned:
        return search.links[group].loudest
    loudest = 0.0
    for feed in range(len(search.feeds)):
        power = stream_power if feed == thinned else search.feeds[feed].stream_power
        loudest = max(loudest, search.heard[feed, group] * power)
    return loudest


@inlined
def _update_level(search: _Search, level: Record, ranked: np.ndarray, picks: np.ndarray) -> None:
    """Its candidates meet the new picks, and those of a full macro leave."""
    rivals, filled = ranked[level.start : level.start + level.size], False
    for pick in picks[level.seen :]:
        _meet(search, rivals, pick)
        filled |= search.feeds[search.links[pick].feed].room == 0
    level.seen = len(picks)
    if filled:
        kept = np.uint64(0)
        for group in rivals:
            rivals[kept] = group
            kept += np.uint64(search.feeds[search.links[group].feed].room > 0)
        level.size = kept


@inlined
def _admit(search: _Search, picks: np.ndarray) -> None:
    """The last of the picks is new."""
    link = search.links[picks[-1]]
    feed = search.feeds[link.feed]
    feed.streams, feed.room = feed.streams + link.streams, feed.room - 1
    feed.stream_power = feed.power / max(feed.streams, 1.0)
    _meet(search, picks[:-1], picks[-1])
    heard, stream_power = search.heard[link.feed], feed.stream_power
    for pick in picks:
        other = search.links[pick]
        if heard[pick] * stream_power > other.loudest:
            other.loudest, other.loudest_feed = heard[pick] * stream_power, link.feed
        elif link.streams and other.loudest_feed == link.feed:  # which has been thinned
            _find_loudest(search, pick)


@inlined
def _meet(search: _Search, groups: np.ndarray, pick: int) -> None:
    """Enter a new pick in some links' `out` and `heard`."""
    new, links = search.links[pick], search.links
    into_pick, from_pick = search.by_receiver[new.receiver], search.by_sender[new.sender]
    heard, own_power = search.heard[new.feed], new.own_power
    for group in groups:
        link = links[group]
        link.out = max(link.out, into_pick[link.sender])
        heard[group] = max(heard[group], from_pick[link.receiver] * own_power)


@inlined
def _find_loudest(search: _Search, group: Any) -> None:
    loudest, loudest_feed = 0.0, 0
    for feed in range(len(search.feeds)):
        received = search.heard[feed, group] * search.feeds[feed].stream_power
        loudest, loudest_feed = max(loudest, received), feed if received > loudest else loudest_feed
    search.links[group].loudest, search.links[group].loudest_feed = loudest, loudest_feed


@inlined
def _take_level(
    search: _Search, priority: np.ndarray, unsorted: np.ndarray, level: np.ndarray
) -> tuple[int, int]:
    """Move those with the highest priority into a level, and drop full macros'. Returns both sizes."""
    highest = priority[unsorted[0]]
    for group in unsorted:
        highest = max(highest, priority[group])
    kept = taken = np.uint64(0)
    for group in unsorted:
        has_room = search.feeds[search.links[group].feed].room > 0
        level[taken] = unsorted[kept] = group
        taken += np.uint64(has_room & (priority[group] == highest))
        kept += np.uint64(has_room & (priority[group] != highest))
    return int(np.int64(kept)), int(np.int64(taken))
