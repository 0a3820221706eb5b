"""Handover: its policy by itself, closed forms, and its promises under faults."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.control.handover_policy import EventA3, LinkMonitor
from netsim.rl.central import HetNetEnv
from tests.helpers import GRID, SCHEMES, SMALL, coverage_of, write_layout, write_scenario

POWER_LAW = {
    "propagation": {"cutoff_m": 0.01, "cell_edge_snr_db": 60},
    "macro.antennas": 1,
    "small_cell.antennas": 1,
    "layout": {"radius_m": 1000, "exclusion_radius_m": 1, "small_cells": 0},
    "output.traces": ["messages", "rates"],
}
SLOTS = ["report_slot", "command_slot", "end_slot"]


def drive(*points):
    """Along the x axis, through each pair of a time and a place."""
    write_layout([(x_m, 0, time_s) for time_s, x_m in points], "x_m,y_m,time", "track.csv")
    return POWER_LAW | write_layout([(-900, 0, 0)]) | {"mobility.file": "track.csv"}


def between_two_macros(speed_m_s=10, start_s=0, slots=600, **keys):
    """From 100 m toward a macro 500 m away. A later start skips the uneventful part."""
    write_layout([(0, 0), (500, 0)], "x_m,y_m", "macros.csv")
    run = {"run": {"slots": slots, "start_s": start_s}, "layout.macro_file": "macros.csv"}
    return drive((0, 100), (390 / speed_m_s, 490)) | run | {"handover": {"filter_k": 0} | keys}


def test_a3_reports_the_best_of_the_cells_that_have_lasted():
    policy, serving, reports = EventA3((1, 4), 2, 80, 0, 40), np.array([0]), []
    samples = [[0, 1, 3, 9], [0, 3, 1, 9], [0, 3, 5, 9], [0, 3, 5, 9], [0, 3, 5, 9], [0, np.nan, np.nan, 9]]
    for tick, sample in enumerate(samples):
        policy.measure(40 * tick, np.array([sample], float), np.array([[0, 0, 0, -np.inf]]), serving)
        reports.append(policy.reports(40 * tick))
    assert reports == [[], [], [], [(0, 1)], [(0, 2)], []]


def test_t310_starts_on_the_mean_of_five_ticks_and_stops_on_that_of_three():
    monitor, quality = LinkMonitor(1), [0.01, 0.01, 0.01, 0.01, 0.7, 0.01, 0.1, 1]
    found = [tuple(flags.item() for flags in monitor.measure(np.array([value]))) for value in quality]
    assert found == [(False, False)] * 4 + [(True, False)] * 2 + [(False, True)] * 2


@pytest.mark.parametrize(
    ("speed", "hysteresis_db", "trigger_ms", "filter_k", "delay_ms", "slots"),
    [
        (10, 2, 160, 0, 0, [16840, 16890, 16930]),
        (10, 0.5, 0, 0, 0, [15440, 15490, 15530]),
        (10, 3, 256, 0, 0, [17760, 17810, 17850]),
        (10, 2, 160, 1, 0, [16920, 16970, 17010]),
        (10, 2, 160, 4, 0, [17080, 17130, 17170]),
        (10, 2, 160, 8, 0, [17480, 17530, 17570]),
        (10, 2, 160, 0, 40, [16840, 16920, 16960]),
        (30, 2, 160, 0, 0, [5720, 5770, 5810]),
    ],
)
@pytest.mark.slow
def test_case_a_between_two_macros(simulate, speed, hysteresis_db, trigger_ms, filter_k, delay_ms, slots):
    skipped = slots[0] - (4000 if filter_k else 2800)
    keys = {"hysteresis_db": hysteresis_db, "time_to_trigger_ms": trigger_ms, "filter_k": filter_k}
    keys = between_two_macros(speed, skipped / 1000, slots[2] - skipped + 5, **keys)
    run = simulate(keys | {"control.delay_ms": delay_ms})
    report, command, end = np.array(slots) - skipped
    (row,) = run.handovers.itertuples(index=False)
    assert row[:8] == (1, 0, 1, report, command, end, "done", False)
    assert row.x_m == pytest.approx(100 + speed * (slots[2] - slots[2] % 40) / 1000, abs=speed * 0.041)

    served = run.rates[run.rates.group == 1]
    assert (served.slot[served.cell == 0].max(), served.slot[served.cell == 1].min()) in [
        (command - 1, end),
        (command - 2, end),
    ]
    messages = run.messages[run.messages.kind.str.startswith("handover")].drop_duplicates("kind")
    assert messages[["kind", "sender", "receiver", "sent_ms"]].to_numpy().tolist() == [
        ["handover_request", 0, 1, report],
        ["handover_ack", 1, 0, report + max(delay_ms, 1)],
        ["handover_complete", 1, -1, end],
    ]
    assert run.summary["interrupted_fraction"] == pytest.approx(40 / run.slots)
    assert run.summary["handovers_per_km"] == pytest.approx(1e6 / speed / run.slots)
    assert run.groups.loc[1, ["macro", "serving_cell"]].tolist() == [0, 1]


@pytest.mark.slow
def test_case_b_too_late(simulate):
    def run_at(speed_m_s, slots=2800):
        return simulate(between_two_macros(speed_m_s, slots=slots, time_to_trigger_ms=480))

    assert run_at(80).handovers[["outcome", *SLOTS]].to_numpy().tolist() == [["done", 2600, 2650, 2690]]
    run = run_at(130, 2200)
    assert run.handovers[["outcome", *SLOTS]].fillna({"command_slot": -1}).to_numpy().tolist() == [
        ["too_late", 1800, -1, 1850]
    ]
    assert run.rates.query("group == 1 and slot >= 1850")[["slot", "cell"]].iloc[0].tolist() == [2050, 1]
    assert run.summary["handover_failure_fraction"] == 1
    assert [run_at(speed, 2400).handovers.outcome[0] for speed in (103, 108)] == ["done", "too_late"]


def through_a_small_cell(speed_m_s, slot_ms):
    keys = drive((0, 250.3), (400 / speed_m_s, 650.3)) | write_layout([(400, 0, 1)])
    keys |= {"coordination.scheme": "offload", "handover": {"filter_k": 0, "small_cell_offset_db": 0}}
    return keys | {"run": {"slot_ms": slot_ms, "slots": int(400_000 / speed_m_s / slot_ms)}}


@pytest.mark.slow
def test_case_c_through_a_small_cell(simulate):
    keys = through_a_small_cell(10, 10)
    rows = simulate(keys).handovers
    assert rows[["source", "target", "report_slot", "outcome"]].to_numpy().tolist() == [
        [0, 1, 936, "done"],
        [1, 0, 2644, "done"],
    ]
    assert simulate(keys | {"handover": {"filter_k": 0}}).handovers.equals(rows)  # γ = 1 gives that offset
    assert simulate(keys | {"coordination.scheme": "onoff"}).handovers.outcome.tolist()[:1] == [
        "link_failure"
    ]


@pytest.mark.parametrize(("stay_s", "ping_pong"), [(0.9, True), (1.1, False)])
def test_a_return_within_a_second_is_a_ping_pong(simulate, stay_s, ping_pong):
    keys = between_two_macros() | drive(
        (0, 230), (0.1, 230), (0.101, 270), (0.1 + stay_s, 270), (0.101 + stay_s, 230), (9, 230)
    )
    run = simulate(keys | {"run": {"slot_ms": 10, "slots": 200}})
    assert run.handovers.ping_pong.tolist() == [False, ping_pong]
    assert run.summary["ping_pong_fraction"] == ping_pong / 2


def test_a_request_that_is_lost_is_repeated_for_a_second_and_the_mover_stays(simulate, notes):
    run = simulate(
        between_two_macros(start_s=16.6, slots=1300)
        | drive((0, 240), (16.6, 240), (16.7, 270), (99, 270))
        | {"control.loss": 1}
    )
    (row,) = run.handovers.itertuples()
    assert (row.outcome, row.end_slot - row.report_slot) == ("unanswered", 1000)
    requests = run.messages.query("kind == 'handover_request' and slot == @row.report_slot")
    assert (np.diff(requests.sent_ms) == 3).all()
    assert requests.delivered_ms.isna().all()
    assert set(run.rates.cell[run.rates.group == 1]) == {0}
    assert "got no answer" in notes()


def test_a_target_that_goes_down_during_the_interruption_is_a_bad_one(simulate):
    keys = through_a_small_cell(10, 10) | {"run.slots": 1100}
    run = simulate(keys | {"control.outages": [{"cell": 1, "start_slot": 942, "end_slot": 2000}]})
    assert run.handovers[["outcome", *SLOTS]].to_numpy().tolist() == [["bad_target", 936, 941, 945]]
    assert run.rates.query("group == 1 and slot > 941")[["slot", "cell"]].iloc[0].tolist() == [965, 0]


def test_t310_runs_out_a_second_after_the_serving_cell_goes_down(simulate):
    keys = through_a_small_cell(10, 10) | {"run": {"slots": 300, "slot_ms": 10, "start_s": 14}}
    run = simulate(keys | {"control.outages": [{"cell": 1, "start_slot": 40, "end_slot": 2000}]})
    (row,) = run.handovers.itertuples()
    assert (row.outcome, row.source, row.end_slot, pd.isna(row.target)) == ("link_failure", 1, 156, True)
    assert run.summary["link_failures_per_km"] == pytest.approx(1 / 0.03)


def test_a_request_wakes_its_target_which_answers_once_it_is_awake(simulate):
    files = {"traffic": {"model": "ftp", "files_per_s": 0}, "energy.sleep": "deep"}
    keys = through_a_small_cell(10, 1) | files | {"run": {"slots": 1200, "start_s": 8.4}}
    run = simulate(keys | {"output.traces": ["decisions", "messages"]})
    assert run.handovers[SLOTS].to_numpy().tolist() == [[960, 1012, 1052]]
    assert run.decisions.query("reason == 'waking'").slot.tolist() == list(range(961, 1011))
    assert (run.messages.kind == "handover_ack").sum() <= 2


@pytest.mark.parametrize("gamma", [0.1, 0.01])
def test_movers_that_stand_still_join_the_cells_that_offloading_would_give_them(simulate, gamma):
    keys = {
        "coordination": {"scheme": "offload", "gamma": gamma},
        "layout": {"groups": 150, "small_cells": 15},
    }
    static = simulate(keys).groups
    run = simulate(keys | {"mobility": {"model": "line", "moving_fraction": 1, "speed_kmh": 0}})
    assert run.groups.serving_cell.tolist() == static.serving_cell.tolist()
    assert (static.serving_cell[~static.has_small_cell] > 0).sum() > 3
    assert "offload_request" not in set(run.messages.kind)


def test_the_ticks_change_nothing_for_movers_that_stand_still(simulate):
    keys = GRID | {"coordination.macro_epsilon": 0.1, "control.lookahead_slots": 2}
    static, run = simulate(keys), simulate(keys | {"mobility": {"model": "line", "speed_kmh": 0}})
    for table in ("rates", "decisions", "messages"):
        pd.testing.assert_frame_equal(getattr(run, table), getattr(static, table), rtol=1e-9)


@pytest.mark.slow
def test_case_d_handovers_on_a_hexagonal_grid_with_equal_air_time_for_those_that_stay(simulate):
    keys = POWER_LAW | {"layout": {"macro_sites": 7, "site_distance_m": 500, "groups": 12, "small_cells": 0}}
    keys |= {"handover": {"hysteresis_db": 0, "time_to_trigger_ms": 0, "filter_k": 0, "preparation_ms": 0}}
    keys |= {"mobility": {"model": "line", "moving_fraction": 0.8, "speed_kmh": 144, "refresh_m": 1e6}}
    run = simulate(keys | {"run": {"slots": 1500, "slot_ms": 40}, "layout.exclusion_radius_m": 1})
    assert run.summary["handovers_per_km"] == pytest.approx(2.546, rel=0.05)
    assert run.summary["handover_failure_fraction"] < 0.02
    assert run.summary["airtime_spread_slots"] <= 2


@pytest.mark.slow
def test_case_d_among_poisson_sites_each_change_of_the_nearest_site_is_one_handover(simulate):
    """How often lines meet such a change is tested with the paths."""
    rng, per_m2 = np.random.default_rng(0), 2 / (np.sqrt(3) * 500**2)
    area, turn = rng.random((2, rng.poisson(per_m2 * np.pi * 1000**2)))
    site_m = 1000 * np.sqrt(area) * np.exp(2j * np.pi * turn)
    write_layout(zip(site_m.real, site_m.imag, strict=True), "x_m,y_m", "macros.csv")
    at_once = ("hysteresis_db", "time_to_trigger_ms", "filter_k", "preparation_ms", "interruption_ms")
    keys = POWER_LAW | {"layout.macro_file": "macros.csv", "layout.groups": 12, "output.traces": []}
    keys |= {"handover": dict.fromkeys(at_once, 0), "run": {"slots": 400, "slot_ms": 40}}
    keys |= {"mobility": {"model": "line", "moving_fraction": 1, "speed_kmh": 216, "refresh_m": 1e6}}
    run, paths = simulate(keys), coverage_of(keys).layout.paths
    place_m = np.array([paths.at(0.04 * slot).place_m for slot in range(400)])
    nearest = abs(place_m[..., None] - site_m).argmin(axis=2)
    changes = [
        (slot + 1, group, nearest[slot, group], nearest[slot + 1, group])
        for slot, group in np.argwhere(np.diff(nearest, axis=0))
    ]
    found = run.handovers.query("outcome == 'done'")[["report_slot", "group", "source", "target"]]
    assert len(changes) > 20
    assert sorted(found.itertuples(index=False, name=None)) == changes


class Lending(netsim.Planner):
    """It gives every group to some cell, whether or not the group can be served."""

    def assign(self, view):
        cells = len(view.network.home_of)
        return [netsim.Link((group + view.slot) % cells, group) for group in range(len(view.network.x_m))]


@pytest.mark.slow
@settings(max_examples=12)
@given(
    scheme=st.sampled_from([*SCHEMES, "offload", "offload_onoff", "proportional_fair", Lending]),
    control=st.fixed_dictionaries(
        {
            "delay_ms": st.sampled_from([0, 15, 60]),
            "jitter_ms": st.sampled_from([0, 30]),
            "loss": st.sampled_from([0, 0.3]),
        }
    ),
    lookahead=st.sampled_from([0, 5]),
    outages=st.lists(st.tuples(st.integers(3, 5), st.integers(0, 90), st.integers(1, 30)), max_size=2),
    more=st.fixed_dictionaries(
        {},
        optional={
            "link.direction": st.just("uplink"),
            "link.fading": st.just("rayleigh"),
            "link.rate_model": st.just("mcs"),
            "pilots.coherence_symbols": st.just(200),
            "energy.sleep": st.just("deep"),
            "handover.interruption_ms": st.sampled_from([0, 200]),
            "handover.preparation_ms": st.just(0),
        },
    ),
    seed=st.integers(0, 99),
)
def test_under_any_faults_a_mover_is_served_only_while_attached_and_loses_nothing(
    simulate, scheme, control, lookahead, outages, more, seed
):
    """Three tracks jump about for two seconds, and then rest in front of a sector or beside a small cell."""
    rng, rests = np.random.default_rng(seed), [(100, 60), (-200, 115), (0, -200)]
    rows = [
        (name, *rng.uniform(-300, 300, 2), time_s) for name in range(3) for time_s in np.arange(0, 2, 0.5)
    ]
    rows += [(name, *rest, time_s) for name, rest in enumerate(rests) for time_s in (2, 99)]
    write_layout(rows, "name,x_m,y_m,time", "tracks.csv")
    keys = write_layout([(250, 0, 1), (-200, 125, 1), (0, -210, 1), (90, 300, 0)]) | {"layout.sectors": 3}
    down = [{"cell": cell, "start_slot": start, "end_slot": start + slots} for cell, start, slots in outages]
    keys |= {"macro.scheduler" if scheme == "proportional_fair" else "coordination.scheme": scheme}
    keys |= {"control": control | {"outages": down, "lookahead_slots": lookahead}, "coordination.gamma": 0.3}
    keys |= {
        "mobility": {"file": "tracks.csv", "refresh_m": 30},
        "macro.antennas": 16,
        "handover.time_to_trigger_ms": 0,
    }
    keys |= {
        "traffic": {"model": "ftp", "files_per_s": 10, "file_mb": 0.05},
        "run": {"slots": 300, "slot_ms": 20},
    }
    run = simulate(keys | more)
    rates, lends = run.rates, scheme in ("max_utility", Lending)
    assert not rates.duplicated(["slot", "group"]).any()
    for row in run.handovers.itertuples():
        served = rates[rates.group == row.group]
        start = row.end_slot if pd.isna(row.command_slot) else row.command_slot
        end = row.end_slot + 10 * (row.outcome not in ("done", "unanswered"))
        assert not served.slot.between(start, end - 1).any()
        if row.outcome == "done" and not lends:
            until = run.handovers.query("group == @row.group and end_slot > @row.end_slot").end_slot.min()
            assert set(served.cell[served.slot.between(end, 300 if pd.isna(until) else until - 1)]) <= {
                row.target
            }
    last = run._archive.read("paths").query("slot == slot.max()")
    assert last.cell.notna().tolist() == [True] * 3
    delivered_mb = rates.rate_bps_hz.sum() * 20e6 * 0.02 / 8e6
    assert delivered_mb + run.summary["backlog_mb"] == pytest.approx(run.files.size_mb.sum())


@pytest.mark.slow
def test_a_small_cell_repeats_that_a_mover_has_joined_until_the_controller_knows_and_wakes_it(simulate):
    files = {"traffic": {"model": "ftp", "files_per_s": 2, "file_mb": 0.01}, "energy.sleep": "light"}
    keys = through_a_small_cell(10, 10) | files | {"control.loss": 0.6, "run.slots": 2500}
    run = simulate(keys | write_layout([(400, 0, 1, 0)], "x_m,y_m,small_cell,demand_mbps"))
    (end_slot,) = run.handovers.query("outcome == 'done'").end_slot
    sent = run.messages.query("kind == 'handover_complete'")
    assert 1 < len(sent) < 30
    assert sent.slot.tolist() == list(range(end_slot, end_slot + len(sent)))
    assert set(run.messages.query("kind == 'wake'").group) == {1}
    assert run.files.query("arrived_ms < 24000").finished_ms.notna().all()


def test_in_a_study_every_scheme_meets_the_same_paths_and_a_static_point_its_own_beams(simulate, performed):
    keys = {"run": {"slots": 30, "slot_ms": 100}, "layout.sectors": 3, "mobility.moving_fraction": 0.5}
    vary = {"mobility.model": ["line", "none"], "coordination.scheme": ["offload", "tin"]}
    study = simulate(keys | {"sweep": {"drops": 1, "vary": vary}})
    moved = study.groups[study.groups["mobility.model"] == "line"].pivot(
        index="group", columns="coordination.scheme"
    )
    assert moved.travelled_m.offload.equals(moved.travelled_m.tin)
    assert set(moved.travelled_m.tin.round(6)) == {0, 25}
    assert study.results.handovers_per_km.isna().tolist() == [False, False, True, True]
    alone = simulate(keys | {"coordination.scheme": "tin"}).summary
    assert study.results.rate_geomean_bps_hz[3] == alone["rate_geomean_bps_hz"]


def test_an_environment_s_groups_move_as_a_run_s_do(simulate):
    keys = {
        "run": {"slots": 30, "slot_ms": 100},
        "layout.sectors": 3,
        "mobility": {"model": "waypoint", "speed_kmh": 300},
    }
    environment = HetNetEnv(SMALL, keys)
    environment.reset()
    rates = [environment.step(np.ones(6, dtype=np.int8))[4]["rate_bps_hz"] for _ in range(30)]
    np.testing.assert_allclose(np.mean(rates, axis=0), simulate(keys).groups.mean_rate_bps_hz)


def test_check_and_the_notes_say_what_movement_costs_and_how_far_to_trust_it(cli, simulate, notes):
    keys = {"mobility": {"model": "waypoint", "moving_fraction": 0.5}, "propagation.model": "3gpp"}
    assert "Movers 17 or so, with which a slot takes" in " ".join(
        cli("check", write_scenario(keys))[1].split()
    )
    simulate(keys | {"handover.small_cell_offset_db": 3})
    for words in ("not calibrated", "crowd the middle", "fewer than 20 handovers", "does not offload"):
        assert words in notes()
    simulate({"handover.filter_k": 3})
    assert "'handover.filter_k' has no effect: nothing moves" in notes()
    assert simulate(keys | {"mobility.moving_fraction": 1e-9}).summary["handovers_per_km"] is None
    assert "no group moved" in notes()


def test_a_handover_ends_however_long_the_slots_are_and_a_note_says_so(simulate, notes):
    run = simulate(between_two_macros(1) | {"run": {"slots": 200, "slot_ms": 1000}})
    assert run.handovers.outcome.tolist() == ["done"]
    assert "longer than the movers' tick" in notes()


@pytest.mark.slow
def test_with_lookahead_a_mover_does_not_join_a_cell_that_is_down_from_the_start(simulate):
    keys = through_a_small_cell(10, 10) | {"run": {"slots": 150, "slot_ms": 10, "start_s": 14}}
    control = {"lookahead_slots": 2, "outages": [{"cell": 1, "start_slot": 0, "end_slot": 150}]}
    run = simulate(keys | {"control": control})
    assert run.handovers.empty
    assert run.groups.served_slots[1] == 150


def test_a_mover_s_rounds_count_at_every_macro(simulate):
    run = simulate(between_two_macros(start_s=14.5, slots=9000) | {"run.rounds": 2000})
    assert run.handovers.outcome.tolist() == ["done"]
    assert run.groups.served_slots.min() == 2000
