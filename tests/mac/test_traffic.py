import numpy as np
import pandas as pd
import pytest

from tests.helpers import SCHEMES, write_layout

FTP = {"traffic.model": "ftp", "traffic.files_per_s": 20, "traffic.file_mb": 0.05, "run.slots": 600}


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{}, {"control.delay_ms": 3, "control.lookahead_slots": 4, "control.loss": 0.1}]
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_bits_offered_are_delivered_or_queued_and_no_idle_group_is_served(simulate, scheme, more):
    run = simulate(FTP | more | {"coordination.scheme": scheme, "coordination.gamma": 0.1})
    delivered_mb = run.rates.rate_bps_hz.sum() * 20e6 * 1e-3 / 8e6
    assert run.files.size_mb.sum() == pytest.approx(delivered_mb + run.summary["backlog_mb"], rel=1e-9)
    assert run.summary["carried_mbps"] == pytest.approx(delivered_mb * 8 / 0.6)
    assert run.summary["files_finished"] > 100

    rows = run.rates.merge(run.files.fillna(np.inf), on="group")
    waiting = rows[(rows.arrived_ms <= rows.slot) & (rows.slot < rows.finished_ms)]
    assert len(waiting[["slot", "group"]].drop_duplicates()) == len(run.rates)
    assert run.decisions.on.sum() == (run.rates.cell > 0).sum()
    assert not run.decisions.query("reason == 'no_data'").on.any()


@pytest.mark.slow
def test_every_scheme_sees_the_same_arrivals(simulate):
    first, *others = (
        simulate(FTP | {"coordination.scheme": scheme}).files[["group", "arrived_ms"]] for scheme in SCHEMES
    )
    assert len(first) == pytest.approx(40 * 20 * 0.6, rel=0.15)
    for other in others:
        pd.testing.assert_frame_equal(first, other)


@pytest.mark.slow
def test_a_lone_cells_mean_delay_is_that_of_m_d_1(simulate):
    settings = {"small_cell.backhaul_mbps": 400, "traffic.file_mb": 0.15, "traffic.files_per_s": 500 / 3}
    run = simulate(FTP | write_layout([(300, 0, 1)]) | settings | {"run.slots": 45_000, "output.traces": []})
    service_ms, load = 3, 0.5
    expected_ms = service_ms * (1 + load / (2 * (1 - load))) + 0.5  # and half a slot, until the next starts
    assert (run.files.finished_ms - run.files.arrived_ms).mean() == pytest.approx(expected_ms, rel=0.03)
    assert not run.summary["overloaded"]


def test_an_idle_group_earns_no_credit(simulate):
    settings = {"traffic.files_per_s": 6, "traffic.file_mb": 2, "macro.groups_per_slot": 1, "run.slots": 3000}
    run = simulate(FTP | write_layout([(300, 0, 0), (300, 100, 0), (300, -100, 0)]) | settings)
    slots, files = np.arange(3000)[:, None], run.files.fillna(np.inf)
    pending = (files.arrived_ms.values <= slots) & (slots < files.finished_ms.values)
    all_busy = np.all([pending[:, files.group == group].any(axis=1) for group in range(3)], axis=0)
    spells = np.cumsum(np.diff(all_busy, prepend=False))
    rates = run.rates[all_busy[run.rates.slot]]
    turns = pd.crosstab(spells[rates.slot], rates.group)
    assert turns.to_numpy().max() > 20
    assert (turns.max(axis=1) - turns.min(axis=1)).max() <= 2


def test_overload_is_said_and_unfinished_files_do_not_flatter_the_delay(simulate, notes):
    run = simulate(FTP | {"traffic.file_mb": 0.2, "traffic.files_per_s": 60})
    assert run.summary["overloaded"]
    assert "more than the network carries" in notes()
    assert run.summary["files_unfinished"] == run.files.finished_ms.isna().sum() > 100
    assert run.summary["file_delay_p95_ms"] is None


@pytest.mark.slow
@pytest.mark.parametrize("files_per_s", [15, 40])
def test_a_reported_delay_is_never_below_what_those_files_really_take(simulate, files_per_s):
    keys = FTP | write_layout([(300, 0, 1)]) | {"small_cell.backhaul_mbps": 100, "output.traces": []}
    keys |= {"traffic.file_mb": 0.5, "traffic.files_per_s": files_per_s}
    short, long = (simulate(keys | {"run.slots": slots}) for slots in (4000, 10_000))
    true_ms = (long.files.finished_ms - long.files.arrived_ms)[: len(short.files)]
    assert true_ms.notna().all()
    assert short.summary["file_delay_median_ms"] == pytest.approx(true_ms.median(), rel=0.1)
    assert (short.summary["file_delay_p95_ms"] or np.inf) >= true_ms.quantile(0.95, "lower")


def test_a_few_huge_files_are_an_overload_too(simulate):
    assert simulate(FTP | {"traffic.file_mb": 500, "traffic.files_per_s": 0.5}).summary["overloaded"]


def longest_refusal(run):
    decisions = run.decisions.sort_values(["cell", "slot"])
    refused = decisions.reason == "not_granted"
    return refused.groupby([decisions.cell, (~refused).cumsum()]).sum().max()


@pytest.mark.parametrize(
    "away",
    [
        FTP | {"traffic.file_mb": 20, "traffic.files_per_s": 4},
        {"control.outages": [{"cell": 1, "start_slot": 100, "end_slot": 1100}]},
    ],
)
@pytest.mark.slow
def test_under_tin_a_cell_that_was_away_neither_starves_nor_hogs(simulate, away):
    neighbours = write_layout([(400, 0, 1), (410, 0, 1), (405, 9, 1)])
    keys = {"coordination.scheme": "tin", "propagation.cell_edge_snr_db": 30, "run.slots": 3000}
    assert 2 <= longest_refusal(simulate(neighbours | away | keys)) <= 4


def test_eicic_takes_offloaded_groups_in_turn_while_the_home_group_is_idle(simulate):
    keys = FTP | write_layout([(400, 0, 1), (420, 10, 0), (420, -10, 0)]) | {"coordination.scheme": "eicic"}
    run = simulate(
        keys
        | {"coordination.gamma": 0.01, "traffic.file_mb": 5, "traffic.files_per_s": 10, "run.slots": 3000}
    )
    rates = run.rates.query("group > 0 and slot > 1500")
    assert run.summary["overloaded"]  # so both always have data
    assert (rates.group.diff().dropna() != 0).all()


@pytest.mark.parametrize("fading", ["equivalent", "rayleigh"])
def test_the_backhaul_caps_small_cells_only(simulate, fading):
    free, capped = (
        simulate({"link.fading": fading, "small_cell.backhaul_mbps": cap}).rates for cap in (None, 100)
    )
    np.testing.assert_allclose(
        capped.rate_bps_hz, free.rate_bps_hz.where(free.cell == 0, free.rate_bps_hz.clip(upper=5))
    )
    assert capped.rate_bps_hz.max() > 5
