import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.calibration.curves import calibration_scenario, curves
from netsim.scenario.loading import load_scenario
from tests.helpers import SCENARIOS, shared

pytestmark = pytest.mark.slow


def test_the_command_agrees_with_3gpp_at_every_percentile(cli):
    status, out, _ = cli("calibrate", "--drops", 16)
    assert (status, len(re.findall("agrees", out))) == (0, 6)
    assert "30,400 users" in out
    table = pd.read_parquet("outputs/calibration/calibration.parquet")
    gaps = (table.netsim_db - table.companies_db).abs().groupby(table.figure).max()
    assert len(table) == 2 * 3 * 19
    assert (gaps <= pd.Series({"coupling_loss_db": 2, "geometry_db": 1, "geometry_sir_db": 0.6})).all()
    assert Path("outputs/calibration/figures/calibration.pdf").exists()
    assert cli("report", "outputs/calibration")[0] == 2


def test_the_shipped_means_are_the_references():
    reference = json.loads(shared("reference/calibration_38901.json").read_text())
    for curve in curves(1):
        figures = reference[curve.network]
        loss_db = -np.array(figures["coupling_gain_db"]["mean"][::-1])
        assert curve.companies_db.tolist() == list(
            figures[curve.metric]["mean"] if curve.metric in figures else loss_db
        )


@pytest.mark.parametrize("network", ["UMa", "UMi"])
def test_a_run_of_the_shipped_scenario_has_the_commands_figures(network):
    path = SCENARIOS / f"calibration_{network.lower()}.toml"
    assert load_scenario(path)[0].model_dump() == calibration_scenario(network).model_dump()
    groups = netsim.run(path, {"run.slots": 1}).groups
    for curve in curves(1):
        assert curve.network != network or groups[curve.metric].tolist() == curve.samples_db.tolist()
