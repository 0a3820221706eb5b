"""TR 38.901 with heights and buildings, part by part: the calibration is blind to several of them."""

import numpy as np
import pytest
import scipy.stats

from netsim.channel.buildings import draw_buildings, wall_losses_db
from netsim.channel.tr38901 import UMA, UMI
from tests.helpers import coverage_of, write_layout

INDOORS = {
    "propagation": {"model": "3gpp", "indoor_fraction": 0.8, "carrier_ghz": 6},
    "layout.groups": 20_000,
}


def drawn(keys):
    """The buildings, and each link's loss in dB without them."""
    coverage = coverage_of(INDOORS | keys)
    buildings = draw_buildings(coverage.scenario, coverage.layout)
    return coverage, buildings, -10 * np.log10(coverage.path_gain) - buildings.loss_db[:, None]


@pytest.mark.slow
def test_floors_depth_and_building_loss():
    coverage, buildings, _ = drawn({})
    inside = buildings.inside
    assert inside.mean() == pytest.approx(0.8, abs=0.01)
    assert (coverage.indoor == inside).all()
    assert (set(buildings.height_m[~inside]), set(buildings.loss_db[~inside])) == ({1.5}, {0})
    shares = [sum(1 / floors for floors in range(max(floor, 4), 9)) / 5 for floor in range(1, 9)]
    counts = [(buildings.height_m[inside] == 3 * floor + 1.5).sum() for floor in range(8)]
    assert scipy.stats.chisquare(counts, np.multiply(shares, inside.sum())).pvalue > 0.01
    assert scipy.stats.kstest(buildings.depth_m[inside], lambda d: 1 - (1 - d / 25) ** 2).pvalue > 0.01

    low_db, high_db = 13.40, 30.69  # by hand, at 6 GHz
    assert wall_losses_db(6) == pytest.approx([low_db, high_db], abs=0.01)
    mixture = lambda x: (scipy.stats.norm.cdf(x, low_db, 4.4) + scipy.stats.norm.cdf(x, high_db, 6.5)) / 2  # noqa: E731
    assert scipy.stats.kstest((buildings.loss_db - buildings.depth_m / 2)[inside], mixture).pvalue > 0.01


@pytest.mark.parametrize(("environment", "nlos_db"), [("uma", 6), ("umi", 7.82)])
def test_shadowing_is_shared_by_a_sites_sectors_and_by_nothing_else(environment, nlos_db):
    keys = {
        "layout": {
            "macro_sites": 7,
            "sectors": 3,
            "groups": 2500,
            "small_cells": 0,
            "radius_m": 5000,
            "exclusion_radius_m": 2000,
        }
    }
    keys |= {"propagation.macro_environment": environment}
    _, buildings, loss_db = drawn(keys)
    shadow_db = loss_db - drawn(keys | {"propagation.shadowing": False})[2]
    assert (shadow_db[:, 0] == shadow_db[:, 2]).all()
    assert np.abs(np.corrcoef(shadow_db[:, ::3].T) - np.eye(7)).max() < 0.03
    assert shadow_db[buildings.inside].std() == pytest.approx(7, rel=0.01)
    assert shadow_db[~buildings.inside].std() == pytest.approx(
        nlos_db, rel=0.02
    )  # nearly none has line of sight


def test_the_height_factor_c():
    distance_m = np.array([18, 100, 100, 100, 450])
    expected = [
        0,
        0,
        0.05**1.5 * 1.25 * np.exp(-2 / 3),
        0.95**1.5 * 1.25 * np.exp(-2 / 3),
        0.95**1.5 * 1.25 * 4.5**3 * np.exp(-3),
    ]
    height_m = np.array([22.5, 10.5, 13.5, 22.5, 22.5])
    assert UMA.height_factor(distance_m, height_m) == pytest.approx(expected)
    assert UMA.los_probability(distance_m, height_m) == pytest.approx(
        UMA.los_probability(distance_m) * np.add(expected, 1)
    )
    assert UMI.los_probability(distance_m, height_m).tolist() == UMI.los_probability(distance_m).tolist()


def ring(distance_m):
    """Users at one distance from a lone macro, with no shadowing."""
    layout = {"radius_m": distance_m + 1e-6, "exclusion_radius_m": distance_m, "small_cells": 0}
    return drawn({"layout": layout, "propagation.shadowing": False, "propagation.indoor_fraction": 1})


def test_line_of_sight_follows_the_height_and_the_distance_less_the_depth():
    for distance_m, lowest_m in ((30, 0), (300, 16), (300, 0)):
        _, buildings, loss_db = ring(distance_m)
        height_m, chosen = buildings.height_m, buildings.height_m > lowest_m
        direct_m = np.hypot(distance_m, 25 - height_m)
        los = np.isclose(loss_db[:, 0], 28 + 22 * np.log10(direct_m) + 20 * np.log10(6))
        hidden_db = 13.54 + 39.08 * np.log10(direct_m) + 20 * np.log10(6) - 0.6 * (height_m - 1.5)
        chosen &= hidden_db > 28.01 + 22 * np.log10(direct_m) + 20 * np.log10(6)  # else the two laws meet
        np.testing.assert_allclose(loss_db[chosen & ~los, 0], hidden_db[chosen & ~los], atol=1e-5)
        d = np.maximum(distance_m - buildings.depth_m, 18)
        c = (np.maximum(height_m - 13, 0) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * np.exp(-d / 150) * (d > 18)
        chance = (18 / d + np.exp(-d / 63) * (1 - 18 / d)) * (1 + c)
        assert los[chosen].mean() == pytest.approx(
            chance[chosen].mean(), abs=3 * los[chosen].std() / chosen.sum() ** 0.5
        )


def test_the_environment_height():
    rng, count = np.random.default_rng(1), 40_000
    for height_m, choices in ((10.5, []), (13.5, [12]), (22.5, [12, 15, 18, 21])):
        clutter_m = UMA.draw_clutter_m(np.full(count, 400.0), np.full(count, height_m), rng)
        c = (max(height_m - 13, 0) / 10) ** 1.5 * 1.25 * 4**3 * np.exp(-400 / 150)
        values, counts = np.unique(clutter_m, return_counts=True)
        assert values.tolist() == [1, *choices]
        assert counts / count == pytest.approx(
            [1 / (1 + c), *(c / (1 + c) / len(choices) for _ in choices)], abs=0.01
        )

    breakpoint_m = 4 * (25 - 21) * (22.5 - 21) * 6e9 / 3e8  # the standard's PL2, as it is printed
    beyond_db = (
        28 + 40 * np.log10(np.hypot(900, 2.5)) + 20 * np.log10(6) - 9 * np.log10(breakpoint_m**2 + 2.5**2)
    )
    assert UMA.path_loss_db(np.array(900), np.array(True), 6, 22.5, 21) == pytest.approx(beyond_db)
    _, buildings, loss_db = ring(900)
    assert np.isclose(loss_db[buildings.height_m == 22.5, 0], beyond_db).any()


def test_umi_has_its_own_mast_and_height_gain():
    loss_db = UMI.path_loss_db(np.array(200), np.array(False), 6, 7.5)
    assert loss_db == pytest.approx(22.4 + 35.3 * np.log10(np.hypot(200, 2.5)) + 21.3 * np.log10(6) - 0.3 * 6)


def test_buildings_replace_the_walls_and_are_shared_on_one_spot():
    rows = write_layout([(200, 0, 1), (200, 0, 0), (250, 0, 1)])
    coverage, _, loss_db = drawn(rows | {"propagation.indoor_fraction": 1, "propagation.shadowing": False})
    assert coverage.path_gain[0].tolist() == coverage.path_gain[1].tolist()
    assert loss_db[0, 1] == pytest.approx(
        32.4 + 21 * np.log10(np.hypot(10, 10 - coverage.height_m[0])) + 20 * np.log10(6)
    )


def test_the_geometry_follows_the_carrier_the_bandwidth_and_the_power():
    keys = {
        "propagation.indoor_fraction": 0,
        "layout.groups": 200,
        "layout.radius_m": 120,
        "layout.small_cells": 0,
    }
    plain = coverage_of(INDOORS | keys).geometry_db()["geometry_db"]
    for change, gain_db in (
        ({"run.bandwidth_mhz": 200}, -10),
        ({"macro.power_dbm": 40}, -6),
        ({"propagation.carrier_ghz": 60}, -20),
    ):
        np.testing.assert_allclose(
            coverage_of(INDOORS | keys | change).geometry_db()["geometry_db"], plain + gain_db
        )


def test_the_legacy_building_loss_has_one_uniform_depth_and_no_random_term():
    _, mixed, _ = drawn({})
    _, legacy, _ = drawn({"propagation.building_loss": "legacy"})
    depth_m = legacy.depth_m[legacy.inside]
    assert legacy.height_m.tolist() == mixed.height_m.tolist()
    assert scipy.stats.kstest(depth_m, "uniform", (0, 25)).pvalue > 0.01
    np.testing.assert_allclose(legacy.loss_db[legacy.inside], 20 + 0.5 * depth_m)
    assert not legacy.loss_db[~legacy.inside].any()
