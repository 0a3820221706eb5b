"""One random stream for each source of randomness, so that changing one never disturbs another."""

import enum
from collections.abc import Iterator

import numpy as np

from netsim.scenario.schema import RunKeys


class Stream(enum.IntEnum):
    """The numbers are part of every result: a new stream takes a new one."""

    POSITIONS = 0
    HOME_GROUPS = 1
    SCHEDULER_TIES = 2
    BACKHAUL = 3
    FADING = 4
    SHADOWING = 5
    TRAFFIC = 6
    RINGS = 7
    ISOLATED_USERS = 8
    SCHEME = 9
    BUILDINGS = 10
    OTHER_SITES = 11  # SHADOWING has the first site and the small cells
    MAIL = 12
    SCHEDULER = 13
    BLOCK_ERRORS = 14
    WAKE = 15
    PATHS = 16
    FIELDS = 17
    HANDOVER = 18


def generator(run: RunKeys, stream: Stream, part: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(run.seed, spawn_key=(run.drop, stream, part)))


def uniforms(rng: np.random.Generator) -> Iterator[float]:
    """What `rng.random()` would give call by call, drawn many at a time."""
    while True:
        yield from rng.random(256).tolist()
