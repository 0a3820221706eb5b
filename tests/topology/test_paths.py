"""Where movers go, and the fields that make their gains depend on the place."""

import numpy as np
import pytest
import scipy.spatial
import scipy.stats

from netsim.channel.fields import SIGHT, Fields
from netsim.scenario.schema import RunKeys
from netsim.topology.layout import draw_layout
from tests.helpers import coverage_of, job_of, write_layout


def paths_of(model, keys=None, seconds=1000, groups=100):
    base = {"mobility": {"model": model, "moving_fraction": 1, "speed_kmh": 36}}
    base |= {"layout": {"groups": groups, "small_cells": 0}, "run": {"slots": seconds, "slot_ms": 1000}}
    job = job_of(base | (keys or {}))
    return draw_layout(job.scenario, job.site_layout, None), job.site_layout


def places(layout, times_s):
    return np.array([layout.paths.at(time_s).place_m for time_s in times_s])


def test_a_line_starts_at_its_group_keeps_its_speed_and_is_mirrored_at_the_edge():
    layout, _ = paths_of("line")
    assert layout.place_m.tolist() == paths_of("none")[0].place_m.tolist()
    place_m = places(layout, np.arange(0, 1000, 0.5))
    steps_m = np.diff(place_m, axis=0)
    assert np.isclose(abs(steps_m), 5).mean() > 0.98
    assert 499 < abs(place_m).max() <= 500 + 1e-9
    assert scipy.stats.kstest(np.angle(steps_m[0]) / (2 * np.pi) + 0.5, "uniform").pvalue > 0.01
    momentum = (place_m[:-1].conjugate() * steps_m).imag  # which a mirror around the origin conserves
    assert np.isclose(momentum, momentum[0], atol=1e-6).mean() > 0.98
    assert layout.paths.at(1000.0).distance_m == pytest.approx(10_000)


@pytest.mark.parametrize("model", ["line", "waypoint"])
def test_under_wrap_around_a_path_stays_in_the_hexagons_and_never_jumps(model):
    layout, site_layout = paths_of(model, {"layout.macro_sites": 7}, groups=3)
    place_m = places(layout, np.arange(0, 1000, 2))
    assert site_layout.covers(place_m.ravel()).all()
    assert abs(np.diff(place_m, axis=0)).max() > 1000
    assert abs(site_layout.offsets_m(np.diff(place_m, axis=0).ravel(), 0)).max() == pytest.approx(20)


@pytest.mark.slow
def test_case_d_lines_cross_the_borders_of_a_hexagonal_grid_4_over_pi_d_times_a_km():
    layout, site_layout = paths_of("line", {"layout.macro_sites": 7, "layout.site_distance_m": 500}, 200, 60)
    nearest = abs(places(layout, np.arange(0, 200.1, 0.1))[..., None] - site_layout.site_m).argmin(axis=2)
    assert np.count_nonzero(np.diff(nearest, axis=0)) / (420 * 2) == pytest.approx(2.546, rel=0.03)


@pytest.mark.slow
def test_case_d_lines_cross_the_borders_of_poisson_sites_4_root_lambda_over_pi_times_a_km():
    """The density is that grid's. Each line meets sites of its own, which reach beyond the disc."""
    layout, _ = paths_of("line", {"layout.radius_m": 3000}, 1000, 300)
    per_m2, side_m, rng, crossings = 2 / (np.sqrt(3) * 500**2), 9000, np.random.default_rng(0), 0
    for mover in range(300):
        place_m = layout.paths.at(np.linspace(0, 1000, 2501), np.full(2501, mover)).place_m
        sites = scipy.spatial.KDTree(side_m * (rng.random((rng.poisson(per_m2 * side_m**2), 2)) - 0.5))
        crossings += np.count_nonzero(np.diff(sites.query(np.c_[place_m.real, place_m.imag])[1]))
    assert crossings / (300 * 10) == pytest.approx(2.736, rel=0.03)


@pytest.mark.slow
def test_case_f_waypoints_in_a_disc_start_in_their_steady_state():
    layout, _ = paths_of("waypoint", seconds=300, groups=2000)
    for time_s in (0.0, 250.0):
        assert (abs(layout.paths.at(time_s).place_m) < 250).mean() == pytest.approx(0.468, abs=0.03)
    paths = paths_of("waypoint", seconds=400_000, groups=1)[0].paths
    assert abs(np.diff(paths._place_m)).mean() == pytest.approx(500 * 128 / (45 * np.pi), rel=0.015)


def test_a_path_depends_on_neither_the_share_nor_the_length_nor_the_scheme():
    few, _ = paths_of("waypoint", {"mobility.moving_fraction": 0.3, "layout.small_cells": 20})
    keys = {"mobility.moving_fraction": 0.6, "layout.small_cells": 20, "coordination.scheme": "macro_only"}
    many, _ = paths_of("waypoint", keys, seconds=2000)
    assert 15 < len(few.movers) < 35 < len(many.movers) < 60
    assert not set(many.movers) & set(many.home_groups)
    same = np.searchsorted(many.movers, few.movers)
    assert many.paths.at(900.0).place_m[same].tolist() == few.paths.at(900.0).place_m.tolist()


def test_case_e_a_field_s_correlation_falls_as_exp_minus_r_over_d():
    lags_m, fields = np.array([0, 1, 10, 25, 50, 100, 150]), Fields(RunKeys(), range(4000), (50, 1, 1, 1))
    values = fields.at(np.repeat(300 + 40j + lags_m[:, None] * np.exp(1j), 4000, axis=1), SIGHT)
    np.testing.assert_allclose((values * values[0]).mean(axis=1), np.exp(-lags_m / 50), atol=0.05)
    assert scipy.stats.kstest(values[0], "norm").pvalue > 0.01


@pytest.mark.slow
def test_case_e_line_of_sight_has_its_probability_and_neighbours_see_alike():
    keys = write_layout([(100, 0, 0), (100, 1, 0)]) | {"propagation.model": "3gpp"}

    def gains_db(more, drops):
        return 10 * np.log10(
            [coverage_of(keys | more | {"run.drop": drop}).path_gain[:, 0] for drop in range(drops)]
        )

    unshadowed = gains_db({"propagation": {"spatial_consistency": True, "shadowing": False}}, 600)
    assert (unshadowed[:, 0] > -90).mean() == pytest.approx(0.348, abs=0.05)
    consistent, independent = gains_db({"propagation.spatial_consistency": True}, 200), gains_db({}, 200)
    assert np.median(abs(np.diff(consistent))) < 1 < 6 < np.median(abs(np.diff(independent)))
    assert scipy.stats.ks_2samp(consistent[:, 0], independent[:, 0]).pvalue > 0.01


def test_a_mover_is_outdoors():
    keys = {"propagation": {"model": "3gpp", "indoor_fraction": 1}, "mobility.model": "line"}
    coverage = coverage_of(keys | {"mobility.moving_fraction": 0.5})
    movers = coverage.layout.movers
    assert np.flatnonzero(~coverage.indoor).tolist() == movers.tolist()
    at_their_places = coverage.couplings_at(coverage.layout.place_m[movers])
    np.testing.assert_allclose(at_their_places, coverage.path_gain[movers], rtol=1e-9)
