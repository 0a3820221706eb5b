"""What the views show, send and log, against the traces of the same run."""

import contextlib
import copy
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim import Decision, Link
from netsim.errors import RunError
from tests.helpers import DATA, GRID

ON = Decision(True, "on")
FTP = {"traffic": {"model": "ftp", "files_per_s": 30, "file_mb": 0.1}}
SETTINGS = {"one site": {}, "grid": GRID, "uplink": {"link.direction": "uplink"}, "ftp": FTP}
everywhere = pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)


def scheme(**methods):
    return {"coordination.scheme": type("Mine", (netsim.Scheme,), {"handles_many_macros": True} | methods)}


def planner(assign, **methods):
    return {"coordination.scheme": type("Mine", (netsim.Planner,), {"assign": assign} | methods)}


def scheduler(pick):
    return {"macro.scheduler": type("Mine", (netsim.Scheduler,), {"pick": pick})}


def by_slot(run, column="rate_bps_hz"):
    """[slot, group], with 0 where it was not served."""
    table = np.zeros((run.slots, len(run.groups)))
    table[run.rates.slot, run.rates.group] = run.rates[column]
    return table


def queues_after(run):
    """[slot, group], from the tables of files and rates alone, at 20 MHz and 1 ms."""
    arrived = np.zeros((run.slots, len(run.groups)))
    np.add.at(
        arrived, (np.ceil(run.files.arrived_ms).astype(int) - 1, run.files.group), run.files.size_mb * 8e6
    )
    return np.cumsum(arrived - by_slot(run) * 20e3, axis=0)


def homes_and_one_beam(self, view):
    network = view.network
    outdoors = np.setdiff1d(np.arange(len(network.x_m)), network.home_groups)
    group = outdoors[view.slot % len(outdoors)]
    return [Link(network.macro_of[group], group), *map(Link, network.small_cells, network.home_groups)]


def test_a_decision_is_still_a_triple():
    decision = Decision(True, "why", 3, power=0.5)
    on, reason, group = decision
    assert (on, reason, group, decision.power, ON.power) == (True, "why", 3, 0.5, 1.0)
    assert ON == (True, "on", None)
    assert decision != Decision(True, "why", 3)
    assert decision._replace(group=4) == Decision(True, "why", 4, 0.5)
    assert pickle.loads(pickle.dumps(decision)) == copy.deepcopy(decision) == decision


def test_the_released_manual_s_scheme_gives_the_released_results(simulate):
    Path("patient.py").write_bytes((DATA / "format_1_scheme.py.txt").read_bytes())
    for case in json.loads((DATA / "format_1_scheme.json").read_text()):
        summary = simulate(case["overrides"]).summary
        for name, released in case["summary"].items():
            assert summary[name] == (released and pytest.approx(released, rel=1e-9)), name


def test_a_released_scheme_may_have_its_own_log_and_assign(simulate):
    run = simulate(scheme(log=[], assign=lambda self: 1 / 0, decide=lambda self, view: ON))
    assert run.summary == simulate().summary
    assert run.log.empty
    assert list(run.log) == ["slot", "actor", "name", "value"]
    assert set(run.messages.kind) == {"priorities", "selection", "schedule", "decision"}


@pytest.mark.parametrize("more", [{}, {"link.fading": "rayleigh"}], ids=["equivalent", "rayleigh"])
def test_a_quarter_of_the_power_is_a_weaker_cell(simulate, more):
    turned_down = simulate(more | scheme(decide=lambda self, view: Decision(True, "low", power=0.25)))
    weaker = simulate(more | {"small_cell.power_offset_db": -20 + 10 * math.log10(0.25)})
    assert by_slot(turned_down) == pytest.approx(by_slot(weaker), rel=1e-5)
    assert turned_down.rates.groupby("tier", observed=True).power.mean().tolist() == [1, 0.25]


def test_in_the_uplink_the_share_scales_the_users(simulate):
    full, low = (
        simulate(
            SETTINGS["uplink"] | scheme(decide=lambda self, view, p=p: Decision(True, "low", power=p))
        ).rates
        for p in (1, 0.25)
    )
    assert low.snr.tolist() == pytest.approx((full.snr * low.power).tolist())
    assert low.small_inr.tolist() == pytest.approx((full.small_inr / 4).tolist())


@everywhere
def test_a_cell_knows_its_own_rates_and_queue_up_to_the_last_slot(simulate, settings):
    seen = []

    def decide(self, view):
        figures = view.rate_bps_hz, view.mean_rate_bps_hz, view.queued_bits, view.small_inr
        seen.append((view.slot, view.home_group, *figures))
        return Decision(self.rng.random() < 0.6, "coin")

    run = simulate(settings | scheme(decide=decide, per_slot=False) | {"control.delay_ms": 3})
    rates, small_inr = by_slot(run), by_slot(run, "small_inr")
    assert len(seen) > 50
    for slot, home, rate, mean, queued, inr in seen:
        assert np.flatnonzero(~np.isnan(rate)).tolist() == [home] * (slot > 0)
        if slot:
            assert (rate[home], mean[home]) == pytest.approx(
                (rates[slot - 1, home], rates[:slot, home].mean())
            )
            assert not rate[home] or inr == pytest.approx(small_inr[slot - 1, home])
        assert np.isnan(np.delete(queued, home)).all() if settings is FTP else np.isinf(queued).all()
    if settings is FTP:
        queues = queues_after(run)
        found, expected = zip(*((row[4][row[1]], queues[row[0] - 1, row[1]]) for row in seen), strict=True)
        assert found == pytest.approx(expected)


def test_a_cell_that_was_off_still_measures_the_others(simulate):
    def decide(self, view):
        view.log(inr=view.small_inr)
        return Decision(view.cell != 1 or view.slot % 2 == 0, "alternate")

    run = simulate(scheme(decide=decide))
    heard = run.log.query("actor == 1").value
    assert heard.iloc[0] == 0
    assert heard.iloc[1:].tolist() == pytest.approx([run.rates.query("cell == 1").small_inr.iloc[0]] * 119)


def test_a_guest_s_mean_is_over_the_slots_in_which_the_cell_held_it(simulate):
    def decide(self, view):
        view.log(mean=view.mean_rate_bps_hz[0]) if view.cell == 1 and 0 in view.groups else None
        return ON

    claim = lambda self, network, cell: [0] * (cell == 1)  # noqa: E731
    run = simulate(scheme(decide=decide, claim=claim) | {"control.delay_ms": 4})
    first = run.log.slot.min()
    assert first > 4
    assert np.isnan(run.log.value.iloc[0])
    assert run.log.value.iloc[-1] == pytest.approx(by_slot(run)[first:-1, 0].mean())


@everywhere
@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.slow
def test_the_controller_learns_by_message(simulate, settings, delay):
    seen = {}

    def assign(self, view):
        seen[view.slot] = view.rate_bps_hz, view.mean_rate_bps_hz, view.queued_bits, view.known_slot
        return homes_and_one_beam(self, view)

    run = simulate(settings | planner(assign) | {"control": {"delay_ms": delay, "lookahead_slots": delay}})
    rates, groups = by_slot(run), np.arange(len(run.groups))
    assert np.isnan(seen[0][0]).all()
    for slot in range(10, run.slots):
        rate, mean, queued, known_slot = seen[slot]
        known = slot - delay - 1 - delay * run.groups.has_small_cell.to_numpy()
        assert known_slot.tolist() == known.tolist()
        assert rate == pytest.approx(rates[known, groups])
        assert mean == pytest.approx(rates.cumsum(axis=0)[known, groups] / (known + 1))
        if settings is FTP and slot % 20 == 0:
            assert queued == pytest.approx(queues_after(run)[known, groups], abs=1e-3)
    assert set(run.messages.kind) == {"feedback", "grant"}


def test_lost_feedback_stays_unknown(simulate):
    def assign(self, view):
        view.log(known=np.isfinite(view.rate_bps_hz[view.network.home_groups]).sum())
        return homes_and_one_beam(self, view)

    run = simulate(planner(assign) | {"control.loss": 1})
    assert (run.log.value == 0).all()
    assert run.messages.query("kind == 'feedback' and sender > 0").delivered_ms.isna().all()


@everywhere
@pytest.mark.slow
def test_a_scheduler_sees_its_pool_and_what_each_group_met_from_outside(simulate, settings):
    seen = []

    def pick(self, view):
        seen.append((view.slot, view.cell, view.groups, view.outside_inr, view.rate_bps_hz))
        return [view.groups[view.slot % len(view.groups)]]

    run = simulate(settings | scheduler(pick) | {"coordination": {"scheme": "eicic", "gamma": 0.01}})
    rates, sent = by_slot(run), run.rates[run.rates.tier == "macro"]
    met = dict(zip(zip(sent.slot, sent.group, strict=True), sent.macro_inr + sent.small_inr, strict=True))
    last, macro_of = np.zeros(len(run.groups)), run.groups.macro.to_numpy()
    assert {slot % 4 for slot, *_ in seen} == {0, 1, 2}  # never in a blank
    for slot, macro, groups, outside_inr, rate in seen:
        assert (macro_of[groups] == macro).all()
        assert (run.groups.serving_cell[groups] == macro).all()
        assert outside_inr == pytest.approx(last * (macro_of == macro))
        assert not slot or rate[groups] == pytest.approx(rates[slot - 1, groups])
        picked = groups[slot % len(groups)]
        last[picked] = met[slot, picked]  # with one beam, all of it is from other cells
    assert run.summary["offloaded_fraction"] > 0


@pytest.mark.parametrize(("delay_ms", "slots"), [(0, 1), (0.3, 1), (1, 1), (1.01, 2), (3, 3)])
def test_mail_is_first_seen_after_the_delay_and_never_in_the_same_slot(simulate, delay_ms, slots):
    def decide(self, view):
        view.send(view.cell % 6 + 1, view.slot)
        for sender, sent in view.mail:
            view.log(age=view.slot - sent, hop=(view.cell - sender) % 6)
        return ON

    run = simulate(scheme(decide=decide, per_slot=False) | {"control.delay_ms": delay_ms})
    assert run.log.groupby("name", observed=True).value.unique().map(list).to_dict() == {
        "age": [slots],
        "hop": [1],
    }
    assert len(run.log) == 2 * 6 * (120 - slots)
    mail = run.messages.query("kind == 'mail'")
    assert (mail.delivered_ms - mail.sent_ms).tolist() == pytest.approx([delay_ms] * 720)


def test_a_failed_run_keeps_the_messages_of_its_last_step(simulate):
    def decide(self, view):
        view.send(0, "last words")
        return ON if view.slot < 3 else None

    with pytest.raises(RunError):
        simulate(scheme(decide=decide), out="run")
    assert netsim.load("run").messages.query("kind == 'mail'").slot.max() == 3


def test_mail_is_lost_like_any_message_and_changes_no_other_s_fate(simulate):
    def decide(self, view):
        view.send(2, "hello") if view.cell == 1 else view.log(letters=len(view.mail))
        return ON

    lossy = {"control.loss": 0.4, "run.slots": 500}
    run = simulate(scheme(decide=decide, per_slot=False) | lossy)
    is_mail = run.messages.kind == "mail"
    assert run.log.value.sum() == run.messages[is_mail].query("slot < 499").delivered_ms.count()
    assert run.log.value.sum() == pytest.approx(300, abs=35)
    assert (
        run.messages[~is_mail].delivered_ms.isna().tolist()
        == simulate(lossy).messages.delivered_ms.isna().tolist()
    )


def test_a_receiver_sees_no_later_change_and_mail_waits_until_the_next_call(simulate):
    def decide(self, view):
        self.news = getattr(self, "news", {"values": np.zeros(1)})
        self.news["values"] += 1
        view.send(0, self.news)
        return ON

    def pick(self, view):
        for sender, news in view.mail:
            view.log(value=news["values"].item()) if sender == 1 else None
        return []

    blanks = {"macro_transmits": lambda self, slot: slot % 10 == 9}
    run = simulate(scheme(decide=decide, **blanks) | scheduler(pick))
    assert run.log.value.tolist() == list(range(1, 120))
    assert set(run.log.actor) == {0}


def test_a_planner_and_its_cells_can_talk_and_a_cell_can_hold_back(simulate):
    def assign(self, view):
        view.send(1, 0.5)
        view.log(letters=len(view.mail))
        return [Link(cell, view.network.home_of[cell], 0.5) for cell in (1, 2)]

    def decide(self, view):
        view.send(-1, None)
        return Decision(view.cell != 2, "mine", power=view.mail[0][1] if view.mail else 1)

    run = simulate(planner(assign, decide=decide))
    assert run.log.value.tolist() == [0] + [6] * 119
    assert set(run.log.actor) == {-1}
    assert run.rates.cell.tolist() == [1] * 120
    assert run.rates.power.tolist() == [0.5] + [0.25] * 119


def test_scheme_reason_is_what_the_scheme_said_or_null(simulate):
    outage = [{"cell": 1, "start_slot": 5, "end_slot": 9}]
    for fallback in ("hold", "off"):
        control = {"loss": 0.3, "fallback": fallback, "outages": outage}
        rows = simulate({"coordination.scheme": "onoff", "control": control}).decisions.query(
            "slot > 20 or cell == 1"
        )
        said, reason = rows.scheme_reason.astype(object), rows.reason.astype(object)
        assert said[reason.isin(["outage", "fallback_off"])].isna().all()
        own = ~reason.str.contains("fallback|outage")
        assert said[own].equals(reason[own])
        held = (reason == "fallback_hold") & (rows.slot > 20)
        assert held.any() == (fallback == "hold")
        assert said[held].notna().all()
        assert (said[held] == "clear").equals(rows.on[held])


@pytest.mark.slow
def test_a_study_s_log_has_the_keys_and_survives_more_drops(performed, simulate):
    Path("counter.py").write_text(
        "import netsim\nclass Mine(netsim.Scheme):\n    def decide(self, view):\n"
        "        view.log(x=view.network.x_m[view.home_group])\n        return netsim.Decision(True, 'on')\n"
    )
    vary = {"coordination.scheme": ["none", "counter:Mine"], "layout.small_cells": [1, 2]}
    for drops in (1, 2):
        simulate({"sweep": {"drops": drops, "vary": vary}, "run.slots": 3}, out="study", jobs=1)
    log = netsim.load("study").log
    assert list(log) == [*vary, "drop", "slot", "actor", "name", "value"]
    assert log.groupby(["layout.small_cells", "drop"]).size().tolist() == [3, 3, 6, 6]
    alone = simulate(
        {"coordination.scheme": "counter:Mine", "layout.small_cells": 2, "run": {"slots": 3, "drop": 1}}
    )
    pd.testing.assert_frame_equal(log[-6:][list(alone.log)].reset_index(drop=True), alone.log)
    assert simulate({"sweep.drops": 1}, jobs=1).log.empty


def at_slot_7(answer, otherwise):
    return lambda self, view: answer(view) if view.slot == 7 else otherwise


def deciding(answer):
    return scheme(decide=at_slot_7(answer, ON))


def planning(answer):
    return planner(at_slot_7(answer, []))


def picking(answer):
    return scheduler(at_slot_7(answer, []))


@pytest.mark.parametrize(
    ("settings", "rule"),
    [
        *(
            (deciding(lambda view, power=power: Decision(True, "x", power=power)), "above 0 and at most 1")
            for power in (math.nan, 0, 1.5, -1, "1", None, True, [0.5], np.ones(2))
        ),
        *((deciding(lambda view, to=to: view.send(to, 1)), "nobody") for to in (7, -2, 1.0, None, "1")),
        (deciding(lambda view: view.send(1, (n for n in ()))), "can't be copied"),
        (deciding(lambda view: view.send(1, view)), "can't be copied"),
        (deciding(lambda view: view.log(x="high")), "single numbers"),
        (deciding(lambda view: view.log(x=[1, 2])), "single numbers"),
        (planning(lambda view: [Link(0, 0), Link(1, 0)]), "served twice"),
        (planning(lambda view: [Link(1, 0, math.nan)]), "above 0 and at most 1"),
        (planning(lambda view: [Link(1, group) for group in range(9)]), "at most S̄ = 8"),
        (planning(lambda view: None), "Give a list"),
        (planning(lambda view: (Link(0, 1 // n) for n in [0])), "ZeroDivisionError"),
        (picking(lambda view: view.groups[:5]), "at most G = 4"),
        (picking(lambda view: view.groups[:1] * 2), "served twice"),
        (picking(lambda view: view.network.home_groups[:1]), "only among view.groups"),
        (picking(lambda view: [-1]), "only among view.groups"),
        (picking(lambda view: None), "list of group ids"),
    ],
)
def test_an_invalid_answer_stops_the_run_with_the_name_the_slot_and_the_rule(simulate, settings, rule):
    with pytest.raises(RuntimeError, match=rf"Mine, slot 7: .*{rule}"):
        simulate(settings)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"coordination.scheme": "tin"}, "never be asked"),
        ({"coordination.scheme": "max_utility"}, "never be asked"),
        (GRID | {"coordination.macro_epsilon": 0.1}, "macro_epsilon"),
        ({"macro.scheduler": netsim.Scheduler}, "has no pick"),
        ({"macro.scheduler": netsim.Scheme}, "no scheduler"),
        (scheduler(len) | {"macro.scheduler_params": {"x": 1}}, "macro.scheduler_params.x"),
        (planner(len, claim=len) | {"macro.scheduler": "equal_airtime"}, "Remove its claim"),
    ],
)
def test_what_can_t_go_together_is_refused_before_the_run(simulate, settings, reason):
    with pytest.raises(netsim.ScenarioError, match=reason):
        simulate({"macro.scheduler": "proportional_fair"} | settings)


def test_under_a_planner_macro_epsilon_gets_a_note(simulate, notes):
    simulate(GRID | {"coordination": {"scheme": "max_utility", "macro_epsilon": 0.1}, "run.slots": 2})
    assert "'coordination.macro_epsilon' has no effect" in notes()


def test_a_failed_run_keeps_its_log_and_names_the_user_s_line(simulate):
    def assign(self, view):
        view.log(slot=view.slot)
        return view.network.evaluate([Link(0, 99)]) if view.slot == 30 else []

    with pytest.raises(RuntimeError, match=r"slot 30: .*the groups are 0 to 39. \(in assign, line"):
        simulate(planner(assign), out="failed")
    assert netsim.load("failed").log.value.tolist() == list(range(31))
    assert netsim.load("failed").decisions.slot.max() == 29


def vandalise(view):
    """Changes, in place, every list, array and dict that a view or its network hands out."""
    for owner in (view, view.network, view.network.scenario.coordination):
        for name in (name for name in dir(owner) if not name.startswith(("_", "model_"))):
            value = getattr(owner, name)
            if isinstance(value, np.ndarray):
                with contextlib.suppress(ValueError):
                    value.flags.writeable = True
                    value[...] = 1
            elif isinstance(value, list):
                for _, groups, rates in value if name == "feedback" else ():
                    groups[:], rates[:] = 0, 7
                value.sort(key=str, reverse=True)
                value += [0, 1]
            elif isinstance(value, dict):
                value["spoilt"] = True


@pytest.mark.parametrize("settings", [{}, FTP], ids=["full buffers", "ftp"])
@pytest.mark.parametrize("kind", ["scheme", "scheduler", "planner"])
def test_nothing_that_a_view_hands_out_can_change_the_run(simulate, kind, settings):
    def answer_to(view):
        if kind == "scheme":
            view.log(queued=view.queued_bits[view.groups[0]], heard=view.small_inr)
            return ON
        if kind == "scheduler":
            return sorted(view.groups, key=lambda group: np.nan_to_num(view.mean_rate_bps_hz[group]))[:2]
        view.log(mean=np.nansum(view.mean_rate_bps_hz))
        return [Link(cell, view.network.home_of[cell]) for cell in view.reachable_cells]

    def claim(self, network, cell):
        return np.setdiff1d(np.flatnonzero(network.snr(cell) > 1e-3 * network.macro_snr), network.home_groups)

    def run(harm):
        def hook(self, view):
            answer = answer_to(view)
            harm(view)
            return answer

        keys = {
            "scheme": scheme(decide=hook, claim=claim),
            "scheduler": scheduler(hook),
            "planner": planner(hook),
        }
        return simulate(keys[kind] | settings | {"run.slots": 30})

    clean, spoilt = run(lambda view: None), run(vandalise)
    pd.testing.assert_frame_equal(spoilt.rates, clean.rates)
    pd.testing.assert_frame_equal(spoilt.log, clean.log)
    assert spoilt.scenario.coordination.params == {}
    assert kind != "scheme" or clean.summary["offloaded_fraction"] > 0
