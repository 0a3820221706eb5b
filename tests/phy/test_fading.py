import numpy as np
import pandas as pd
import pytest
import scipy.stats

import netsim
from netsim.channel import one_ring
from netsim.channel.draws import user_keys
from netsim.channel.rayleigh import draw_independent
from netsim.phy.beamforming import Beamformer
from netsim.phy.links import LINK, make_links
from netsim.phy.precoding import precode
from netsim.phy.rate import rate_model, stream_rate
from tests.helpers import (
    FAIR_SCHEMES,
    GRID,
    assert_drawn_as_in_the_textbook,
    drop_of,
    network_of,
    planner_of,
    write_layout,
)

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


def test_the_precoder_is_the_pseudo_inverse_and_conserves_power():
    users = channel(7, 9)
    plain = np.linalg.pinv(users.conj()).T
    shared, received = precode(users, users, False)
    assert shared == pytest.approx(plain * 7**0.5 / np.linalg.norm(plain))
    assert received == pytest.approx(abs(shared @ users.conj().T) ** 2)
    assert precode(users, users, True)[0] == pytest.approx(plain / np.linalg.norm(plain, axis=1)[:, None])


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
    for unit_rows in (True, False):
        assert np.isfinite(precode(estimate.T.copy(), estimate.T.copy(), unit_rows)[0]).all()


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "csi_error"), [("downlink", 0), ("downlink", 0.1), ("uplink", 0.1)])
def test_drawn_rates_have_the_distribution_of_the_plain_equations(simulate, csi_error, direction):
    keys = write_layout([(150, 0, 0), (120, 130, 0), (170, 40, 1), (180, 70, 1)]) | FADED
    keys |= {"link.csi_error": csi_error, "link.direction": direction, "small_cell.antennas": 4}
    run = simulate(keys | {"run.slots": 600})
    assert_drawn_as_in_the_textbook(run, network_of(keys), [(0, 0), (0, 1), (1, 2), (2, 3)])


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("name", "share", "most", "by_hand"),
    [
        ("attenuated", 0.6, 4.4, [0, 0.0825021, 1.2, 4.4]),
        ("attenuated_uplink", 0.4, 2, [0, 0.0550014, 0.8, 2]),
    ],
)
def test_the_attenuated_curves(simulate, name, share, most, by_hand):
    run = simulate({"link.rate_model": name})
    model, rates = rate_model(run.scenario), run.rates
    assert [stream_rate(sinr, model) for sinr in (0.099, 0.1, 3, 1000)] == pytest.approx(by_hand)
    curve = np.minimum(share * np.log2(1 + 10 ** (rates.sinr_db / 10)), most) * (rates.sinr_db >= -10)
    np.testing.assert_allclose(rates.rate_bps_hz, rates.streams * curve)


@pytest.mark.parametrize("more", [{}, GRID, {"link.direction": "uplink"}, {"link.csi_error": 0.1}], ids=str)
def test_with_the_same_beams_a_signal_is_the_same_under_every_scheme(simulate, more):
    none, onoff = (
        simulate(FADED | more | {"coordination.scheme": scheme, "run.slots": 20}).rates
        for scheme in ("none", "onoff")
    )
    both = onoff.merge(none, on=["slot", "group", "cell", "tier"])
    assert len(none) > len(onoff) == len(both)
    assert both.query("tier == 'macro'").eval("snr_x == snr_y").all()
    np.testing.assert_allclose(both.snr_x, both.snr_y, rtol=1e-5)
    if "link.direction" not in more:
        np.testing.assert_allclose(both.macro_inr_x, both.macro_inr_y, rtol=1e-4)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_cross_channels_are_the_same_whatever_else_is_served(simulate, direction):
    """So what two cells cause together is, in every slot, the sum of what each causes alone."""

    def met(*cells):
        links = [netsim.Link(0, 0), *(netsim.Link(cell, cell) for cell in cells)]
        keys = write_layout([(150, 0, 0), (170, 40, 1), (180, -70, 1)]) | {"link.direction": direction}
        return (
            simulate(FADED | keys | {"coordination.scheme": planner_of(links)})
            .rates.query("group == 0")
            .small_inr.values
        )

    assert met(1).std() > 0.05 * met(1).mean()
    np.testing.assert_allclose(met(1, 2), met(1) + met(2), rtol=1e-5)


def test_keyed_draws_are_independent_standard_normals():
    links = np.zeros(40, LINK)
    links["group"], links["streams"] = np.arange(40), 8
    draws = np.empty((2, 60, 3, 2, 4, 2, 320), np.float32)  # run, slot, cell, kind, antenna, part, user
    for run, slot, cell, kind in np.ndindex(draws.shape[:4]):
        draw_independent(user_keys(run, slot, links), cell, kind, draws[run, slot, cell, kind])
    values = draws.astype(float).reshape(*draws.shape[:-1], 40, 8) * 2**0.5
    assert scipy.stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert (abs(values) > 4).mean() == pytest.approx(2 * scipy.stats.norm.sf(4), rel=0.3)
    for axis in range(values.ndim):
        for power in (1, 2):
            along = np.moveaxis(values**power, axis, 0)
            one, other = along[:-1], along[1:]
            assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 4 / one.size**0.5


@pytest.mark.parametrize("prebeamformer", ["eigen", "dft", "block_diagonal"])
@pytest.mark.parametrize("ring_radius_m", [30, 3000])
def test_a_beam_keeps_its_span_in_the_real_basis(prebeamformer, ring_radius_m):
    drop = drop_of(network_of({"macro.prebeamformer": prebeamformer, "layout.ring_radius_m": ring_radius_m}))
    projected = Beamformer(drop).steer(make_links(0, np.arange(4))).values()
    for beam in [one.beam for one in projected] or [drop.codebook.design(0, group)[1] for group in range(40)]:
        turned, span = one_ring.in_real_basis(beam.vectors.T), one_ring.real_span(beam.vectors)
        np.testing.assert_allclose(span.T @ span, turned.T @ turned.conj(), atol=1e-4)
