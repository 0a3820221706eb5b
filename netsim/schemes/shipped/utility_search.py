"""The search for the links with the highest weighted sum rate, which is their *utility*.

A macro has room for G links, and a small cell here for one. In turn, each cell becomes the *active* one: it
gives up its links and chooses them anew, greedily, given all the others. For each link it ranks its
candidates by what each would get, and works out the whole network's utility for the best few. Whoever goes
first takes the best groups, so the search is made twice: from the first macro on, and from the last small
cell back.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined, inlined_sum, quick_log2
from netsim.phy.links import MACRO_TIER, SMALL_TIER
from netsim.phy.network import Network
from netsim.phy.rate import RateModel, capped, efficiency, rate_model, stream_rate
from netsim.schemes.shipped.candidates import Candidates, find_candidates, for_users

_ROUNDS = 2
_NEAREST = 24  # the free groups with data that a small cell looks at
_BEST_FEW = 8
_EMPTY = -1  # in place of a candidate
_NOTHING = np.empty(0)
_CHOSEN = np.dtype([("cell", np.int32), ("group", np.int32), ("power", float), ("rate_bps_hz", float)])

# What a small cell can be given: any link or, where its grant will be late, what its fallback leaves.
_ANY, _HOME_ONLY, _ALWAYS_HOME, _NO_LINK = range(4)
_LATE_ROLES = {"hold": _HOME_ONLY, "on": _ALWAYS_HOME, "off": _NO_LINK}


class _Problem(NamedTuple):
    candidates: Candidates
    model: RateModel
    cells: np.ndarray  # [place]
    first_link: np.ndarray  # [place], and the end of the last
    tier: np.ndarray  # [link]
    levels: np.ndarray  # the power shares of a small cell
    uplink: bool


class _Links(NamedTuple):
    """[link]. One that is not in use has no weight."""

    candidate: np.ndarray
    receiver: np.ndarray
    power: np.ndarray
    weight: np.ndarray
    streams: np.ndarray
    snr: np.ndarray  # the active cell's have yet to be divided by its load
    sent: np.ndarray
    is_active: np.ndarray  # 1 for a link of the cell whose turn it is, else 0
    fixed: np.ndarray  # the noise, and the interference of all cells but the active cell
    from_active: np.ndarray  # not yet divided by its load


class _State(NamedTuple):
    links: _Links
    free: np.ndarray  # [group]: its weight, or 0 while it is served
    interference: np.ndarray  # [receiver]: from all cells but the active cell
    from_active: np.ndarray  # [receiver]
    shortlist: np.ndarray  # the candidates that the active cell chooses among
    own_rates: np.ndarray  # the weighted rate that each of those would get


class UtilitySearch:
    def __init__(self, network: Network, cells: Sequence[int], levels: Sequence[float] = (1.0,)) -> None:
        """Only `cells` take part."""
        scenario, candidates = network.scenario, find_candidates(network, cells)
        is_small = np.array(cells) >= len(network.macros)
        room = np.where(is_small, 1, np.minimum(scenario.macro.groups_per_slot, np.diff(candidates.first)))
        self._late_roles = np.where(network.home_of >= 0, _LATE_ROLES[scenario.control.fallback], _ANY)
        traffic = scenario.traffic
        self._bits_a_user = traffic.file_mb * 8e6 * (traffic.model == "ftp" and traffic.sharing == "per_user")
        self._problem = _Problem(
            candidates,
            rate_model(scenario),
            np.array(cells),
            np.append(0, np.cumsum(room)),
            np.repeat(np.where(is_small, SMALL_TIER, MACRO_TIER), room),
            np.array(levels),
            scenario.link.direction == "uplink",
        )

    def best_links(
        self,
        weights: np.ndarray,
        queued_bits: np.ndarray = _NOTHING,
        outside_inr: np.ndarray = _NOTHING,
        reachable: Sequence[int] = (),
    ) -> np.ndarray:
        """Each with its cell, group, power and rate. A group without weight gets none.

        `outside_inr[group]` comes from cells that take no part. Only `reachable` cells get their grants in
        time.
        """
        problem, roles = self._problem, self._late_roles.copy()
        roles.put(reachable, _ANY)
        if self._bits_a_user:
            users = np.ceil(np.fmax(queued_bits, 0) / self._bits_a_user - 1e-9)
            problem = problem._replace(candidates=for_users(problem.candidates, np.maximum(users, 1)))
        return _search(problem, weights, outside_inr, roles)


@compiled
def _search(problem: _Problem, weights: np.ndarray, outside_inr: np.ndarray, roles: np.ndarray) -> np.ndarray:
    has_links = problem.first_link[1:] > problem.first_link[:-1]  # a macro may have no groups
    places = np.flatnonzero(has_links & (roles[problem.cells] != _NO_LINK))
    best, best_utility = np.zeros(0, _CHOSEN), 0.0
    for start in range(min(2, len(places))):
        state = _empty_state(problem, weights, outside_inr)
        for _ in range(_ROUNDS if len(places) > 1 else 1):
            for place in places[::-1] if start else places[::1]:
                _choose_links(problem, state, place, roles[problem.cells[place]])
            chosen, utility = _chosen(problem, state)
            if utility > best_utility:
                best, best_utility = chosen, utility
    return best


@compiled
def _empty_state(problem: _Problem, weights: np.ndarray, outside_inr: np.ndarray) -> _State:
    candidates = problem.candidates
    count = problem.first_link[-1]
    receivers = problem.candidates.gains.shape[1]
    real, most = np.zeros((8, count)), (candidates.first[1:] - candidates.first[:-1]).max()
    links = _Links(
        np.full(count, _EMPTY), np.zeros(count, np.uint32),
        real[0], real[1], real[2], real[3], real[4], real[5], real[6], real[7],
    )  # fmt: skip
    interference = np.zeros(receivers)
    for candidate in range(len(candidates.group) if len(outside_inr) else 0):
        interference[candidates.receiver[candidate]] = outside_inr[candidates.group[candidate]]
    return _State(
        links, weights.copy(), interference, np.zeros(receivers), np.empty(most, np.uint32), np.empty(most)
    )


@inlined
def _choose_links(problem: _Problem, state: _State, place: int, role: int) -> None:
    first, end = problem.first_link[place], problem.first_link[place + 1]
    _remove_links(problem, state, first, end)
    utility, load = _utility(problem, state.links, problem.candidates.gains[0], 0.0, 0.0), 0.0
    for link in range(first, end):
        count = _shortlist(problem, state, place, role == _ANY)
        if role == _ALWAYS_HOME:
            candidate, power = problem.candidates.first[place] if count else _EMPTY, 1.0
        else:
            candidate, power, utility = _best_addition(problem, state, link, count, load, utility)
        if candidate == _EMPTY:
            break
        _take(problem, state, link, candidate, power)
        load += problem.candidates.load[candidate]
    _commit_links(problem, state, first, end, load)


@inlined
def _remove_links(problem: _Problem, state: _State, first: int, end: int) -> None:
    """Remove a cell's links, and make it the active cell."""
    links, candidates = state.links, problem.candidates
    for link in range(first, end):
        candidate = links.candidate[link]
        if candidate != _EMPTY:
            _add(
                state.interference, problem.candidates.gains[candidates.sender[candidate]], -links.sent[link]
            )
            state.free[candidates.group[candidate]] = links.weight[link]
        links.candidate[link], links.weight[link], links.is_active[link] = _EMPTY, 0.0, 1.0
    for link in range(len(links.candidate)):
        links.fixed[link], links.from_active[link] = _noise(problem, state, link), 0.0


@inlined
def _shortlist(problem: _Problem, state: _State, place: int, may_offload: bool) -> int:
    """Lists the cell's candidates whose groups are free, and returns their number."""
    first, end, count = problem.candidates.first[place], problem.candidates.first[place + 1], 0
    is_small = problem.tier[problem.first_link[place]] == SMALL_TIER
    for candidate in range(first, first + 1 if is_small and not may_offload else end):
        state.shortlist[count] = candidate
        count += state.free[problem.candidates.group[candidate]] > 0
        if is_small and count > _NEAREST:
            break
    return count


@inlined
def _best_addition(
    problem: _Problem, state: _State, link: int, count: int, load: float, utility: float
) -> tuple[int, float, float]:
    """The candidate and power that raise the utility most, if any does, and the new utility."""
    candidates, links, is_small = problem.candidates, state.links, problem.tier[link] == SMALL_TIER
    tries = 1 if is_small and not problem.uplink else _BEST_FEW  # then all its candidates do the same harm
    best, best_power = _EMPTY, 0.0
    for level in range(len(problem.levels) if is_small else 1):
        power = problem.levels[level] if is_small else 1.0
        _rate_candidates(problem, state, count, power, load, problem.tier[link])
        for _ in range(min(tries, count)):
            index = _highest(state.own_rates[:count])
            candidate = state.shortlist[index]
            own_utility = state.own_rates[index]
            state.own_rates[index] = -1.0
            row = problem.candidates.gains[candidates.sender[candidate]]
            sent = power * candidates.sent[candidate]
            total = own_utility + _utility(problem, links, row, sent, load + candidates.load[candidate])
            if own_utility > 0 and total > utility:
                best, best_power, utility = int(candidate), power, total
    return best, best_power, utility


@inlined_sum
def _rate_candidates(
    problem: _Problem, state: _State, count: int, power: float, load: float, tier: int
) -> None:
    """The utility of each candidate that is looked at, if it were added."""
    candidates = problem.candidates
    for index in range(count):
        candidate = state.shortlist[index]
        receiver, divisor = candidates.receiver[candidate], max(load + candidates.load[candidate], 1.0)
        noise = (1 + max(state.interference[receiver], 0.0)) * divisor + state.from_active[receiver]
        rate = _rate(
            power * candidates.snr[candidate] / noise, candidates.streams[candidate], tier, problem.model
        )
        state.own_rates[index] = state.free[candidates.group[candidate]] * rate


@inlined_sum
def _utility(problem: _Problem, links: _Links, row: np.ndarray, sent: float, load: float) -> float:
    """Of the links so far, if the active cell sent this along `row` too, and had this load in all."""
    total, share = 0.0, 1 / max(load, 1.0)
    for link in range(len(links.candidate)):
        noise = links.fixed[link] + share * (links.from_active[link] + sent * row[links.receiver[link]])
        snr = links.snr[link] * (share if links.is_active[link] else 1.0)
        total += links.weight[link] * _rate(
            snr / noise, links.streams[link], problem.tier[link], problem.model
        )
    return total


@inlined
def _take(problem: _Problem, state: _State, link: int, candidate: int, power: float) -> None:
    candidates, links, group = problem.candidates, state.links, problem.candidates.group[candidate]
    row = problem.candidates.gains[candidates.sender[candidate]]
    receiver = candidates.receiver[candidate]
    sent = power * candidates.sent[candidate]
    for other in range(len(links.candidate)):
        links.from_active[other] += sent * row[links.receiver[other]]
    links.candidate[link] = candidate
    links.receiver[link] = receiver
    links.power[link] = power
    links.sent[link] = sent
    links.streams[link], links.snr[link] = candidates.streams[candidate], power * candidates.snr[candidate]
    links.fixed[link] = 1 + max(state.interference[receiver], 0.0)
    links.from_active[link] = state.from_active[receiver]
    links.weight[link], state.free[group] = state.free[group], 0.0
    if problem.tier[link] == MACRO_TIER:  # it has more links to choose
        _add(state.from_active, row, sent)


@inlined
def _commit_links(problem: _Problem, state: _State, first: int, end: int, load: float) -> None:
    """The active cell's links now count for all, with its power shared out."""
    links = state.links
    for link in range(first, end):
        links.is_active[link] = 0.0
        if links.candidate[link] != _EMPTY:
            links.snr[link] /= max(load, 1.0)
            links.sent[link] /= max(load, 1.0)
            _add(
                state.interference,
                problem.candidates.gains[problem.candidates.sender[links.candidate[link]]],
                links.sent[link],
            )
    if problem.tier[first] == MACRO_TIER:
        state.from_active.fill(0.0)


@compiled
def _chosen(problem: _Problem, state: _State) -> tuple[np.ndarray, float]:
    """The chosen links, and their utility."""
    links, count, utility = state.links, 0, 0.0
    chosen: Any = np.zeros(len(links.candidate), _CHOSEN)
    for place, cell in enumerate(problem.cells):
        for link in range(problem.first_link[place], problem.first_link[place + 1]):
            if links.candidate[link] != _EMPTY:
                record, count = chosen[count], count + 1
                record.cell = cell
                record.group = problem.candidates.group[links.candidate[link]]
                record.power = links.power[link]
                rate = stream_rate(links.snr[link] / _noise(problem, state, link), problem.model)
                record.rate_bps_hz = capped(links.streams[link] * rate, problem.tier[link], problem.model)
                utility += links.weight[link] * record.rate_bps_hz
    return chosen[:count], utility


@inlined
def _noise(problem: _Problem, state: _State, link: int) -> float:
    """With the interference of all the other links."""
    links = state.links
    if links.candidate[link] == _EMPTY:
        return math.inf
    own = (
        links.sent[link]
        * problem.candidates.gains[problem.candidates.sender[links.candidate[link]], links.receiver[link]]
    )
    return 1 + max(state.interference[links.receiver[link]] - own, 0.0)


@inlined
def _rate(sinr: float, streams: float, tier: int, model: RateModel) -> float:
    return capped(streams * efficiency(quick_log2(1 + sinr), sinr, model), tier, model)


@inlined
def _add(interference: np.ndarray, row: np.ndarray, sent: float) -> None:
    for receiver in range(len(interference)):
        interference[receiver] += sent * row[receiver]


@inlined
def _highest(values: np.ndarray) -> int:
    """np.argmax, in two loops of which the first vectorises."""
    top, index = -math.inf, 0
    for value in values:
        top = max(top, value)
    while values[index] < top:
        index += 1
    return index
