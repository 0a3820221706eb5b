"""What each cell knows at once: the rates of the groups that it holds, up to the last slot."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

import numpy as np

from netsim.compiled import Record, compiled, inlined, pinned
from netsim.phy.drop import Drop
from netsim.phy.links import LINK, fields_of
from netsim.phy.sinr import fill_outside_inr
from netsim.topology.cells import NOBODY

# What one actor knows of one group's rates. The first three are shown in its view.
RATES = np.dtype(
    [
        ("rate_bps_hz", float),
        ("mean_rate_bps_hz", float),
        ("known_slot", int),
        ("total", float),
        ("slots", int),
    ]
)
UNKNOWN = np.array((np.nan, np.nan, -1, 0.0, 0), RATES)
_NO_RATES: Mapping[int, float] = {}


class RateHistory:
    """A cell has a record for each group that it has held, and reads only its own."""

    def __init__(self, drop: Drop, is_kept: bool) -> None:
        """It is kept only if something may read it."""
        groups, default_cell = drop.groups, drop.association.default_cell
        self.is_kept = is_kept
        self._gains = drop.gains.tables
        self._warmup_slots = drop.scenario.run.warmup_slots
        self.links = np.empty(0, LINK)  # of the last slot
        self.delivered_bps_hz = np.zeros(groups)  # in the last slot
        self.last_server = default_cell.copy()  # [group]
        self.served_slots = np.zeros(groups, int)  # [group]: after the warm-up
        self.changed_server = np.zeros(groups, bool)  # [group]: likewise
        self.outside_inr = np.zeros(groups) if drop.scenario.macro.scheduler != "equal_airtime" else None

        self._records = np.full(groups, UNKNOWN)  # at first one for each group, which is its default cell's
        # [record]: NOBODY while its cell does not hold the group
        self._group_of = np.where(drop.layout.is_mover, NOBODY, np.arange(groups))
        self._records_of: defaultdict[int, dict[int, int]] = defaultdict(dict)  # [cell][group]
        for group, cell in enumerate(default_cell.tolist()):
            self._records_of[cell][group] = group
        self._count, self._unknown = groups, {name: self._records[name].copy() for name in RATES.names or ()}
        self._indices: dict[int, np.ndarray] = {}  # by cell: `_records_of` as two rows
        self._changes: list[tuple[int, int, int, int, bool]] = []  # a heap
        self._order = itertools.count()
        self._served_by: dict[int, dict[int, float]] | None = None
        self._record, self._fill_outside_inr = pinned(_record), pinned(fill_outside_inr)

    def follow(self, slot: int, cell: int, group: int, holds: bool) -> None:
        """From this slot on the cell learns the group's rates, or no longer does."""
        if self.is_kept:
            heapq.heappush(self._changes, (slot, next(self._order), cell, group, holds))

    def record(self, slot: int, links: np.ndarray) -> None:
        while self._changes and self._changes[0][0] <= slot:
            self._change(*heapq.heappop(self._changes)[2:])
        by_group = self.delivered_bps_hz, self.last_server, self.served_slots, self.changed_server
        self._record(links, slot, self._records, self._group_of, *by_group)
        if slot < self._warmup_slots:
            self.served_slots[:] = 0
        if self.outside_inr is not None:
            self._fill_outside_inr(self._gains, links, self.outside_inr)
        self.links, self._served_by = links, None

    def known_at(
        self, cell: int, field: Literal["rate_bps_hz", "mean_rate_bps_hz", "known_slot"]
    ) -> np.ndarray:
        """[group]: one field of RATES, from the cell's records."""
        if cell not in self._indices:
            self._indices[cell] = (
                np.array(list(self._records_of[cell].items()), dtype=int).reshape(-1, 2).T.copy()
            )
        values, indices = self._unknown[field].copy(), self._indices[cell]
        values[indices[0]] = self._records[field][indices[1]]
        return values

    def default_means(self, groups: np.ndarray) -> np.ndarray:
        """Each group's mean rate, as its default cell knows it."""
        return self._records["mean_rate_bps_hz"][groups]

    def served_by(self, cell: int) -> Mapping[int, float]:
        """By group, the rates that the cell delivered in the last slot."""
        if self._served_by is None:
            self._served_by = defaultdict(dict)
            for sender, group, rate in fields_of(self.links, "cell", "group", "delivered_bps_hz"):
                self._served_by[sender][group] = rate
        return self._served_by.get(cell, _NO_RATES)

    def _change(self, cell: int, group: int, holds: bool) -> None:
        own = self._records_of[cell]
        if group not in own:
            if self._count == len(self._records):
                self._records = np.append(self._records, np.full(self._count, UNKNOWN))
                self._group_of = np.append(self._group_of, np.full(self._count, NOBODY))
            own[group], self._count = self._count, self._count + 1
            self._indices.pop(cell, None)
        self._group_of[own[group]] = group if holds else NOBODY


@compiled
def _record(
    links: np.ndarray,
    slot: int,
    records: np.ndarray,
    group_of: np.ndarray,
    delivered: np.ndarray,
    last_server: np.ndarray,
    served_slots: np.ndarray,
    changed_server: np.ndarray,
) -> None:
    delivered[:] = 0.0
    for link in links:
        changed_server[link.group] |= served_slots[link.group] > 0 and last_server[link.group] != link.cell
        delivered[link.group], last_server[link.group] = link.delivered_bps_hz, link.cell
        served_slots[link.group] += 1
    for index, group in enumerate(group_of):
        if group != NOBODY:
            _add(records[index], delivered[group], slot)


@compiled
def add_rates(records: np.ndarray, indices: np.ndarray, rates: np.ndarray, slot: int) -> None:
    for at, index in enumerate(indices):
        _add(records[index], rates[at], slot)


@inlined
def _add(record: Record, rate: float, slot: int) -> None:
    """An older slot counts in the mean, but is not the newest."""
    record.total += rate
    record.slots += 1
    record.mean_rate_bps_hz = record.total / record.slots
    if slot > record.known_slot:
        record.rate_bps_hz, record.known_slot = rate, slot
