"""Against values that an independent prototype computed for seven sites and golden_grid_layout.csv."""

import json

import numpy as np
import pytest

import netsim
from netsim.mac.pool import Pool
from tests.helpers import DATA, network_of

CASES = json.loads((DATA / "golden_grid.json").read_text())


@pytest.fixture(
    params=["plain", "no_wrap_around", "sectors_with_fixed_tilt", "sectors_with_steered_rows", "uplink"]
)
def case(request):
    case = CASES[request.param]
    return case | {
        "keys": case["settings"] | {"layout.file": str(DATA / "golden_grid_layout.csv"), "run.slots": 1}
    }


@pytest.fixture
def lowest_id_first(monkeypatch):
    rank = Pool.rank
    monkeypatch.setattr(Pool, "rank", lambda self, slot, has_data, draw: rank(self, slot, has_data, 0.0))


def test_attachment_and_beams(case):
    groups, network = netsim.run({}, case["keys"]).groups, network_of(case["keys"], {})
    assert groups.macro.tolist() == network.macro_of.tolist() == case["macro"]
    assert groups.streams.tolist() == case["streams"]
    for name in ("coupling_loss_db", "geometry_db"):
        np.testing.assert_allclose(groups[name], case[name], rtol=1e-6)
    np.testing.assert_allclose(network.macro_gain, case["direct_gain"], rtol=1e-6)


def test_offloaded_groups(case):
    groups = netsim.run({}, case["keys"] | {"coordination.scheme": "offload"}).groups
    moved = groups.query("serving_cell != macro and not has_small_cell")
    assert (
        dict(zip(map(str, moved.group), moved.serving_cell, strict=True)) == case["offloaded_group_to_cell"]
    )


def test_the_first_slot(case, lowest_id_first):
    rates = netsim.run({}, case["keys"]).rates.set_index("group")
    for macro, picks in rates.query("tier == 'macro'").sort_values("pick").groupby("cell"):
        assert picks.index.tolist() == [
            group for group in case["slot_0_picks_in_order"] if case["macro"][group] == macro
        ]
        assert picks["pick"].tolist() == list(range(len(picks)))
    assert sorted(zip(rates.cell, rates.index, strict=True)) == sorted(
        (link["cell"], link["group"]) for link in case["links"]
    )
    decisions = netsim.run({}, case["keys"] | {"coordination.scheme": "onoff"}).decisions
    assert decisions.query("on").cell.tolist() == case["cells_on_onoff"]


def test_signal_and_interference(case):
    links = [netsim.Link(link["cell"], link["group"], link["power"]) for link in case["links"]]
    found = netsim.build_network({}, case["keys"]).evaluate(links)
    for name in ("streams", "snr", "macro_inr", "small_inr"):
        np.testing.assert_allclose(getattr(found, name), [link[name] for link in case["links"]], rtol=1e-6)
