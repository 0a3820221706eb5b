"""The files that repeat a study, and the identity that keeps other work out of it."""

import hashlib
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from netsim.scenario.loading import with_overrides
from netsim.scenario.schema import Scenario
from netsim.scenario.writing import inline, to_toml
from netsim.schemes.user_code import own_modules
from netsim.simulation.job import LAYOUT_COPY
from netsim.study.grid import Grid, Point
from netsim.study.task import pack
from netsim.version import code_digest


def study_inputs(grid: Grid) -> dict[str, bytes]:
    """By name, the files to store."""
    inputs: dict[str, bytes] = {}
    for point in grid.points:
        inputs |= point.checked.job.scheme.sources
        if point.checked.layout_file is not None:
            inputs[_stored(grid, point).get("layout.file", LAYOUT_COPY)] = point.checked.layout_file
    return inputs | {"scenario.toml": to_toml(_stored_scenario(grid)).encode()}


def identity(grid: Grid) -> str:
    """Equal for two studies only if each run of one is a run of the other, or lies past its last drop."""
    scenario = with_overrides(_stored_scenario(grid), {"sweep.drops": 1, "output.report": True})
    parts = [
        code_digest().encode(),
        *(study_inputs(grid) | {"scenario.toml": to_toml(scenario).encode()}).values(),
    ]
    for checked in {point.checked.job.scheme.cls: point.checked for point in grid.points}.values():
        scheme = checked.job.scheme
        if scheme.shipped:
            continue
        packed = pack(checked)  # refuses, before any run, a scheme that can't travel
        parts += sorted(scheme.modules.values())
        if not scheme.modules:  # a class from Python, whose state counts too, or an installed one
            parts += [packed] * isinstance(checked.job.scenario.coordination.scheme, type)
            module = sys.modules.get(scheme.cls.__module__)
            files = [Path(getattr(part, "__file__", "")) for part in (own_modules(module) if module else ())]
            parts += [file.read_bytes() for file in files if file.is_file()]
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def repeat_command(grid: Grid, point: Point, drop: int, folder: Path | None) -> str:
    """What repeats one run alone."""
    if folder is None:
        return f"netsim.run(scenario, { ({'sweep': False, 'run.drop': drop} | point.values)!r})"
    settings = {"sweep": False, "run.drop": drop} | _stored(grid, point)
    words = [word for name, value in settings.items() for word in ("--set", f"{name}={inline(value)}")]
    return shlex.join(["python", "-m", "netsim", str(folder / "scenario.toml"), *words])


def _stored(grid: Grid, point: Point) -> dict[str, Any]:
    """A point's values as the stored scenario has them."""
    if "layout.file" not in point.values:
        return point.values
    return point.values | {
        "layout.file": _copies(grid)[grid.varied["layout.file"].index(point.values["layout.file"])]
    }


def _copies(grid: Grid) -> list[str]:
    stems = [re.sub(r"^layout\d+-", "", Path(file).stem) for file in grid.varied["layout.file"]]
    return [f"layout{index}-{stem}.csv" for index, stem in enumerate(stems)]


def _stored_scenario(grid: Grid) -> Scenario:
    scenario, varied = grid.scenario, grid.varied
    if "layout.file" in varied:
        varied = varied | {"layout.file": _copies(grid)}
    if scenario.layout.file:
        scenario = with_overrides(scenario, {"layout.file": varied.get("layout.file", [LAYOUT_COPY])[0]})
    return with_overrides(scenario, {"sweep.vary": varied})
