import numpy as np
import pandas as pd
import pytest

from netsim.statistics import censored_quantile
from tests.helpers import SCHEMES, write_layout

FTP = {"traffic.model": "ftp", "traffic.files_per_s": 20, "traffic.file_mb": 0.05, "run.slots": 600}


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


def test_every_scheme_sees_the_same_arrivals(simulate):
    first, *others = (
        simulate(FTP | {"coordination.scheme": scheme}).files[["group", "arrived_ms"]] for scheme in SCHEMES
    )
    assert len(first) == pytest.approx(40 * 20 * 0.6, rel=0.15)
    for other in others:
        pd.testing.assert_frame_equal(first, other)


def test_a_lone_cells_mean_delay_is_that_of_m_d_1(simulate):
    settings = {"small_cell.backhaul_mbps": 400, "traffic.file_mb": 0.5, "traffic.files_per_s": 50}
    run = simulate(FTP | write_layout([(300, 0, 1)]) | settings | {"run.slots": 150_000, "output.traces": []})
    service_ms, load = 10, 0.5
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


def test_the_censored_quantile_recovers_a_known_distribution():
    true, horizon = np.random.default_rng(1).exponential(size=(2, 40_000))
    assert censored_quantile(np.minimum(true, horizon), true <= horizon, 0.5) == pytest.approx(
        np.log(2), rel=0.03
    )


@pytest.mark.parametrize("fading", ["equivalent", "rayleigh"])
def test_the_backhaul_caps_small_cells_only(simulate, fading):
    free, capped = (
        simulate({"link.fading": fading, "small_cell.backhaul_mbps": cap}).rates for cap in (None, 100)
    )
    np.testing.assert_allclose(
        capped.rate_bps_hz, free.rate_bps_hz.where(free.cell == 0, free.rate_bps_hz.clip(upper=5))
    )
    assert capped.rate_bps_hz.max() > 5
