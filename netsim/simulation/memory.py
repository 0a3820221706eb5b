"""Keeps memory flat over many runs in one process.

A run's actors refer to each other, and users' schemes may refer to their views, so only the garbage collector
can free a finished run. It counts objects and not bytes, and would let gigabytes of gains pile up.
"""

import gc
import weakref

from netsim.phy.drop import Drop

_MOST_BYTES = 100e6  # a collection takes some hundredths of a second, so small runs share one
_MOST_BUFFER_BYTES, _BYTES_A_LINK = 15e6, 150  # of the traces
_ACTORS_BYTES = 1e6

_bytes_of: weakref.WeakKeyDictionary[Drop, float] = weakref.WeakKeyDictionary()


def watch(drop: Drop) -> None:
    """Count roughly what its run holds, for as long as it lives."""
    scenario, codebook = drop.scenario, drop.codebook
    keeps_beams = scenario.link.fading == "rayleigh" or scenario.macro.prebeamformer == "block_diagonal"
    links = scenario.macro.groups_per_slot * len(drop.cells.macros) + len(drop.cells.small_cells)
    _bytes_of[drop] = (
        drop.gains.tables.matrix.nbytes
        + (codebook.most_bytes if keeps_beams else codebook.least_bytes)
        + min(_MOST_BUFFER_BYTES, _BYTES_A_LINK * links * scenario.run.slots)
        + _ACTORS_BYTES
    )


def free_finished_runs() -> None:
    if sum(_bytes_of.values()) > _MOST_BYTES:
        gc.collect()
