import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from tests import textbook
from tests.helpers import GRID, SCHEMES, SMALL, network_of, write_layout, write_scenario

UPLINK, FADED = {"link.direction": "uplink"}, {"link.fading": "rayleigh"}
PANELS = GRID | {"layout.sectors": 3, "macro.rows": 4}


def gain(distance_m):
    return 1 / (1 + (distance_m / 50) ** 3.5)


@pytest.mark.parametrize("compensation", [0, 0.5, 1])
def test_power_control_follows_its_closed_form(compensation):
    distances_m = np.array([110, 200, 490])
    keys = write_layout([*((distance_m, 0, 0) for distance_m in distances_m), (0, 300, 1)]) | UPLINK
    keys |= {"uplink": {"compensation": compensation, "macro_target_snr_db": -3, "small_target_snr_db": 7}}
    network, full = netsim.build_network(SMALL, keys), 10 / gain(500) * 10**-2.3
    sent = [
        network.evaluate([netsim.Link(0, group)]).snr.item() / network.macro_gain[group] for group in range(3)
    ]
    needed = 10**-0.3 / gain(distances_m)
    assert (needed > full).tolist() == [False, False, True]  # the last is at the limit
    expected = {0: [full] * 3, 0.5: [*np.sqrt(full * needed[:2]), full], 1: [*needed[:2], full]}
    assert sent == pytest.approx(expected[compensation])
    indoors = {0: full, 0.5: (full * 10**0.7) ** 0.5, 1: 10**0.7}[compensation]
    assert network.evaluate([netsim.Link(1, 3, 0.5)]).snr.item() == pytest.approx(0.5 * 3 * indoors)


def test_under_3gpp_a_user_sends_23_dbm_over_the_cells_noise(simulate):
    keys = UPLINK | {"propagation.model": "3gpp", "uplink.compensation": 0, "run.slots": 1}
    rates, network = simulate(keys).rates.query("cell == 0"), network_of(keys)
    noise_dbm = -174 + 10 * np.log10(20e6) + 5
    np.testing.assert_allclose(10 * np.log10(rates.snr / network.macro_gain[rates.group]), 23 - noise_dbm)
    assert simulate(keys | {"propagation.noise_figure_db": 20}).summary == pytest.approx(
        simulate(keys).summary
    )


@pytest.mark.parametrize(
    "more", [{}, PANELS, PANELS | {"propagation.model": "3gpp", "macro.downtilt_deg": 6}]
)
@pytest.mark.slow
def test_a_slot_matches_the_dense_textbook(simulate, more):
    keys = more | UPLINK | {"coordination": {"scheme": "offload", "gamma": 0.01}, "run.slots": 3}
    run = simulate(keys)
    rates = run.rates.query("slot == 2")
    expected = textbook.Dense(run, network_of(keys)).links(list(zip(rates.cell, rates.group, strict=True)))
    np.testing.assert_allclose(rates[["streams", "snr", "macro_inr", "small_inr"]], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "more", [{}, PANELS | {"coordination.macro_epsilon": 0.1, "propagation.model": "3gpp"}]
)
def test_attachment_offloading_and_selection_stay_those_of_the_downlink(simulate, more):
    down, up = (
        simulate(more | {"coordination": {"scheme": "offload", "gamma": 0.01}} | way) for way in ({}, UPLINK)
    )
    for table, columns in (
        ("groups", ["macro", "serving_cell", "geometry_db"]),
        ("rates", ["slot", "group", "cell", "pick", "streams"]),
    ):
        assert getattr(down, table)[columns].equals(getattr(up, table)[columns])
    assert down.messages.equals(up.messages)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_a_views_figures_are_what_its_link_would_meet_and_cause(simulate, direction):
    class Checking(netsim.Scheme):
        handles_many_macros = True

        def claim(self, network, cell):
            return set(range(cell % 3, len(network.x_m), 5)) - set(network.home_groups)

        def decide(self, view):
            beams = [netsim.Link(view.network.macro_of[group], group) for group in view.macro_groups]
            found = view.network.evaluate([netsim.Link(view.cell, view.groups[0]), *beams])
            harm = (found.small_inr / found.snr)[1:].max()
            assert (view.snr, view.macro_inr, view.harm) == pytest.approx(
                (found.snr[0], found.macro_inr[0], harm)
            )
            return netsim.Decision(True, "home" if view.groups[0] == view.home_group else "offloaded")

    run = simulate(PANELS | {"link.direction": direction, "coordination.scheme": Checking, "run.slots": 6})
    assert set(run.decisions.reason) == {"home", "offloaded"}


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([1, 3]), st.sampled_from([0, 0.8, 1]), st.sampled_from([0, 15]))
def test_tin_weighs_the_uplinks_signals_and_interference(simulate, drop, sectors, compensation, target_db):
    keys = UPLINK | {
        "coordination.scheme": "tin",
        "run": {"slots": 3, "drop": drop},
        "macro.groups_per_slot": 2,
    }
    keys |= {
        "layout": {"groups": 14, "sectors": sectors},
        "uplink": {"compensation": compensation, "macro_target_snr_db": target_db},
    }
    run, network = simulate(keys), network_of(keys)
    for slot, priority in enumerate(run.priorities().to_numpy()):
        picks = run.rates.query(f"slot == {slot}").sort_values("pick").group.tolist()
        assert picks == textbook.tin_selection(network, priority, textbook.user_powers(run, network))


@pytest.mark.slow
def test_drawn_rates_approach_the_large_array_values(simulate):
    errors = []
    for antennas, small_antennas in ((32, 5), (512, 80)):
        keys = (
            write_layout([(200, 0, 0), (200, 150, 1), (620, 200, 0)]) | UPLINK | PANELS | {"run.slots": 100}
        )
        keys |= {"macro.antennas": antennas, "small_cell.antennas": small_antennas}
        drawn, limit = (simulate(keys | more).groups.mean_rate_bps_hz for more in (FADED, {}))
        errors.append((drawn / limit - 1).abs())
    assert errors[1].max() < min(errors[0].max() / 3, 0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_faults_files_and_fading_work_together(simulate, scheme):
    keys = PANELS | UPLINK | FADED | {"coordination": {"scheme": scheme, "gamma": 0.05}, "run.slots": 40}
    keys |= {
        "control": {"delay_ms": 2, "loss": 0.2, "outages": [{"cell": 22, "start_slot": 5, "end_slot": 20}]}
    }
    run = simulate(keys | {"traffic": {"model": "ftp", "files_per_s": 30, "file_mb": 0.01}})
    assert not run.rates.duplicated(["slot", "group"]).any()
    assert run.summary["files_finished"] > 10
    assert run.files.size_mb.sum() == pytest.approx(
        run.rates.rate_bps_hz.sum() * 20e3 / 8e6 + run.summary["backlog_mb"]
    )


@pytest.mark.slow
def test_check_the_summary_and_the_report_say_which_direction(cli, tmp_path):
    write_scenario(write_layout([(110, 0, 0), (200, 0, 0), (300, 0, 0), (490, 0, 0), (0, 300, 1)]) | UPLINK)
    lines = [" ".join(line.split()) for line in cli("check", "s.toml")[1].splitlines()]
    assert "Link budget of the uplink, before beamforming" in lines
    assert "User's full power 22.0 dB over noise" in lines  # 45 − 23
    assert "Users at full power 50.0 % of the macro groups" in lines  # those beyond 212 m
    assert "in the uplink" in cli("s.toml", "--set", "output.report=true")[1]
    assert "in the uplink" in (tmp_path / "outputs/s/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("compensation", [0.8, 1])
def test_an_uplink_key_in_a_downlink_scenario_is_noted(simulate, notes, compensation):
    assert simulate({"uplink.compensation": compensation}).summary == simulate().summary
    assert "'uplink.compensation' has no effect" in notes()


def test_the_p0_and_pmax_of_check_give_each_users_power_by_ts_38_213(cli, simulate):
    keys = UPLINK | {"propagation.model": "3gpp", "uplink.max_power_dbm": 20, "macro.power_dbm": 40}
    keys |= {"layout.radius_m": 250, "layout.exclusion_radius_m": 10}
    lines = cli("check", write_scenario(keys))[1].split("38.213 writes it\n")[1].splitlines()
    most_dbm, macro_dbm, _ = (float(line.split()[-2]) for line in lines[:3])
    run, network = simulate(keys), network_of(keys)
    links = run.rates.query("tier == 'macro'")
    loss_db = run.groups.coupling_loss_db[links.group].to_numpy()
    expected_dbm = np.minimum(most_dbm, macro_dbm + 10 * np.log10(20e6 / 180e3) + 0.8 * loss_db)
    noise_dbm = -174 + 10 * np.log10(20e6) + 5
    sent_dbm = 10 * np.log10(links.snr / network.macro_gain[links.group]) + noise_dbm
    assert most_dbm == 20
    assert 0 < (expected_dbm == 20).mean() < 1
    np.testing.assert_allclose(sent_dbm, expected_dbm, atol=0.06)


def test_only_one_key_sets_a_users_full_power(simulate, notes):
    keys = UPLINK | {"uplink": {"max_power_dbm": 20, "power_offset_db": -10}}
    simulate(keys)
    simulate(keys | {"propagation.model": "3gpp"})
    assert "'uplink.max_power_dbm' has no effect: only" in notes()
    assert "'uplink.power_offset_db' has no effect: 'uplink.max_power_dbm' takes its place" in notes()
