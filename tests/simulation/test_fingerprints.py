"""Whole runs of the shipped scenarios, against their stored summaries. These catch drift, not errors.

After a change that is meant to move results, run `python -m tests.simulation.test_fingerprints`.
"""

import json

import pytest

import netsim
from netsim.scenario.loading import load_scenario
from netsim.study.grid import check_grid
from tests.helpers import DATA, SCENARIOS

pytestmark = pytest.mark.slow

STORED = DATA / "fingerprints.json"
# With one column of antennas, round-off settles the ties among beams, and NumPy rounds in another way with
# AVX-512. These are the summaries that version 1.1 gives on such a processor.
WITH_AVX512 = DATA / "fingerprints_avx512.json"
STUDIES = sorted(SCENARIOS.glob("study_*.toml"))  # they follow the findings; DATA has those of version 1.0
PATHS = sorted({*SCENARIOS.glob("*.toml"), *DATA.glob("scenarios/*.toml")} - {*STUDIES})


def fingerprint(path):
    """Of a study: its middle point, on one drop and for a short time. Of a drive: its first part."""
    scenario, origin = load_scenario(path)
    overrides = {"output": {"traces": [], "baselines": False}}
    if scenario.sweep:
        points = check_grid(scenario, origin).points
        overrides |= points[len(points) // 2].values | {"sweep": False, "run.slots": scenario.run.slots // 4}
    elif scenario.mobility.file:
        overrides["run.slots"] = scenario.run.slots // 4
    return netsim.run(path, overrides).summary


def close_to(summary, tolerance):
    """A metric may be null, as without small cells."""
    return {name: value and pytest.approx(value, rel=tolerance) for name, value in summary.items()}


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_shipped_scenario_gives_its_stored_summary(path):
    # The fingerprints with drawn channels are from other draws, so they show that the distribution stands.
    drawn = "rayleigh" in path.read_text(encoding="utf-8")
    summary, stored = fingerprint(path), json.loads(STORED.read_text())[path.stem]
    found, tolerance = {name: summary[name] for name in stored}, 0.1 if drawn else 1e-4
    with_avx512 = json.loads(WITH_AVX512.read_text()).get(path.stem, stored)
    assert found == close_to(stored, tolerance) or found == close_to(with_avx512, tolerance)


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_shipped_study_is_valid_and_sets_no_idle_key(path):
    assert check_grid(*load_scenario(path)).idle_keys == ()


if __name__ == "__main__":
    STORED.write_text(json.dumps({path.stem: fingerprint(path) for path in PATHS}, indent=1) + "\n")
