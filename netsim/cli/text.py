"""Results as text for stdout."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from netsim.traces.metrics import METRICS, number, summary_rows, with_interval

if TYPE_CHECKING:
    from netsim.paper.verdicts import Verdict
    from netsim.traces.archive import Archive

_MOST_POINTS = 30
_HEADLINES = (
    "macro_throughput_bps_hz",
    "small_throughput_bps_hz",
    "macro_throughput_per_site_bps_hz",
    "small_throughput_per_site_bps_hz",
    "rate_geomean_bps_hz",
    "file_delay_median_ms",
)


def aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = (1,)) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  "
        + "  ".join(
            cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )


def describe_result(result: "Archive", out: Path) -> str:
    if not result.is_study:
        scheme = result.settings["coordination"]["scheme"]
        body = (
            f"{result.manifest['slots']:,} slots under "
            f"{scheme}, in the {result.direction}\n{aligned(summary_rows(result.manifest['summary']))}"
        )
    else:
        body = _describe_study(result)
    return f"{body}\nResults are in {out}"


def describe_claims(verdicts: "Sequence[Verdict]", out: Path) -> str:
    lines = []
    for verdict in verdicts:
        lines += [f"{verdict.verdict.upper():>13}  {verdict.claim}", f"{'':15}{verdict.evidence}"]
    return "\n".join([*lines, f"\nFigures, claims.md and report.html are in {out}"])


def _describe_study(study: "Archive") -> str:
    summary, varied = study.table("summary"), study.manifest["varied"]
    metrics = [metric for metric in _HEADLINES if metric in set(summary["metric"])]
    parts = [summary[summary["metric"] == metric] for metric in metrics]
    rows = [[*varied, *(METRICS[metric][0] for metric in metrics)]]
    rows.append([*[""] * len(varied), *(METRICS[metric][1] for metric in metrics)])
    for index in range(min(len(parts[0]), _MOST_POINTS)):
        values = [str(parts[0][name].iloc[index]) for name in varied]
        rows.append([*values, *(with_interval(*part[["mean", "ci_high"]].iloc[index]) for part in parts)])
    more = len(parts[0]) - _MOST_POINTS
    title = (
        f"Means over {number(study.manifest['drops'])} drops, with 95% intervals, in the {study.direction}"
    )
    table = aligned(rows, right=range(len(varied), len(rows[0])))
    return f"{title}\n{table}" + (
        f"\n  … and {more:,} more grid points in summary.parquet" if more > 0 else ""
    )
