"""The numbers that views record."""

from typing import Any

import numpy as np

from netsim.traces.tables import Categories, Sinks

_ROWS_AT_ONCE = 98_304


class ValueLog:
    def __init__(self, sinks: Sinks) -> None:
        self._sinks = sinks
        self.names: dict[str, int] = {}
        self._rows: list[tuple[int, int, int, float]] = []

    def add(self, slot: int, actor: int, name: str, value: float) -> None:
        self._rows.append((slot, actor, self.names.setdefault(name, len(self.names)), value))
        if len(self._rows) == _ROWS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if self._rows and "log" in self._sinks:
            columns: Any = np.array(self._rows).T
            slot, actor, name, value = columns
            self._sinks["log"].write(
                slot=slot, actor=actor, name=Categories(name, list(self.names)), value=value
            )
        self._rows = []
