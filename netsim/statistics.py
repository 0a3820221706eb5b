"""Estimates from samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Interval(NamedTuple):
    mean: float
    ci_low: float
    ci_high: float
    drops: int


def mean_interval(samples: ArrayLike) -> Interval:
    """The mean of the samples that are not NaN, with its 95% Student t interval. One sample gives none."""
    from scipy.special import stdtrit

    values = np.asarray(samples, dtype=float)
    values = values[~np.isnan(values)]
    count = len(values)
    mean = float(values.mean()) if count else math.nan
    if count < 2:
        return Interval(mean, math.nan, math.nan, count)
    half_width = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count))
    return Interval(mean, mean - half_width, mean + half_width, count)
