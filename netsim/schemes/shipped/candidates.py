"""The links that a search may choose from, each with its signal when it is alone and at full power."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.phy.network import Network

_MOST_CANDIDATES = 512  # of a small cell: the macro groups with the highest path gain
_GROUPS_AT_ONCE = 256


class Candidates(NamedTuple):
    """[candidate], cell by cell. A small cell's start with its home group, and go on from near to far.

    A downlink macro shares its power among its streams. So its `snr` and `sent` have yet to be divided by
    the sum of its links' `load`, which is their streams. For every other link, `load` is 0.
    """

    first: np.ndarray  # [place among the search's cells], and the end of the last
    group: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    streams: np.ndarray
    load: np.ndarray
    snr: np.ndarray
    sent: np.ndarray  # by all its streams
    gains: np.ndarray  # [sender, receiver], among these candidates alone


def ports_of(network: Network, cells: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each link's column of `network.gain_matrix`. A macro's group must be its own."""
    return np.where(cells < len(network.macros), groups, len(network.x_m) + cells)


def find_candidates(network: Network, cells: Sequence[int]) -> Candidates:
    in_pools = np.flatnonzero(network.default_cell == network.macro_of)

    def groups_of(cell: int) -> np.ndarray:
        if cell in network.macros:
            return np.flatnonzero(network.default_cell == cell)
        nearest = np.argsort(-network.path_gain[in_pools, cell], kind="stable")[:_MOST_CANDIDATES]
        return np.append(network.home_of[cell], in_pools[nearest])

    parts = list(map(groups_of, cells))
    counts, groups = list(map(len, parts)), np.concatenate(parts)
    cell_of, uplink = np.repeat(cells, counts), network.scenario.link.direction == "uplink"
    alone = network.link_budget(cell_of, groups)
    rows, row_of = np.unique(groups, return_inverse=True)
    columns, column_of = np.unique(ports_of(network, cell_of, groups), return_inverse=True)
    sender, receiver = (row_of, column_of) if uplink else (column_of, row_of)
    streams = alone.streams.astype(float)
    load = streams * (cell_of < len(network.macros)) * (not uplink)
    return Candidates(
        np.cumsum([0, *counts]),
        groups.astype(np.uint32),
        sender.astype(np.uint32),
        receiver.astype(np.uint32),
        streams,
        load,
        alone.snr * np.maximum(load, 1),
        alone.stream_power * streams * np.maximum(load, 1),
        _gains_by_sender(network.gain_matrix, rows, columns, uplink),
    )


def for_users(candidates: Candidates, users: np.ndarray) -> Candidates:
    """Where a group takes no more streams than it has users. The rest are not sent."""
    used = np.minimum(candidates.streams, users[candidates.group])
    return candidates._replace(streams=used, sent=candidates.sent * used / candidates.streams)


def _gains_by_sender(matrix: np.ndarray, groups: np.ndarray, ports: np.ndarray, uplink: bool) -> np.ndarray:
    """A copy, since the search adds whole rows of it."""
    gains = np.empty((len(groups), len(ports)) if uplink else (len(ports), len(groups)))
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        some = slice(start, start + _GROUPS_AT_ONCE)
        (gains if uplink else gains.T)[some] = matrix[np.ix_(groups[some], ports)]
    return gains
