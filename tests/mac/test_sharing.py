"""A file for each user."""

import numpy as np
import pytest

import netsim
from tests.helpers import SCHEMES, SMALL, write_layout, write_scenario

PER_USER = {"traffic": {"model": "ftp", "sharing": "per_user", "files_per_s": 30, "file_mb": 0.03}}
DRAWN = {"link.fading": "rayleigh", "output.traces": ["rates", "streams"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{}, {"link.direction": "uplink"}, {"small_cell.backhaul_mbps": 30}], ids=str
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_file_beats_one_stream_and_every_bit_is_counted(simulate, scheme, more):
    run = simulate(PER_USER | more | {"coordination": {"scheme": scheme, "gamma": 0.1}, "run.slots": 200})
    files = run.files.dropna()
    best_bps_hz = np.log2(1 + 10 ** (run.rates.groupby("group").sinr_db.max() / 10))[files.group].to_numpy()
    assert len(files) > 50
    assert (0.24e6 / (files.finished_ms - files.arrived_ms) <= best_bps_hz * 20e3).all()
    delivered_mb = run.rates.rate_bps_hz.sum() * 20e3 / 8e6
    assert run.files.size_mb.sum() == pytest.approx(delivered_mb + run.summary["backlog_mb"])


@pytest.mark.parametrize("more", [{}, DRAWN], ids=["equivalent", "drawn"])
@pytest.mark.slow
def test_the_oldest_files_take_one_stream_each(simulate, more):
    """Against a plain replay of one cell's queue, from its streams' SINRs."""
    keys = write_layout([(300, 0, 1)]) | PER_USER | {"small_cell.antennas": 4, "run.slots": 600}
    run = simulate(keys | more | {"traffic.files_per_s": 1200})
    rows = run.streams if more else run.rates.loc[run.rates.index.repeat(run.rates.streams)]
    left, finished_ms = np.full(len(run.files), 0.24e6), np.full(len(run.files), np.nan)
    for slot, sinr_db in rows.groupby("slot").sinr_db:
        oldest = np.flatnonzero((run.files.arrived_ms <= slot) & (left > 0))[:3]
        for file, bits in zip(oldest, np.log2(1 + 10 ** (sinr_db / 10)) * 20e3, strict=True):
            finished_ms[file] = slot + left[file] / bits if left[file] <= bits else np.nan
            left[file] -= bits
    assert set(run.rates.streams) == {1, 2, 3}
    np.testing.assert_allclose(run.files.finished_ms, finished_ms)
    assert run.files.finished_ms.dropna().is_monotonic_increasing != bool(more)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.slow
def test_an_unused_stream_is_not_sent_and_the_others_stay_as_at_full_load(simulate, direction):
    keys = write_layout([(150, 0, 0), (170, 40, 1)]) | {"link.direction": direction, "run.slots": 1500}
    full = netsim.build_network(SMALL, keys).evaluate([(0, 0), (1, 1)])
    for more, tolerance in (({}, 1e-9), (DRAWN, 0.15)):
        rates = simulate(keys | PER_USER | more | {"traffic.files_per_s": 300}).rates
        both = rates.pivot(index="slot", columns="cell", values=["streams", "snr", "small_inr"]).dropna()
        shares = both.streams[1] / full.streams[1]
        assert shares.mean() < 0.5
        assert both.snr[1].mean() == pytest.approx(full.snr[1], rel=tolerance)
        assert (both.small_inr[0] / shares).mean() == pytest.approx(full.small_inr[0], rel=tolerance)


def test_a_pooled_throughput_says_whose_it_is(cli):
    for sharing in ("pooled", "per_user"):
        out = cli(write_scenario(PER_USER | {"traffic.sharing": sharing}))[1]
        assert ("Mbit/s, a whole hotspot's" in out) == (sharing == "pooled")
