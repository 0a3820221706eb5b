"""What each cell knows at once: the rates and queues of the groups that it holds, up to the last slot."""

import heapq
import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from netsim.compiled import compiled
from netsim.phy.drop import Drop
from netsim.phy.gains import Gains
from netsim.phy.links import LINK, outside_interference
from netsim.phy.measurement import Meter
from netsim.topology.cells import NOBODY

# One actor's record of one group. The first three are a view's figures of the same names.
ACCOUNT = np.dtype(
    [
        ("rate_bps_hz", float),
        ("mean_rate_bps_hz", float),
        ("known_slot", int),
        ("total", float),
        ("slots", int),
    ]
)
BLANK = np.array((np.nan, np.nan, -1, 0.0, 0), ACCOUNT)


class _Tallies(NamedTuple):
    """[group]"""

    account_of: np.ndarray  # its holder's, or NOBODY
    delivered: np.ndarray  # in the last slot
    last_server: np.ndarray
    served_slots: np.ndarray  # after the warm-up


class Ledger:
    """The air writes here. A cell has an account for each group that it has held, and reads only its own."""

    def __init__(self, drop: Drop, meter: Meter, queued_bits: np.ndarray | None, is_kept: bool) -> None:
        """It is kept only if something may read it."""
        groups = len(drop.macro_of)
        self.is_kept, self._meter, self._last = is_kept, meter, (drop.gains, np.empty(0, LINK))
        self.queued_bits = np.full(groups, np.inf) if queued_bits is None else queued_bits
        self._tallies = _Tallies(
            np.arange(groups), np.zeros(groups), drop.first_server.copy(), np.zeros(groups, int)
        )
        _, self.delivered, self.last_server, self.served_slots = self._tallies
        self._outside_inr = np.zeros(groups) if drop.scenario.macro.scheduler != "equal_airtime" else None
        self._warmup_slots = drop.scenario.run.warmup_slots
        self._macro_of, self._full_buffers = drop.macro_of, queued_bits is None

        self._accounts, self._opened = np.full(groups, BLANK), groups
        self._blank = {name: self._accounts[name].copy() for name in ACCOUNT.names or ()}
        self._books: defaultdict[int, dict[int, int]] = defaultdict(dict)  # [cell][group]: the account
        for group, cell in enumerate(drop.first_server.tolist()):
            self._books[cell][group] = group
        self._indices: dict[int, np.ndarray] = {}  # the same, as two rows
        self._moves: list[tuple[int, int, int, int, bool]] = []  # a heap
        self._order = itertools.count()
        self._small_inr: list[float] = []  # by probe

    def move(self, slot: int, cell: int, group: int, holds: bool) -> None:
        """From this slot on, the cell holds the group, or no longer does."""
        if self.is_kept:
            heapq.heappush(self._moves, (slot, next(self._order), cell, group, holds))

    def record(self, slot: int, gains: Gains, links: np.ndarray) -> None:
        while self._moves and self._moves[0][0] <= slot:
            self._carry_out(*heapq.heappop(self._moves)[2:])
        _record(self._tallies, self._accounts, links, slot)
        if slot < self._warmup_slots:
            self.served_slots[:] = 0
        if self._outside_inr is not None:
            outside_interference(gains, links, self._outside_inr)
        self._last, self._small_inr = (gains, links), []

    def figure(self, cell: int, name: str) -> np.ndarray:
        """[group]: a field of the cell's accounts."""
        if cell not in self._indices:
            self._indices[cell] = np.array(list(self._books[cell].items()), dtype=int).reshape(-1, 2).T.copy()
        values, indices = self._blank[name].copy(), self._indices[cell]
        values[indices[0]] = self._accounts[name][indices[1]]
        return values

    def queues_of(self, groups: Any) -> np.ndarray:
        """[group]: as one who holds these groups knows them."""
        if self._full_buffers:
            return self.queued_bits.copy()
        values = self._blank["rate_bps_hz"].copy()
        values[groups] = self.queued_bits[groups]
        return values

    def outside_inr(self, macro: int) -> np.ndarray:
        return self._outside_inr * (self._macro_of == macro)

    def small_inr(self) -> list[float]:
        """[probe]"""
        if len(self._small_inr) < len(self._meter):
            self._small_inr = self._meter.small_inr(*self._last)
        return self._small_inr

    def holders_means(self, groups: np.ndarray) -> np.ndarray:
        """Each group's mean rate, as the cell that holds it knows it."""
        return self._accounts["mean_rate_bps_hz"][self._tallies.account_of[groups]]

    def _carry_out(self, cell: int, group: int, holds: bool) -> None:
        book, account_of = self._books[cell], self._tallies.account_of
        if holds and group not in book:
            if self._opened == len(self._accounts):
                self._accounts = np.append(self._accounts, np.full(self._opened, BLANK))
            book[group], self._opened = self._opened, self._opened + 1
            self._indices.pop(cell, None)
        if holds or account_of[group] == book.get(group):
            account_of[group] = book[group] if holds else NOBODY


@compiled
def _record(tallies: _Tallies, accounts: np.ndarray, links: np.ndarray, slot: int) -> None:
    tallies.delivered[:] = 0.0
    for link in links:
        tallies.delivered[link.group], tallies.last_server[link.group] = link.rate_bps_hz, link.cell
        tallies.served_slots[link.group] += 1
    enter(accounts, tallies.account_of, tallies.delivered, slot)


@compiled
def enter(accounts: np.ndarray, places: np.ndarray, rates: np.ndarray, slot: int) -> None:
    """One slot's rates. An older slot counts in the mean, but is not the newest."""
    for index, place in enumerate(places):
        if place != NOBODY:
            account = accounts[place]
            account.total += rates[index]
            account.slots += 1
            account.mean_rate_bps_hz = account.total / account.slots
            if slot > account.known_slot:
                account.rate_bps_hz, account.known_slot = rates[index], slot
