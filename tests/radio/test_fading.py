import numpy as np
import pandas as pd
import pytest
import scipy.stats

from netsim.radio.links import RateModel, stream_rate
from netsim.radio.precoding import macro_precoder, small_cell_precoder
from tests import textbook
from tests.helpers import FAIR_SCHEMES, network_of, write_layout

FADED = {"link.fading": "rayleigh", "output.traces": ["rates", "decisions", "messages", "streams"]}


def channel(*shape):
    rng = np.random.default_rng(1)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def test_a_lone_small_cell_has_a_gamma_gain_and_the_rate_of_the_integral(simulate):
    macro_power = 10 * (1 + 10**3.5)
    settings = {"small_cell.power_offset_db": 10 * np.log10(80 / macro_power), "run.slots": 4000}
    run = simulate(write_layout([(300, 0, 1)]) | FADED | settings)
    gain = 10 ** (run.streams.query("stream == 0").sinr_db / 10) / 10
    assert scipy.stats.kstest(gain, scipy.stats.gamma(3).cdf).pvalue > 0.01
    rate = run.rates.rate_bps_hz / 8
    assert rate.mean() == pytest.approx(4.7223, abs=3 * rate.sem())


def test_transmit_power_is_conserved():
    beam = np.linalg.qr(channel(32, 9))[0]
    assert np.linalg.norm(macro_precoder(beam, channel(32, 7))) ** 2 == pytest.approx(7)
    assert np.linalg.norm(small_cell_precoder(channel(5, 10, 8)), axis=1) == pytest.approx(1)


@pytest.mark.parametrize("prebeamformer", ["eigen", "dft", "block_diagonal"])
def test_only_csi_error_leaks_within_a_group(simulate, prebeamformer):
    for home, column, other in ((0, "macro_inr", "small_inr"), (1, "small_inr", "macro_inr")):
        settings = (
            write_layout([(120, 0, home)]) | FADED | {"macro.prebeamformer": prebeamformer, "run.slots": 30}
        )
        exact, rough = (simulate(settings | {"link.csi_error": error}).rates for error in (0, 0.1))
        assert (exact[column] < 1e-12 * exact.snr).all()
        assert (rough[column] > 0.01 * rough.snr).all()
        assert (rough[other] == 0).all()


@pytest.mark.parametrize(
    "estimate", [np.zeros((6, 3), complex), np.ones((6, 3), complex), 1e-160 * channel(6, 3)]
)
def test_a_singular_draw_gives_finite_precoders(estimate):
    assert np.isfinite(macro_precoder(np.eye(6), estimate)).all()
    assert np.isfinite(small_cell_precoder(estimate[None])).all()


@pytest.mark.parametrize("csi_error", [0, 0.1])
def test_the_shortcut_has_the_distribution_of_the_plain_equations(simulate, csi_error):
    layout = write_layout([(150, 0, 0), (120, 130, 0), (170, 40, 1), (180, 70, 1)])
    settings = layout | FADED | {"link.csi_error": csi_error, "run.slots": 1500, "small_cell.antennas": 4}
    run, network, rng = simulate(settings), network_of(settings), np.random.default_rng(2)
    slots = [textbook.drawn_slot(network, [0, 1], {1: 2, 2: 3}, rng, csi_error) for _ in range(1500)]
    for group, rows in run.rates.groupby("group"):
        snr, macro_inr, small_inr = np.stack([slot[group] for slot in slots], axis=1)
        rate = np.log2(1 + snr / (1 + macro_inr + small_inr)).sum(axis=1)
        plain = {
            "snr": snr.mean(1),
            "macro_inr": macro_inr.mean(1),
            "small_inr": small_inr.mean(1),
            "rate_bps_hz": rate,
        }
        for column, samples in plain.items():
            assert scipy.stats.ks_2samp(rows[column], samples).pvalue > 0.001, (group, column)


def test_drawn_rates_approach_the_equivalent_as_the_arrays_grow(simulate):
    errors = []
    for antennas, small_antennas in ((32, 5), (128, 20), (512, 80)):
        settings = write_layout([(200, 0, 0), (200, 150, 1)]) | {"run.slots": 150}
        settings |= {"macro.antennas": antennas, "small_cell.antennas": small_antennas}
        drawn, limit = (simulate(settings | more).groups.mean_rate_bps_hz for more in (FADED, {}))
        errors.append((drawn / limit - 1).abs())
    assert (errors[2] < errors[0] / 3).all()
    assert (errors[2] < 0.01).all()


@pytest.mark.parametrize("scheme", FAIR_SCHEMES)
def test_fading_changes_no_decision(simulate, scheme):
    settings = {"coordination.scheme": scheme, "coordination.gamma": 0.1, "run.slots": 40}
    limit, drawn = simulate(settings), simulate(settings | FADED)
    pd.testing.assert_frame_equal(limit.decisions, drawn.decisions)
    columns = ["slot", "group", "cell", "pick", "streams"]
    pd.testing.assert_frame_equal(limit.rates[columns], drawn.rates[columns])
    summed = (
        np.log2(1 + 10 ** (drawn.streams.sinr_db / 10))
        .groupby([drawn.streams.slot, drawn.streams.group])
        .sum()
    )
    np.testing.assert_allclose(drawn.rates.sort_values(["slot", "group"]).rate_bps_hz, summed, rtol=1e-6)


def test_the_attenuated_curve(simulate):
    assert [stream_rate(sinr, RateModel(True, np.inf)) for sinr in (0.099, 0.1, 3, 1000)] == pytest.approx(
        [0, 0.0825021, 1.2, 4.4]
    )
    rates = simulate({"link.rate_model": "attenuated"}).rates
    curve = np.minimum(0.6 * np.log2(1 + 10 ** (rates.sinr_db / 10)), 4.4) * (rates.sinr_db >= -10)
    np.testing.assert_allclose(rates.rate_bps_hz, rates.streams * curve)
