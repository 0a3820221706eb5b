"""What zero forcing gives on average: the deterministic equivalents."""

import math

import numpy as np


def stream_count(dimensions: int, loading: float) -> int:
    """max(1, ⌊β b⌋), guarded against round-off on either side."""
    return max(1, min(math.floor(loading * dimensions + 1e-9), dimensions - 1))


def deterministic_equivalent(eigenvalues: np.ndarray, streams: int) -> tuple[float, np.ndarray]:
    """The direct gain D, and the share of a stream's power that goes along each eigenvector.

    m solves m = mean(λ t), with t = 1 / (1 + (S/b) λ / m), and D = b m. With F = (S/b) mean(λ² t²) / m²,
    the shares are λ t² / (b m (1 − F)). They sum to 1, and I[v, g] = Σ share_i u_iᴴ R_v u_i.
    """
    rank = len(eigenvalues)
    if rank == 1:  # the fixed point has only the root 0; these are the exact means
        return float(eigenvalues[0]), np.ones(1)
    load = streams / rank
    m = _fixed_point(eigenvalues.tolist(), load)
    t = 1 / (1 + load * eigenvalues / m)
    f = load * float(eigenvalues**2 @ t**2) / (rank * m**2)
    return rank * m, eigenvalues * t**2 / (rank * m * (1 - f))


def _fixed_point(eigenvalues: list[float], load: float) -> float:
    """Solve mean(λ / (m + load · λ)) = 1. It falls and is convex in m, so Newton's method climbs to it."""
    m = (1 - load) * min(eigenvalues)
    while True:
        excess, slope = -float(len(eigenvalues)), 0.0
        for value in eigenvalues:
            share = 1 / (m + load * value)
            excess += value * share
            slope += value * share * share
        step = excess / slope
        m += step
        if not step > 1e-11 * m:
            return m
