"""What each group has to receive: Poisson arrivals of equal files, served first come, first served."""

from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined
from netsim.radio.randomness import Stream, generator
from netsim.scenario.schema import Scenario

_NONE = -1  # in place of a file's index
_DRAWN_AT_ONCE = 4096  # fixed, so that a longer run starts with the same arrivals


class _Files(NamedTuple):
    arrived_ms: np.ndarray  # [file]
    owner: np.ndarray  # [file]
    finished_ms: np.ndarray  # [file]
    behind: np.ndarray  # [file]: the next of its group
    has_data: np.ndarray  # [group]
    waiting: np.ndarray  # [group]: how many of its files have arrived and are unfinished
    queued_bits: np.ndarray  # [group]
    head: np.ndarray  # [group]: its oldest unfinished file
    head_bits_sent: np.ndarray  # [group]
    slot_ms: float
    bits_per_bps_hz: float  # in one slot
    file_bits: float


class FileQueues:
    """A file can be sent from the first slot that starts after it arrives. Its queue follows its group."""

    def __init__(self, scenario: Scenario, groups: int) -> None:
        self.file_mb, self.file_bits = scenario.traffic.file_mb, scenario.traffic.file_mb * 8e6
        self.arrived_ms, self.group = _draw_arrivals(scenario, groups)
        self.finished_ms = np.full(len(self.group), np.nan)
        self.has_data = np.zeros(groups, dtype=bool)
        self.queued_bits = np.zeros(groups)
        self.arrived = 0  # how many of the files have
        head, behind = _chain(self.group, groups)
        slot_ms = scenario.run.slot_ms
        sizes = slot_ms, scenario.run.bandwidth_mhz * 1e3 * slot_ms, self.file_bits
        self._files = _Files(
            self.arrived_ms,
            self.group,
            self.finished_ms,
            behind,
            self.has_data,
            np.zeros(groups, dtype=np.int64),
            self.queued_bits,
            head,
            np.zeros(groups),
            *sizes,
        )

    def serve(self, slot: int, links: np.ndarray) -> None:
        """Send one slot's data, lower each link's rate to what it carried, and take in the new files."""
        self.arrived = _serve(self._files, links, slot, self.arrived)

    @property
    def backlog_bits(self) -> float:
        unfinished = np.isnan(self.finished_ms[: self.arrived]).sum()
        return float(unfinished * self.file_bits - self._files.head_bits_sent.sum())


def _draw_arrivals(scenario: Scenario, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """One Poisson process for all the groups, with each file handed to one of them at random."""
    rng = generator(scenario.run, Stream.TRAFFIC)
    files_per_ms = groups * scenario.traffic.files_per_s / 1000
    times, owners = [np.zeros(1)], [np.zeros(1, dtype=np.int32)]
    while files_per_ms and times[-1][-1] < scenario.run.slots * scenario.run.slot_ms:
        times.append(times[-1][-1] + np.cumsum(rng.standard_exponential(_DRAWN_AT_ONCE)) / files_per_ms)
        owners.append(rng.integers(groups, size=_DRAWN_AT_ONCE, dtype=np.int32))
    return np.concatenate(times)[1:], np.concatenate(owners)[1:]


@compiled
def _chain(owner: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's first file, and for each file the next one of its group."""
    head = np.full(groups, _NONE, np.int32)
    behind = np.empty(len(owner), np.int32)
    for file in range(len(owner) - 1, -1, -1):
        behind[file], head[owner[file]] = head[owner[file]], file
    return head, behind


@compiled
def _serve(files: _Files, links: np.ndarray, slot: int, arrived: int) -> int:
    for link in links:
        capacity_bits = link.rate_bps_hz * files.bits_per_bps_hz
        sent_bits = _send(files, link.group, capacity_bits, slot * files.slot_ms)
        if sent_bits < capacity_bits:
            link.rate_bps_hz = sent_bits / files.bits_per_bps_hz
        _recount(files, link.group, 0)
    while arrived < len(files.owner) and files.arrived_ms[arrived] <= slot * files.slot_ms + files.slot_ms:
        _recount(files, files.owner[arrived], 1)
        arrived += 1
    return arrived


@inlined
def _send(files: _Files, group: int, capacity_bits: float, start_ms: float) -> float:
    """One file after another. Returns the bits sent."""
    head, head_bits_sent, used = files.head, files.head_bits_sent, 0.0
    while files.waiting[group] and capacity_bits > 0:
        if files.file_bits - head_bits_sent[group] > capacity_bits - used:
            head_bits_sent[group] += capacity_bits - used
            return capacity_bits
        used += files.file_bits - head_bits_sent[group]
        files.finished_ms[head[group]] = start_ms + files.slot_ms * used / capacity_bits
        head[group], head_bits_sent[group] = files.behind[head[group]], 0.0
        files.waiting[group] -= 1
    return used


@inlined
def _recount(files: _Files, group: int, arrivals: int) -> None:
    files.waiting[group] += arrivals
    files.has_data[group] = files.waiting[group] > 0
    files.queued_bits[group] = files.waiting[group] * files.file_bits - files.head_bits_sent[group]
