"""Drawn channels between a cell and many users, as [dimension, real or imaginary part, user].

A small cell's dimensions are its antennas, and the entries are i.i.d. A macro's are those of its beams: it
sees Bᴴh, with h = A z, where R = A Aᴴ and z is i.i.d. A is the quadrature's own factor, so a draw does not
depend on the signs of eigenvectors. In the basis of `one_ring.in_real_basis` both A and B are real.
"""

import numpy as np

from netsim.channel.draws import draw, entry_key
from netsim.compiled import compiled


@compiled
def draw_independent(keys: np.ndarray, cell: int, kind: int, channels: np.ndarray) -> None:
    """I.i.d. entries: a small cell's channels, or the noise on any cell's pilots."""
    for antenna in range(len(channels)):
        draw(keys, entry_key(cell, kind, antenna), channels[antenna, 0], channels[antenna, 1])


def draw_at_macro(
    keys: np.ndarray, first: np.ndarray, factors: list[np.ndarray], bases: np.ndarray, macro: int, kind: int
) -> np.ndarray:
    """For a stretch of links: `first` bounds their users in `keys`, and `factors` has each one's Aᵀ."""
    nodes = np.array([len(factor) for factor in factors], dtype=np.int64)
    draws, rows, start = _draw_weights(keys, first, nodes, macro, kind), (2 * (first - first[0])).tolist(), 0
    parts = np.empty((rows[-1], bases.shape[1]), np.float32)  # two rows for each user's h
    for factor, top, bottom in zip(factors, rows, rows[1:], strict=False):
        weights = draws[start : (start := start + (bottom - top) * len(factor))]
        np.dot(weights.reshape(bottom - top, -1), factor, out=parts[top:bottom])
    return (bases @ parts.T).reshape(len(bases), rows[-1] // 2, 2).swapaxes(1, 2)


@compiled
def _draw_weights(
    keys: np.ndarray, first: np.ndarray, nodes: np.ndarray, macro: int, kind: int
) -> np.ndarray:
    """Each user's z, one after another."""
    entries = np.array([entry_key(macro, kind, node) for node in range(nodes.max() if len(nodes) else 0)])
    draws, at = np.empty(2 * ((first[1:] - first[:-1]) * nodes).sum(), np.float32), 0
    for link, count in enumerate(nodes):
        for user in range(first[link], first[link + 1]):
            draw(entries, keys[user], draws[at : at + count], draws[at + count : at + 2 * count])
            at += 2 * count
    return draws
