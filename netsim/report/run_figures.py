"""The figures of one run. Each draws on one pair of axes, and returns its caption."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from netsim.errors import ScenarioError
from netsim.report import cdf, energy_figures, file_figures, link_figures, maps, style
from netsim.report.groups import kinds_of_group, movers_of
from netsim.report.path_map import path_map
from netsim.report.replay import read_replay
from netsim.report.sites import site_layout_of
from netsim.report.style import Picture
from netsim.report.timeline import timeline
from netsim.topology.sites import SiteLayout
from netsim.traces.archive import Archive
from netsim.traces.printing import check_name

_COLUMN_IN, _PAGE_IN = (style.COLUMN_IN, 3.0), (style.PAGE_IN, 3.4)
_NEEDS = {
    "coverage": "several macros",
    "geometry_cdf": "several macros",
    "site_throughput": "several sites",
    "mcs": 'link.rate_model = "mcs"',
    "block_errors": 'link.rate_model = "mcs"',
    "pilot_overhead": "'pilots.coherence_symbols'",
    "power": "file traffic in the downlink, and a run of version 1.2 or later",
    "paths": "movement",
    "delay_cdf": "file traffic",
    "timeline": "a small cell that the scheme uses, and \"decisions\" in 'output.traces'",
}


class RunFigures:
    def __init__(self, run: Archive) -> None:
        self.site_layout = site_layout = site_layout_of(run)
        self.replay = read_replay(run, site_layout)
        bind, side_in = functools.partial, maps.side_in(site_layout)
        figures: dict[str, tuple[Callable[[Axes], str], tuple[float, float]]] = {}
        if run.has("files"):
            figures["delay_cdf"] = bind(file_figures.delay_cdf, run), _COLUMN_IN
        figures["map"] = bind(maps.network_map, run, site_layout), (side_in + 0.6, side_in + 0.7)
        if "frame_slots" in run.manifest and run.has("paths"):
            figures["paths"] = bind(path_map, run, site_layout), (side_in + 0.6, side_in + 0.7)
        if len(site_layout.macros) > 1:
            figures["coverage"] = bind(maps.coverage_map, run, site_layout), (side_in + 0.8, side_in - 0.1)
            figures["geometry_cdf"] = bind(_geometry_cdf, run), _COLUMN_IN
        if len(site_layout.site_m) > 1:
            figures["site_throughput"] = bind(_site_throughput, run, site_layout), _COLUMN_IN
        figures["rate_cdf"], figures["air_time"] = (
            (bind(draw, run), _COLUMN_IN) for draw in (_rate_cdf, _air_time)
        )
        if "tries" in run.manifest:
            figures["mcs"] = bind(link_figures.mcs_in_use, run), _COLUMN_IN
            figures["block_errors"] = bind(link_figures.block_errors, run), _COLUMN_IN
        if "pilot_slots" in run.manifest:
            figures["pilot_overhead"] = bind(link_figures.pilot_overhead, run), _COLUMN_IN
        if "power_w" in run.manifest and run.has("files"):
            figures["power"] = bind(energy_figures.power_by_state, run), _COLUMN_IN
        if self.replay and self.replay.state.size and not run.manifest.get("without_small_cells"):
            figures["timeline"] = (
                bind(timeline, self.replay, run.table("cells")["home_group"].to_numpy(dtype=float)),
                _PAGE_IN,
            )
        self._figures = figures

    def pictures(self) -> Iterator[Picture]:
        for name, (draw, size_in) in self._figures.items():
            figure = Figure(figsize=size_in, layout="constrained")
            caption = draw(axes := figure.add_subplot())
            style.legend_above(figure, [axes])
            yield Picture(name, caption, figure)

    def plot(self, name: str, axes: Axes | None) -> Axes:
        if name not in self._figures and name in _NEEDS:
            raise ScenarioError(
                f"the figure '{name}' needs {_NEEDS[name]}. This run has: {', '.join(self._figures)}."
            )
        check_name(name, list(self._figures), "figure")
        draw, (width_in, height_in) = self._figures[name]
        with style.plotting(axes, (max(width_in, 5.5), max(height_in, 3.8))) as panel:
            draw(panel)
        return panel


def _geometry_cdf(run: Archive, axes: Axes) -> str:
    for column, label, line in (("geometry_db", "Geometry", "-"), ("geometry_sir_db", "Without noise", "--")):
        if len(values_db := run.table("groups")[column].dropna()):
            axes.ecdf(values_db, label=label, linestyle=line, color=style.MACRO_COLOUR)
    axes.set(xlabel="Geometry (dB)", ylabel=cdf.SHARE_LABEL)
    return (
        "In the downlink, a group's own macro over the noise and all other macros, before beamforming and "
        "without small cells."
    )


def _site_throughput(run: Archive, site_layout: SiteLayout, axes: Axes) -> str:
    sites = np.arange(len(site_layout.site_m))
    below, movers = np.zeros(len(sites)), movers_of(run)
    for name, colour, rows in _kinds_of_group(run):
        rows = rows.drop(movers, errors="ignore")
        rates = np.bincount(site_layout.site_of[rows["macro"]], rows["mean_rate_bps_hz"], len(sites))
        hatch = "////" if colour == style.HOME_COLOUR else None  # in grey, it is the macro's
        axes.bar(
            sites, rates, bottom=below, color=colour, edgecolor="white", linewidth=0, hatch=hatch, label=name
        )
        below = below + rates
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Site", ylabel="Throughput (bit/s/Hz)")
    left_out = " Groups that move belong to none, and are left out." if movers else ""
    return f"The summed mean rates of the groups that belong to each site.{left_out}"


def _kinds_of_group(run: Archive) -> Iterator[tuple[str, str, Any]]:
    return kinds_of_group(run.table("groups"), int((run.table("cells")["tier"] == "macro").sum()))


def _rate_cdf(run: Archive, axes: Axes) -> str:
    groups = run.table("groups")
    for name, colour, rows in _kinds_of_group(run):
        cdf.draw_rates(
            axes, rows["mean_rate_bps_hz"], label=name, color=colour, marker=style.KIND_MARKERS[colour]
        )
    cdf.draw_rates(axes, groups["mean_rate_bps_hz"], label="All", color="black", linestyle=":")
    axes.set(xlabel=cdf.RATE_LABEL, ylabel=cdf.SHARE_LABEL)
    offered = " With files, a group gets no more than it was offered." if run.has("files") else ""
    return (
        f"Mean rates by kind of group. An offloaded group is one that a small cell has at the end.{offered}"
    )


def _air_time(run: Archive, axes: Axes) -> str:
    groups = run.table("groups")
    got_no_file = groups["group"][:0]
    if run.has("files"):
        got_no_file = groups["group"][
            (groups["served_slots"] == 0) & ~groups["group"].isin(file_figures.counted_files(run)["group"])
        ]
    for name, colour, rows in _kinds_of_group(run):
        rows = rows.drop(got_no_file, errors="ignore")
        share = 100 * rows["served_slots"] / max(run.manifest["slots"] - run.warmup_slots, 1)
        axes.plot(rows["group"], share, style.KIND_MARKERS[colour], markersize=2, color=colour, label=name)
    if len(got_no_file):
        axes.plot(got_no_file, 0 * got_no_file, "|", markersize=4, color="#AAAAAA", label="No file arrived")
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel="Group", ylabel="Air time (% of slots)", ylim=(-0.1, 130))
    return "The share of slots in which each group was served."
