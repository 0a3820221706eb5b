"""Redraws docs/images, and prints the tables of findings.md and paper.md. `make figures` runs it.

It first runs whatever is missing in outputs/, which takes about an hour on two cores. To draw from results
that are already in a folder, name the folder.
"""

import io
import subprocess
import sys
from pathlib import Path

import matplotlib.style
import pandas as pd

import netsim
from netsim.report import style
from netsim.report.pages import for_screen
from netsim.statistics import mean_interval
from netsim.traces.metrics import axis_label, with_interval

ROOT = Path(__file__).parents[1]
SCHEME, GAMMA, BLANK = "coordination.scheme", "coordination.gamma", "coordination.blank_fraction"
MACRO, SMALL = "macro_throughput_bps_hz", "small_throughput_bps_hz"
P5, GEOMEAN = "rate_p5_bps_hz", "rate_geomean_bps_hz"
OPEN_SETTINGS = (
    "macro.antennas=128",
    "macro.antennas=512",
    "layout.ring_radius_m=15",
    "layout.ring_radius_m=60",
)
JOBS = {path.stem: str(path.relative_to(ROOT)) for path in sorted(ROOT.glob("scenarios/study_*.toml"))} | {
    "study_fading_limit": "scenarios/study_fading.toml --set link.fading=equivalent --set link.csi_error=0",
    "study_nulling_eigen": "scenarios/study_nulling.toml --set macro.prebeamformer=eigen "
    "--set macro.nulled_cells=0",
    "city": "scenarios/city.toml --overwrite",
    "calibration": "calibrate --overwrite",
    "paper": "paper",
    "paper_default": "paper --drops 6",
    **{f"paper_{setting.split('.')[1]}": f"paper --drops 6 --set {setting}" for setting in OPEN_SETTINGS},
}


def save(name: str, source: Path | style.Figure) -> None:
    png: Path | io.BytesIO = source if isinstance(source, Path) else io.BytesIO()
    if not isinstance(source, Path):
        source.savefig(png, format="png", dpi=200)
    (ROOT / "docs" / "images" / f"{name}.png").write_bytes(for_screen(png))


def interval(samples: pd.Series) -> str:
    found = mean_interval(samples)
    return "n/a" if samples.isna().any() else with_interval(found.mean, found.ci_high)


def show(title: str, table: pd.DataFrame) -> None:
    rows = [[*map(str, table.index.names), *map(str, table.columns)]]
    rows += [["---"] * len(rows[0]), *table.reset_index().astype(str).to_numpy().tolist()]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n")


def grid(results: pd.DataFrame, rows: str | list[str], columns: str, metric: str) -> pd.DataFrame:
    return results.pivot_table(metric, rows, columns, aggfunc=interval, observed=True)


def points(axes: style.Axes, samples: pd.Series, **look: object) -> None:
    """Means with their intervals, against the samples' index."""
    found = {x: mean_interval(values) for x, values in samples.groupby(level=0)}
    means, errors = zip(*((one.mean, one.ci_high - one.mean) for one in found.values()), strict=True)
    axes.errorbar(list(found), means, errors, capsize=2, elinewidth=0.8, **look)


def schemes(outputs: Path) -> None:
    results = netsim.load(outputs / "study_schemes").results
    means = results.groupby([SCHEME, GAMMA, BLANK], observed=True)[GEOMEAN].mean()
    best = results.set_index([SCHEME, GAMMA, BLANK]).loc[
        means.groupby(level=0, observed=True).idxmax().tolist()
    ]
    show(
        "Each scheme at its best",
        best.groupby(level=[0, 1, 2], observed=True)[[GEOMEAN, P5, MACRO, SMALL]].agg(interval),
    )
    figure, axes = style.panels(4, height=1.9, share=False)
    for panel, metric in zip(axes, (GEOMEAN, P5, MACRO, SMALL), strict=True):
        for place, (scheme, rows) in enumerate(best.groupby(level=0, observed=True)):
            points(
                panel,
                rows[metric].set_axis([place] * len(rows)),
                linestyle="none",
                **style.scheme_style(scheme),
            )
        panel.set(xticks=[], title=axis_label(metric), ylim=(0, None))
    style.finish(figure, axes, "", "")
    save("schemes", figure)


def backhaul_delay(outputs: Path) -> None:
    results = netsim.load(outputs / "study_backhaul_delay").results
    results = results[results["control.delay_ms"].isin([0, 1, 10, 60])]
    show("Delay", grid(results, ["control.lookahead_slots", SCHEME], "control.delay_ms", GEOMEAN))
    save("backhaul_delay", outputs / "study_backhaul_delay" / "figures" / f"{GEOMEAN}.png")


def approximation(outputs: Path) -> None:
    results = netsim.load(outputs / "study_approximation").results.set_index(
        ["link.fading", "macro.antennas", "drop"]
    )
    excess = 100 * (results.loc["rayleigh", [MACRO, SMALL]] / results.loc["equivalent", [MACRO, SMALL]] - 1)
    show("Drawn over equivalent, %", excess.groupby(level=0).agg(interval).T)
    figure, axes = style.panels()
    points(axes[0], excess[MACRO], color=style.MACRO_COLOUR, marker="o", label="Macro")
    points(axes[0], excess[SMALL], color=style.HOME_COLOUR, marker="s", label="Small cells")
    axes[0].set_xscale("log", base=2)
    axes[0].xaxis.set_major_formatter("{x:g}")
    style.finish(figure, axes, "Macro antennas M", "Drawn throughput above the equivalent (%)")
    save("approximation", figure)


def fading(outputs: Path) -> None:
    limit = netsim.load(outputs / "study_fading_limit").results.assign(**{"link.csi_error": -1})
    show(
        "Fading (−1 is the equivalent)",
        grid(
            pd.concat([limit, netsim.load(outputs / "study_fading").results]),
            SCHEME,
            "link.csi_error",
            GEOMEAN,
        ),
    )
    save("fading", outputs / "study_fading" / "figures" / f"{GEOMEAN}.png")


def nulling(outputs: Path) -> None:
    keys = ["macro.groups_per_slot", "drop"]
    plain = netsim.load(outputs / "study_nulling_eigen").results.set_index(keys)[[MACRO, SMALL]]
    results = netsim.load(outputs / "study_nulling").results.set_index([*keys, "macro.nulled_cells"])[
        [MACRO, SMALL]
    ]
    change = (100 * (results / plain - 1)).droplevel("drop")
    show("Change against eigenbeams, %", change.groupby(level=[0, 1]).agg(interval).unstack(0))
    figure, axes = style.panels(2)
    for panel, size in zip(axes, (3, 10), strict=True):
        points(panel, change.loc[size, MACRO], color=style.MACRO_COLOUR, marker="o", label="Macro")
        points(panel, change.loc[size, SMALL], color=style.HOME_COLOUR, marker="s", label="Small cells")
        panel.set(title=f"G = {size}", xticks=[0, 2, 5, 10, 15])
    style.finish(figure, axes, "Nulled cells", "Throughput against eigenbeams (%)")
    save("nulling", figure)


def traffic(outputs: Path) -> None:
    results = netsim.load(outputs / "study_load").results
    show("Median file delay, ms", grid(results, SCHEME, "traffic.files_per_s", "file_delay_median_ms"))
    show(
        "Overloaded drops",
        results.pivot_table("overloaded", SCHEME, "traffic.files_per_s", "sum", observed=True),
    )
    save("load", outputs / "study_load" / "figures" / "file_delay_median_ms.png")
    results = netsim.load(outputs / "study_backhaul_cap").results
    for metric in (GEOMEAN, SMALL, MACRO):
        show(f"Cap: {metric}", grid(results, GAMMA, "small_cell.backhaul_mbps", metric))
    save("backhaul_cap", outputs / "study_backhaul_cap" / "figures" / f"{GEOMEAN}.png")
    save("city", outputs / "city" / "figures" / "map.png")


def sites(outputs: Path) -> None:
    keys = [SCHEME, "coordination.macro_epsilon", "layout.macro_sites", "drop"]
    rate = netsim.load(outputs / "study_sites").results.set_index(keys)[GEOMEAN].unstack(keys[1:3])
    table = {f"{count} sites": rate[1e30, count] for count in (1, 7, 19)}
    table |= {f"{count} sites, ε = 0.1": rate[0.1, count] for count in (7, 19)}
    table["1 over 19"] = rate[1e30, 1] / rate[1e30, 19]
    table["gain of ε at 19, %"] = 100 * (rate[0.1, 19] / rate[1e30, 19] - 1)
    show("One macro against many", pd.DataFrame(table).groupby(level=0, observed=True).agg(interval))
    for count, epsilon in ((1, 1e30), (7, 1e30), (19, 1e30), (7, 0.1), (19, 0.1)):
        by_drop = rate[epsilon, count].unstack(0)
        steps = by_drop[by_drop.mean().sort_values().index].diff(axis=1).iloc[:, 1:].agg(interval)
        print(f"{count} sites, ε = {epsilon:g}, each over the one before:", steps.to_dict())
    figure, axes = style.panels(2)
    for panel, epsilon, title in zip(
        axes, (1e30, 0.1), ("Each macro picks alone", "macro_epsilon = 0.1"), strict=True
    ):
        for scheme, rows in rate[epsilon].groupby(level=0, observed=True):
            points(panel, rows.droplevel(0).unstack(), **style.scheme_style(scheme))
        panel.set(title=title, xticks=[1, 7, 19], ylim=(0, None))
    style.finish(figure, axes, "Sites", "Geometric-mean rate (bit/s/Hz)")
    save("sites", figure)
    save("calibration", outputs / "calibration" / "figures" / "calibration.png")


def uplink(outputs: Path) -> None:
    results, key = netsim.load(outputs / "study_uplink").results, "uplink.compensation"
    for metric in (GEOMEAN, P5):
        show(f"Uplink: {metric}", grid(results, SCHEME, key, metric))
    by_scheme = results.set_index([key, "drop", SCHEME])
    for metric in (GEOMEAN, P5, MACRO, SMALL):
        rate = by_scheme[metric].unstack()
        gain = 100 * (rate.div(rate["none"], axis=0) - 1)
        show(f"Over no coordination, %: {metric}", gain.groupby(level=0).agg(interval).T)
    save("uplink", outputs / "study_uplink" / "figures" / f"{GEOMEAN}.png")


def paper(outputs: Path) -> None:
    verdicts = {}
    for name in (job for job in JOBS if job.startswith("paper_")):
        claims = pd.read_parquet(outputs / name / "claims.parquet").groupby("claim", sort=False)
        supporting = claims.ci_low.agg(lambda lows: f"{(lows > 0).sum()}/{len(lows)}")
        verdicts[name] = claims.verdict.first().str.replace("holds in ", "") + " " + supporting
    table = pd.DataFrame(verdicts)
    show("Verdicts that move", table[table.map(lambda cell: cell[0]).nunique(axis=1) > 1])
    print((outputs / "paper" / "claims.md").read_text(encoding="utf-8"))
    for name in ("tradeoff", "rate_cdf_g10", "toy_example", "offloaded_fraction"):
        save(name, outputs / "paper" / "figures" / f"{name}.png")


if __name__ == "__main__":
    for job, arguments in JOBS.items() if len(sys.argv) == 1 else ():
        command = [sys.executable, "-m", "netsim", *arguments.split(), "--out", f"outputs/{job}"]
        subprocess.run(command, cwd=ROOT, check=True, stdout=sys.stderr)
    with matplotlib.style.context(style.RC):
        for part in (schemes, sites, uplink, backhaul_delay, approximation, fading, nulling, traffic, paper):
            part(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "outputs")
