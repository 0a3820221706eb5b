"""The watts, by hand and from the traces."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import netsim
from tests.helpers import SCENARIOS, write_layout, write_scenario

FTP = {"traffic": {"model": "ftp", "files_per_s": 10, "file_mb": 0.1}}
EFFICIENCY, DELAY = "energy_efficiency_mbit_per_j", "file_delay_median_ms"
MACRO_W, SMALL_W = 10**1.6, 10**-0.4  # radiated


@pytest.mark.parametrize(("model", "watts"), [("antennas", 942.0321511660491), ("earth", 1206.731804270843)])
def test_the_default_network(model, watts):
    keys = {"energy.model": model, "run.slots": 5, "output.traces": []}
    run = netsim.run(SCENARIOS / "edge_none.toml", keys)
    summary = run.summary
    assert summary["macro_power_w"] + summary["small_power_w"] == pytest.approx(watts)
    assert summary["macro_power_w"] == pytest.approx(
        192.22143 if model == "antennas" else 260 + 4.7 * MACRO_W
    )
    assert summary[EFFICIENCY] == pytest.approx(summary["carried_mbps"] / watts)
    assert run.cells.mean_power_w.sum() == pytest.approx(watts)


@pytest.mark.parametrize(
    ("sleep", "asleep_w", "waking_w"), [("light", 3.227273, 5.163636), ("deep", 0.129091, 2.710909)]
)
@pytest.mark.slow
def test_each_cell_s_power_follows_from_the_traces(simulate, sleep, asleep_w, waking_w):
    keys = {"coordination.scheme": "max_utility", "energy.sleep": sleep, "traffic.sharing": "per_user"}
    keys |= {"run": {"slots": 900, "warmup_slots": 100}, "macro.antennas": 64}
    run = simulate(FTP | keys | {"control.outages": [{"cell": 2, "start_slot": 50, "end_slot": 300}]})
    rates, decisions = (rows[rows.slot >= 100] for rows in (run.rates, run.decisions))
    small = rates[rates.tier == "small"]
    assert small.power.min() < 1
    assert {"asleep", "waking", "outage", "no_data"} <= set(decisions.reason)
    silent_w = decisions.reason.astype(str).map({"asleep": asleep_w, "waking": waking_w, "outage": 0})
    joules = silent_w.fillna(6.454545).where(~decisions.on, 14.2).groupby(decisions.cell).sum()
    joules = joules.add(
        (2 * SMALL_W * small.power * small.streams / 8).groupby(small.cell).sum(), fill_value=0
    )
    np.testing.assert_allclose(run.cells.mean_power_w[1:], joules / 800, rtol=1e-6)
    asleep = (decisions.reason == "asleep").groupby(decisions.cell).mean()
    assert run.cells.asleep_fraction.tolist() == pytest.approx([0, *asleep])
    assert run.summary["small_asleep_fraction"] == pytest.approx(asleep.mean())

    beams = rates[rates.tier == "macro"]
    used = (
        beams.streams.groupby(beams.slot).sum()
        / run.groups.streams[beams.group].groupby(beams.slot.values).sum()
    )
    by_hand = (35.8 + 2 * MACRO_W * used).sum() + (800 - len(used)) * 35.8 * 50 / 110
    assert run.summary["macro_power_w"] == pytest.approx(by_hand / 800)


@pytest.mark.parametrize(
    ("keys", "macro_w", "small_w"),
    [
        ({"macro.rows": 4}, 10.2 + 0.4 * 128 + 2 * MACRO_W, 14.2 + 2 * SMALL_W),
        ({"macro": {"rows": 4, "downtilt_deg": 5, "power_dbm": 40}}, 23 + 20, 14.2 + 0.2),
        ({"coordination.scheme": "macro_only"}, 23 + 2 * MACRO_W, 0),
        (
            {"coordination.scheme": "eicic"},
            0.75 * (23 + 2 * MACRO_W) + 0.25 * 23 * 50 / 110,
            14.2 + 2 * SMALL_W,
        ),
        (
            {"energy.macro.circuit_w": 100, "energy.small_cell": {"slope": 10}},
            100 + 2 * MACRO_W,
            14.2 + 10 * SMALL_W,
        ),
        ({"traffic": {"model": "ftp", "files_per_s": 0}, "energy.model": "earth"}, 150, 8.6),
        (
            {
                "traffic": {"model": "ftp", "files_per_s": 0},
                "energy": {"macro": {"circuit_w": 22}, "small_cell": {"idle_w": 1}},
            },
            10,
            1,
        ),
    ],
)
def test_the_watts_by_hand(simulate, notes, keys, macro_w, small_w):
    assert simulate(keys).cells.mean_power_w.tolist() == pytest.approx([macro_w, *[small_w] * 6])
    assert "no effect" not in notes()


def test_a_listed_macro_has_its_own_power_and_tilt(simulate):
    write_layout([(-300, 0, 40, 6), (300, 0, 50, "")], "x_m,y_m,power_dbm,downtilt_deg", "macros.csv")
    cells = simulate({"layout.macro_file": "macros.csv", "macro.rows": 2}).cells
    assert cells.mean_power_w[:2].tolist() == pytest.approx([10.2 + 12.8 + 20, 10.2 + 25.6 + 200])


def test_the_uplink_counts_no_watts(simulate, notes):
    run = simulate(FTP | {"link.direction": "uplink", "energy": {"model": "earth", "sleep": "deep"}})
    assert [run.summary[name] for name in ("macro_power_w", "small_power_w", EFFICIENCY)] == [None] * 3
    assert run.cells.mean_power_w.isna().all()
    assert run.summary["small_asleep_fraction"] > 0
    assert "'energy.model' has no effect: the uplink counts no watts" in notes()


def test_a_scheme_s_own_reason_asleep_saves_nothing(simulate):
    scheme = type(
        "Napping", (netsim.Scheme,), {"decide": lambda self, view: netsim.Decision(False, "asleep")}
    )
    cells = simulate({"coordination.scheme": scheme, "energy.sleep": "deep"}).cells
    assert cells.mean_power_w[1:].tolist() == pytest.approx([6.454545] * 6)
    assert not cells.asleep_fraction.any()


def test_odd_settings_draw_notes(simulate, notes):
    simulate({"energy": {"sleep": "light", "small_cell": {"idle_w": 1}, "macro": {"idle_w": 500}}})
    assert "under 'energy.macro', a cell's idle_w is above its circuit_w" in notes()
    assert "'energy.sleep' has no effect: with full buffers no cell is idle" in notes()
    assert "draws more asleep than idle" in notes()


@pytest.mark.parametrize(("keys", "beside"), [({}, "geometric-mean group rate"), (FTP, "median file delay")])
def test_a_fair_rate_or_a_delay_stands_beside_the_bits_per_joule(cli, simulate, performed, keys, beside):
    (line,) = (line for line in cli(write_scenario(keys))[1].splitlines() if "Mbit/J" in line)
    assert beside in line
    assert beside in simulate(keys)._repr_html_().partition("Mbit/J")[2]
    study = simulate(keys | {"sweep": {"drops": 2, "vary": {"energy.macro.slope": [2, 3]}}})
    assert beside in study.table(EFFICIENCY).columns[1].lower()
    _, above = study.plot(EFFICIENCY, Figure().add_subplot()).figure.axes
    assert beside in " ".join(above.get_ylabel().lower().split())
    metric = DELAY if keys else "rate_geomean_bps_hz"
    means = study.summary[study.summary.metric == metric]["mean"].tolist()
    assert means in [list(line.get_ydata()) for line in above.lines]


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_day_divides_summed_bits_by_summed_joules(cli, performed):
    sweep = {"drops": 2, "vary": {"run.start_s": [0, 3600, 7200], "energy.sleep": ["none", "deep"]}}
    keys = FTP | {"traffic.profile": [0.05, 1, 0], "run.slots": 1000, "sweep": sweep, "output.report": True}
    printed = cli(write_scenario(keys), "--out", "day", "--set", "output.traces=[]")[1]
    study = netsim.load("day")
    runs = study.results[study.results["energy.sleep"] == "deep"].eval(
        "watts = macro_power_w + small_power_w"
    )
    sums = runs.groupby("drop")[["carried_mbps", "watts"]].sum()
    found = study.over_time.set_index(["energy.sleep", "metric"]).loc["deep"]
    assert found.loc[EFFICIENCY, "mean"] == pytest.approx((sums.carried_mbps / sums.watts).mean())
    assert found.loc[EFFICIENCY, "mean"] > 1.2 * runs[EFFICIENCY].mean()
    assert found.loc[f"worst_{DELAY}", "mean"] == pytest.approx(runs.groupby("drop")[DELAY].max().mean())
    assert found.drops.eq(2).all()
    saved = study.difference({"energy.sleep": "deep"}, {"energy.sleep": "none"}).loc["small_power_w"]
    by_sleep = study.results.groupby("energy.sleep").small_power_w.mean()
    assert saved["mean"] == pytest.approx(by_sleep["deep"] - by_sleep["none"])
    assert saved.ci_high < 0
    assert "summed bits over summed joules" in printed
    assert "Median delay, at the worst time" in (study.folder / "report.html").read_text(encoding="utf-8")


def test_over_time_needs_start_times_and_no_other_key(simulate, performed, notes):
    keys = {"run.slots": 5, "sweep.drops": 1}
    rows = simulate(keys | {"sweep.vary": {"run.start_s": [0, 1, 3]}}).over_time
    assert "not evenly spaced" in notes()
    assert rows.metric.tolist()[-2:] == [EFFICIENCY, "rate_geomean_bps_hz"]
    with pytest.raises(netsim.ScenarioError, match=r"does not vary 'run\.start_s'"):
        simulate(keys).over_time  # noqa: B018
