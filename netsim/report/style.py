"""How every figure looks. The colours are from Okabe and Ito, and from Paul Tol: both colour-blind safe."""

import contextlib
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from netsim.errors import ScenarioError
from netsim.report.fonts import EMBEDDING, JournalFigure, add_fonts_for_other_scripts
from netsim.traces.labels import scheme_name

RC: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # matplotlib's Times, which is also quick to embed
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,  # with which 192.7 would read as 0.7
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.8,
    **EMBEDDING,
}
MACRO_COLOUR, HOME_COLOUR, OFFLOADED_COLOUR = "#4477AA", "#BB2233", "#DDAA33"
KIND_MARKERS = {MACRO_COLOUR: "o", OFFLOADED_COLOUR: "^", HOME_COLOUR: "s"}
KEY_COLOUR = "#777777"  # of a legend's entry that explains a line style or a mark
ON_COLOURS = ("#117733", "#332288", "#666633", "#004422")  # dark, and the others light, for greyscale
OFF_COLOURS = (
    "#88CCEE",
    "#FFAABB",
    "#BBBBBB",
    "#77AADD",
    "#44BB99",
    "#CC99DD",
)  # none like an offloaded group's
SLEEP_COLOURS = {"asleep": "#999999", "waking": "#AA3377"}
MARKERS = "os^Dv<>P"

COLUMN_IN, PAGE_IN = 3.5, 7.2  # a journal's widths
LINES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MOST_WITHIN = 6  # entries of a legend that lies over the data

_SCHEMES = {
    "none": ("#444444", "o"),
    "onoff": ("#0072B2", "s"),
    "offload": ("#D55E00", "^"),
    "tin": ("#009E73", "D"),
    "offload_onoff": ("#CC79A7", "v"),
    "eicic": ("#E69F00", "P"),
    "max_utility": ("#332288", "X"),
    "macro_only": ("#999999", "H"),
}
MIXED = {"color": "black", "marker": "8"}  # for points of several schemes
_OWN_COLOURS, _OWN_MARKERS = ("#56B4E9", "#882255", "#44AA99", "#999933", "#661100"), "*<>hpd"


class Picture(NamedTuple):
    name: str  # of its files
    caption: str
    figure: Figure
    leads: bool = True  # or else a page folds it away


def scheme_style(scheme: str, scheduler: str = "equal_airtime") -> dict[str, Any]:
    """A scheme has one colour and one marker, in every figure. Another scheduler half fills it."""
    mark = zlib.crc32(scheme.encode())
    own = _OWN_COLOURS[mark % len(_OWN_COLOURS)], _OWN_MARKERS[mark // 7 % len(_OWN_MARKERS)]
    colour, marker = _SCHEMES.get(scheme, own)
    look = {"label": literal(scheme_name(scheme, scheduler)), "color": colour, "marker": marker}
    return (
        look if scheduler == "equal_airtime" else look | {"fillstyle": "left", "markerfacecoloralt": "white"}
    )


def ramp_style(index: int, count: int) -> dict[str, Any]:
    """For the values of any other key."""
    colour = matplotlib.colormaps["viridis"](0.85 * index / max(count - 1, 1))
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)]}


def literal(text: object, longest: int = 48) -> str:
    """Users' text, which matplotlib must not read as maths or hide from a legend."""
    shown = str(text) if len(str(text)) <= longest else f"{str(text)[: longest - 1]}…"
    return ((" " if shown.startswith("_") else "") + shown).replace("$", r"\$")


def panels(
    count: int = 1, columns: int = 2, height: float = 2.3, share: bool = True
) -> tuple[Figure, list[Axes]]:
    """One column is as wide as a journal's, and several as wide as its page."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(
        figsize=(COLUMN_IN if columns == 1 else PAGE_IN, 0.7 + height * rows), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


@contextlib.contextmanager
def plotting(axes: Axes | None, size_in: tuple[float, float], title: str | None = None) -> Iterator[Axes]:
    """The user's axes in the user's style, or else a new pyplot figure in ours. The legend comes last."""
    if isinstance(axes, Axes):
        yield axes
        _legend_of_own(axes, title)
        add_fonts_for_other_scripts(axes.figure)
    elif axes is None:
        from matplotlib import pyplot

        # First, as it may start a backend.
        figure = pyplot.figure(figsize=size_in, layout="constrained", FigureClass=JournalFigure)
        with matplotlib.rc_context(RC):
            yield (panel := figure.add_subplot())
            legend_above(figure, [panel], title)
            add_fonts_for_other_scripts(figure)
    else:
        raise ScenarioError(
            f"ax must be one matplotlib Axes, not this {type(axes).__name__}. Pass one such as axes[0]."
        )


def finish(
    figure: Figure, axes: Sequence[Axes], x_label: str, y_label: str, title: str | None = None
) -> None:
    """Label the outer axes, and put one legend above them all."""
    columns = axes[0].get_subplotspec().get_topmost_subplotspec().get_gridspec().ncols  # type: ignore[union-attr]
    for index, panel in enumerate(axes):
        panel.set(
            xlabel=x_label if index + columns >= len(axes) else "", ylabel="" if index % columns else y_label
        )
    legend_above(figure, axes, title)


def legend_above(figure: Any, axes: Sequence[Axes], title: str | None = None) -> None:
    if entries := _entries(axes):
        room = int(figure.get_figwidth() * 18 / (max(map(len, entries)) + 7))
        rows = -(-len(entries) // max(room, 1))
        figure.set_figheight(figure.get_figheight() + 0.17 * (rows - 1 + bool(title)))
        figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=-(-len(entries) // rows), title=title
        )


def _legend_of_own(axes: Axes, title: str | None) -> None:
    """The figure is not ours to lay out. The legend goes above a map or an image, or if it is long."""
    if entries := _entries([axes]):
        has_no_room = axes.images or axes.get_aspect() != "auto" or len(entries) > _MOST_WITHIN
        above: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 2} if has_no_room else {}
        axes.legend(entries.values(), entries, title=title, fontsize="small", title_fontsize="small", **above)


def _entries(axes: Sequence[Axes]) -> dict[str, Any]:
    """Each label once, with its first handle."""
    entries: dict[str, Any] = {}
    for panel in axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    return entries


def plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """Numbers, and not powers of ten, wherever they are short."""
    if low >= 1e-4 and high <= 1e5:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
