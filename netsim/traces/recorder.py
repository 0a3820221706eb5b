"""Gathers each slot's links and decisions in fixed buffers, tallies them, and writes them as row groups."""

from collections import Counter

import numpy as np

from netsim.radio.links import LINK, SILENT
from netsim.radio.network import MACRO, Network
from netsim.traces.tables import TIERS, Categories, Nullable, Sinks

_ROWS_AT_ONCE = 98_304  # a Parquet writer keeps some kilobytes for each row group, so they must not be small
_LEAST_SINR = 1e-300  # keeps sinr_db finite


class Recorder:
    def __init__(self, network: Network, sinks: Sinks) -> None:
        groups, cells = len(network.x_m), len(network.home_groups)
        most_links = min(network.scenario.macro.groups_per_slot, groups) + cells
        self._sinks = sinks
        self._capacity = max(1, _ROWS_AT_ONCE // most_links)  # in slots; the same whatever is kept
        self._links = np.empty(self._capacity * most_links, dtype=LINK)
        self._serving = np.empty((self._capacity, 1 + cells), dtype=np.int64)
        self._reasons = np.empty((self._capacity, 1 + cells), dtype=np.int16)
        self._counts: list[int] = []
        self._stream_sinr: list[np.ndarray] = []
        self._rows = 0
        self._codes: dict[str, int] = {}

        # The tallies, up to the last flush.
        self.slots = 0
        self.served_slots = np.zeros(groups, dtype=np.int64)
        self.rate_sum = np.zeros(groups)
        self.tier_rate_sum = np.zeros(len(TIERS))
        self.cells_on = 0
        self.reasons: Counter[str] = Counter()

    def code_of(self, reason: str) -> int:
        """Codes count from 1."""
        return self._codes.setdefault(reason, len(self._codes) + 1)

    def next_links(self) -> np.ndarray:
        """Room for one slot's links."""
        return self._links[self._rows :]

    def end_slot(self, links: int, serving: np.ndarray, reasons: np.ndarray, stream_sinr: np.ndarray) -> None:
        row = len(self._counts)
        self._serving[row], self._reasons[row] = serving, reasons
        self._counts.append(links)
        self._rows += links
        if "streams" in self._sinks:
            self._stream_sinr.append(stream_sinr)
        if row + 1 == self._capacity:
            self.flush()

    def flush(self) -> None:
        slots, links = len(self._counts), self._links[: self._rows]
        if not slots:
            return
        on, codes = self._serving[:slots, 1:].ravel() != SILENT, self._reasons[:slots, 1:].ravel() - 1
        group, rate = links["group"].astype(np.intp), np.ascontiguousarray(links["rate_bps_hz"])
        small = links["cell"] != MACRO
        self.served_slots += np.bincount(group, minlength=len(self.rate_sum))
        self.rate_sum += np.bincount(group, rate, len(self.rate_sum))
        self.tier_rate_sum += np.bincount(small, rate, len(TIERS))
        self.cells_on += int(np.count_nonzero(on))
        self.reasons.update(dict(zip(self._codes, np.bincount(codes).tolist(), strict=False)))

        numbers = np.arange(self.slots, self.slots + slots)
        if "rates" in self._sinks:
            self._write_rates(np.repeat(numbers, self._counts), links, small)
        if "streams" in self._sinks:
            self._write_streams(np.repeat(numbers, self._counts), links)
        if "decisions" in self._sinks:
            cells = self._serving.shape[1] - 1
            self._sinks["decisions"].write(
                slot=np.repeat(numbers, cells),
                cell=np.tile(np.arange(1, cells + 1, dtype=np.int32), slots),
                on=on,
                reason=Categories(codes, list(self._codes)),
            )
        self.slots += slots
        self._counts, self._stream_sinr, self._rows = [], [], 0

    def _write_rates(self, slot: np.ndarray, links: np.ndarray, small: np.ndarray) -> None:
        columns = {name: np.ascontiguousarray(links[name]) for name in LINK.names or ()}
        pick = columns.pop("pick")
        self._sinks["rates"].write(
            slot=slot,
            tier=Categories(small, TIERS),
            pick=Nullable(pick, pick >= 0),
            sinr_db=_decibels(columns["snr"] / (1 + columns["macro_inr"] + columns["small_inr"])),
            **columns,
        )

    def _write_streams(self, slot: np.ndarray, links: np.ndarray) -> None:
        streams = links["streams"]
        self._sinks["streams"].write(
            slot=np.repeat(slot, streams),
            group=np.repeat(links["group"], streams),
            cell=np.repeat(links["cell"], streams),
            stream=np.arange(streams.sum()) - np.repeat(np.cumsum(streams) - streams, streams),
            sinr_db=_decibels(np.concatenate(self._stream_sinr)),
        )


def _decibels(ratio: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(ratio, _LEAST_SINR))
