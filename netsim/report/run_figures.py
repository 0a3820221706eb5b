"""The figures of one run."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from netsim.report import style
from netsim.report.maps import coverage_map, network_map
from netsim.report.opening import Opening
from netsim.report.style import Picture
from netsim.scenario.territory import Territory
from netsim.traces.archive import Archive

_MOST_STATES = 12  # in a legend


def run_pictures(run: Archive, territory: Territory, opening: Opening | None) -> Iterator[Picture]:
    yield network_map(run, territory)
    if len(territory.macros) > 1:
        yield coverage_map(run, territory)
        yield _geometry_cdf(run)
    if len(territory.site_m) > 1:
        yield _site_throughput(run, territory)
    yield _rate_cdf(run)
    yield _air_time(run)
    if opening and opening.state.size:
        yield _timeline(opening)


def _geometry_cdf(run: Archive) -> Picture:
    figure, axes = style.panels()
    for column, label, line in (("geometry_db", "Geometry", "-"), ("geometry_sir_db", "Without noise", "--")):
        if len(values_db := run.table("groups")[column].dropna()):
            axes[0].ecdf(values_db, label=label, linestyle=line, color=style.MACRO_COLOUR)
    style.finish(figure, axes, "Geometry (dB)", style.CDF_LABELS[1])
    caption = (
        "In the downlink, a group's own macro over the noise and all other macros, before beamforming and "
        "without small cells."
    )
    return Picture("geometry_cdf", caption, figure)


def _site_throughput(run: Archive, territory: Territory) -> Picture:
    figure, axes = style.panels()
    sites = np.arange(len(territory.site_m))
    below = np.zeros(len(sites))
    for name, colour, rows in style.kinds_of_group(run.table("groups")):
        rates = np.bincount(territory.site_of[rows["macro"]], rows["mean_rate_bps_hz"], len(sites))
        axes[0].bar(sites, rates, bottom=below, color=colour, label=name)
        below = below + rates
    axes[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    style.finish(figure, axes, "Site", "Throughput (bit/s/Hz)")
    return Picture("site_throughput", "The summed mean rates of the groups that belong to each site.", figure)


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
        share = 100 * rows["served_slots"] / max(run.manifest["slots"] - run.warmup_slots, 1)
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
    extent = (
        opening.slots.start - 0.5,
        opening.slots.stop - 0.5,
        opening.cells.start - 0.5,
        opening.cells.stop - 0.5,
    )
    axes[0].imshow(
        colours[opening.state.T], aspect="auto", origin="lower", extent=extent, interpolation="none"
    )
    for state in opening.states[:_MOST_STATES]:
        axes[0].plot([], [], "s", markersize=7, color=state["colour"], label=style.literal(state["label"]))
    axes[0].grid(False)
    axes[0].locator_params(integer=True, min_n_ticks=1)
    style.finish(figure, axes, "Slot", "Small cell")
    return Picture(
        "timeline",
        f"Small cells on and off, and why, in slots {opening.slots[0]:,} to {opening.slots[-1]:,}.",
        figure,
    )
