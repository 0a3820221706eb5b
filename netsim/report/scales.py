"""Means with their intervals, on axes whose scales suit the values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from netsim.report import style

_LOG_SPAN = 12  # positive values that differ by more than this factor get a log axis
_MOST_NAMES, _MOST_TICKS = 16, 6
_NOT_SETTLED = "Hollow: not settled"


def draw_means(
    axes: Axes, x: np.ndarray, mean: np.ndarray, error: np.ndarray, doubtful: np.ndarray, look: dict[str, Any]
) -> None:
    """A doubtful point has a hollow marker."""
    axes.errorbar(x, mean, error, fmt="none", ecolor=look["color"], elinewidth=0.7, capsize=1.5)
    axes.plot(x, mean, **look)
    if doubtful.any():
        hollow: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white", "zorder": 3}
        axes.plot(x[doubtful], mean[doubtful], marker=look["marker"], color=look["color"], **hollow)
        if _NOT_SETTLED not in axes.get_legend_handles_labels()[1]:
            axes.errorbar(
                [], [], marker="o", color="#777777", label=_NOT_SETTLED, **hollow
            )  # so it comes last


def fit_y(axes: Axes, means: Any) -> None:
    if len(means) and means.min() > 0 and means.max() > _LOG_SPAN * means.min():
        axes.set_yscale("log")
        axes.set_ylim(means.min() / 1.6, means.max() * 1.6)  # an interval may reach below 0
        style.plain_log_ticks(axes.yaxis, means.min(), means.max())


def fit_x(axes: Axes, values: Sequence[float]) -> None:
    """Values that were chosen by factors get a log axis, which has room for a zero."""
    positive = [value for value in values if value > 0]
    is_wide = min(values) >= 0 and len(values) > 2 and max(values) >= 8 * min(positive)
    if is_wide and np.median(values) < 0.85 * np.mean(values):
        if min(values) > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=min(positive), linscale=0.5)
        shown = thinned(sorted(values), _MOST_TICKS)
        axes.set_xticks(shown, [f"{value:g}" for value in shown])
        axes.set_xticks([], minor=True)
    elif len(values) <= 3:
        axes.set_xticks(values, [f"{value:g}" for value in values])
    elif all(isinstance(value, int) for value in values):
        axes.locator_params("x", integer=True)


def name_x(axes: Axes, names: Sequence[str]) -> None:
    shown = thinned(list(range(len(names))), _MOST_NAMES)
    is_crowded = len(shown) * max(map(len, names)) > 40
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(shown, [names[at] for at in shown], **slant)
    axes.set_xlim(-0.5, len(names) - 0.5)


def thinned(values: list[Any], count: int) -> list[Any]:
    return [values[index] for index in np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))]
