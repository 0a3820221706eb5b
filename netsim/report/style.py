"""How every figure looks. The colours are from Okabe and Ito, and from Paul Tol: both colour-blind safe."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

RC: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
MACRO_COLOUR, HOME_COLOUR, OFFLOADED_COLOUR = "#4477AA", "#BB2233", "#DDAA33"
ON_COLOURS = ("#117733", "#44AA99", "#999933", "#004422")
OFF_COLOURS = ("#DDCC77", "#88CCEE", "#882255", "#BBBBBB", "#332288", "#CC6677", "#000000")
MARKERS = "os^Dv<>P"
LEAST_RATE_BPS_HZ = 1e-4  # where a rate axis starts

_SCHEMES = {
    "none": ("No coordination", "#444444", "o"),
    "onoff": ("ON/OFF", "#0072B2", "s"),
    "offload": ("OFFLOAD", "#D55E00", "^"),
    "tin": ("TIN", "#009E73", "D"),
    "offload_onoff": ("OFFLOAD + ON/OFF", "#CC79A7", "v"),
    "eicic": ("eICIC", "#E69F00", "P"),
    "max_utility": ("Max utility", "#332288", "*"),
}
_OWN_COLOURS = ("#56B4E9", "#882255", "#332288", "#999933", "#661100")


class Picture(NamedTuple):
    name: str  # of its files
    caption: str
    figure: Figure


def scheme_style(scheme: str) -> dict[str, Any]:
    """A scheme has one colour and one marker, in every figure."""
    mark = zlib.crc32(scheme.encode())
    own = literal(scheme), _OWN_COLOURS[mark % len(_OWN_COLOURS)], "X*<>h"[mark // 7 % 5]
    return dict(zip(("label", "color", "marker"), _SCHEMES.get(scheme, own), strict=True))


def ramp_style(index: int, count: int) -> dict[str, Any]:
    """For the values of any other key."""
    colour = matplotlib.colormaps["viridis"](0.85 * index / max(count - 1, 1))
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)]}


def literal(text: object, longest: int = 48) -> str:
    """Users' text, which matplotlib must not read as maths or hide from a legend."""
    shown = str(text) if len(str(text)) <= longest else f"{str(text)[: longest - 1]}…"
    return (" " * shown.startswith("_") + shown).replace("$", r"\$")


def panels(
    count: int = 1, columns: int = 3, height: float = 2.9, share: bool = True
) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, columns)
    rows = -(-count // columns)
    width = {1: 4.8, 2: 7.2}.get(columns, 3.0 * columns)
    figure = Figure(figsize=(width, 0.7 + height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def finish(
    figure: Figure, axes: Sequence[Axes], x_label: str, y_label: str, title: str | None = None
) -> None:
    """Label the outer axes, and put one legend above them all."""
    columns = axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    for index, panel in enumerate(axes):
        panel.set(
            xlabel=x_label if index + columns >= len(axes) else "", ylabel="" if index % columns else y_label
        )
    entries = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        room = int(figure.get_figwidth() * 15 / (max(map(len, entries)) + 6))
        rows = -(-len(entries) // max(room, 1))
        figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=-(-len(entries) // rows), title=title
        )


def draw_cdf(axes: Axes, rates: Any, **style: Any) -> None:
    """On a log axis. Rates below its start, zero too, show as the height at which the curve begins."""
    rates = np.sort(rates[rates == rates])  # a run that was stopped in its warm-up has none
    if not len(rates):
        return
    kept = np.unique(np.linspace(0, len(rates) - 1, 600).round().astype(int))
    x, y = np.maximum(rates[kept], LEAST_RATE_BPS_HZ), (kept + 1) / len(rates)
    if rates[0] > LEAST_RATE_BPS_HZ:
        x, y = np.append(x[0], x), np.append(0, y)
    else:
        first = np.flatnonzero(x == LEAST_RATE_BPS_HZ)[-1]
        x, y = x[first:], y[first:]
    style["marker"] = "o" if len(x) == 1 else None
    axes.step(x, y, where="post", **style)
    axes.set(xscale="log", ylim=(0, 1.01))


CDF_LABELS = "Mean rate of a group (bit/s/Hz)", "Share of groups at or below"


def is_with_its_macro(groups: Any) -> Any:
    """Version 1.0 has one macro, and no column to say so."""
    return groups["serving_cell"] == groups.get("macro", 0)


def kinds_of_group(groups: Any) -> Iterator[tuple[str, str, Any]]:
    """The name, colour and rows of each kind of group that occurs."""
    home, macro = groups["has_small_cell"], is_with_its_macro(groups)
    kinds = ("Macro groups", MACRO_COLOUR, macro), ("Offloaded groups", OFFLOADED_COLOUR, ~home & ~macro)
    for name, colour, rows in (*kinds, ("Home groups", HOME_COLOUR, home)):
        if rows.any():
            yield name, colour, groups[rows]
