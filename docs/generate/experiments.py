"""The runs behind findings.md and paper.md. Each goes to a folder of its own, and resumes there."""

import subprocess
import sys
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import netsim
from examples.tuning import LADDERS, tune
from netsim.scenario.loading import load_scenario

ROOT = Path(__file__).parents[2]
DOUBLED, SEPARATOR = "_doubled", " @ "  # a case is named "entrant @ condition"
OPEN_SETTINGS = {  # for each column of paper.md's last table: the folder, and what differs there
    "M = 128": ("paper_antennas=128", ["macro.antennas=128"]),
    "M = 512": ("paper_antennas=512", ["macro.antennas=512"]),
    "15 m": ("paper_ring_radius_m=15", ["layout.ring_radius_m=15"]),
    "60 m": ("paper_ring_radius_m=60", ["layout.ring_radius_m=60"]),
    "Longer": ("paper_longer", ["run.rounds=20", "run.warmup_slots=100"]),
}
SENSITIVITY_DROPS = 6

Keys = dict[str, Any]


def schemes_and_their_conditions(out: Path) -> None:
    best = contest(out / "schemes", "schemes", {"ideal": {}}, 4)["ideal"]
    delays = {
        "1 ms": {"control.delay_ms": 1},
        "10 ms": {"control.delay_ms": 10},
        "10 ms, 10 slots ahead": {"control.delay_ms": 10, "control.lookahead_slots": 10},
    }
    contest(out / "delay", "backhaul_delay", delays, 3, best)
    alphas = {f"α = {alpha}": {"uplink.compensation": alpha} for alpha in (0, 0.4, 0.8, 1)}
    contest(out / "uplink", "uplink", alphas, 3, best)

    best = contest(
        out / "fading_limit", "fading", {"Large-array limit": {"link.fading": "equivalent"}}, 2, best
    )
    errors = {"Drawn": {}, "CSI error 0.1": {"link.csi_error": 0.1}}
    contest(out / "fading", "fading", errors, 2, best["Large-array limit"])


def traffic(out: Path) -> None:
    loads = {f"{load} files/s": {"traffic.files_per_s": load} for load in (0.1, 0.3, 1)}
    contest(out / "load", "load", loads, 2, metric="file_delay_median_ms", lowest=True)
    caps = {f"{cap:,}": {"small_cell.backhaul_mbps": cap} for cap in (25, 100, 400, 10_000)}
    contest(out / "cap", "backhaul_cap", caps, 4, more=[{"name": "offload", "coordination.gamma": 0.03}])
    report(out / "cap_grid", scenario_of("backhaul_cap"), {})
    keys = {"traffic.sharing": "per_user", "run.warmup_slots": 1000}
    netsim.run(ROOT / "scenarios" / "city.toml", keys, out / "city", overwrite=True)


def sites(out: Path) -> None:
    """Each size starts from the best keys of the one before, since a run of 19 sites is slow."""
    fair = {"name": "offload + PF", "coordination.scheme": "offload", "coordination.gamma": 0.01}
    planned = {"name": "max_utility", "coordination.scheme": "max_utility"}
    more = [
        fair | {"macro.scheduler": "proportional_fair"},
        planned | {"coordination.power_levels_db": [0, -6, -12]},
    ]
    alone = contest(out / "sites_1", "sites", {"1 site": {}}, 4, more=more, drops=12)["1 site"]
    together: list[Keys] = []
    for count, tuning_drops, drops, extra in ((7, 2, 4, more), (19, 1, 3, more[:1])):
        name, keys = f"{count} sites", {"layout.macro_sites": count}
        alone = contest(out / f"sites_{count}", "sites", {name: keys}, tuning_drops, alone, extra, drops)[
            name
        ]
        name, keys = f"{name}, with ε", keys | {"coordination.macro_epsilon": 0.1}
        starts = together or alone
        found = contest(
            out / f"sites_{count}_epsilon", "sites", {name: keys}, tuning_drops, starts, (), drops, ["tin"]
        )
        together = found[name]


def beams(out: Path) -> None:
    for name in ("approximation", "nulling"):
        report(out / name, scenario_of(name), {})
    command(out / "calibration", "calibrate", "--overwrite")


def paper(out: Path) -> None:
    command(out / "paper", "paper")
    for folder, settings in OPEN_SETTINGS.values():
        command(
            out / folder, "paper", "--drops", SENSITIVITY_DROPS, *(f"--set={setting}" for setting in settings)
        )


def contest(
    out: Path,
    study: str,
    conditions: Mapping[str, Keys],
    tuning_drops: int,
    starts: Iterable[Keys] = (),
    more: Iterable[Keys] = (),
    drops: int | None = None,
    without: Iterable[str] = (),
    **goal: Any,
) -> dict[str, list[Keys]]:
    """Tunes a shipped study's cases for each condition, and reports on other drops. Returns their keys."""
    scenario, start_of = scenario_of(study), {case["name"]: case for case in starts}
    entrants = [
        case for case in (*load_scenario(scenario)[0].sweep.cases, *more) if case["name"] not in without
    ]
    cases = [
        entrant
        | keys
        | start_of.get(entrant["name"], {})
        | {"name": f"{entrant['name']}{SEPARATOR}{condition}"}
        for condition, keys in conditions.items()
        for entrant in entrants
    ]
    tuned = tune(scenario, cases, tuning_drops, out=out.with_name(f"{out.name}_tuning"), **goal)
    report(out, scenario, {"sweep": {"vary": {}, "cases": tuned} | ({"drops": drops} if drops else {})})
    found: dict[str, list[Keys]] = {condition: [] for condition in conditions}
    for case in tuned:
        name, condition = case["name"].split(SEPARATOR)
        found[condition].append({"name": name} | {key: case[key] for key in LADDERS if key in case})
    return found


def report(out: Path, scenario: Keys, keys: Keys) -> None:
    """A study, and the same at twice the length."""
    keys = keys | {"output.report": False}
    netsim.run(scenario, keys, out)
    doubled = {name: 2 * scenario["run"][name] for name in ("slots", "warmup_slots")}
    netsim.run(scenario, keys | {"run": doubled}, out.with_name(out.name + DOUBLED))
    print(f"{out.name} is done.", file=sys.stderr)


def scenario_of(study: str) -> Keys:
    return tomllib.loads((ROOT / "scenarios" / f"study_{study}.toml").read_text(encoding="utf-8"))


def command(out: Path, *arguments: object) -> None:
    words = [sys.executable, "-m", "netsim", *map(str, arguments), "--quiet", "--out", str(out)]
    subprocess.run(words, check=True)


PARTS = {part.__name__: part for part in (schemes_and_their_conditions, traffic, sites, beams, paper)}
