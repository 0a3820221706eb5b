"""Sites, sectors, wrap-around and the panel."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from netsim.channel import one_ring
from netsim.channel.panel import column_gain, element_gain
from tests import textbook
from tests.helpers import GRID, assert_drawn_as_in_the_textbook, coverage_of, job_of, network_of, write_layout


def site_layout_of(**layout):
    return job_of({"layout": layout}).site_layout


def test_sites_are_numbered_by_ring_and_angle(simulate):
    cells = simulate(GRID | {"layout.macro_sites": 19, "layout.sectors": 3, "run.slots": 1}).cells.set_index(
        "cell"
    )
    distance_m = 500 * np.sqrt(3)
    assert cells.loc[3, ["x_m", "y_m"]].tolist() == pytest.approx(
        [distance_m * np.sqrt(3) / 2, distance_m / 2]
    )
    assert cells.loc[21, ["x_m", "y_m", "site"]].tolist() == pytest.approx([1500, 0, 7], abs=1e-9)
    assert cells.azimuth_deg[:57].tolist() == [60, 300, 180] * 19
    assert cells[57:][["site", "azimuth_deg"]].isna().all(axis=None)
    assert (cells.tier == "small").tolist() == [False] * 57 + [True] * 38


@given(st.sampled_from([7, 19, 37]), st.floats(200, 5000), st.complex_numbers(max_magnitude=0.49))
@pytest.mark.slow
def test_under_wrap_around_every_site_sees_the_same_neighbours(sites, distance_m, nearby):
    site_layout = site_layout_of(macro_sites=sites, site_distance_m=distance_m, exclusion_radius_m=10)
    nearby_m = (nearby + 1e-3 * np.exp(1j)) * distance_m  # off the lines on which two copies tie

    def seen_around(site_m):
        offsets_m = np.concatenate(
            [site_layout.offsets_m(np.array([site_m + nearby_m]), other) for other in site_layout.site_m]
        )
        return np.sort(np.abs(offsets_m)), np.sort(offsets_m.real)

    for site_m in site_layout.site_m[1:]:
        np.testing.assert_allclose(seen_around(site_m), seen_around(0), atol=1e-6)


def test_without_wrap_around_the_outer_sites_meet_less_interference():
    for wraps in (True, False):
        coverage = coverage_of({"layout": {"macro_sites": 19, "groups": 1000, "wrap_around": wraps}})
        sir_db = coverage.geometry_db()["geometry_sir_db"].reshape(19, -1).mean(axis=1)
        assert (sir_db[7:].mean() - sir_db[0] > 2) != wraps


@pytest.mark.parametrize("exclusion_m", [0, 300, 430])
def test_groups_are_uniform_over_each_hexagon_outside_the_exclusion_radius(exclusion_m):
    coverage = coverage_of({"layout": {"macro_sites": 7, "groups": 2000, "exclusion_radius_m": exclusion_m}})
    place_m, site_m = coverage.layout.place_m, coverage.site_layout.site_m
    assert (np.abs(place_m[:, None] - site_m).argmin(axis=1) == np.repeat(range(7), 2000)).all()
    distance_m, half_m = np.abs(place_m - np.repeat(site_m, 2000)), 250 * np.sqrt(3)

    def area(r):  # of the hexagon within r of its centre: a disc less six segments
        cut = np.arccos(np.minimum(half_m / np.maximum(r, 1e-9), 1))
        return r**2 * (np.pi - 6 * (cut - np.sin(cut) * np.cos(cut)))

    assert exclusion_m <= distance_m.min() < distance_m.max() <= 500
    fit = scipy.stats.kstest(
        distance_m, lambda r: (area(r) - area(exclusion_m)) / (area(500) - area(exclusion_m))
    )
    assert fit.pvalue > 0.01


def test_counts_and_the_deployment_law_apply_to_each_site():
    keys = {"macro_sites": 7, "groups": 500, "small_cells": 30, "isolated_users": 4}
    distances_m = {}
    for deployment in ("interior", "edge"):
        coverage = coverage_of({"layout": keys | {"deployment": deployment}})
        layout = coverage.layout
        assert np.bincount(layout.home_groups // 500).tolist() == [30] * 7
        assert coverage.best_macro[layout.isolated].tolist() == np.repeat(range(7), 4).tolist()
        distances_m[deployment] = np.abs(
            layout.place_m[layout.home_groups] - coverage.site_layout.site_m[layout.home_groups // 500]
        )
    assert distances_m["edge"][30:].mean() > distances_m["interior"][30:].mean() + 40


def test_a_list_keeps_its_rows_in_the_hexagons_and_its_small_cells_are_a_total():
    rows = [
        (490, 0),
        (1240, 433),
        (1260, 433),
        (760, 440),
        (750, 0),
        (1400, 0),
    ]  # a hexagon's corner is 500 m out
    layout = coverage_of(
        write_layout(rows, "x_m,y_m") | {"layout.macro_sites": 7, "layout.small_cells": 2}
    ).layout
    assert (layout.x_m.tolist(), len(layout.home_groups)) == ([490, 1240, 750], 2)


def test_the_site_distance_sets_the_radius_for_every_purpose(simulate, notes):
    by_radius, by_distance = (
        simulate(GRID | keys) for keys in ({"layout.radius_m": 400}, {"layout.site_distance_m": 400 * 3**0.5})
    )
    assert by_distance.summary == pytest.approx(by_radius.summary)
    assert "'layout.radius_m' has no effect" in notes()


def test_the_element_and_the_column():
    gain_db = 10 * np.log10(element_gain(np.radians([0, 32.5, 0, 180]), np.radians([0, 0, 32.5, 0])))
    assert gain_db == pytest.approx([8, 5, 5, -22])
    sines = np.linspace(-1, 1, 2000, endpoint=False)
    assert column_gain(10, np.array([0.2]), np.array([0.2, 0.4]))[0] == pytest.approx([10, 0])
    assert column_gain(7, np.array([0.3]), sines).mean() == pytest.approx(1)  # a column makes no power


@given(st.integers(1, 100), st.floats(-np.pi, np.pi), st.floats(0.01, 300))
def test_first_columns_are_those_of_the_dense_covariance(antennas, angle, ring_m):
    found = one_ring.first_columns(antennas, np.array([angle, 0.3]), np.arctan2([ring_m, 5], 200))[0]
    np.testing.assert_allclose(
        found,
        textbook.covariance(antennas, 200 * np.cos(angle), 200 * np.sin(angle), ring_m)[:, 0],
        atol=1e-9,
    )


PANELS = [
    {},
    {"layout.sectors": 3, "macro.rows": 4, "layout.wrap_around": False},
    {
        "layout.sectors": 3,
        "macro.rows": 5,
        "macro.downtilt_deg": 7,
        "propagation": {"model": "3gpp", "indoor_fraction": 0.5},
    },
]


@pytest.mark.parametrize("panel", PANELS)
@pytest.mark.slow
def test_a_slot_of_several_macros_matches_the_dense_textbook(simulate, panel):
    keys = GRID | panel | {"coordination": {"scheme": "offload", "gamma": 0.01}, "run.slots": 3}
    run, network = simulate(keys), network_of(keys)
    dense = textbook.Dense(run, network)
    assert run.groups.macro.tolist() == dense.coupling.argmax(axis=1).tolist()
    own = dense.coupling.max(axis=1) * network.macro_power
    others = dense.coupling.sum(axis=1) * network.macro_power - own
    np.testing.assert_allclose(run.groups.geometry_sir_db, 10 * np.log10(own / others), atol=1e-6)
    rates = run.rates.query("slot == 2")
    assert rates.query("tier == 'macro'").cell.nunique() >= 6
    expected = dense.links(list(zip(rates.cell, rates.group, strict=True)))
    np.testing.assert_allclose(rates[["streams", "snr", "macro_inr", "small_inr"]], expected, rtol=1e-6)


@pytest.mark.slow
def test_projected_beams_avoid_their_own_macros_groups_and_reach_all_others(simulate):
    keys = (
        GRID
        | PANELS[1]
        | {"macro.prebeamformer": "block_diagonal", "macro.antennas": 32, "layout.groups": 12, "run.slots": 1}
    )
    run = simulate(keys)
    assert run.rates.query("tier == 'macro'").cell.value_counts().max() > 1
    expected = textbook.Dense(run, network_of(keys)).links(
        list(zip(run.rates.cell, run.rates.group, strict=True)), project=True
    )
    np.testing.assert_allclose(run.rates[["streams", "snr", "macro_inr", "small_inr"]], expected, rtol=1e-4)


@pytest.mark.slow
def test_drawn_channels_toward_several_macros_have_the_distribution_of_the_plain_equations(simulate):
    keys = write_layout([(350, 150, 0), (620, 200, 0), (400, 300, 1), (-100, 330, 0)]) | GRID | PANELS[1]
    keys |= {
        "link.fading": "rayleigh",
        "run.slots": 600,
        "layout.ring_radius_m": 30,
        "small_cell.antennas": 3,
    }
    run = simulate(keys)
    links = list(zip(*run.rates.query("slot == 0")[["cell", "group"]].to_numpy().T, strict=True))
    assert len(run.rates) == 600 * len(links) == 2400
    assert len({cell for cell, _ in links}) >= 3
    assert_drawn_as_in_the_textbook(run, network_of(keys), links)
