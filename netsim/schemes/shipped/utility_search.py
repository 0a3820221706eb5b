"""The search for the links with the highest weighted sum rate, or *worth*.

Each cell has *seats* for its links: G at a macro, and one at a small cell. In turn, each cell gives up its
links and fills its seats anew, greedily, given all the others. For a seat it ranks its offers by what each
would get, and works out the whole network's worth for the few most promising. Whoever goes first takes the
best groups, so the search is made twice: from the first macro on, and from the last small cell back.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined, inlined_sum, quick_log2
from netsim.phy.drop import Drop
from netsim.phy.gains import MACRO_TIER, SMALL_TIER
from netsim.phy.links import LINK, RateModel, capped, efficiency, oriented, rate_model, stream_rate
from netsim.schemes.shipped.candidates import Offers, for_users, make_offers

_ROUNDS = 2
_NEAREST = 24  # the free groups with data that a small cell looks at
_PROMISING = 8
_EMPTY = -1  # in place of an offer
_NOTHING = np.empty(0)

# What a small cell can be given: any link or, where its word will be late, what its fallback leaves.
_ANY, _HOME_ONLY, _ALWAYS_HOME, _NO_LINK = range(4)
_LATE_ROLES = {"hold": _HOME_ONLY, "on": _ALWAYS_HOME, "off": _NO_LINK}


class _Problem(NamedTuple):
    offers: Offers
    reach: np.ndarray  # [sender, receiver]: the gains
    model: RateModel
    cells: np.ndarray  # [place]
    first_seat: np.ndarray  # [place], and the end of the last
    tier: np.ndarray  # [seat]
    levels: np.ndarray  # the power shares of a small cell
    uplink: bool


class _Seats(NamedTuple):
    """[seat]. An empty one has no weight."""

    offer: np.ndarray
    receiver: np.ndarray
    power: np.ndarray
    weight: np.ndarray
    streams: np.ndarray
    snr: np.ndarray  # the mover's have yet to be divided by its load
    sent: np.ndarray
    moving: np.ndarray  # 1 for a seat of the cell whose turn it is, else 0
    fixed: np.ndarray  # the noise, and the interference of all cells but the mover
    from_mover: np.ndarray  # not yet divided by its load


class _State(NamedTuple):
    seats: _Seats
    free: np.ndarray  # [group]: its weight, or 0 while it is served
    heard: np.ndarray  # [receiver]: from all cells but the mover
    from_mover: np.ndarray  # [receiver]
    looked_at: np.ndarray  # the offers that the mover chooses among
    promise: np.ndarray  # what each of those would get


class UtilitySearch:
    def __init__(self, drop: Drop, cells: Sequence[int], levels: Sequence[float] = (1.0,)) -> None:
        """Only `cells` take part."""
        offers, is_small = make_offers(drop, cells), drop.cells.is_small[list(cells)]
        room = np.where(is_small, 1, np.minimum(drop.scenario.macro.groups_per_slot, np.diff(offers.first)))
        self._late_roles = np.where(drop.cells.is_small, _LATE_ROLES[drop.scenario.control.fallback], _ANY)
        traffic = drop.scenario.traffic
        self._bits_a_user = traffic.file_mb * 8e6 * (traffic.model == "ftp" and traffic.sharing == "per_user")
        self._problem = _Problem(
            offers,
            oriented(drop.gains)[1],
            rate_model(drop.scenario),
            np.array(cells),
            np.append(0, np.cumsum(room)),
            np.repeat(np.where(is_small, SMALL_TIER, MACRO_TIER), room),
            np.array(levels),
            drop.gains.uplink,
        )

    def best_links(
        self,
        weights: np.ndarray,
        queued_bits: np.ndarray = _NOTHING,
        outside_inr: np.ndarray = _NOTHING,
        reachable: Sequence[int] = (),
    ) -> np.ndarray:
        """Each with its cell, group, power and rate. A group without weight gets none.

        `outside_inr[group]` comes from cells that take no part. Only `reachable` cells get word in time.
        """
        problem, roles = self._problem, self._late_roles.copy()
        roles.put(reachable, _ANY)
        if self._bits_a_user:
            users = np.ceil(np.fmax(queued_bits, 0) / self._bits_a_user - 1e-9)
            problem = problem._replace(offers=for_users(problem.offers, np.maximum(users, 1)))
        return _search(problem, weights, outside_inr, roles)


@compiled
def _search(problem: _Problem, weights: np.ndarray, outside_inr: np.ndarray, roles: np.ndarray) -> np.ndarray:
    has_seats = np.diff(problem.first_seat) > 0  # a macro may have no groups
    places = np.flatnonzero(has_seats & (roles[problem.cells] != _NO_LINK))
    best, best_worth = np.zeros(0, LINK), 0.0
    for start in range(min(2, len(places))):
        state = _empty_air(problem, weights, outside_inr)
        for _ in range(_ROUNDS if len(places) > 1 else 1):
            for place in places[::-1] if start else places[::1]:
                _refill(problem, state, place, roles[problem.cells[place]])
            links, worth = _chosen(problem, state)
            if worth > best_worth:
                best, best_worth = links, worth
    return best


@compiled
def _empty_air(problem: _Problem, weights: np.ndarray, outside_inr: np.ndarray) -> _State:
    offers, count, receivers = problem.offers, problem.first_seat[-1], problem.reach.shape[1]
    real, most = np.zeros((8, count)), np.diff(offers.first).max()
    seats = _Seats(
        np.full(count, _EMPTY), np.zeros(count, np.uint32),
        real[0], real[1], real[2], real[3], real[4], real[5], real[6], real[7],
    )  # fmt: skip
    heard = np.zeros(receivers)
    for offer in range(len(offers.group) if len(outside_inr) else 0):
        heard[offers.receiver[offer]] = outside_inr[offers.group[offer]]
    return _State(
        seats, weights.copy(), heard, np.zeros(receivers), np.empty(most, np.uint32), np.empty(most)
    )


@inlined
def _refill(problem: _Problem, state: _State, place: int, role: int) -> None:
    first, end = problem.first_seat[place], problem.first_seat[place + 1]
    _lift(problem, state, first, end)
    worth, load = _worth(problem, state.seats, problem.reach[0], 0.0, 0.0), 0.0
    for seat in range(first, end):
        count = _look_at(problem, state, place, role == _ANY)
        if role == _ALWAYS_HOME:
            offer, power = problem.offers.first[place] if count else _EMPTY, 1.0
        else:
            offer, power, worth = _best_addition(problem, state, seat, count, load, worth)
        if offer == _EMPTY:
            break
        _take(problem, state, seat, offer, power)
        load += problem.offers.load[offer]
    _put_down(problem, state, first, end, load)


@inlined
def _lift(problem: _Problem, state: _State, first: int, end: int) -> None:
    """Take a cell's links off the air, and make it the mover."""
    seats, offers = state.seats, problem.offers
    for seat in range(first, end):
        offer = seats.offer[seat]
        if offer != _EMPTY:
            _add(state.heard, problem.reach[offers.sender[offer]], -seats.sent[seat])
            state.free[offers.group[offer]] = seats.weight[seat]
        seats.offer[seat], seats.weight[seat], seats.moving[seat] = _EMPTY, 0.0, 1.0
    for seat in range(len(seats.offer)):
        seats.fixed[seat], seats.from_mover[seat] = _noise(problem, state, seat), 0.0


@inlined
def _look_at(problem: _Problem, state: _State, place: int, may_host: bool) -> int:
    """Lists the cell's offers whose groups are free, and returns their number."""
    first, end, count = problem.offers.first[place], problem.offers.first[place + 1], 0
    is_small = problem.tier[problem.first_seat[place]] == SMALL_TIER
    for offer in range(first, first + 1 if is_small and not may_host else end):
        state.looked_at[count] = offer
        count += state.free[problem.offers.group[offer]] > 0
        if is_small and count > _NEAREST:
            break
    return count


@inlined
def _best_addition(
    problem: _Problem, state: _State, seat: int, count: int, load: float, worth: float
) -> tuple[int, float, float]:
    """The offer and power that raise the worth most, if any does, and the new worth."""
    offers, seats, is_small = problem.offers, state.seats, problem.tier[seat] == SMALL_TIER
    tries = 1 if is_small and not problem.uplink else _PROMISING  # then all its offers do the same harm
    best, best_power = _EMPTY, 0.0
    for level in range(len(problem.levels) if is_small else 1):
        power = problem.levels[level] if is_small else 1.0
        _promise(problem, state, count, power, load, problem.tier[seat])
        for _ in range(min(tries, count)):
            index = _highest(state.promise[:count])
            offer, own_worth, state.promise[index] = state.looked_at[index], state.promise[index], -1.0
            row, sent = problem.reach[offers.sender[offer]], power * offers.sent[offer]
            total = own_worth + _worth(problem, seats, row, sent, load + offers.load[offer])
            if own_worth > 0 and total > worth:
                best, best_power, worth = int(offer), power, total
    return best, best_power, worth


@inlined_sum
def _promise(problem: _Problem, state: _State, count: int, power: float, load: float, tier: int) -> None:
    """The worth of each offer that is looked at, if it were added."""
    offers = problem.offers
    for index in range(count):
        offer = state.looked_at[index]
        receiver, divisor = offers.receiver[offer], max(load + offers.load[offer], 1.0)
        noise = (1 + max(state.heard[receiver], 0.0)) * divisor + state.from_mover[receiver]
        rate = _rate(power * offers.snr[offer] / noise, offers.streams[offer], tier, problem.model)
        state.promise[index] = state.free[offers.group[offer]] * rate


@inlined_sum
def _worth(problem: _Problem, seats: _Seats, row: np.ndarray, sent: float, load: float) -> float:
    """Of the seated links, if the mover sent this along `row` too, and had this load in all."""
    total, share = 0.0, 1 / max(load, 1.0)
    for seat in range(len(seats.offer)):
        noise = seats.fixed[seat] + share * (seats.from_mover[seat] + sent * row[seats.receiver[seat]])
        snr = seats.snr[seat] * (share if seats.moving[seat] else 1.0)
        total += seats.weight[seat] * _rate(
            snr / noise, seats.streams[seat], problem.tier[seat], problem.model
        )
    return total


@inlined
def _take(problem: _Problem, state: _State, seat: int, offer: int, power: float) -> None:
    offers, seats, group = problem.offers, state.seats, problem.offers.group[offer]
    row, receiver, sent = (
        problem.reach[offers.sender[offer]],
        offers.receiver[offer],
        power * offers.sent[offer],
    )
    for other in range(len(seats.offer)):
        seats.from_mover[other] += sent * row[seats.receiver[other]]
    seats.offer[seat], seats.receiver[seat], seats.power[seat], seats.sent[seat] = (
        offer,
        receiver,
        power,
        sent,
    )
    seats.streams[seat], seats.snr[seat] = offers.streams[offer], power * offers.snr[offer]
    seats.fixed[seat], seats.from_mover[seat] = (
        1 + max(state.heard[receiver], 0.0),
        state.from_mover[receiver],
    )
    seats.weight[seat], state.free[group] = state.free[group], 0.0
    if problem.tier[seat] == MACRO_TIER:  # it has more seats to fill
        _add(state.from_mover, row, sent)


@inlined
def _put_down(problem: _Problem, state: _State, first: int, end: int, load: float) -> None:
    """The mover's links go on the air, with its power shared out."""
    seats = state.seats
    for seat in range(first, end):
        seats.moving[seat] = 0.0
        if seats.offer[seat] != _EMPTY:
            seats.snr[seat] /= max(load, 1.0)
            seats.sent[seat] /= max(load, 1.0)
            _add(state.heard, problem.reach[problem.offers.sender[seats.offer[seat]]], seats.sent[seat])
    if problem.tier[first] == MACRO_TIER:
        state.from_mover.fill(0.0)


@compiled
def _chosen(problem: _Problem, state: _State) -> tuple[np.ndarray, float]:
    """The seated links, and their worth."""
    seats, count, worth = state.seats, 0, 0.0
    links: Any = np.zeros(len(seats.offer), LINK)
    for place, cell in enumerate(problem.cells):
        for seat in range(problem.first_seat[place], problem.first_seat[place + 1]):
            if seats.offer[seat] != _EMPTY:
                link, count = links[count], count + 1
                link.cell, link.group, link.power = (
                    cell,
                    problem.offers.group[seats.offer[seat]],
                    seats.power[seat],
                )
                rate = stream_rate(seats.snr[seat] / _noise(problem, state, seat), problem.model)
                link.rate_bps_hz = capped(seats.streams[seat] * rate, problem.tier[seat], problem.model)
                worth += seats.weight[seat] * link.rate_bps_hz
    return links[:count], worth


@inlined
def _noise(problem: _Problem, state: _State, seat: int) -> float:
    """With the interference on the air, but for the seat's own link."""
    seats = state.seats
    if seats.offer[seat] == _EMPTY:
        return math.inf
    own = seats.sent[seat] * problem.reach[problem.offers.sender[seats.offer[seat]], seats.receiver[seat]]
    return 1 + max(state.heard[seats.receiver[seat]] - own, 0.0)


@inlined
def _rate(sinr: float, streams: float, tier: int, model: RateModel) -> float:
    return capped(streams * efficiency(quick_log2(1 + sinr), sinr, model), tier, model)


@inlined
def _add(heard: np.ndarray, row: np.ndarray, sent: float) -> None:
    for receiver in range(len(heard)):
        heard[receiver] += sent * row[receiver]


@inlined
def _highest(values: np.ndarray) -> int:
    """np.argmax, in two loops of which the first vectorises."""
    top, index = -math.inf, 0
    for value in values:
        top = max(top, value)
    while values[index] < top:
        index += 1
    return index
