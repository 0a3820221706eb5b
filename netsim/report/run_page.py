"""What a run's page says."""

from typing import Any

import pandas as pd

from netsim.report.file_figures import files_by_group
from netsim.report.groups import with_final_cells
from netsim.report.run_figures import RunFigures
from netsim.report.scene import scene_data
from netsim.report.tables import Table
from netsim.scenario.schema import SCHEME_KEYS
from netsim.scenario.writing import inline
from netsim.traces import printing
from netsim.traces.archive import Archive
from netsim.traces.labels import SCHEDULER, SCHEME, scheme_name
from netsim.traces.metrics import number

_MOST_WORST = 10
_POWER = "small_cell.power_offset_db"


def run_context(run: Archive, figures: RunFigures) -> dict[str, Any]:
    (headings, *leading), rows = printing.beside_baselines(run), printing.run_rows(run)
    summary = [(*row, metric) for row, metric in zip(rows, run.manifest["summary"], strict=True)]
    sleep = printing.sleep_rows(run)
    return {
        "what_ran": _what_ran(run),
        "has_files": run.has("files"),
        "leading": Table(
            "leading", ["Metric", *headings[1:-1], "Unit"], leading, range(1, len(headings) - 1)
        ),
        "sleep": sleep
        and Table("sleep", ["Metric", "Without sleep", "With sleep", "Change", "Unit"], sleep, (1, 2, 3)),
        "scene": scene_data(run, figures.site_layout, figures.replay),
        "worst": _worst_served(run),
        "summary": Table("summary", ["Metric", "Value", "Unit", "Name in Python"], summary, (1,)),
    }


def _what_ran(run: Archive) -> str:
    tiers = run.table("cells")["tier"]
    macros, small_cells, groups = (
        f"{count:,} {name}{'' if count == 1 else 's'}"
        for name, count in (
            ("macro", (tiers == "macro").sum()),
            ("small cell", (tiers == "small").sum()),
            ("group", run.rows("groups")),
        )
    )
    cells, of_small_cells = f"{macros}, {small_cells}", _power(run)
    if run.manifest.get("without_small_cells") and (tiers == "small").any():
        cells, of_small_cells = macros, f" The scheme leaves out the drop's {small_cells}."
    return (
        f"{_algorithm(run)}, in the {run.direction}, with "
        f"{'file traffic' if run.has('files') else 'full buffers'}. It ran {cells} and "
        f"{groups} for {run.manifest['slots']:,} slots{run.warm_up_words}.{of_small_cells}"
    )


def _algorithm(run: Archive) -> str:
    """With the keys that it used."""
    name = scheme_name(run.setting(SCHEME, None)[0], run.setting(SCHEDULER, "equal_airtime")[0])
    given = run.settings["coordination"]
    unused = run.manifest.get("unused_keys", [f"coordination.{key}" for key in SCHEME_KEYS])
    keys = {key: given[key] for key in SCHEME_KEYS if f"coordination.{key}" not in unused}
    if "coordination.params" not in unused:
        keys |= given.get("params", {})
    words = ", ".join(f"{key} = {inline(value):.60}" for key, value in keys.items())
    return f"{name} ({words})" if words else name


def _power(run: Archive) -> str:
    if _POWER in run.manifest.get("unused_keys", ()) or (run.table("cells")["tier"] == "macro").all():
        return ""
    offset_db = run.setting(_POWER, None)[0]
    return (
        f" A small cell's power is {abs(offset_db):g} dB {'above' if offset_db > 0 else 'below'} a macro's."
    )


def _worst_served(run: Archive) -> Table:
    """With files they are those whose files took longest, so a group that got none is not among them."""
    groups, tiers = with_final_cells(run), run.table("cells")["tier"]
    if run.has("files"):
        worst = groups.join(files_by_group(run), how="inner").nlargest(_MOST_WORST, "delay_ms")
        shown = {"Mean file delay (ms)": "delay_ms", "Files": "files", "Unfinished": "unfinished"}
    else:
        worst = groups.dropna(subset="mean_rate_bps_hz").nsmallest(_MOST_WORST, "mean_rate_bps_hz")
        shown = {"Mean rate (bit/s/Hz)": "mean_rate_bps_hz", "Slots served": "served_slots"}
    rows = [
        (
            f"Group {row['group']}" + ("" if pd.isna(row.get("name")) else f" ({row['name']:.80})"),
            *(number(row[column]) for column in shown.values()),
            _cell_name(row["serving_cell"], tiers),
        )
        for row in worst.to_dict("records")
    ]
    links = {at: f"#group={group}" for at, group in enumerate(worst["group"])}
    return Table("worst", ["Group", *shown, "Serving cell"], rows, range(1, 1 + len(shown)), links=links)


def _cell_name(cell: Any, tiers: Any) -> str:
    if pd.isna(cell):
        return "None"
    return f"{'Macro' if tiers[cell] == 'macro' else 'Small cell'} {cell}"
