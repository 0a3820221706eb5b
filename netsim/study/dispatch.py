"""Hands a study's missing runs to the workers, so that a drop's beams are computed once."""

import functools
import math
import queue
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netsim.feedback import note
from netsim.phy.codebook import codebook_key
from netsim.study.grid import Grid
from netsim.study.task import pack, perform
from netsim.study.workers import WorkerDied, Workers
from netsim.topology.layout import draw_layout
from netsim.traces.journal import Finished, Key
from netsim.version import code_digest

_PACKED_BYTES = 50_000_000
_POLL_S, _REVIEW_EVERY_S = 0.1, 2.0


def dispatch(
    grid: Grid, missing: np.ndarray, workers: Workers, stopped: Callable[[], bool]
) -> Iterator[tuple[Key, Finished | str]]:
    """Each run of `missing[point, drop]` as it ends: its result, or why it failed."""
    dispatcher, left = _Dispatcher(grid, missing, workers), int(missing.sum())
    while left and not stopped():
        for ended in dispatcher.step():
            left -= 1
            yield ended


class _Dispatcher:
    def __init__(self, grid: Grid, missing: np.ndarray, workers: Workers) -> None:
        self._workers, self._backlog = workers, _Backlog(_batches(grid, missing))
        largest = max(
            sum(len(file.content) for file in point.checked.files.values()) for point in grid.points
        )
        kept = min(1024, _PACKED_BYTES // (largest + 1))  # each packed point holds a copy of its tables
        self._packed = functools.lru_cache(kept)(lambda point: pack(grid.points[point].checked))
        self._ended: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._running: dict[str, tuple[Key, Any]] = {}  # by worker: the run, and its future
        self._deaths: Counter[Key] = Counter()
        self._names: list[str] | None = None
        self._names_seen_at = -math.inf

    def step(self) -> Iterator[tuple[Key, Finished | str]]:
        """Wait a moment for a run to end."""
        if time.monotonic() - self._names_seen_at > _REVIEW_EVERY_S:
            yield from self._review_workers()
        try:
            worker, future = self._ended.get(timeout=_POLL_S)
        except queue.Empty:
            return
        if worker not in self._running or self._running[worker][1] is not future:  # it was given up
            return
        try:
            result = self._workers.result(worker, future)
        except WorkerDied:
            self._names_seen_at = -math.inf
            yield from self._give_up(worker)
        else:
            key, _ = self._running.pop(worker)
            self._start(worker)
            yield key, result

    def _review_workers(self) -> Iterator[tuple[Key, str]]:
        """A cluster's workers come and go. Dask would hold the run of one that has gone for ever."""
        before, self._names, self._names_seen_at = self._names, self._workers.names(), time.monotonic()
        for worker in self._running.keys() - self._names:
            self._running[worker][1].cancel()
            yield from self._give_up(worker)
        if not self._names and before != []:
            note("the cluster has no workers. Waiting for some to join; Ctrl-C stops.")
        for worker in self._names:
            self._start(worker)

    def _start(self, worker: str) -> None:
        if worker not in self._running and (key := self._backlog.next_for(worker)):
            future = self._workers.submit(worker, perform, self._packed(key[0]), key[1], code_digest())
            self._running[worker] = key, future
            future.add_done_callback(lambda _: self._ended.put((worker, future)))

    def _give_up(self, worker: str) -> Iterator[tuple[Key, str]]:
        key, _ = self._running.pop(worker)
        self._deaths[key] += 1
        if self._deaths[key] >= self._workers.tries:
            yield key, f"its worker died {self._deaths[key]} times. It may have run out of memory."
        else:
            note("a worker died. Its run starts again.")
            self._backlog.put_back(worker, key)


def _batches(grid: Grid, missing: np.ndarray) -> Iterator[deque[Key]]:
    """The runs that share a drop and its beams."""
    sharing = defaultdict(list)
    for index, point in enumerate(grid.points):
        job = point.checked.job
        layout = draw_layout(job.scenario, job.site_layout, job.hotspots)
        sharing[hash(codebook_key(layout, job.site_layout, job.scenario.macro))].append(index)
    for column, drop in enumerate(grid.drops):
        for points in sharing.values():
            if batch := deque((point, drop) for point in points if missing[point, column]):
                yield batch


class _Backlog:
    """A worker works through one batch at a time. When none is left, it takes half of the longest one."""

    def __init__(self, batches: Iterator[deque[Key]]) -> None:
        self._batches = batches
        self._own: defaultdict[str, deque[Key]] = defaultdict(deque)

    def next_for(self, worker: str) -> Key | None:
        own = self._own[worker]
        if not own:
            own += next(self._batches, ())
        if not own:
            longest = max(self._own.values(), key=len)
            own += [longest.pop() for _ in range((len(longest) + 1) // 2)]
        return own.popleft() if own else None

    def put_back(self, worker: str, key: Key) -> None:
        self._own[worker].appendleft(key)
