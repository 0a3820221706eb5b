"""The record of every message, kept as plain columns until it leaves as a row group."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.traces.tables import KINDS, Categories, Nullable, Sinks

EVERY_CELL = -2  # as a receiver: one row for each small cell
NO_GROUP = -1
LOST = -1  # in place of a time in transit

_ROWS_AT_ONCE = 65_536


class MessageLog:
    def __init__(self, cells: int, sinks: Sinks) -> None:
        self._cells, self._sinks = cells, sinks
        self.total = self.on_backhaul = self.lost = 0
        self._flushed = 0
        self._headers: list[tuple[Any, ...]] = []  # of each batch: kinds, senders, receivers, slots, groups
        self._sent_ns: list[int] = []  # of each batch
        self._transit_ns: list[np.ndarray] = []  # of the rows on the backhaul, unless it is ideal

    def add(
        self, messages: Sequence[tuple[Any, ...]], sent_ns: int, carried: int, transit_ns: np.ndarray | None
    ) -> None:
        """`carried` is how many rows these make on the backhaul, and 0 on the macro's ideal link."""
        self.total += carried or len(messages)
        self.on_backhaul += carried
        if transit_ns is not None:
            self.lost += int(np.count_nonzero(transit_ns == LOST))
        if "messages" not in self._sinks:
            return
        self._headers.append(tuple(zip(*messages, strict=False))[:5])
        self._sent_ns.append(sent_ns)
        if transit_ns is not None:
            self._transit_ns.append(transit_ns)
        if self.total - self._flushed >= _ROWS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if not self._headers:
            return
        fields = np.array([_joined(field) for field in zip(*self._headers, strict=True)])
        copies = np.where(fields[2] == EVERY_CELL, self._cells, 1)
        sent_ns = np.repeat(np.repeat(self._sent_ns, [len(header[0]) for header in self._headers]), copies)
        kind, sender, receiver, slot, group = np.repeat(fields, copies, axis=1)
        if self._cells:
            broadcast = receiver == EVERY_CELL
            receiver[broadcast] = np.tile(np.arange(1, self._cells + 1), broadcast.sum() // self._cells)
        transit_ns = np.zeros_like(sent_ns)
        if self._transit_ns:
            transit_ns[(sender > 0) | (receiver > 0)] = np.concatenate(self._transit_ns)
        self._sinks["messages"].write(
            slot=slot,
            kind=Categories(kind, KINDS),
            sender=sender,
            receiver=receiver,
            group=Nullable(group, group != NO_GROUP),
            sent_ms=sent_ns / 1e6,
            delivered_ms=Nullable((sent_ns + transit_ns) / 1e6, transit_ns != LOST),
        )
        self._headers, self._sent_ns, self._transit_ns, self._flushed = [], [], [], self.total


def _joined(parts: Sequence[tuple[int, ...]]) -> np.ndarray:
    values: list[int] = []
    for part in parts:
        values += part
    return np.fromiter(values, np.int32, len(values))
