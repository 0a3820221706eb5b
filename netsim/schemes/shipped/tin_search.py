"""The greedy search for a TIN set, in the three steps of docs/schemes.md.

A link's own power cancels from κ = signal / (strongest interference caused × strongest received), so
1/κ = strongest gain to another link × strongest interference received / direct gain.

A *budget* is a power that several links share: a macro's, of which each new stream lowers the others' shares.
One more budget, the last, stands for all small cells. In the uplink each link's power is its own, and a
budget only counts links.

A *pick* is a link that is already in the set, and a *level* is the candidates that have the same priority.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.compiled import Record, compiled, inlined, pinned
from netsim.phy.network import Network
from netsim.schemes.shipped.candidates import ports_of

_LEAST = 1e-100  # of 1/κ, which is 0 for a link that is alone

_LINK = np.dtype(
    [
        ("group", np.uint32),
        ("sender", np.uint32),
        ("receiver", np.uint32),
        ("budget", np.uint32),
        ("streams", np.uint32),  # that it adds to its budget's, or 0 if it shares no power
        ("own_power", np.float64),  # 1 if it shares power
        ("inverse_gain", np.float64),
        ("caused", np.float64),  # its strongest gain to a pick
        # Of a candidate.
        ("blocker", np.uint32),  # the place of the pick at which it last failed
        # Of a pick.
        ("strongest_budget", np.uint32),  # that from which it receives the most
        ("received", np.float64),  # the strongest interference from another pick
        ("received_from_rest", np.float64),  # the same without the strongest budget
    ],
    align=True,
)
_BUDGET = np.dtype(
    [("power", np.float64), ("streams", np.float64), ("stream_power", np.float64), ("links_left", np.int64)]
)
_LEVEL = np.dtype([(name, np.int64) for name in ("start", "size", "seen")])  # seen: the picks that it has met


class _Tables(NamedTuple):
    links: np.ndarray  # [group]: _LINK
    order: np.ndarray  # in which the groups are tried
    budgets: np.ndarray  # _BUDGET
    gains: np.ndarray  # [receiver, sender]
    most_streams: int


class _Search(NamedTuple):
    budgets: np.ndarray
    gains: np.ndarray
    # [budget, group]: the strongest gain from a pick of that budget, times its own_power.
    interference: np.ndarray
    # [budget, streams added]: the budget's new stream power, and the factor by which that lowers Π 1/κ of the
    # picks. A factor below _LEAST is kept as 0.
    stream_power: np.ndarray
    sharing: np.ndarray


class TinSearch:
    def __init__(self, network: Network) -> None:
        macros, cells, groups = len(network.macros), network.default_cell, np.arange(len(network.x_m))
        alone, ports = network.link_budget(cells, groups), ports_of(network, cells, groups)
        is_beam, uplink = cells < macros, network.scenario.link.direction == "uplink"
        shares = is_beam & (not uplink)
        links = np.zeros(len(groups), _LINK)
        links["sender"], links["receiver"] = (groups, ports) if uplink else (ports, groups)
        links["budget"], links["streams"] = np.where(is_beam, cells, macros), alone.streams * shares
        links["group"], links["own_power"] = groups, np.where(shares, 1, alone.stream_power)
        links["inverse_gain"] = 1 / np.maximum(alone.gain, 1e-200)
        budgets = np.zeros(macros + 1, _BUDGET)
        budgets["power"] = budgets["stream_power"] = 1 if uplink else [*network.cell_power[:macros], 1]
        budgets["links_left"] = [*[network.scenario.macro.groups_per_slot] * macros, len(links)]
        gains = network.gain_matrix.T if uplink else network.gain_matrix
        self._tables = _Tables(links, _by_direction(network), budgets, gains, int(links["streams"].max()))
        self._select = pinned(_select)

    def select(self, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._select(self._tables, priority, candidates)


def _by_direction(network: Network) -> np.ndarray:
    """Each macro's groups, in the order of their direction from their centre.

    The order changes no pick. But neighbours pass and fail the same tests, which makes the search faster.
    """
    macro_of = network.macro_of
    groups = np.bincount(macro_of)[macro_of]
    x_m, y_m = (axis - np.bincount(macro_of, axis)[macro_of] / groups for axis in (network.x_m, network.y_m))
    return np.lexsort((np.arctan2(y_m, x_m), macro_of)).astype(np.uint32)


@compiled
def _select(tables: _Tables, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Candidates are sorted into levels only as far as the search gets."""
    interference = np.zeros((len(tables.budgets), len(priority)))
    stream_power = np.ones((len(tables.budgets), tables.most_streams + 1))
    sharing = np.ones_like(stream_power)
    search = _Search(tables.budgets.copy(), tables.gains, interference, stream_power, sharing)
    unsorted, left = np.empty_like(tables.order), 0
    for group in tables.order:  # only a candidate is kept, with no branch to mispredict
        unsorted[np.uint64(left)] = group
        left += candidates[group]
    ranked, picks, levels = np.empty(left, _LINK), np.empty(left, _LINK), np.empty(left, _LEVEL)
    count, opened, at, filled = 0, 0, 0, 0

    while at < opened or left:
        level = levels[at]  # step 2: the highest priority at which some candidate fits
        if at == opened:
            left, level.size = _take_level(search, tables.links, priority, unsorted[:left], ranked[filled:])
            level.start, level.seen, filled, opened = filled, 0, filled + level.size, opened + 1
        _update_level(search, level, ranked, picks[:count])
        tied = ranked[level.start : level.start + level.size]
        best = _best(search, tied, picks[:count]) if count else _strongest(search, tied)  # steps 1 and 3
        if best < 0:
            at += 1
            continue
        picks[count] = tied[best]
        tied[best] = tied[-1]
        level.size, count = level.size - 1, count + 1
        _admit(search, picks[:count])
        if picks[count - 1].streams:  # its macro's power falls, so a candidate that failed may now fit
            at = 0
        elif not level.size:
            at += 1
    return picks[:count]["group"].astype(np.int64)


@inlined
def _strongest(search: _Search, tied: np.ndarray) -> int:
    """The first pick has the largest signal."""
    best, least = -1, math.inf
    for place, link in enumerate(tied):
        cost = link.inverse_gain / (search.budgets[link.budget].power / max(link.streams, 1) * link.own_power)
        if best < 0 or cost < least or (cost == least and link.group < tied[best].group):
            best, least = place, cost
    return best


@inlined
def _best(search: _Search, tied: np.ndarray, picks: np.ndarray) -> int:
    """The place of the candidate that gives the largest Π κ and leaves every κ above 1, or −1.

    A candidate multiplies Π 1/κ by its own 1/κ, by its sharing of power, and by the rise in the picks'
    1/κ, which is at least 1. Its cost is the log of that product. It is dropped once the product must top
    `bound`, which is the best candidate's with room for round-off and underflow.
    """
    if _any_shares_power(tied):
        _find_sharing(search, picks)
    best, least, bound = -1, math.inf, math.inf
    for place, link in enumerate(tied):
        stream_power = search.stream_power[link.budget, link.streams]
        sharing = search.sharing[link.budget, link.streams]
        caused = link.inverse_gain * link.caused
        if caused * search.interference[link.budget, link.group] * stream_power * sharing > bound:
            continue
        own = max(caused * _received_if(search, link, link.budget, stream_power), _LEAST)
        if own >= 1 or own * sharing > bound:
            continue
        most = bound / (own * sharing)  # infinite if the sharing is kept as 0
        log_rise = _log_rise(search, picks, link, stream_power, most)
        if log_rise == math.inf:
            continue
        cost = math.log(own) + _log_sharing(search, picks, link) + log_rise
        if cost < least or (cost == least and link.group < tied[best].group):
            best, least, bound = place, cost, math.exp(cost + 1e-9) + 1e-300
    return best


@inlined
def _log_rise(search: _Search, picks: np.ndarray, link: Record, stream_power: float, most: float) -> float:
    """The log of the factor by which a new link raises Π 1/κ of the picks; infinite if that tops `most`."""
    if _rise(search, picks[link.blocker], link, stream_power) >= most:
        return math.inf
    log, factor = 0.0, 1.0
    for place, pick in enumerate(picks):
        factor *= _rise(search, pick, link, stream_power)
        if factor >= most:
            link.blocker = place
            return math.inf
        if factor > 1 / _LEAST:
            log, factor, most = log + math.log(factor), 1.0, most / factor
    return log + math.log(factor)


@inlined
def _rise(search: _Search, pick: Record, link: Record, stream_power: float) -> float:
    """The factor by which a new link raises 1/κ of one pick. It is infinite if κ would not stay above 1."""
    from_pick = search.gains[link.receiver, pick.sender]
    into_pick = search.gains[pick.receiver, link.sender]
    received = _received_after(search, pick, link.budget, stream_power) if link.streams else pick.received
    added = into_pick * link.own_power * stream_power
    after = pick.inverse_gain * max(pick.caused, from_pick) * max(received, added)
    before = pick.inverse_gain * pick.caused * received
    return math.inf if after >= 1 else max(after, _LEAST) / max(before, _LEAST)


@inlined
def _any_shares_power(links: np.ndarray) -> bool:
    for link in links:  # noqa: SIM110, since numba compiles no generator expression
        if link.streams:
            return True
    return False


@inlined
def _find_sharing(search: _Search, picks: np.ndarray) -> None:
    """Fills in `stream_power` and `sharing`, and each pick's `received_from_rest`."""
    for index, budget in enumerate(search.budgets):
        stream_power, sharing = search.stream_power[index], search.sharing[index]
        power, streams = budget.power, budget.streams
        for added in range(len(sharing)):
            stream_power[added], sharing[added] = power / max(streams + added, 1.0), 1.0
    for pick in picks[::-1]:
        index, received = pick.strongest_budget, pick.received
        pick.received_from_rest = rest = _received_if(search, pick, index, 0.0)
        if _is_interfered(pick):
            stream_power, sharing = search.stream_power[index], search.sharing[index]
            gain = search.interference[index, pick.group]
            for added in range(len(sharing)):
                factor = sharing[added] * (max(rest, gain * stream_power[added]) / received)
                sharing[added] = 0.0 if factor < _LEAST else factor


@inlined
def _log_sharing(search: _Search, picks: np.ndarray, link: Record) -> float:
    """A factor that was too small for the table is summed anew, as logs."""
    if search.sharing[link.budget, link.streams]:
        return math.log(search.sharing[link.budget, link.streams])
    log, stream_power = 0.0, search.stream_power[link.budget, link.streams]
    for pick in picks:
        if _is_interfered(pick):
            log += math.log(_received_after(search, pick, link.budget, stream_power) / pick.received)
    return log


@inlined
def _is_interfered(pick: Record) -> bool:
    return pick.inverse_gain * pick.caused * pick.received > _LEAST


@inlined
def _received_if(search: _Search, link: Record, changed: int, stream_power: float) -> float:
    """The most that a link would receive from one pick, if one budget had this stream power."""
    received = 0.0
    for budget in range(len(search.budgets)):
        power = stream_power if budget == changed else search.budgets[budget].stream_power
        received = max(received, search.interference[budget, link.group] * power)
    return received


@inlined
def _received_after(search: _Search, pick: Record, changed: int, stream_power: float) -> float:
    """The same for a pick and a power that has fallen, from what `_find_sharing` has worked out."""
    if pick.strongest_budget != changed:
        return pick.received
    return max(pick.received_from_rest, search.interference[changed, pick.group] * stream_power)


@inlined
def _admit(search: _Search, picks: np.ndarray) -> None:
    """The last of the picks is new."""
    new = picks[-1]
    budget = search.budgets[new.budget]
    budget.streams, budget.links_left = budget.streams + new.streams, budget.links_left - 1
    budget.stream_power = budget.power / max(budget.streams, 1.0)
    _update_cross_gains(search, picks[:-1], new)
    _find_received(search, new)
    interference, stream_power = search.interference[new.budget], budget.stream_power
    for pick in picks:
        if interference[pick.group] * stream_power > pick.received:
            pick.received, pick.strongest_budget = interference[pick.group] * stream_power, new.budget
        elif new.streams and pick.strongest_budget == new.budget:  # whose stream power has fallen
            _find_received(search, pick)


@inlined
def _update_cross_gains(search: _Search, links: np.ndarray, pick: Record) -> None:
    """Enter a new pick in some links' `caused` and `interference`."""
    into_pick, from_pick = search.gains[pick.receiver], search.gains[:, pick.sender]
    interference, own_power = search.interference[pick.budget], pick.own_power
    for link in links:
        link.caused = max(link.caused, into_pick[link.sender])
        interference[link.group] = max(interference[link.group], from_pick[link.receiver] * own_power)


@inlined
def _find_received(search: _Search, pick: Record) -> None:
    received, strongest_budget = 0.0, 0
    for budget in range(len(search.budgets)):
        power = search.interference[budget, pick.group] * search.budgets[budget].stream_power
        received, strongest_budget = max(received, power), budget if power > received else strongest_budget
    pick.received, pick.strongest_budget = received, strongest_budget


@inlined
def _take_level(
    search: _Search, links: np.ndarray, priority: np.ndarray, unsorted: np.ndarray, level: np.ndarray
) -> tuple[int, int]:
    """Move those with the highest priority into a level, and drop full macros'. Returns both sizes."""
    highest = priority[unsorted[0]]
    for group in unsorted:
        highest = max(highest, priority[group])
    kept = taken = np.uint64(0)
    for group in unsorted:  # each is written to both lists, and kept in at most one
        is_open = search.budgets[links[group].budget].links_left > 0
        level[taken].group = unsorted[kept] = group
        taken += np.uint64(is_open & (priority[group] == highest))
        kept += np.uint64(is_open & (priority[group] != highest))
    for place in range(taken):
        level[place] = links[level[place].group]
    return int(np.int64(kept)), int(np.int64(taken))


@inlined
def _update_level(search: _Search, level: Record, ranked: np.ndarray, picks: np.ndarray) -> None:
    """Its candidates meet the new picks, and those of a full macro leave."""
    tied, has_filled = ranked[level.start : level.start + level.size], False
    for pick in picks[level.seen :]:
        _update_cross_gains(search, tied, pick)
        has_filled |= search.budgets[pick.budget].links_left == 0
    level.seen = len(picks)
    if has_filled:
        level.size = 0
        for link in tied:
            if search.budgets[link.budget].links_left:
                tied[level.size] = link
                level.size += 1
