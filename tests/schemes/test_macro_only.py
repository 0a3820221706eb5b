import numpy as np
import pandas as pd
import pytest

import netsim
from tests.helpers import GRID, network_of

MACRO_ONLY = {"coordination.scheme": "macro_only"}


@pytest.mark.parametrize(
    "more",
    [
        {},
        GRID | {"coordination.macro_epsilon": 0.01},
        {"link.direction": "uplink"},
        {"macro.scheduler": "proportional_fair"},
    ],
    ids=str,
)
def test_the_macros_serve_every_group_of_the_same_drop(simulate, more):
    run, usual = simulate(more | MACRO_ONLY), simulate(more | {"run.slots": 1})
    same = ["x_m", "y_m", "has_small_cell", "indoor", "macro", "coupling_loss_db", "geometry_db"]
    pd.testing.assert_frame_equal(run.groups[same], usual.groups[same])
    assert (run.rates.cell == run.groups.macro[run.rates.group].to_numpy()).all()
    assert (run.groups.serving_cell == run.groups.macro).all()
    assert run.summary["starved_groups"] == run.summary["small_on_fraction"] == 0
    assert run.decisions[["on", "reason"]].drop_duplicates().to_numpy().tolist() == [[False, "absent"]]
    assert len(run.decisions) == 120 * run.groups.has_small_cell.sum()
    assert run.messages[["sender", "receiver"]].to_numpy().max() == run.groups.macro.max()
    first = run.rates[run.rates.slot == 0]
    expected = network_of(more).evaluate(zip(first.cell, first.group, strict=True))
    np.testing.assert_allclose(first.rate_bps_hz, expected.rate_bps_hz)


def test_home_groups_get_equal_air_time_behind_their_wall(simulate):
    run = simulate(MACRO_ONLY)
    assert np.ptp(run.groups.served_slots) <= 2
    groups = run.groups
    law = 1 / (1 + (np.hypot(groups.x_m, groups.y_m) / 50) ** 3.5)
    walls_db = 10 * np.log10(law / network_of(MACRO_ONLY).path_gain[:, 0])
    assert walls_db.tolist() == pytest.approx(5.0 * groups.has_small_cell, abs=1e-6)


def test_the_small_cells_keys_get_a_note_and_have_no_effect(simulate, notes):
    keys = {"small_cell.antennas": 4, "control.loss": 0.5, "control.fallback": "on"}
    pd.testing.assert_frame_equal(simulate(MACRO_ONLY | keys).rates, simulate(MACRO_ONLY).rates)
    for key in keys:
        assert f"'{key}' has no effect: the scheme has no small cells" in notes()


def test_a_scheme_without_small_cells_can_not_use_one(simulate):
    class Deciding(netsim.shipped("macro_only")):
        def decide(self, view):
            return netsim.Decision(True, "on")

    class Planned(netsim.Planner):
        uses_small_cells = False

        def assign(self, view):
            return [netsim.Link(view.slot, view.network.home_groups[0])]

    with pytest.raises(netsim.ScenarioError, match="has no small cells, so its claim, select or decide"):
        simulate({"coordination.scheme": Deciding})
    with pytest.raises(Exception, match=r"slot 1: .*this scheme has no small cells"):
        simulate({"coordination.scheme": Planned})
