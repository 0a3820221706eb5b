import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.schemes.shipped.offload import Offload
from tests.helpers import DATA, GRID, SCHEMES

OFFLOAD = {"coordination.scheme": "offload", "coordination.gamma": 0.02}


def assert_same_rates(first, second):
    pd.testing.assert_frame_equal(first.rates, second.rates, check_exact=True)


def rows(messages):
    return list(messages[["kind", "sender", "receiver"]].itertuples(index=False, name=None))


def test_the_messages_of_a_slot(simulate):
    cells = range(1, 7)
    onoff, tin = (
        simulate({"coordination.scheme": name}).messages.query("slot == 5") for name in ("onoff", "tin")
    )
    assert rows(onoff) == [
        ("priorities", 0, -1),
        ("selection", 0, -1),
        *(("schedule", -1, cell) for cell in cells),
        *(("decision", cell, -1) for cell in cells),
    ]
    assert rows(tin) == [
        *(("priorities", cell, -1) for cell in (*cells, 0)),
        *(("grant", -1, cell) for cell in (0, *cells)),
    ]
    assert set(onoff.sent_ms) == set(onoff.delivered_ms) == {5.0}


def test_the_offload_handshake_shows_in_the_messages(simulate):
    run = simulate(OFFLOAD | {"coordination.gamma": 0.003})
    assert (run.messages.kind == "offload_deny").any()
    for group, cell in run.groups.query("serving_cell > 0 and not has_small_cell").serving_cell.items():
        about = rows(run.messages[run.messages.group == group])
        others = [sender for kind, sender, _ in about if kind == "offload_request" and sender != cell]
        assert [row for row in about if not set(row) & set(others)] == [
            ("offload_request", cell, -1),
            ("offload_assign", -1, 0),
            ("offload_release", 0, -1),
            ("offload_grant", -1, cell),
            ("offload_confirm", cell, -1),
        ]
        assert [receiver for kind, _, receiver in about if kind == "offload_deny"] == others


def test_only_messages_of_small_cells_are_delayed_and_lost(simulate):
    keys = {"control.delay_ms": 2.5, "control.jitter_ms": 4, "control.loss": 0.2, "run.slots": 500}
    run = simulate(keys)
    messages = run.messages.assign(transit=run.messages.delivered_ms - run.messages.sent_ms)
    backhaul = (messages.sender > 0) | (messages.receiver > 0)
    transit = messages.transit[backhaul]
    assert (messages.transit[~backhaul] == 0).all()
    assert transit.quantile([0, 0.25, 0.5, 1]).tolist() == pytest.approx([2.5, 3.5, 4.5, 6.5], abs=0.1)
    assert run.summary["messages_lost_fraction"] == transit.isna().mean() == pytest.approx(0.2, abs=0.02)
    assert run.summary["messages_per_slot"] == len(messages) / 500
    assert simulate(keys | {"output.traces": []}).summary == run.summary


@pytest.mark.parametrize("scheme", ["onoff", "offload", "offload_onoff"])
def test_a_dead_backhaul_gives_the_rates_of_no_coordination(simulate, scheme):
    keys = OFFLOAD | {"coordination.scheme": scheme}
    assert_same_rates(simulate(keys | {"control.loss": 1, "control.fallback": "on"}), simulate())
    assert simulate(keys).summary["small_throughput_bps_hz"] != simulate().summary["small_throughput_bps_hz"]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["onoff", "tin"])
@pytest.mark.parametrize(
    ("delay_ms", "jitter_ms", "lookahead"), [(5, 0, 5), (2.5, 4, 7), (60, 0, 60), (0, 0, 200)]
)
def test_enough_lookahead_gives_the_rates_of_the_ideal_backhaul(
    simulate, scheme, delay_ms, jitter_ms, lookahead
):
    keys = {"coordination.scheme": scheme, "propagation.cell_edge_snr_db": 30, "run.slots": 300}
    ideal = simulate(keys)
    keys |= {"control.delay_ms": delay_ms, "control.jitter_ms": jitter_ms}
    ahead = simulate(keys | {"control.lookahead_slots": lookahead})
    assert_same_rates(ahead, ideal)
    assert ahead.messages.sent_ms.min() == -lookahead
    assert ahead.summary["fallback_fraction"] == 0
    if delay_ms:
        assert not simulate(keys).rates.equals(ideal.rates)
        assert simulate(keys | {"control.lookahead_slots": lookahead - 1}).summary["fallback_fraction"] > 0


def test_seven_slots_of_a_seventh_of_a_millisecond_hide_a_delay_of_one():
    run = netsim.run(DATA / "cases" / "slot_rounding.toml")
    assert run.summary["fallback_fraction"] == 0
    assert run.summary["rate_geomean_bps_hz"] == pytest.approx(0.6719, abs=5e-5)


@pytest.mark.slow
@settings(max_examples=10)
@given(
    st.sampled_from([1 / 7, 1 / 3, 2 / 3, 1 / 14, 0.1, 1 / 896, 1000 / 7]),
    st.integers(1, 30),
    st.sampled_from(["tin", "offload_onoff"]),
)
def test_the_protocol_depends_only_on_the_delay_in_slots(simulate, slot_ms, delay_slots, scheme):
    """Leases, outages, and the slots in which messages and files arrive."""
    control = {"lookahead_slots": 7, "loss": 0.1, "outages": [{"cell": 2, "start_slot": 20, "end_slot": 150}]}
    runs = [
        simulate(
            OFFLOAD
            | {"coordination.scheme": scheme, "control": control | {"delay_ms": delay_slots * length}}
            | {"run": {"slots": 200, "slot_ms": length}}
            | {"traffic": {"model": "ftp", "files_per_s": 50 / length, "file_mb": 0.05 * length}}
        )
        for length in (1, slot_ms)
    ]
    whole, odd = (run.messages for run in runs)
    odd[["sent_ms", "delivered_ms"]] /= slot_ms
    pd.testing.assert_frame_equal(odd, whole, rtol=1e-12)
    pd.testing.assert_frame_equal(runs[0].rates, runs[1].rates, rtol=1e-9)


def test_a_delay_and_a_jitter_that_add_up_to_whole_slots_are_never_late(simulate):
    control = {"delay_ms": 0.0000005 + 0.001 / 3, "jitter_ms": 0.002 / 3 - 0.0000005, "lookahead_slots": 1}
    run = simulate(
        {"coordination.scheme": "onoff", "run": {"slot_ms": 0.001, "slots": 1000}, "control": control}
    )
    assert run.summary["fallback_fraction"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("fallback", ["hold", "on", "off"])
def test_a_cell_acts_on_exactly_the_schedules_that_have_reached_it(simulate, fallback):
    keys = {"coordination.scheme": "onoff"}
    ideal = simulate(keys).decisions.set_index(["cell", "slot"]).on
    control = {"delay_ms": 1, "jitter_ms": 6, "loss": 0.2, "lookahead_slots": 3, "fallback": fallback}
    run = simulate(keys | {"control": control})
    sent = run.messages.query("kind == 'schedule'")
    for slot, cell, on, reason, _ in run.decisions.itertuples(index=False):
        newest = sent.slot[(sent.receiver == cell) & (sent.delivered_ms <= slot) & (sent.slot <= slot)].max()
        assert (reason == f"fallback_{fallback}") == (newest != slot)
        heeded = newest == slot or (fallback == "hold" and newest >= 0)
        assert on == (ideal[cell, newest] if heeded else fallback != "off")
    assert run.decisions.on.sum() == (run.rates.cell > 0).sum()
    assert run.summary["fallback_fraction"] == run.decisions.reason.str.startswith("fallback").mean()


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name != "macro_only"])
def test_a_cell_in_outage_neither_transmits_nor_signals(simulate, scheme):
    run = simulate(
        OFFLOAD
        | {"coordination.scheme": scheme, "control.outages": [{"cell": 2, "start_slot": 20, "end_slot": 90}]}
    )
    during = run.rates.query("20 <= slot < 90")
    assert 2 not in set(during.cell)
    assert run.cells.home_group[2] not in set(during.group)
    assert run.decisions.query("reason == 'outage'")[["slot", "cell"]].values.tolist() == [
        [slot, 2] for slot in range(20, 90)
    ]
    assert run.messages.query("sender == 2 and 20 <= sent_ms < 90").empty
    assert run.messages.query("receiver == 2 and 20 <= delivered_ms < 90").empty
    assert len(run.rates.query("cell == 2 and slot >= 90"))


def test_the_macro_takes_groups_back_level_with_the_least_served_and_returns_them(simulate):
    outages = [{"cell": cell, "start_slot": 300, "end_slot": 600} for cell in range(1, 7)]
    ideal, run = (simulate(OFFLOAD | {"run.slots": 700, "control.outages": value}) for value in ([], outages))
    offloaded = ideal.groups.query("serving_cell > 0 and not has_small_cell").group
    at_macro = run.rates[(run.rates.cell == 0) & run.rates.group.isin(offloaded)]
    assert set(at_macro.group) == set(offloaded)
    assert set(run.messages.query("kind == 'offload_recall'").slot) == {
        300 + 41
    }  # a lease after the last word
    assert 341 <= at_macro.slot.min() < at_macro.slot.max() <= 600
    assert np.ptp(run.rates.query("341 <= slot <= 600").query("cell == 0").group.value_counts()) <= 3
    assert run.groups.serving_cell.tolist() == ideal.groups.serving_cell.tolist()


OUTAGES = st.builds(
    lambda cell, start, length: {"cell": cell, "start_slot": start, "end_slot": start + length},
    st.integers(1, 6),
    st.integers(0, 150),
    st.integers(1, 150),
)
BACKHAULS = st.fixed_dictionaries(
    {
        "delay_ms": st.sampled_from([0, 0.5, 3, 12]),
        "jitter_ms": st.sampled_from([0, 2, 25]),
        "loss": st.sampled_from([0, 0.2, 0.6, 0.95]),
        "lookahead_slots": st.sampled_from([0, 2, 15]),
        "outages": st.lists(OUTAGES, max_size=4),
    }
)


# Each with its number of macros. The last has 42 groups.
NETWORKS = st.sampled_from(
    [
        (1, {}),
        (3, {"layout.sectors": 3}),
        (7, GRID | {"layout.groups": 6, "layout.small_cells": 1, "coordination.macro_epsilon": 1}),
    ]
)


def on(network, control):
    macros, keys = network
    outages = [outage | {"cell": outage["cell"] + macros - 1} for outage in control["outages"]]
    return keys | {"control": control | {"outages": outages}}


@pytest.mark.slow
@given(NETWORKS, BACKHAULS, st.sampled_from(["offload", "offload_onoff", "eicic"]), st.integers(0, 50))
def test_no_group_is_served_twice_whatever_the_backhaul(simulate, network, control, scheme, drop):
    keys = on(network, control) | {"coordination.scheme": scheme, "run.drop": drop, "run.slots": 400}
    rates = simulate(OFFLOAD | keys | {"macro.groups_per_slot": 40, "macro.airtime_slack": 1000}).rates
    assert not rates.duplicated(["slot", "group"]).any()


@pytest.mark.slow
@settings(max_examples=10)
@given(NETWORKS, BACKHAULS, st.integers(0, 50))
def test_no_group_is_orphaned_for_longer_than_a_lease_once_messages_get_through(
    simulate, network, control, drop
):
    """A group is orphaned while it is neither in the macro's pool nor in a cell's rotation."""
    holders = np.zeros((500, 42 if network[0] == 7 else 40), dtype=int)

    class Watched(Offload):
        handles_many_macros = True

        def decide(self, view):
            holders[view.slot, view.groups] += 1
            return super().decide(view)

    run = simulate(
        OFFLOAD | on(network, control) | {"coordination.scheme": Watched, "run.drop": drop, "run.slots": 500}
    )
    pool = np.tile(~run.groups.has_small_cell.to_numpy(), (500, 1))
    for move in run.messages.query("kind in ['offload_release', 'offload_recall']").itertuples():
        pool[move.slot :, int(move.group)] = move.kind == "offload_recall"
    assert (holders + pool).max() == 1

    round_trip = 2 * math.ceil(control["delay_ms"] + control["jitter_ms"]) + 1
    bound = 2 * round_trip + control["lookahead_slots"] + 40
    lost = run.messages.query("delivered_ms != delivered_ms and kind in ['schedule', 'decision']")
    down = run.decisions.query("reason == 'outage'")
    for group in run.groups.query("not has_small_cell").group:
        orphaned = (holders + pool)[:, group] == 0
        if not control["loss"]:  # outages apart, every message gets through
            trouble = np.zeros(500, dtype=bool)
            trouble[[out["start_slot"] for out in control["outages"]]] = True
        else:
            trouble = np.isin(np.arange(500), [*lost.slot, *down.slot])
        spell = 0
        for is_orphan, restarts in zip(orphaned, trouble, strict=True):
            spell = spell + 1 if is_orphan and not restarts else 0
            assert spell <= bound
        if control["loss"] <= 0.6 and not control["outages"]:  # and in practice also while some are lost
            assert max(map(len, "".join(map(str, orphaned * 1)).split("0"))) <= bound


@pytest.mark.parametrize("loss", [0.3, 0.6])
def test_the_handshake_reaches_the_ideal_assignment_despite_loss(simulate, loss):
    run = simulate(OFFLOAD | {"control": {"loss": loss, "delay_ms": 2, "jitter_ms": 5}, "run.slots": 1000})
    assert run.groups.serving_cell.tolist() == simulate(OFFLOAD).groups.serving_cell.tolist()
    assert run.messages.query("kind in ['offload_request', 'offload_grant'] and slot > 900").empty
