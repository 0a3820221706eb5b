"""Keeps memory flat over many runs in one process.

A run's actors refer to each other, and users' schemes may refer to their views, so only the garbage collector
can free a finished run. It counts objects and not bytes, and would let gigabytes of gains pile up.
"""

import gc
import weakref

_MOST_BYTES = 100e6  # a collection takes some hundredths of a second, so small runs share one
_BUFFER_BYTES = 15e6  # of any run, however small

_bytes_of: weakref.WeakKeyDictionary[object, float] = weakref.WeakKeyDictionary()


def watch(owner: object, size_bytes: float) -> None:
    """Count these bytes for as long as their owner lives."""
    _bytes_of[owner] = size_bytes + _BUFFER_BYTES


def free_finished_runs() -> None:
    if sum(_bytes_of.values()) > _MOST_BYTES:
        gc.collect()
