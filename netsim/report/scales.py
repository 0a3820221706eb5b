"""Means with their intervals, on axes whose scales suit the values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from netsim.report import style
from netsim.traces.metrics import ROUND_OFF

_LOG_SPAN = 12  # positive values that differ by more than this factor get a log axis
_MOST_NAMES, _MOST_TICKS = 16, 6
_NOT_SETTLED, _NO_VALUE = "Hollow: not settled", "On top: no value"


def draw_means(
    axes: Axes, x: np.ndarray, intervals: np.ndarray, doubtful: np.ndarray, look: dict[str, Any]
) -> None:
    """`intervals` has three rows: mean, low and high. A point that is doubtful, or missing, is marked so."""
    mean, low, high = intervals
    axes.errorbar(
        x, mean, abs([low, high] - mean), fmt="none", ecolor=look["color"], elinewidth=0.7, capsize=1.5
    )
    axes.plot(x, mean, **look)
    if doubtful.any():
        hollow: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white", "zorder": 3}
        axes.plot(x[doubtful], mean[doubtful], marker=look["marker"], color=look["color"], **hollow)
        _explain(axes, _NOT_SETTLED, marker="o", **hollow)
    if len(missing := x[np.isnan(mean)]):
        on_frame: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(missing, np.ones(len(missing)), "x", color=look["color"], **on_frame)
        _explain(axes, _NO_VALUE, marker="x", linestyle="none")


def _explain(axes: Axes, label: str, **look: Any) -> None:
    if label not in axes.get_legend_handles_labels()[1]:
        axes.errorbar([], [], color=style.KEY_COLOUR, label=label, **look)  # so that it comes last


def panel_above(axes: Axes) -> Axes:
    """One with the same x, which takes the top of the room of `axes`. It is made only once."""
    label, figure = f"above {id(axes)}", axes.figure
    for other in figure.axes:
        if other.get_label() == label:
            return other
    if place := axes.get_subplotspec():
        rows = place.subgridspec(2, 1, height_ratios=(2, 3))
        axes.set_subplotspec(rows[1])
        above = figure.add_subplot(rows[0], sharex=axes, label=label)
    else:
        left, bottom, width, height = axes.get_position().bounds
        axes.set_position((left, bottom, width, 0.57 * height))
        above = figure.add_axes(
            (left, bottom + 0.62 * height, width, 0.38 * height), sharex=axes, label=label
        )
    above.tick_params(labelbottom=False)
    return above


def hours_x(axes: Axes, times_s: Sequence[float]) -> str:
    """Shows seconds as hours, and returns the label."""
    step_h = next(
        (hours for hours in (1, 3, 6, 24) if np.ptp(times_s) <= 7 * 3600 * hours), np.ptp(times_s) // 18_000
    )
    axes.xaxis.set_major_locator(MultipleLocator(3600 * step_h))
    axes.xaxis.set_major_formatter(lambda time_s, _: f"{time_s / 3600:g}")
    return "Start time (h)"


def varies(values: np.ndarray) -> bool:
    """By more than round-off. Missing values don't count."""
    known = values[~np.isnan(values)]
    return not np.allclose(known, known[:1], rtol=ROUND_OFF, atol=0)


def fit_y(axes: Axes, means: np.ndarray) -> None:
    """A log axis if the means call for it. It has room for all that is drawn, but for a bar's lower end."""
    means, was_log = means[~np.isnan(means)], axes.get_yscale() == "log"
    if len(means) and means.min() > 0 and (was_log or means.max() > _LOG_SPAN * means.min()):
        bottom = min(means.min() / 1.6, axes.get_ylim()[0] if was_log else np.inf)
        top = max(means.max() * 1.6, axes.dataLim.y1 * 1.1, axes.get_ylim()[1] if was_log else 0)
        axes.set(yscale="log", ylim=(bottom, top))
        style.plain_log_ticks(axes.yaxis, bottom * 1.6, top / 1.6)
    else:
        _widen_if_flat(axes)


def _widen_if_flat(axes: Axes) -> None:
    """Where all the panels that share y show one value, the axis would otherwise span only its round-off."""
    ends = np.concatenate([panel.dataLim.intervaly for panel in axes.get_shared_y_axes().get_siblings(axes)])
    ends = ends[np.isfinite(ends)]
    if ends.any() and not varies(ends):
        axes.set_ylim(*sorted([0.95 * ends[0], 1.05 * ends[0]]), auto=None)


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


def name_x(axes: Axes, names: Sequence[str]) -> np.ndarray:
    """Puts names along x, after any that are there already. Returns their places."""
    count = round(axes.get_xlim()[1] + 0.5) if axes.xaxis.have_units() else 0
    distinct = [name + " " * names[:at].count(name) for at, name in enumerate(names)]
    axes.xaxis.update_units(distinct)
    places = np.asarray(axes.xaxis.convert_units(distinct))
    count = max(count, int(places.max()) + 1)
    shown = thinned(list(range(count)), _MOST_NAMES)
    axes.set(xticks=shown, xlim=(-0.5, count - 0.5))
    labels = axes.get_xticklabels()
    widest = max((len(line) for label in labels for line in label.get_text().splitlines()), default=0)
    if len(labels) * widest > 40:
        for label in labels:
            label.set(rotation=40, ha="right", rotation_mode="anchor")
    return places


def thinned(values: list[Any], count: int) -> list[Any]:
    return [values[index] for index in np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))]
