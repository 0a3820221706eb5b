"""The tables and images of findings.md."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import netsim
from docs.generate.contests import GEOMEAN, Contest, interval, read_contests, sign_of
from docs.generate.experiments import DOUBLED
from docs.generate.pages import markdown, save
from netsim.report import scales, style
from netsim.report.run_figures import RunFigures
from netsim.report.study_figures import StudyFigures
from netsim.statistics import mean_interval
from netsim.traces.archive import open_archive
from netsim.traces.labels import SCHEDULER, SCHEME
from netsim.traces.metrics import axis_label
from netsim.traces.printing import run_rows

MACRO, SMALL, P5 = "macro_throughput_bps_hz", "small_throughput_bps_hz", "rate_p5_bps_hz"
DELAY = "file_delay_median_ms"
_CITY = ("carried_mbps", "offered_mbps", "offloaded_fraction", DELAY, "file_delay_p95_ms", "settled")
_SYMBOLS = {
    "coordination.gamma": "γ",
    "coordination.epsilon_1": "ε₁",
    "coordination.epsilon_2": "ε₂",
    "coordination.blank_fraction": "blank",
    "coordination.macro_epsilon": "ε",
    "coordination.power_levels_db": "dB",
}


def tables(out: Path) -> dict[str, str]:
    (ideal,) = read_contests(out, "schemes")
    sites = read_contests(out, "sites_1", "sites_7", "sites_19", "sites_7_epsilon", "sites_19_epsilon")
    contests = {
        "schemes": [ideal],
        "delay": read_contests(out, "delay"),
        "sites": sites,
        "uplink": read_contests(out, "uplink"),
        "fading": read_contests(out, "fading_limit", "fading"),
        "load": read_contests(out, "load", metric=DELAY),
    }
    others = {name: ideal.keys[name] for name in contests["delay"][0].keys}
    delays = [dataclasses.replace(ideal, condition="No delay", keys=others), *contests["delay"]]
    caps = read_contests(out, "cap")
    _draw_schemes(ideal)
    _draw("backhaul_delay", delays, ["None", "1 ms", "10 ms", "10 ms,\nsent ahead"], "Backhaul delay")
    _draw("sites", sites[:3], ["1", "7", "19"], "Sites")
    _draw("uplink", contests["uplink"], [0, 0.4, 0.8, 1], "Path-loss compensation α")
    _draw("fading", contests["fading"], ["Large-array\nlimit", "Drawn", "CSI error 0.1"], "Channels")
    _draw("load", contests["load"], [0.1, 0.3, 1], "Arrivals at each group (files/s)")
    save("backhaul_cap", StudyFigures(open_archive(out / "cap_grid")).picture(GEOMEAN).figure)
    save("city", next(RunFigures(open_archive(out / "city")).pictures()).figure)
    save("calibration", out / "calibration" / "figures" / "calibration.png")
    changes = {"approximation": _approximation(out), "nulling": _nulling(out)}
    return {
        **{name: _ranked(contests[name]) for name in ("sites", "uplink", "fading", "load")},
        **{name: _percentages(short) for name, (short, _) in changes.items()},
        "schemes": _schemes(ideal),
        "costs": _costs(ideal),
        "delay": _ranked(delays),
        "one_macro": _one_macro(sites),
        "cap": _cap(out, caps),
        "city": markdown(["Metric", "Value", "Unit"], run_rows(open_archive(out / "city"), _CITY)),
        "doubling": _doubling(contests, changes),
        "keys": _keys([one for some in contests.values() for one in some]),
    }


def _entrants(contests: Sequence[Contest]) -> list[str]:
    """Those that meet more than the first condition, from its best to its worst."""
    first = contests[0]
    shown = [
        name for name in first.keys if len(contests) == 1 or any(name in one.keys for one in contests[1:])
    ]
    return sorted(shown, key=lambda name: first.samples(name).mean(), reverse=first.metric == GEOMEAN)


def _ranked(contests: Sequence[Contest]) -> str:
    rows = ([name, *(one.cell(name) for one in contests)] for name in _entrants(contests))
    return markdown(["Scheme", *(one.condition for one in contests)], rows)


def _schemes(ideal: Contest) -> str:
    rows = (
        [name, ideal.cell(name), *(interval(ideal.samples(name, metric)) for metric in (P5, MACRO, SMALL))]
        for name in _entrants([ideal])
    )
    return markdown(["Scheme", "Geometric mean", "5th percentile", "Macro", "Small cells"], rows)


def _costs(ideal: Contest) -> str:
    metrics = {
        "Messages a slot": "messages_per_slot",
        "Air-time spread (slots)": "airtime_spread_slots",
        "Air-time fairness (Jain)": "airtime_jain",
    }
    rows = (
        [name, *(interval(ideal.samples(name, metric)) for metric in metrics.values())]
        for name in ("max_utility", "offload_onoff + PF", "offload_onoff", "tin")
    )
    return markdown(["Scheme", *metrics], rows)


def _one_macro(sites: Sequence[Contest]) -> str:
    one, _, many, _, together = sites

    def gain(name: str) -> str:
        if name not in together.keys:
            return ""
        return interval(100 * (together.samples(name) / many.samples(name) - 1), "+")

    names = [name for name in _entrants(sites) if name in many.keys]
    rows = (
        [name, f"{one.samples(name).mean() / many.samples(name).mean():.1f}", gain(name)] for name in names
    )
    return markdown(["Scheme", "1 site over 19", "What ε adds on 19 sites (%)"], rows)


def _cap(out: Path, caps: Sequence[Contest]) -> str:
    keys = ["coordination.gamma", "small_cell.backhaul_mbps", "drop"]
    runs = netsim.load(out / "cap_grid").results.set_index(keys)
    change = 100 * (runs.loc[0.01, [MACRO, SMALL]] / runs.loc[1, [MACRO, SMALL]] - 1)
    rows = [
        ["Best γ", *(f"{one.keys['offload']['coordination.gamma']:g}" for one in caps)],
        ["Geometric mean there", *(interval(one.samples("offload")) for one in caps)],
        *(
            [f"{name} from γ = 1 to 0.01 (%)", *change[metric].groupby(level=0).agg(interval, "+")]
            for name, metric in (("Macro", MACRO), ("Small cells", SMALL))
        ),
    ]
    return markdown(["Cap (Mbit/s)", *(one.condition for one in caps)], rows)


def _approximation(out: Path) -> list[pd.DataFrame]:
    def excess(folder: str) -> pd.DataFrame:
        runs = netsim.load(out / folder).results.set_index(["link.fading", "macro.antennas", "drop"])
        found = 100 * (runs.loc["rayleigh", [MACRO, SMALL]] / runs.loc["equivalent", [MACRO, SMALL]] - 1)
        return found.rename_axis(["Macro antennas M", "drop"])

    found = [excess("approximation"), excess(f"approximation{DOUBLED}")]
    _draw_percentages("approximation", found[0], "Drawn over the limit (%)")
    return found


def _nulling(out: Path) -> list[pd.DataFrame]:
    def change(folder: str) -> pd.DataFrame:
        runs = netsim.load(out / folder).results.set_index(["case", "drop"])[[MACRO, SMALL]]
        cases = [name for name in runs.index.unique(0) if name != "eigenbeams"]
        found = {int(name.split()[0]): 100 * (runs.loc[name] / runs.loc["eigenbeams"] - 1) for name in cases}
        return pd.concat(found, names=["Nulled cells"])

    found = [change("nulling"), change(f"nulling{DOUBLED}")]
    _draw_percentages("nulling", found[0], "Change from eigenbeams (%)")
    return found


def _percentages(changes: pd.DataFrame) -> str:
    cells = changes.groupby(level=0).agg(interval, "+")
    return markdown(
        [cells.index.name, *cells.index], [["Macro (%)", *cells[MACRO]], ["Small cells (%)", *cells[SMALL]]]
    )


def _doubling(contests: dict[str, list[Contest]], changes: dict[str, list[pd.DataFrame]]) -> str:
    def row(name: str, pairs: list[tuple[int, int]], drift: str) -> list[object]:
        both, opposed = (sum(short * long == product for short, long in pairs) for product in (1, -1))
        return [
            name,
            len(pairs),
            both,
            sum(bool(short) != bool(long) for short, long in pairs),
            opposed,
            drift,
        ]

    rows = [
        row(
            name,
            [pair for one in some for pair in one.pairs()],
            f"{max(x for one in some for x in one.drifts()):.1%}",
        )
        for name, some in contests.items()
    ]
    for name, lengths in changes.items():
        short, long = (one.groupby(level=0).agg(sign_of).to_numpy().ravel().tolist() for one in lengths)
        moved = (lengths[1] - lengths[0]).groupby(level=0).mean().abs().max(axis=None)
        rows.append(row(name, list(zip(short, long, strict=True)), f"{moved:.1f} points"))
    headings = [
        "Study",
        "Comparisons",
        "Decided at both lengths",
        "At one only",
        "Reversed",
        "Most that a mean moved",
    ]
    return markdown(headings, rows)


def _keys(contests: Sequence[Contest]) -> str:
    def text(keys: dict[str, Any]) -> str:
        values = {symbol: keys[key] for key, symbol in _SYMBOLS.items() if key in keys}
        return ", ".join(
            f"steps of {-value[1]:g} dB" if symbol == "dB" else f"{symbol} {value:g}"
            for symbol, value in values.items()
        )

    rows = (
        [
            one.condition,
            "; ".join(f"**{name}** {text(keys)}" for name, keys in one.keys.items() if text(keys)),
        ]
        for one in contests
    )
    return markdown(["Condition", "Tuned keys"], rows)


def _look(contest: Contest, name: str) -> dict[str, Any]:
    keys = contest.keys[name]
    look = style.scheme_style(keys[SCHEME], keys.get(SCHEDULER, "equal_airtime"))
    return look | {"linestyle": "--" if SCHEDULER in keys else "-"}


def _points(axes: Axes, x: Any, samples: Sequence[Any], look: dict[str, Any], doubtful: Any = ()) -> None:
    intervals = np.array(list(map(mean_interval, samples))).T[:3]
    scales.draw_means(axes, np.array(x), intervals, np.array(doubtful, dtype=bool), look)


def _draw(image: str, contests: Sequence[Contest], conditions: Sequence[Any], x_label: str) -> None:
    figure, (axes,) = style.panels(height=2.5)
    is_named = isinstance(conditions[0], str)
    places = scales.name_x(axes, conditions) if is_named else conditions
    for name in _entrants(contests):
        x, own = zip(
            *((at, one) for at, one in zip(places, contests, strict=True) if name in one.keys), strict=True
        )
        doubtful = [one.is_doubtful(name) for one in own]
        _points(axes, x, [one.samples(name) for one in own], _look(own[0], name), doubtful)
    if not is_named:
        scales.fit_x(axes, conditions)
    scales.fit_y(axes, np.array([one.samples(name).mean() for one in contests for name in one.keys]))
    style.finish(figure, [axes], x_label, axis_label(contests[0].metric))
    save(image, figure)


def _draw_schemes(ideal: Contest) -> None:
    figure, (axes,) = style.panels(height=2.5)
    for name in sorted(ideal.keys, key=lambda name: (" + PF" in name, -ideal.samples(name).mean())):
        x, y = mean_interval(ideal.samples(name, SMALL)), [ideal.samples(name)]
        look = _look(ideal, name) | {"linestyle": "none", "markersize": 6}
        axes.errorbar(x.mean, y[0].mean(), xerr=x.ci_high - x.mean, color=look["color"], elinewidth=0.7)
        _points(axes, [x.mean], y, look)
    axes.set_ylim(bottom=0)
    style.finish(figure, [axes], axis_label(SMALL), axis_label(GEOMEAN))
    save("schemes", figure)


def _draw_percentages(image: str, changes: pd.DataFrame, y_label: str) -> None:
    figure, (axes,) = style.panels()
    x = changes.index.unique(0).tolist()
    for metric, label, colour in (
        (MACRO, "Macro", style.MACRO_COLOUR),
        (SMALL, "Small-cell", style.HOME_COLOUR),
    ):
        look = {"label": f"{label} throughput", "color": colour, "marker": style.KIND_MARKERS[colour]}
        _points(axes, x, [changes.loc[one, metric] for one in x], look)
    scales.fit_x(axes, x)
    style.finish(figure, [axes], changes.index.names[0], y_label)
    save(image, figure)
