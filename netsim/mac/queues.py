"""What each group has to receive, and so how much of its achievable rate is delivered."""

from typing import NamedTuple

import numpy as np

from netsim.compiled import Record, compiled, inlined, pinned
from netsim.mac.allocation import NO_LIMIT
from netsim.randomness import Stream, generator
from netsim.scenario.schema import RunKeys, Scenario
from netsim.topology.demand import Demand
from netsim.topology.paths import Paths, tick_slots

_NONE = -1  # in place of a file's index
_DRAWN_AT_ONCE = 4096  # fixed, so that a longer run starts with the same arrivals


class _Files(NamedTuple):
    arrived_ms: np.ndarray  # [file]
    owner: np.ndarray  # [file]
    finished_ms: np.ndarray  # [file]
    sent_bits: np.ndarray  # [file]
    behind: np.ndarray  # [file]: the next unfinished one of its group
    has_data: np.ndarray  # [group]
    waiting: np.ndarray  # [group]: how many of its files have arrived and are unfinished
    queued_bits: np.ndarray  # [group]
    head: np.ndarray  # [group]: its oldest unfinished file
    started_bits: np.ndarray  # [group]: sent of its unfinished files
    slot_ms: float
    bits_per_bps_hz: float  # in one slot
    file_bits: float
    per_user: bool


class FullBuffers:
    """Every group always has data."""

    def __init__(self, groups: int) -> None:
        self.has_data: np.ndarray | None = None  # which spares the cells a look in each slot
        self.queued_bits, self.users = np.full(groups, np.inf), NO_LIMIT
        self._deliver_all = pinned(_deliver_all)

    def deliver(self, slot: int, links: np.ndarray, streams: np.ndarray) -> None:
        self._deliver_all(links)


@compiled
def _deliver_all(links: np.ndarray) -> None:
    for link in links:
        link.delivered_bps_hz = link.achievable_bps_hz


class FileQueues:
    """Poisson arrivals of equal files, served first come, first served.

    A file can be sent from the first slot that starts after it arrives. Its queue follows its group.
    """

    def __init__(self, scenario: Scenario, demand: Demand, paths: Paths | None = None) -> None:
        self.demand, groups = demand, len(demand.files_per_s)
        self.file_mb, self.file_bits = scenario.traffic.file_mb, scenario.traffic.file_mb * 8e6
        self.arrived_ms, self.group = _draw_arrivals(scenario.run, demand)
        if paths:
            is_kept = ~_are_absent(scenario, paths, self.group, self.arrived_ms)
            self.arrived_ms, self.group = self.arrived_ms[is_kept], self.group[is_kept]
        self.finished_ms = np.full(len(self.group), np.nan)
        self.sent_bits = np.zeros(len(self.group))
        self.has_data = np.zeros(groups, dtype=bool)
        self.queued_bits = np.zeros(groups)
        self.arrived = 0  # how many of the files have
        head, behind = _chain(self.group, groups)
        waiting, per_user = np.zeros(groups, dtype=np.int64), scenario.traffic.sharing == "per_user"
        self.users = waiting if per_user else NO_LIMIT  # [group], if a file takes only one stream
        slot_ms, self._deliver = scenario.run.slot_ms, pinned(_deliver)
        self._files = _Files(
            self.arrived_ms,
            self.group,
            self.finished_ms,
            self.sent_bits,
            behind,
            self.has_data,
            waiting,
            self.queued_bits,
            head,
            np.zeros(groups),
            slot_ms,
            scenario.run.bandwidth_mhz * 1e3 * slot_ms,
            self.file_bits,
            per_user,
        )

    def deliver(self, slot: int, links: np.ndarray, streams: np.ndarray) -> None:
        """Send one slot's data, set each link's delivered rate, and take in the new files.

        `streams` has those that are sent, link by link, or else it is ALL_ALIKE.
        """
        self.arrived = self._deliver(self._files, links, streams, slot, self.arrived)


Queues = FullBuffers | FileQueues


def make_queues(scenario: Scenario, demand: Demand, paths: Paths | None) -> Queues:
    return (
        FileQueues(scenario, demand, paths)
        if scenario.traffic.model == "ftp"
        else FullBuffers(len(demand.files_per_s))
    )


def _draw_arrivals(run: RunKeys, demand: Demand) -> tuple[np.ndarray, np.ndarray]:
    """One Poisson process for all the groups, whose times the profile stretches.

    Each file's owner is drawn.
    """
    rng, rates, end_ms = generator(run, Stream.TRAFFIC), demand.files_per_s, run.slots * run.slot_ms
    is_even = not np.ptp(rates)
    files_per_ms = (len(rates) * rates[0] if is_even else rates.sum()) / 1000
    times, owners = [np.zeros(1)], [np.zeros(1, dtype=np.int32)]
    while files_per_ms and times[-1][-1] < demand.integral_ms(end_ms):
        times.append(times[-1][-1] + np.cumsum(rng.standard_exponential(_DRAWN_AT_ONCE)) / files_per_ms)
        if is_even:
            owners.append(rng.integers(len(rates), size=_DRAWN_AT_ONCE, dtype=np.int32))
        else:
            owners.append(rng.choice(len(rates), _DRAWN_AT_ONCE, p=rates / rates.sum()).astype(np.int32))
    arrived_ms = np.concatenate(times)[1:]
    return demand.times_ms(arrived_ms, end_ms) if len(arrived_ms) else arrived_ms, np.concatenate(owners)[1:]


def _are_absent(scenario: Scenario, paths: Paths, groups: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Whether each group was absent at the last tick before its time. Only a track can be."""
    tick_ms = tick_slots(scenario) * scenario.run.slot_ms
    is_absent = np.isin(groups, paths.groups[paths.is_track])
    ticks_s = times_ms[is_absent] // tick_ms * tick_ms / 1000
    is_absent[is_absent] = ~paths.at(ticks_s, np.searchsorted(paths.groups, groups[is_absent])).is_present
    return is_absent


@compiled
def _chain(owner: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's first file, and for each file the next one of its group."""
    head = np.full(groups, _NONE, np.int32)
    behind = np.empty(len(owner), np.int32)
    for file in range(len(owner) - 1, -1, -1):
        behind[file], head[owner[file]] = head[owner[file]], file
    return head, behind


@compiled
def _deliver(files: _Files, links: np.ndarray, streams: np.ndarray, slot: int, arrived: int) -> int:
    start_ms, stream = slot * files.slot_ms, 0
    for link in links:
        capacity_bits = link.achievable_bps_hz * files.bits_per_bps_hz
        if files.per_user:
            sent_bits = _send_side_by_side(files, link, streams[stream : stream + link.used], start_ms)
        else:
            sent_bits = _send_in_turn(files, link.group, capacity_bits, start_ms)
        link.delivered_bps_hz = (
            sent_bits / files.bits_per_bps_hz if sent_bits < capacity_bits else link.achievable_bps_hz
        )
        _recount(files, link.group, 0)
        stream += link.used
    while arrived < len(files.owner) and files.arrived_ms[arrived] <= start_ms + files.slot_ms:
        _recount(files, files.owner[arrived], 1)
        arrived += 1
    return arrived


@inlined
def _send_in_turn(files: _Files, group: int, capacity_bits: float, start_ms: float) -> float:
    """One file after another, each on all the streams. Returns the bits sent."""
    used = 0.0
    while files.waiting[group] and capacity_bits > 0:
        file = files.head[group]
        if files.file_bits - files.sent_bits[file] > capacity_bits - used:
            _advance(files, file, capacity_bits - used)
            return capacity_bits
        used += files.file_bits - files.sent_bits[file]
        _finish(files, file, _NONE, start_ms + files.slot_ms * used / capacity_bits)
    return used


@inlined
def _send_side_by_side(files: _Files, link: Record, streams: np.ndarray, start_ms: float) -> float:
    """The oldest files, each on a stream of its own. Returns the bits sent."""
    file, ahead, used = files.head[link.group], _NONE, 0.0
    for stream in range(link.used):
        rate = streams[stream].achievable_bps_hz if len(streams) else link.achievable_bps_hz / link.used
        capacity_bits, left_bits = rate * files.bits_per_bps_hz, files.file_bits - files.sent_bits[file]
        used += min(capacity_bits, left_bits)
        if left_bits > capacity_bits or not capacity_bits:
            _advance(files, file, capacity_bits)
            ahead = file
        else:
            _finish(files, file, ahead, start_ms + files.slot_ms * left_bits / capacity_bits)
        file = files.behind[file]
    return used


@inlined
def _advance(files: _Files, file: int, bits: float) -> None:
    files.sent_bits[file] += bits
    files.started_bits[files.owner[file]] += bits


@inlined
def _finish(files: _Files, file: int, ahead: int, time_ms: float) -> None:
    """`ahead` is the unfinished file before it, if there is one."""
    group = files.owner[file]
    files.waiting[group] -= 1
    files.started_bits[group] = (
        files.started_bits[group] - files.sent_bits[file] if files.waiting[group] else 0
    )
    files.finished_ms[file], files.sent_bits[file] = time_ms, files.file_bits
    if ahead == _NONE:
        files.head[group] = files.behind[file]
    else:
        files.behind[ahead] = files.behind[file]


@inlined
def _recount(files: _Files, group: int, arrivals: int) -> None:
    files.waiting[group] += arrivals
    files.has_data[group] = files.waiting[group] > 0
    files.queued_bits[group] = files.waiting[group] * files.file_bits - files.started_bits[group]
