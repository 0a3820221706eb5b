"""Pilots, against worked cases, the dense textbook, drawn channels and their own limits."""

import json

import numpy as np
import pytest

import netsim
from netsim import Link
from netsim.phy.estimation import add_estimation_errors
from netsim.phy.links import ALL_ALIKE, make_links
from netsim.phy.pilots import pilot_symbols, small_cell_sets
from netsim.phy.rate import fill_from_curve, limit_rates, rate_model
from netsim.phy.sinr import fill_interference_at
from tests import textbook
from tests.helpers import (
    DATA,
    GRID,
    assert_drawn_as_in_the_textbook,
    drop_of,
    free_links,
    network_of,
    planner_of,
    write_layout,
    write_scenario,
)

PILOTS, FADED = {"pilots.coherence_symbols": 200}, {"link.fading": "rayleigh"}
PERFECT = PILOTS | {"pilots.macro_reuse": 10, "pilots.small_reuse": 50, "pilots.boost_db": 200}
POWERS = ["snr", "macro_inr", "small_inr"]
DIRECTIONS = pytest.mark.parametrize("direction", ["downlink", "uplink"])
BEAMS = pytest.mark.parametrize("prebeamformer", ["eigen", "dft", "block_diagonal"])
CASES = json.loads((DATA / "pilots.json").read_text())["cases"]


@DIRECTIONS
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_worked_cases(case, direction):
    given, expected, uplink = case["inputs"], case[direction], direction == "uplink"
    ids, network = np.arange(len(given["used"])), network_of(PILOTS)
    matrix = np.transpose(given["gain_port_by_group"]).copy()
    gains = drop_of(network).gains.tables._replace(matrix=matrix, uplink=uplink)
    links = make_links(ids, ids)
    links["port"], links["tier"] = ids, np.logical_not(given["is_macro"])
    links["used"], links["pilot_set"], links["gain"] = given["used"], given["pilot_set"], given["direct_gain"]
    links["stream_power"] = given["uplink_and_pilot_power" if uplink else "downlink_stream_power"]
    links["snr"] = links["gain"] * links["stream_power"]
    links["pilot_symbols"] = pilot_symbols(links)
    links["pilot_energy"] = links["pilot_symbols"] * given["uplink_and_pilot_power"]
    fill_interference_at(gains, links, links)
    add_estimation_errors(gains, links, changes := np.full((len(ids), len(ids)), 1e3))
    fill_from_curve(links, rate_model(network.scenario))
    limit_rates(links, ALL_ALIKE, rate_model(network.scenario))

    own_error = changes.diagonal() - 1e3
    found = {
        "snr": links["snr"],
        "own_error_inr": own_error,
        "inr_from_other_links": links["macro_inr"] + links["small_inr"] - own_error,
        "rate_bps_hz": links["achievable_bps_hz"],
    }
    assert (links["pilot_symbols"] == case["pilot_symbols"]).all()
    assert links["estimate_quality"] == pytest.approx(case["estimate_quality"], rel=1e-9)
    for name, values in found.items():
        assert values == pytest.approx(expected[name], rel=1e-9), name


@DIRECTIONS
@BEAMS
def test_evaluate_interference_and_a_run_agree_with_the_textbook(simulate, direction, prebeamformer):
    keys = GRID | PILOTS | {"link.direction": direction, "macro.prebeamformer": prebeamformer}
    keys |= {"macro.antennas": 48, "pilots.macro_reuse": 3, "pilots.boost_db": 6, "run.slots": 1}
    if prebeamformer == "eigen":
        keys |= {"layout.sectors": 3, "macro.rows": 4, "propagation.model": "3gpp"}
    network = network_of(keys)
    links = free_links(network, np.random.default_rng(1))
    run = simulate(keys | {"coordination.scheme": planner_of(links)})
    dense, found = textbook.Dense(run, network), network.evaluate(links)
    snr, quality, matrix = dense.estimated(links, prebeamformer == "block_diagonal")
    sets, symbols, *_ = dense.pilots(links, found.streams)
    of_macro = np.array([link.cell in network.macros for link in links])
    rates = (1 - symbols / 200) * found.streams * np.log2(1 + snr / (1 + matrix.sum(axis=1)))
    expected = [snr, matrix @ of_macro, matrix @ ~of_macro, rates]

    traced = run.rates.set_index("group").loc[[link.group for link in links]]
    assert traced.pilot_set.tolist() == sets
    assert set(traced.pilot_symbols) == {symbols}
    np.testing.assert_allclose(traced.estimate_quality, quality, rtol=1e-4)
    np.testing.assert_allclose(traced[[*POWERS, "rate_bps_hz"]].T, expected, rtol=1e-4, atol=1e-12)
    np.testing.assert_allclose(found[1:], expected, rtol=1e-4, atol=1e-12)
    np.testing.assert_allclose(network.interference(links), matrix, rtol=1e-4, atol=1e-9 * matrix.max())
    np.testing.assert_allclose(network.interference(links).sum(axis=1), found.macro_inr + found.small_inr)


@DIRECTIONS
@BEAMS
@pytest.mark.parametrize("fading", ["equivalent", "rayleigh"])
def test_perfect_pilots_cost_only_their_symbols(simulate, direction, prebeamformer, fading):
    keys = {"link": {"direction": direction, "fading": fading}, "macro.prebeamformer": prebeamformer}
    free, paid = (simulate(keys | more | {"run.slots": 6}).rates for more in ({}, PERFECT))
    rates = paid.rate_bps_hz / (1 - paid.pilot_symbols / 200)
    np.testing.assert_allclose(rates, free.rate_bps_hz, rtol=1e-12 if fading == "equivalent" else 1e-5)
    assert paid.pilot_symbols.tolist() == paid.groupby("slot").streams.transform("sum").tolist()


def test_with_perfect_pilots_a_stream_that_is_not_sent_is_nulled_as_without(simulate):
    files = {"traffic": {"model": "ftp", "sharing": "per_user", "files_per_s": 300, "file_mb": 1e3}}
    keys = FADED | files | {"run.slots": 8, "macro.antennas": 128}
    free, paid = (simulate(keys | more).rates for more in ({}, PERFECT))
    assert {1, 2} <= set(free.streams[free.tier == "macro"]) & set(free.streams[free.tier == "small"])
    np.testing.assert_allclose(paid[POWERS], free[POWERS], rtol=1e-4, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("direction", "prebeamformer"), [("downlink", "block_diagonal"), ("uplink", "dft"), ("downlink", "eigen")]
)
def test_drawn_estimates_follow_the_textbook_s(simulate, direction, prebeamformer):
    layout = write_layout([(150, 20, 0), (170, 120, 0), (300, 0, 1), (330, 40, 1), (310, 30, 0)])
    keys = layout | PILOTS | FADED | {"link.direction": direction, "macro.prebeamformer": prebeamformer}
    keys |= {"pilots.small_reuse": 1, "pilots.boost_db": -5, "run.slots": 400}
    links = [Link(0, 1), Link(0, 0), Link(1, 4, 0.5), Link(1, 2), Link(2, 3)]
    run = simulate(keys | {"coordination.scheme": planner_of(links)})
    assert run.rates.estimate_quality.between(0.05, 0.97).all()
    assert_drawn_as_in_the_textbook(run, network_of(keys), links)


@DIRECTIONS
def test_among_small_cells_the_closed_form_is_the_mean_of_drawn_channels(simulate, direction):
    """Many antennas for few streams, so that coherent contamination is most of the interference."""
    layout = write_layout([(300, 0, 1), (340, 30, 1), (280, 50, 1), (320, 10, 0)])
    keys = layout | PILOTS | {"link.direction": direction, "small_cell": {"antennas": 40, "loading": 0.1}}
    links = [Link(1, 0), Link(1, 3, 0.3), Link(2, 1), Link(3, 2)]
    keys |= {"pilots.small_reuse": 1, "propagation.wall_loss_db": 2}
    found = network_of(keys).evaluate(links)
    run = simulate(keys | FADED | {"coordination.scheme": planner_of(links), "run.slots": 1000})
    means = run.rates.groupby("group")[POWERS].mean().loc[[link.group for link in links]]
    np.testing.assert_allclose([means.snr, means.small_inr], [found.snr, found.small_inr], rtol=0.03)
    free = network_of(keys | {"pilots": {"coherence_symbols": None}}).evaluate(links)
    assert found.small_inr.sum() > 1.5 * free.small_inr.sum()


@DIRECTIONS
@pytest.mark.slow
def test_so_it_is_where_cells_use_different_numbers_of_their_streams(simulate, direction):
    """The files never end, so each one that arrives adds a stream."""
    keys = write_layout([(300, 0, 1), (340, 30, 1), (280, 50, 1)]) | PILOTS | {"link.direction": direction}
    keys |= {"traffic": {"model": "ftp", "sharing": "per_user", "files_per_s": 3, "file_mb": 1e6}}
    keys |= {"pilots.small_reuse": 1, "propagation.wall_loss_db": 2, "run.slots": 2000}
    closed, drawn = (simulate(keys | more).rates for more in ({}, FADED))
    assert (closed.groupby("slot").streams.nunique() > 1).mean() > 0.5
    ratios = (drawn[["snr", "small_inr"]] / closed[["snr", "small_inr"]]).groupby(closed.group).mean()
    np.testing.assert_allclose(ratios, 1, atol=0.04)


@pytest.mark.slow
@DIRECTIONS
@BEAMS
def test_at_a_macro_pilots_add_little_to_the_error_of_the_large_array_limit(
    simulate, direction, prebeamformer
):
    keys = {"link.direction": direction, "macro": {"antennas": 128, "prebeamformer": prebeamformer}}
    keys |= {"run.slots": 60, "layout.small_cells": 0}

    def sinr_db(more):
        means = simulate(keys | more).rates.groupby("group")[POWERS].mean()
        return np.mean(10 * np.log10(means.snr / (1 + means.macro_inr + means.small_inr)))

    weak = PILOTS | {"pilots.boost_db": -10}
    closed, drawn = sinr_db({}) - sinr_db(weak), sinr_db(FADED) - sinr_db(FADED | weak)
    assert closed > 3
    assert closed == pytest.approx(drawn, abs=1)


@pytest.mark.slow
def test_a_lone_cell_s_estimates_match_csi_error_of_the_same_quality(simulate):
    keys = write_layout([(300, 0, 1)]) | {"run.slots": 5000, "uplink.compensation": 1}
    closed = simulate(keys | PILOTS | {"uplink.small_target_snr_db": 10 * np.log10(9 / 8), "run.slots": 1})
    (ours,) = closed.rates.itertuples()
    drawn = simulate(keys | FADED | {"link.csi_error": 0.1}).rates
    assert ours.estimate_quality == pytest.approx(0.9)
    assert drawn.snr.mean() == pytest.approx(ours.snr + ours.small_inr / 8, rel=0.03)
    assert drawn.small_inr.mean() == pytest.approx(ours.small_inr * 7 / 8, rel=0.03)


def test_small_cells_on_a_line_alternate_and_empty_sets_come_first():
    distance, homes = abs(np.subtract.outer(*[np.arange(6.0)] * 2)), np.arange(6)
    assert small_cell_sets(1 / (1 + distance**4), homes, 2).tolist() == [0, 1, 0, 1, 0, 1]
    assert small_cell_sets(np.eye(6), homes, 3).tolist() == [0, 1, 2, 0, 0, 0]
    assert small_cell_sets(np.zeros((6, 6)), homes, 10**9).tolist() == [0, 1, 2, 3, 4, 5]


def test_the_overhead_is_the_mean_over_all_slots_after_the_warm_up(simulate, notes):
    files = {"traffic": {"model": "ftp", "sharing": "per_user", "files_per_s": 10, "file_mb": 0.01}}
    run = simulate(files | {"pilots.coherence_symbols": 3, "run": {"slots": 300, "warmup_slots": 50}})
    rates = run.rates
    symbols = rates.groupby(["slot", "pilot_set"]).streams.max().groupby("slot").sum()
    assert rates.pilot_symbols.tolist() == symbols[rates.slot].tolist()
    assert len(symbols) < 300
    assert (rates.rate_bps_hz == 0).equals(rates.pilot_symbols >= 3)
    overhead = (symbols.loc[50:] / 3).clip(upper=1).sum() / 250
    assert run.summary["pilot_overhead_fraction"] == pytest.approx(overhead)
    assert "the pilots filled some slots" in notes()


def test_the_pilots_share_comes_off_before_the_backhaul_cap(simulate, notes):
    free, capped = (simulate(PILOTS | {"small_cell.backhaul_mbps": cap}).rates for cap in (None, 600))
    small = free.tier == "small"
    assert 0.1 < (free.rate_bps_hz[small] > 30).mean() < 0.9
    np.testing.assert_allclose(capped.rate_bps_hz[small], free.rate_bps_hz[small].clip(upper=30))
    assert "pilots" not in notes()


def test_a_group_with_no_path_gets_nothing_and_harms_no_number(simulate):
    keys = write_layout([(200, 0, 0), (0, 300, 0), (300, 50, 1), (320, 80, 1)]) | PILOTS
    gains = "".join(f"{group},{cell},-inf\n" for group in (0, 2) for cell in range(3))
    with open("gains.csv", "w") as file:
        file.write("group,cell,path_gain_db\n" + gains)
    keys |= {"propagation": {"file": "gains.csv", "missing": "law"}, "pilots.small_reuse": 1, "run.slots": 5}
    for more in ({}, FADED | {"link.rate_model": "mcs"}):
        rates = simulate(keys | more).rates
        assert np.isfinite(rates[[*POWERS, "estimate_quality", "rate_bps_hz"]]).all(axis=None)
        assert (rates.groupby("group").rate_bps_hz.sum() > 0).tolist() == [False, True, False, True]


def test_the_uplink_keys_act_on_a_downlink_s_pilots_and_draw_no_note(simulate, notes):
    usual, louder = (simulate(PILOTS | {"uplink.macro_target_snr_db": db}).rates for db in (0, 10))
    assert (louder.estimate_quality > usual.estimate_quality)[usual.tier == "macro"].any()
    assert "no effect" not in notes()
    simulate({"pilots.boost_db": 3})
    assert "'pilots.boost_db' has no effect: 'pilots.coherence_symbols' is unset" in notes()


@pytest.mark.parametrize("fading", ["equivalent", "rayleigh"])
def test_pilots_with_csi_error_are_refused(cli, fading):
    status, _, error = cli(write_scenario(PILOTS | {"link": {"csi_error": 0.1, "fading": fading}}))
    assert status == 2
    assert all(
        words in error for words in ("s.toml", "'pilots.coherence_symbols'", "Remove 'link.csi_error'")
    )
    assert "rayleigh" not in error


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"coordination.scheme": "macro_only", "macro.prebeamformer": "dft"},
        GRID | {"macro.antennas": 128, "macro.groups_per_slot": 2, "pilots.macro_reuse": 3},
        {"layout.small_cells": 100, "pilots.small_reuse": 5},
    ],
    ids=str,
)
def test_check_expects_about_the_overhead_that_a_run_has(cli, more):
    name = write_scenario(
        PILOTS | {"layout.groups": 100, "macro.antennas": 128, "pilots.coherence_symbols": 100} | more
    )
    (line,) = (line for line in cli("check", name)[1].splitlines() if "Pilot overhead" in line)
    measured = 100 * netsim.run(name).summary["pilot_overhead_fraction"]
    assert float(line.split()[2]) == pytest.approx(measured, rel=0.15)
