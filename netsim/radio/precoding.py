"""Zero forcing on drawn channels."""

import math

import numpy as np

from netsim.compiled import compiled

_RIDGE = 1e-15  # relative to the Gram matrix's trace: keeps a singular draw finite


def zero_force(estimate: np.ndarray) -> np.ndarray:
    """H (HᴴH)⁻¹, not yet normalised, for a stack of channels of shape (…, antennas, users)."""
    gram = adjoint(estimate) @ estimate
    _add_ridge(gram.reshape(-1, *gram.shape[-2:]))
    return estimate @ np.linalg.inv(gram)


def macro_precoder(prebeamformer: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """B P, with one power factor for the group, so that ‖P‖² is the number of streams."""
    inner = zero_force(prebeamformer.conj().T @ estimate)
    inner *= math.sqrt(inner.shape[1] / max(np.vdot(inner, inner).real, 1e-300))
    return prebeamformer.dot(inner)


def small_cell_precoder(estimate: np.ndarray) -> np.ndarray:
    """Q, with columns of unit norm."""
    return unit_columns(zero_force(estimate))


def unit_columns(precoder: np.ndarray) -> np.ndarray:
    return precoder / np.sqrt(np.maximum(power_of(precoder).sum(axis=-2, keepdims=True), 1e-300))


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def power_of(amplitudes: np.ndarray) -> np.ndarray:
    return amplitudes.real**2 + amplitudes.imag**2


@compiled
def _add_ridge(grams: np.ndarray) -> None:
    for gram in grams:
        trace = 0.0
        for user in range(len(gram)):
            trace += gram[user, user].real
        for user in range(len(gram)):
            gram[user, user] += _RIDGE * trace + 1e-100
