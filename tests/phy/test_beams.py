import json
import math

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from netsim.channel import one_ring
from netsim.phy.beamforming import Beamformer
from netsim.phy.links import make_links
from netsim.phy.overlap import overlap
from netsim.phy.sinr import fill_interference_at, fill_signal
from netsim.phy.zero_forcing import stream_count
from tests import textbook
from tests.helpers import drop_of, network_of, shared, write_layout


def covariances(network):
    antennas = network.scenario.macro.antennas
    places = zip(network.x_m, network.y_m, network.path_gain[:, 0], strict=True)
    return [gain * textbook.covariance(antennas, x_m, y_m, 30) for x_m, y_m, gain in places]


def test_covariances_match_the_reference():
    for case in json.loads(shared("reference/one_ring.json").read_text())["cases"]:
        found = one_ring.covariance(
            case["M"], math.radians(case["theta_deg"]), math.radians(case["delta_deg"])
        )
        column = np.array(case["first_column_real"]) + 1j * np.array(case["first_column_imag"])
        np.testing.assert_allclose(found.first_column, column, atol=1e-8)
        count = min(len(found.eigenvalues), len(case["eigenvalues_desc"]))
        np.testing.assert_allclose(found.eigenvalues[:count], case["eigenvalues_desc"][:count], atol=1e-7)


@given(st.integers(1, 100), st.floats(-math.pi, math.pi), st.floats(1, 1000), st.floats(0.01, 300))
def test_the_low_rank_factor_gives_the_dense_covariance(antennas, angle, distance_m, ring_m):
    found = one_ring.covariance(antennas, angle, math.atan2(ring_m, distance_m))
    dense = textbook.covariance(antennas, distance_m * math.cos(angle), distance_m * math.sin(angle), ring_m)
    np.testing.assert_allclose(found.root @ found.root.conj().T, dense, atol=1e-9)


@pytest.mark.parametrize("antennas", [1, 7, 64])
def test_the_fast_set_up_matches_the_dense_textbook(antennas):
    network = network_of({"macro.antennas": antennas, "layout.groups": 25})
    matrices = covariances(network)
    for group, own in enumerate(matrices):
        beam = textbook.eigenbeam(own)
        streams = max(1, 4 * beam.shape[1] // 5)
        direct, leakage = textbook.equivalent(beam, own, matrices, streams)
        assert (drop_of(network).codebook.rank[group], network.macro_streams[group]) == (
            beam.shape[1],
            streams,
        )
        assert network.macro_gain[group] == pytest.approx(direct, rel=1e-8)
        np.testing.assert_allclose(network.leakage(group), leakage, rtol=1e-6)


@given(st.floats(-math.pi, math.pi), st.floats(1e-3, 1.5))
def test_a_support_is_the_range_of_the_sine_over_the_whole_arc(angle, spread):
    sines = np.sin(np.linspace(angle - spread, angle + spread, 20_001))
    support = one_ring.supports(np.array([angle]), np.array([spread]))[0]
    np.testing.assert_allclose(support, [sines.min(), sines.max()], atol=1e-7)


def test_the_two_endfire_directions_overlap():
    assert overlap(0.9, 1.0, -1.0, -0.9)
    assert overlap(0.1, 0.2, 0.2, 0.3)
    assert not overlap(0.9, 0.99, -1.0, -0.9)


def test_round_off_costs_no_stream():
    assert [stream_count(100, 0.29), stream_count(10, 0.7), stream_count(1, 0.8)] == [29, 7, 1]


def test_a_dft_beam_spans_the_dft_columns_in_the_support():
    network = network_of({"macro.prebeamformer": "dft", "macro.antennas": 64, "layout.groups": 25})
    matrices, sines = covariances(network), np.arange(-32, 33) / 32
    for group, (low, high) in enumerate(drop_of(network).codebook.support):
        inside = sines[(low <= sines) & (sines <= high)]
        inside = inside if len(inside) else sines[[np.abs(sines - (low + high) / 2).argmin()]]
        beam = np.exp(-1j * np.pi * np.outer(np.arange(64), inside)) / 8
        direct, leakage = textbook.equivalent(beam, matrices[group], matrices, max(1, 4 * len(inside) // 5))
        assert network.macro_gain[group] == pytest.approx(direct, rel=1e-8)
        np.testing.assert_allclose(network.leakage(group), leakage, rtol=1e-6)


def test_block_diagonal_beams_match_a_plain_projection():
    layout = write_layout([(200, 0, 0), (200, 75, 0), (150, -130, 0), (200, 150, 1)])
    network = network_of(
        layout | {"macro.prebeamformer": "block_diagonal", "macro.antennas": 64, "macro.nulled_cells": 1}
    )
    drop, matrices = drop_of(network), covariances(network)
    beams, victims = make_links(0, np.array([0, 2])), make_links(0, np.arange(4))
    Beamformer(drop).steer(beams)
    fill_signal(drop.gains.tables, beams, False)
    fill_interference_at(drop.gains.tables, victims, beams)
    plain = [textbook.eigenbeam(matrix) for matrix in matrices]
    stream_power, macro_inr = network.macro_power / beams["streams"].sum(), np.zeros(4)
    for index, (group, other) in enumerate([(0, 2), (2, 0)]):
        free = scipy.linalg.null_space(np.hstack([plain[other], plain[3]]).conj().T)
        beam = scipy.linalg.orth(free @ free.conj().T @ plain[group])
        direct, leakage = textbook.equivalent(beam, matrices[group], matrices, beams["streams"][index])
        assert beams["snr"][index] == pytest.approx(direct * stream_power, rel=1e-6)
        macro_inr += leakage * beams["streams"][index] * stream_power * (np.arange(4) != group)
    np.testing.assert_allclose(victims["macro_inr"], macro_inr, rtol=1e-5)


@pytest.mark.parametrize("fading", ["equivalent", "rayleigh"])
def test_nulling_lowers_the_interference_at_the_nulled_cell_only(simulate, fading):
    layout = write_layout([(200, 0, 0), (150, 70, 1), (400, 0, 1)])  # beside the beam, and inside it
    settings = layout | {"macro.prebeamformer": "block_diagonal", "macro.antennas": 64, "link.fading": fading}
    plain, nulled = (
        simulate(settings | {"macro.nulled_cells": count}).rates.groupby("group").macro_inr.mean()
        for count in (0, 2)
    )
    assert nulled[1] < plain[1] / 2  # not to zero: only its dominant eigenspace is avoided
    assert nulled[2] > plain[2] / 1.5
