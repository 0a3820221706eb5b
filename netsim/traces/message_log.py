"""The record of every message, kept in batches until it leaves as a row group."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from netsim.traces.tables import KINDS, Categories, Nullable, Sinks

EVERY_CELL = -2  # as a receiver: one row for each small cell
NO_GROUP = -1
LOST = -1  # in place of a time in transit

_ROWS_AT_ONCE = 196_608


class Addressed(Protocol):
    """A message's envelope."""

    @property
    def kind(self) -> int: ...  # an index into KINDS
    @property
    def sender(self) -> int: ...
    @property
    def receiver(self) -> int: ...
    @property
    def group(self) -> int: ...


class MessageLog:
    def __init__(self, small_cells: range, ticks_per_ms: float, sinks: Sinks) -> None:
        self._small_cells, self._ticks_per_ms, self._sinks = small_cells, ticks_per_ms, sinks
        self.total = self.on_backhaul = self.lost = 0
        self._flushed = 0
        self._batches: list[tuple[np.ndarray, int, int]] = []  # the envelopes' columns, the slot, the time
        self._transit_ticks: list[np.ndarray] = []  # of the rows on the backhaul, unless it is ideal
        self._latest: dict[Any, tuple[list[Addressed], np.ndarray]] = {}  # of each shape of batch

    def add(
        self, messages: Sequence[Any], sent_ticks: Any, carried: int, transit_ticks: np.ndarray | None
    ) -> None:
        """Messages that are about one slot, and are sent at one time.

        `carried` is how many cross the backhaul: all the copies, or 0 on a macro's own link.
        """
        self.total += carried or len(messages)
        self.on_backhaul += carried
        if transit_ticks is not None:
            self.lost += int(np.count_nonzero(transit_ticks == LOST))
        if "messages" not in self._sinks:
            return
        envelopes = [message[0] for message in messages]
        shape = envelopes[0], len(envelopes), carried
        latest = self._latest.get(shape)
        if latest is None or latest[0] != envelopes:
            latest = self._latest[shape] = envelopes, self._columns(envelopes)
        self._batches.append((latest[1], messages[0][1], sent_ticks))
        if transit_ticks is not None:
            self._transit_ticks.append(transit_ticks)
        if self.total - self._flushed >= _ROWS_AT_ONCE:
            self.flush()

    def count_anew(self) -> None:
        self.flush()
        self.total = self.on_backhaul = self.lost = self._flushed = 0

    def flush(self) -> None:
        if not self._batches:
            return
        columns, slots, sent_ticks = zip(*self._batches, strict=True)
        kind, sender, receiver, group = np.concatenate(columns, axis=1)
        sizes = np.array([part.shape[1] for part in columns])
        sent_ms = np.repeat(np.array(sent_ticks) / self._ticks_per_ms, sizes)
        delivered_ms: np.ndarray | Nullable = sent_ms
        if self._transit_ticks:
            transit_ticks = np.zeros(len(kind), dtype=np.int64)
            carried = (np.maximum(sender, receiver) >= self._small_cells.start) | (
                kind == KINDS.index("mail")
            )
            transit_ticks[carried] = np.concatenate(self._transit_ticks)
            delivered_ms = Nullable(
                (np.repeat(sent_ticks, sizes) + transit_ticks) / self._ticks_per_ms, transit_ticks != LOST
            )
        self._sinks["messages"].write(
            slot=np.repeat(slots, sizes),
            kind=Categories(kind, KINDS),
            sender=sender,
            receiver=receiver,
            group=Nullable(group, group != NO_GROUP),
            sent_ms=sent_ms,
            delivered_ms=delivered_ms,
        )
        self._batches, self._transit_ticks, self._latest, self._flushed = [], [], {}, self.total

    def _columns(self, envelopes: list[Addressed]) -> np.ndarray:
        rows = np.array(
            [(one.kind, one.sender, one.receiver, one.group) for one in envelopes], dtype=np.int32
        )
        if envelopes[0].receiver == EVERY_CELL:
            rows = np.repeat(rows, len(self._small_cells), axis=0)
            rows[:, 2] = self._small_cells
        return np.ascontiguousarray(rows.T)
