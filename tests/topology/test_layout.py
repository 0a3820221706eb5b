import json

import numpy as np
import pytest
import scipy.stats

from netsim.channel.propagation import transmit_powers
from netsim.channel.tr38901 import UMA, UMI
from netsim.topology.layout import draw_layout
from tests.helpers import DATA, coverage_of, job_of, network_of, shared, write_layout


@pytest.mark.parametrize(("deployment", "power"), [("interior", 1), ("uniform", 2), ("edge", 3)])
def test_small_cells_follow_the_papers_distance_law(deployment, power):
    distances = []
    for drop in range(60):
        settings = {"layout.groups": 10_000, "layout.deployment": deployment, "run.drop": drop}
        layout = draw_layout((job := job_of(settings, {})).scenario, job.site_layout, None)
        distances += np.hypot(layout.x_m, layout.y_m)[layout.home_groups].tolist()
    for exponent in (1, 2, 3):
        fit = scipy.stats.kstest(distances, lambda r, n=exponent: (r**n - 100.0**n) / (1000.0**n - 100.0**n))
        assert (fit.pvalue > 0.01) == (exponent == power)


def test_a_change_of_deployment_moves_no_group():
    interior, edge = (
        network_of({"layout.deployment": deployment, "layout.groups": 200, "layout.small_cells": 40})
        for deployment in ("interior", "edge")
    )
    assert interior.x_m.tolist() == edge.x_m.tolist()
    assert interior.home_groups.tolist() != edge.home_groups.tolist()


def test_walls_follow_who_is_indoors():
    network = network_of(
        write_layout([(200, 0, 0), (200, 50, 1), (200, 100, 1)]) | {"propagation.wall_loss_db": 10}
    )
    assert network.path_gain[:, 1] == pytest.approx([0.5 / 10, 1, 0.5 / 100])
    assert network.path_gain[:2, 0] == pytest.approx([1 / (1 + 4**3.5), 0.1 / (1 + 17**1.75)])


def test_3gpp_path_loss_matches_the_reference():
    for case in json.loads(shared("reference/pathloss_38901.json").read_text())["vectors"]:
        environment = {"UMa": UMA, "UMi": UMI}[case["scenario"]]
        loss_db = environment.path_loss_db(np.array(case["d2d_m"]), np.array(case["los"]), case["fc_ghz"])
        assert loss_db == pytest.approx(case["pathloss_db"], abs=0.05)


def test_3gpp_power_is_over_thermal_noise():
    powers = transmit_powers(job_of({"propagation.model": "3gpp"}).scenario)
    assert 10 * np.log10(powers) == pytest.approx([46 + 91.99, 26 + 91.99], abs=0.01)


def test_3gpp_draws_line_of_sight_and_shadowing_for_each_link():
    def loss_db(shadowing):
        settings = {
            "propagation.model": "3gpp",
            "propagation.shadowing": shadowing,
            "propagation.wall_loss_db": 0,
        }
        coverage = coverage_of(
            write_layout([(200, index * 1e-9, 0) for index in range(8000)] + [(300, 0, 1)]) | settings
        )
        return -10 * np.log10(coverage.path_gain[:-1])

    mean_db, drawn_db = loss_db(False), loss_db(True)
    for cell, chance, nlos_db in ((0, 0.128, 6), (1, 0.231, 7.82)):  # UMa at 200 m, and UMi at 100 m
        los, shadow_db = mean_db[:, cell] < mean_db[:, cell].min() + 1, (drawn_db - mean_db)[:, cell]
        assert los.mean() == pytest.approx(chance, abs=0.015)
        assert [shadow_db[los].std(), shadow_db[~los].std()] == pytest.approx([4, nlos_db], rel=0.07)


def test_groups_and_small_cells_on_one_spot_share_their_draws():
    keys = {"propagation.model": "3gpp", "layout.radius_m": 1000}
    gain = network_of(keys | {"layout.file": DATA / "cases" / "same_spot.csv"}).path_gain
    assert gain.shape == (20, 1)
    assert np.ptp(gain) == 0
    gain = network_of(
        keys | write_layout([(200, 0, 0), (300, 0, 1), (200, 0, 0), (300, 0, 1), (200, 1, 0)])
    ).path_gain
    assert gain[0].tolist() == gain[2].tolist()
    assert gain[0, 1] == gain[0, 2] != gain[4, 1]


def test_3gpp_treats_a_nearer_user_as_10_m_away():
    loss_db = UMI.path_loss_db(np.array([0, 10, 11]), np.array(True), 3.5)
    assert loss_db[0] == loss_db[1] < loss_db[2]


def test_rings_vary_and_larger_ones_have_higher_ranks(simulate):
    plain, varied = simulate().groups, simulate({"layout.ring_radius_max_m": 90}).groups
    assert varied.ring_radius_m.between(30, 90).all()
    assert varied.ring_radius_m.std() > 10
    assert varied["rank"].sum() > 1.3 * plain["rank"].sum()


def test_isolated_users_take_one_stream_from_any_cell_and_hold_none(simulate):
    run = simulate(
        {"layout.isolated_users": 20, "coordination.scheme": "offload", "coordination.gamma": 0.05}
    )
    users = run.groups.query("isolated")
    rates = run.rates[run.rates.group.isin(users.group)]
    assert users.group.tolist() == list(range(40, 60))
    assert not users.has_small_cell.any()
    assert set(rates.tier) == {"macro", "small"}
    assert set(rates.streams) == {1}
    assert run.summary["airtime_spread_slots"] <= 2
