"""Hands a study's missing runs to the workers, so that a drop's beams are computed once."""

import functools
import queue
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netsim.feedback import note
from netsim.radio.jsdm import codebook_key
from netsim.radio.layout import draw_layout
from netsim.study.grid import Grid
from netsim.study.task import Finished, pack, perform
from netsim.study.workers import WorkerDied, Workers
from netsim.version import code_digest

Key = tuple[int, int]  # a grid point's index, and a drop

_POLL_S, _LANES_EVERY_S = 0.1, 2.0


def dispatch(
    grid: Grid, missing: np.ndarray, workers: Workers, stopped: Callable[[], bool]
) -> Iterator[tuple[Key, Finished | str]]:
    """Each run of `missing[point, drop]` as it ends: its result, or why it failed."""
    backlog = _Backlog(_batches(grid, missing))
    packed = functools.lru_cache(1024)(lambda point: pack(grid.points[point].checked))
    ended: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    running: dict[str, Key] = {}
    deaths: Counter[Key] = Counter()
    left, lanes, lanes_seen_at = int(missing.sum()), ["unknown"], -_LANES_EVERY_S

    def start(lane: str) -> None:
        if lane in lanes and lane not in running and (key := backlog.next_for(lane)):
            running[lane] = key
            future = workers.submit(lane, perform, packed(key[0]), key[1], code_digest())
            future.add_done_callback(lambda _: ended.put((lane, future)))

    while left and not stopped():
        if time.monotonic() - lanes_seen_at > _LANES_EVERY_S:  # a cluster's workers come and go
            before, lanes, lanes_seen_at = lanes, workers.lanes(), time.monotonic()
            if before and not lanes:
                note("the cluster has no workers. Waiting for some to join; Ctrl-C stops.")
            for lane in lanes:
                start(lane)
        try:
            lane, future = ended.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        key = running.pop(lane)
        try:
            result = workers.result(lane, future)
        except WorkerDied:
            deaths[key] += 1
            result = "its worker died twice. It may have run out of memory." if deaths[key] > 1 else None
        if result is None:
            note("a worker died. Its run starts again.")
            backlog.put_back(lane, key)
        start(lane)
        if result is not None:
            left -= 1
            yield key, result


def _batches(grid: Grid, missing: np.ndarray) -> Iterator[deque[Key]]:
    """The runs that share a drop and its beams."""
    sharing = defaultdict(list)
    for index, point in enumerate(grid.points):
        scenario, sites = point.checked.job.scenario, point.checked.job.sites
        sharing[hash(codebook_key(draw_layout(scenario, sites), scenario.macro))].append(index)
    for column, drop in enumerate(grid.drops):
        for points in sharing.values():
            if batch := deque((point, drop) for point in points if missing[point, column]):
                yield batch


class _Backlog:
    """A lane works through one batch at a time. When none is left, it takes half of the longest one."""

    def __init__(self, batches: Iterator[deque[Key]]) -> None:
        self._batches = batches
        self._own: defaultdict[str, deque[Key]] = defaultdict(deque)

    def next_for(self, lane: str) -> Key | None:
        own = self._own[lane]
        if not own:
            own += next(self._batches, ())
        if not own:
            longest = max(self._own.values(), key=len)
            own += [longest.pop() for _ in range((len(longest) + 1) // 2)]
        return own.popleft() if own else None

    def put_back(self, lane: str, key: Key) -> None:
        self._own[lane].appendleft(key)
