"""Results as text for stdout."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from netsim.traces.metrics import METRICS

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
    from netsim.traces import printing

    body = _describe_study(result) if result.is_study else aligned(printing.run_rows(result))
    return f"{printing.title_of(result)}\n{body}\nResults are in {out}"


def describe_claims(verdicts: "Sequence[Verdict]", out: Path) -> str:
    lines = []
    for verdict in verdicts:
        lines += [f"{verdict.verdict.upper():>13}  {verdict.claim}", f"{'':15}{verdict.evidence}"]
    return "\n".join([*lines, f"\nFigures, claims.md and report.html are in {out}"])


def _describe_study(study: "Archive") -> str:
    from netsim.traces import printing

    metrics, varied = (
        [one for one in _HEADLINES if one in printing.metrics_of(study)],
        study.manifest["varied"],
    )
    points = printing.rows_of(study, metrics[0])
    columns = [[key, "", *map(str, points[key][:_MOST_POINTS])] for key in varied]
    columns += [[*METRICS[metric], *printing.cells_of(study, metric, _MOST_POINTS)] for metric in metrics]
    more = len(points) - _MOST_POINTS
    lines = (
        aligned(list(zip(*columns, strict=True)), right=range(len(varied), len(columns))),
        f"  … and {more:,} more grid points in summary.parquet" * (more > 0),
        printing.footnote(columns),
    )
    return "\n".join(filter(None, lines))
