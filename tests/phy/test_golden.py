"""Against values that an independent prototype computed for tests/data/golden_layout.csv."""

import numpy as np
import pytest

import netsim
from tests.helpers import GOLDEN, GOLDEN_SETTINGS, drop_of, network_of


def golden_run(scheme, **settings):
    return netsim.run({}, GOLDEN_SETTINGS | {"coordination.scheme": scheme, "run.slots": 12} | settings)


@pytest.fixture(scope="module")
def seeds():
    """A seed for each first pick that the reference lists."""
    found, network = {}, network_of(GOLDEN_SETTINGS, {})
    pool = np.setdiff1d(np.arange(40), network.home_groups)
    for seed in range(400):
        draw = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, 2, 0))).random()
        found.setdefault(str(pool[int(draw * len(pool))]), seed)
    return found


def test_channel_statistics():
    network = network_of(GOLDEN_SETTINGS, {})
    assert [network.macro_power, network.small_power] == pytest.approx(
        [GOLDEN["macro_power"], GOLDEN["small_cell_power"]]
    )
    assert drop_of(network).codebook.rank.tolist() == GOLDEN["rank"]
    assert network.macro_streams.tolist() == GOLDEN["streams"]
    np.testing.assert_allclose(network.macro_gain, GOLDEN["direct_gain"], rtol=1e-6)
    np.testing.assert_allclose(drop_of(network).codebook.support, GOLDEN["support"], rtol=1e-6)
    leakage = np.transpose([network.leakage(beam)[:10] for beam in range(10)])
    np.testing.assert_allclose(leakage, GOLDEN["leakage_by_victim_then_beam_first_10"], rtol=1e-6)
    assert network.macro_streams[[8, 28]].tolist() == [29, 1]


@pytest.mark.parametrize(("first", "picks"), GOLDEN["first_slot_selection_by_first_pick"].items())
def test_selection(seeds, first, picks):
    rates = golden_run("none", **{"run.seed": seeds[first]}).rates.query("slot == 0 and cell == 0")
    assert rates.sort_values("pick").group.tolist() == picks


@pytest.mark.parametrize("scheme", ["none", "onoff"])
def test_links_of_a_slot(seeds, scheme):
    rates = golden_run(scheme, **{"run.seed": seeds["8"]}).rates.query("slot == 0").set_index("group")
    links = GOLDEN["slot"][f"links_{scheme}"]
    assert sorted(rates.index) == sorted(link["group"] for link in links)
    for link in links:
        row = rates.loc[link["group"]]
        for column in ("streams", "snr", "macro_inr", "small_inr"):
            assert row[column] == pytest.approx(link[column], rel=1e-6)
        sinr = link["snr"] / (1 + link["macro_inr"] + link["small_inr"])
        assert row.rate_bps_hz == pytest.approx(link["streams"] * np.log2(1 + sinr), rel=1e-6)
        assert row.sinr_db == pytest.approx(10 * np.log10(sinr), rel=1e-6)


def test_offloaded_groups():
    run = golden_run("offload")
    moved = run.groups.query("serving_cell > 0 and not has_small_cell")
    homes = run.cells.home_group[moved.serving_cell]
    assert dict(zip(map(str, moved.group), homes, strict=True)) == GOLDEN["offloaded_group_to_home_group"]


def test_tin_picks():
    rates = golden_run("tin").rates.sort_values(["slot", "pick"])
    assert rates.groupby("slot").group.agg(list).tolist() == GOLDEN["tin_picks_by_slot"]
