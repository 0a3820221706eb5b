"""When two groups lie in one direction for the macro's array."""

import numpy as np

from netsim.compiled import compiled, inlined


@inlined
def overlap(low: float, high: float, other_low: float, other_high: float) -> bool:
    """Whether two closed ranges of sin α meet. +1 and −1 are one direction to a half-wavelength array."""
    meet = (low <= other_high) & (other_low <= high)
    return meet | ((high >= 1) & (other_low <= -1)) | ((low <= -1) & (other_high >= 1))


@compiled
def clear_of(support: np.ndarray, groups: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each of `groups`, whether it overlaps none of `others`."""
    clear = np.ones(len(groups), np.bool_)
    for index, group in enumerate(groups):
        for other in others:
            if overlap(support[group, 0], support[group, 1], support[other, 0], support[other, 1]):
                clear[index] = False
    return clear
