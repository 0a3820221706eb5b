"""The record of every message, kept in batches until it leaves as a row group."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from netsim.traces.tables import KINDS, Categories, Nullable, Sinks

EVERY_CELL = -2  # as a receiver: one row for each small cell
NO_GROUP = -1
LOST = -1  # in place of a time in transit

_ROWS_AT_ONCE = 196_608
_CODES = {kind: code for code, kind in enumerate(KINDS)}
_BETWEEN_ANY = [
    _CODES[kind] for kind in ("mail", "handover_request", "handover_ack")
]  # macros too use the backhaul


class Address(Protocol):
    @property
    def sender(self) -> int: ...
    @property
    def receiver(self) -> int: ...
    @property
    def group(self) -> int: ...


class Logged(Protocol):
    """A message."""

    @property
    def kind(self) -> str: ...  # one of KINDS
    @property
    def address(self) -> Address: ...
    def slot_in_trace(self, sent_slot: int) -> int: ...


class _Batch:
    """The messages of one call. Actors reuse their addresses, so most batches repeat an earlier one."""

    def __init__(self, messages: Sequence[Logged], columns: np.ndarray) -> None:
        self.columns = columns  # [kind, sender, receiver or group, row]
        self._messages, self._types = messages, list(map(type, messages))
        self._addresses = [message.address for message in messages]

    def has_the_rows_of(self, messages: Sequence[Logged]) -> bool:
        """The caller has checked that they are as many, and that the first has the same address."""
        if len(messages) == 1:
            return type(messages[0]) is self._types[0]
        return messages == self._messages or (
            [message.address for message in messages] == self._addresses
            and list(map(type, messages)) == self._types
        )


class MessageLog:
    def __init__(self, small_cells: range, slot_ticks: int, ticks_per_ms: float, sinks: Sinks) -> None:
        self._small_cells, self._sinks = small_cells, sinks
        self._slot_ticks, self._ticks_per_ms = slot_ticks, ticks_per_ms
        self.total = self.on_backhaul = 0
        self._flushed = self._flushed_lost = 0
        self._batches: list[tuple[np.ndarray, int, float]] = []  # the columns, the slot, and the time
        self._transit_ticks: list[np.ndarray] = []  # of the rows on the backhaul, unless it is ideal
        self._latest: dict[tuple[Address, int, int], _Batch] = {}  # by its first address, and its sizes

    @property
    def lost(self) -> int:
        if not self._transit_ticks:
            return self._flushed_lost
        return self._flushed_lost + int(np.count_nonzero(np.concatenate(self._transit_ticks) == LOST))

    def add(
        self, messages: Sequence[Logged], sent_ticks: float, carried: int, transit_ticks: np.ndarray | None
    ) -> None:
        """Messages that are about one slot, and are sent at one time.

        `carried` is how many cross the backhaul: all the copies, or 0 on a macro's own link.
        """
        self.total += carried or len(messages)
        self.on_backhaul += carried
        if transit_ticks is not None:
            self._transit_ticks.append(transit_ticks)
        if "messages" in self._sinks:
            first = messages[0]
            batch = self._latest.get(key := (first.address, len(messages), carried))
            if batch is None or not batch.has_the_rows_of(messages):
                batch = self._latest[key] = _Batch(messages, self._columns(messages))
            slot = first.slot_in_trace(int(sent_ticks // self._slot_ticks))
            self._batches.append((batch.columns, slot, sent_ticks))
        if self.total - self._flushed >= _ROWS_AT_ONCE:
            self.flush()

    def count_anew(self) -> None:
        self.flush()
        self.total = self.on_backhaul = self._flushed = self._flushed_lost = 0

    def flush(self) -> None:
        if self._batches:
            self._write()
        self._flushed_lost = self.lost
        self._batches, self._transit_ticks, self._latest, self._flushed = [], [], {}, self.total

    def _write(self) -> None:
        columns, slots, sent_ticks = zip(*self._batches, strict=True)
        kind, sender, receiver, group = np.concatenate(columns, axis=1)
        sizes = np.array([part.shape[1] for part in columns])
        sent_ms = np.repeat(np.array(sent_ticks) / self._ticks_per_ms, sizes)
        delivered_ms: np.ndarray | Nullable = sent_ms
        if self._transit_ticks:
            transit_ticks = np.zeros(len(kind), dtype=np.int64)
            carried = (np.maximum(sender, receiver) >= self._small_cells.start) | np.isin(kind, _BETWEEN_ANY)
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

    def _columns(self, messages: Sequence[Logged]) -> np.ndarray:
        rows = np.array(
            [
                (_CODES[one.kind], one.address.sender, one.address.receiver, one.address.group)
                for one in messages
            ],
            dtype=np.int32,
        )
        if messages[0].address.receiver == EVERY_CELL:
            rows = np.repeat(rows, len(self._small_cells), axis=0)
            rows[:, 2] = self._small_cells
        return np.ascontiguousarray(rows.T)
