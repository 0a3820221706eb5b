"""The figures of one run."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from netsim.report import style
from netsim.report.opening import Opening
from netsim.report.style import Picture
from netsim.traces.archive import Archive

_MOST_STATES = 12  # in a legend


def run_pictures(run: Archive, opening: Opening | None) -> Iterator[Picture]:
    yield _map(run)
    yield _rate_cdf(run)
    yield _air_time(run)
    if opening and opening.state.size:
        yield _timeline(opening)


def _map(run: Archive) -> Picture:
    figure, axes = style.panels(height=4.2)
    groups = run.table("groups")
    offloaded = groups[(groups["serving_cell"] > 0) & ~groups["has_small_cell"]]
    ends = [
        rows[["x_m", "y_m"]].to_numpy()
        for rows in (offloaded, run.table("cells").iloc[offloaded["serving_cell"]])
    ]
    axes[0].add_collection(LineCollection(list(np.stack(ends, axis=1)), colors="#555555", linewidths=0.6))
    style.draw_layout(axes[0], groups, run.settings["layout"])
    style.finish(figure, axes, "x, along broadside (m)", "y (m)")
    return Picture(
        "map", "The network. A line joins each offloaded group to its small cell at the end.", figure
    )


def _rate_cdf(run: Archive) -> Picture:
    figure, axes = style.panels()
    groups = run.table("groups")
    for name, colour, rows in style.kinds_of_group(groups):
        style.draw_cdf(axes[0], rows["mean_rate_bps_hz"], label=name, color=colour)
    style.draw_cdf(axes[0], groups["mean_rate_bps_hz"], label="All", color="black", linestyle=":")
    style.finish(figure, axes, *style.CDF_LABELS)
    return Picture(
        "rate_cdf", "Mean rates by tier. Small cells serve the home and the offloaded groups.", figure
    )


def _air_time(run: Archive) -> Picture:
    figure, axes = style.panels()
    for (name, colour, rows), marker in zip(style.kinds_of_group(run.table("groups")), "o^s", strict=False):
        share = 100 * rows["served_slots"] / run.manifest["slots"]
        axes[0].plot(rows["group"], share, marker, markersize=2.5, color=colour, label=name)
    axes[0].set_yscale("symlog", linthresh=1, linscale=0.5)
    axes[0].set_ylim(-0.1, 130)
    axes[0].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    style.finish(figure, axes, "Group", "Air time (% of slots)")
    return Picture("air_time", "The share of slots in which each group was served.", figure)


def _timeline(opening: Opening) -> Picture:
    figure, axes = style.panels()
    figure.set_figwidth(7.2)
    colours = np.array([to_rgb(state["colour"]) for state in opening.states])
    extent = (-0.5, opening.slots - 0.5, 0.5, opening.state.shape[1] + 0.5)
    axes[0].imshow(
        colours[opening.state.T], aspect="auto", origin="lower", extent=extent, interpolation="none"
    )
    for state in opening.states[:_MOST_STATES]:
        axes[0].plot([], [], "s", markersize=7, color=state["colour"], label=style.literal(state["label"]))
    axes[0].grid(False)
    axes[0].locator_params(integer=True, min_n_ticks=1)
    style.finish(figure, axes, "Slot", "Small cell")
    return Picture(
        "timeline", f"Small cells on and off, and why, in the first {opening.slots} slots.", figure
    )
