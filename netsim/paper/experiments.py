"""The paper's experiments: two studies, and the toy example."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.errors import ScenarioError
from netsim.scenario.loading import Origin, load_scenario, with_overrides
from netsim.scenario.schema import Scenario
from netsim.simulation.job import Job
from netsim.study.grid import Grid, check_grid
from netsim.topology.hotspots import Hotspots

DENSITIES = (20, 50)
DEPLOYMENTS = ("interior", "uniform", "edge")
SCHEMES = ("none", "onoff", "offload", "tin")
GROUPS_PER_SLOT = tuple(range(1, 11))
GAMMAS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
TOY_MACRO_GROUP_M = 200.0
TOY_DISTANCES_M = (150.0, 220.0, 400.0, 800.0)
TOY_ANGLES_DEG = tuple(range(-60, 61))

SHORT_NAMES = {
    "layout.small_cells": "cells",
    "layout.deployment": "deployment",
    "coordination.scheme": "scheme",
    "macro.groups_per_slot": "G",
    "coordination.gamma": "gamma",
}
_FIXED = {
    *SHORT_NAMES,
    "layout.file",
    "layout.macro_file",
    "layout.macro_sites",
    "layout.sectors",
    "link.direction",
    "uplink",
    "propagation.file",
    "traffic",
    "sweep",
    "output",
} - {"coordination.gamma"}


def check_studies(drops: int, overrides: Mapping[str, Any]) -> dict[str, Grid]:
    if drops < 2:
        raise ScenarioError("--drops can't be 1: a verdict needs an interval. Give 2 or more.")
    for name in overrides:
        if "." not in name or any(f"{name}.".startswith(f"{fixed}.") for fixed in _FIXED):
            raise ScenarioError(f"--set {name}: the paper's experiments fix this. Write a study of your own.")
    deployments = {"layout.small_cells": DENSITIES, "layout.deployment": DEPLOYMENTS}
    varied: dict[str, dict[str, Any]] = {
        "tradeoff": deployments | {"coordination.scheme": SCHEMES, "macro.groups_per_slot": GROUPS_PER_SLOT},
        "gamma": deployments | {"coordination.gamma": GAMMAS},
    }
    grids = {}
    for name, vary in varied.items():
        tables = {
            "run": {"slots": 200_000, "rounds": 10},
            "coordination": {"scheme": "offload"},
            "sweep": {"drops": drops, "vary": vary},
        }
        scenario, _ = load_scenario(
            tables, {key: value for key, value in overrides.items() if key not in vary}
        )
        grids[name] = check_grid(scenario, Origin("paper"))
    return grids


def toy_example(grid: Grid) -> dict[str, list[float]]:
    """One macro group on broadside, and one home group at each distance and angle, with no coordination."""
    from netsim.simulation.engine import Simulation

    job = next(point.checked.job for point in grid.points if point.values["coordination.scheme"] == "none")
    own = {"run.slots": 10, "run.warmup_slots": 0, "layout.isolated_users": 0, "control.outages": []}
    scenario: Scenario = with_overrides(job.scenario, own)
    rows = []
    for distance_m in TOY_DISTANCES_M:
        for angle_deg in TOY_ANGLES_DEG:
            x_m, y_m = (distance_m * part(math.radians(angle_deg)) for part in (math.cos, math.sin))
            sites = Hotspots(np.array([TOY_MACRO_GROUP_M, x_m]), np.array([0, y_m]), np.array([False, True]))
            simulation = Simulation(Job(scenario, job.site_layout, sites, job.scheme, job.scheduler))
            macro_inr = simulation.context.network.leakage(0)[1] * simulation.context.network.macro_power
            rows.append((distance_m, angle_deg, *simulation.run().groups["mean_rate_bps_hz"], macro_inr))
    names = ("distance_m", "angle_deg", "macro_rate_bps_hz", "small_rate_bps_hz", "macro_inr")
    return dict(zip(names, np.array(rows).T.tolist(), strict=True))
