"""Gathers each slot's links and decisions in fixed buffers, tallies them, and writes them as row groups."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from netsim.phy.drop import Drop
from netsim.phy.links import LINK
from netsim.traces.tables import COLUMNS, TIERS, Categories, Nullable, Sinks, absent_columns
from netsim.traces.tallies import Reasons, Tallies

_ROWS_AT_ONCE = 98_304  # a Parquet writer keeps some kilobytes for each row group, so they must not be small
_ROWS_IN_CACHE = 2048
_FIELD_OF = {"streams": "used", "rate_bps_hz": "delivered_bps_hz"}  # where it is not the column's own name
_LEAST_SINR = 1e-300  # keeps sinr_db finite


class Recorder:
    def __init__(self, drop: Drop, most_links: int, reasons: Reasons, sinks: Sinks) -> None:
        """`most_links` is for one slot. `reasons` grows as the run goes."""
        groups, cells = drop.groups, drop.cells
        usual_links = min(drop.scenario.macro.groups_per_slot * len(cells.macros), groups) + len(
            cells.small_cells
        )
        self._sinks, self._codes, self._small_cells = sinks, reasons, cells.small_cells
        self._most_slots = max(1, _ROWS_AT_ONCE // usual_links)  # the same whatever is kept
        self._most_rows = self._most_slots * usual_links
        rows = min(self._most_rows, most_links * drop.scenario.run.slots)
        self._links = np.zeros(rows + most_links, dtype=LINK)
        self._copied = {  # by trace: its columns that are fields of the links
            trace: COLUMNS[trace].keys() - absent_columns(trace, drop.scenario) - {"slot", "sinr_db"}
            for trace in ("rates", "streams")
        }
        self._reasons: list[bytes] = []  # [slot]: the codes of all cells
        self._counts: list[int] = []
        self._streams: dict[int, np.ndarray] = {}  # by slot
        self._rows = self._stream_rows = 0

        self.slots = 0  # up to the last flush, as are the tallies
        self._warmup_slots = drop.scenario.run.warmup_slots
        self.tallies = Tallies(groups, len(cells))

    def buffer(self) -> np.ndarray:
        """Room for one slot's links."""
        return self._links[self._rows :]

    def end_slot(self, links: int, reasons: np.ndarray, streams: np.ndarray) -> None:
        if "streams" in self._sinks:
            self._streams[self.slots + len(self._counts)] = streams
            self._stream_rows += len(streams)
            if self._stream_rows > _ROWS_AT_ONCE:
                self._write_streams()
        self._reasons.append(reasons.tobytes())
        self._counts.append(links)
        self._rows += links
        if len(self._counts) == self._most_slots or self._rows > self._most_rows:
            self.flush()

    def flush(self) -> None:
        slots, links = len(self._counts), self._links[: self._rows]
        if not slots:
            return
        by_cell = np.frombuffer(b"".join(self._reasons), np.int16).reshape(slots, -1)
        codes = np.ascontiguousarray(by_cell[:, self._small_cells.start :])
        warming = min(max(self._warmup_slots - self.slots, 0), slots)
        on = np.zeros_like(by_cell, dtype=bool)
        on[np.repeat(np.arange(slots), self._counts), links["cell"]] = True
        counted_from = sum(self._counts[:warming])
        self.tallies.add_warmup(links[:counted_from])
        self.tallies.add_links(self._counts[warming:], links[counted_from:])
        self.tallies.add_decisions(on[warming:], codes[warming:], self._codes)

        numbers = np.arange(self.slots, self.slots + slots)
        if "rates" in self._sinks:
            self._write_rates(np.repeat(numbers, self._counts), links)
        if self._streams:
            self._write_streams()
        if "decisions" in self._sinks:
            cells = np.array(self._small_cells, dtype=np.int32)
            self._sinks["decisions"].write(
                slot=np.repeat(numbers, len(cells)),
                cell=np.tile(cells, slots),
                on=on[:, self._small_cells.start :].ravel(),
                reason=_categories(codes.ravel(), [reason for reason, _ in self._codes]),
                scheme_reason=_categories(codes.ravel(), [said for _, said in self._codes]),
            )
        self.slots += slots
        self._counts, self._reasons, self._rows = [], [], 0

    def _write_rates(self, slot: np.ndarray, links: np.ndarray) -> None:
        columns: dict[str, Any] = _columns_of(links, self._copied["rates"])
        columns["tier"] = Categories(columns["tier"], TIERS)
        columns["pick"] = Nullable(columns["pick"], columns["pick"] >= 0)
        self._sinks["rates"].write(slot=slot, sinr_db=_sinr_db(columns), **columns)

    def _write_streams(self) -> None:
        streams = np.concatenate(list(self._streams.values()))
        self._sinks["streams"].write(
            slot=np.repeat(list(self._streams), list(map(len, self._streams.values()))),
            sinr_db=_sinr_db(streams),
            **_columns_of(streams, self._copied["streams"]),
        )
        self._streams, self._stream_rows = {}, 0


def _columns_of(links: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
    """Some rows at a time, so that the records are read from memory only once."""
    fields = {name: links[_FIELD_OF.get(name, name)] for name in names}
    columns = {name: np.empty_like(field) for name, field in fields.items()}
    for start in range(0, len(links), _ROWS_IN_CACHE):
        rows = slice(start, start + _ROWS_IN_CACHE)
        for name, field in fields.items():
            columns[name][rows] = field[rows]
    return columns


def _categories(codes: np.ndarray, labels: list[Any]) -> Categories:
    """`labels` is by code. It may repeat a label, and None is null."""
    names = [label for label in dict.fromkeys(labels) if label is not None]
    if names == labels:
        return Categories(codes, names)
    places = np.array([names.index(label) if label is not None else -1 for label in labels], np.int32)[codes]
    return Categories(Nullable(np.maximum(places, 0), places >= 0), names)


def _sinr_db(links: Mapping[str, np.ndarray] | np.ndarray) -> np.ndarray:
    return 10 * np.log10(
        np.maximum(links["snr"] / (1 + links["macro_inr"] + links["small_inr"]), _LEAST_SINR)
    )
