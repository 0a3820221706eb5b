"""What an agent sees of its cell."""

import numpy as np
from gymnasium import spaces

from netsim.schemes.views import CellView

COLUMNS = ("snr", "macro_inr", "harm", "small_inr", "mean_rate_bps_hz", "queued_bits")
_LIMIT_DB = 300.0


def observe(view: CellView) -> np.ndarray:
    """A cell's row of the observation, so that a learnt policy can run as a Scheme."""
    group = view.groups[0]
    values = view.snr, view.macro_inr, view.harm, view.small_inr
    return decibels(np.array([*values, view.mean_rate_bps_hz[group], view.queued_bits[group]]))


def decibels(values: np.ndarray) -> np.ndarray:
    """Clipped. An unknown value counts as 0."""
    return np.clip(10 * np.log10(np.fmax(values, 1e-31)), -_LIMIT_DB, _LIMIT_DB)


def observation_space(*rows: int) -> spaces.Box:
    return spaces.Box(-_LIMIT_DB, _LIMIT_DB, (*rows, len(COLUMNS)), np.float64)
