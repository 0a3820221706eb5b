import os
import shlex
import signal
import sqlite3
from concurrent.futures import Future
from pathlib import Path

import pandas as pd
import psutil
import pytest
import scipy.stats

import netsim
from netsim.study import task, workers
from tests.helpers import SMALL, start, wait_for, write_layout, write_scenario

VARY = {"coordination.scheme": ["none", "tin"], "macro.groups_per_slot": [1, 4]}
SWEEP = {"sweep": {"drops": 3, "vary": VARY}}
SLOW = {"sweep": {"drops": 6, "vary": VARY}, "run.slots": 1500}


def assert_same_tables(first, second):
    for table in ("results", "summary", "groups"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


@pytest.fixture
def performed(monkeypatch):
    """Does a study's runs in this process, and lists their drops."""
    drops = []

    def submit(self, lane, function, *arguments):
        future = Future()
        drops.append(arguments[1])
        future.set_result(function(*arguments))
        return future

    monkeypatch.setattr(workers._Processes, "submit", submit)
    return drops


@pytest.fixture(scope="module")
def slow_reference():
    return netsim.run(SMALL, SLOW, jobs=1)


def test_the_tables_hold_each_run_and_student_t_intervals(simulate, performed):
    study = simulate(SWEEP, out="study")
    assert sorted(os.listdir("study")) == [
        "groups.parquet",
        "results.parquet",
        "run.json",
        "scenario.toml",
        "summary.parquet",
    ]
    assert list(study.summary) == [*VARY, "metric", "mean", "ci_low", "ci_high", "drops"]
    tin = {"coordination.scheme": "tin", "macro.groups_per_slot": 4}
    alone = simulate(tin | {"run.drop": 2})
    assert study.results.iloc[-1].to_dict() == tin | {"drop": 2} | alone.summary
    pd.testing.assert_frame_equal(study.groups.tail(40).reset_index(drop=True).iloc[:, 3:], alone.groups)

    metric = "macro_throughput_bps_hz"
    of_none, of_tin = study.results[metric][3:6].to_numpy(), study.results[metric][9:].to_numpy()
    row = study.summary.query("metric == @metric").iloc[-1]
    assert [row.ci_low, row.ci_high] == pytest.approx(
        scipy.stats.ttest_1samp(of_tin, 0).confidence_interval()
    )
    paired = study.difference(tin, tin | {"coordination.scheme": "none"}).loc[metric]
    assert [paired.ci_low, paired.ci_high] == pytest.approx(
        scipy.stats.ttest_rel(of_tin, of_none).confidence_interval()
    )
    with pytest.raises(netsim.ScenarioError, match=r"Give macro\.groups_per_slot too"):
        study.difference({"coordination.scheme": "tin"}, tin)
    assert_same_tables(netsim.load("study"), netsim.run("study/scenario.toml"))


def test_a_drops_beams_are_computed_once(simulate, performed, monkeypatch):
    from netsim.simulation import engine

    built, codebook = [], engine.Codebook
    monkeypatch.setattr(engine, "Codebook", lambda *arguments: built.append(1) or codebook(*arguments))
    vars(task._worker).clear()
    simulate(
        {
            "sweep": {
                "drops": 2,
                "vary": VARY | {"layout.deployment": ["edge", "interior"], "macro.antennas": [8, 9]},
            }
        },
        jobs=1,
    )
    assert (len(performed), len(built)) == (32, 4)


def test_raising_drops_adds_only_the_new_ones(simulate, performed):
    simulate(SWEEP | {"sweep.drops": 2}, out="study")
    performed.clear()
    grown = simulate(SWEEP, out="study")
    assert performed == [2] * 4
    assert_same_tables(grown, simulate(SWEEP))
    performed.clear()
    simulate(SWEEP, out="study")
    assert (performed, os.listdir()) == ([], ["study"])


@pytest.mark.parametrize("change", ["key", "layout file", "version", "fewer drops"])
def test_other_work_is_never_mixed_in(simulate, performed, monkeypatch, change):
    keys = write_layout([(200, 0, 0), (200, 99, 1)]) | {"sweep.drops": 2}
    simulate(keys, out="study")
    if change == "layout file":
        write_layout([(200, 0, 0), (200, 98, 1)])
    if change == "version":
        monkeypatch.setattr("netsim.study.inputs.code_digest", lambda: "another")
    performed.clear()
    simulate(keys | {"key": {"run.seed": 2}, "fewer drops": {"sweep.drops": 1}}.get(change, {}), out="study")
    assert 0 in performed
    assert len(netsim.load("study.1").results) == 2


def test_traces_and_varied_layout_files_are_kept_when_asked_for(simulate, performed):
    files = [write_layout([(x_m, 0, 0)], name=f"{x_m}.csv")["layout.file"] for x_m in (200, 300)]
    vary = {"layout.file": files, "traffic.model": ["full_buffer", "ftp"]}
    study = simulate({"sweep": {"drops": 1, "vary": vary}, "output.traces": ["rates"]}, out="study")
    run = netsim.load("study/runs/point2-drop0")
    assert (len(run.rates), run.groups.x_m.item()) == (120, 300)
    assert study.results.offered_mbps.notna().tolist() == [False, True] * 2
    for file in files:
        os.remove(file)
    assert netsim.run("study/scenario.toml", out="study.b").groups.x_m.tolist() == [200, 200, 300, 300]


def test_a_failing_run_is_reported_with_its_command_and_the_rest_are_kept(cli, performed):
    Path("shaky.py").write_text(
        "import netsim\nclass Shaky(netsim.Scheme):\n    def decide(self, view):\n"
        "        assert view.network.scenario.run.drop != 1\n        return netsim.Decision(True, 'fine')\n"
    )
    status, _, err = cli(
        write_scenario({"sweep": {"drops": 3, "vary": {"coordination.scheme": ["none", "shaky:Shaky"]}}})
    )
    study = netsim.load("outputs/s")
    assert (status, study.complete, len(study.results)) == (1, False, 5)
    command = shlex.split(err.split("Repeat it with: python -m netsim")[1].splitlines()[0])
    status, _, err = cli(*command)
    assert status == 1
    assert "shaky:Shaky, slot 0: AssertionError" in err


def finished_runs():
    try:
        with sqlite3.connect("file:study/journal.sqlite?mode=ro", uri=True) as journal:
            return journal.execute("select count(*) from runs").fetchone()[0]
    except sqlite3.Error:
        return 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("fault", ["ctrl-c", "kill", "dead worker"])
def test_after_a_fault_the_same_command_finishes_what_is_missing(cli, slow_reference, fault):
    arguments = write_scenario(SLOW), "--out", "study", "--jobs", 2
    with start(*arguments) as process:
        try:
            wait_for(lambda: finished_runs() >= 2)
            children = psutil.Process(process.pid).children(recursive=True)
            if fault == "ctrl-c":
                os.killpg(process.pid, signal.SIGINT)
            elif fault == "kill":
                process.kill()
            else:
                max(children, key=lambda child: child.memory_info().rss).kill()
            _, err = process.communicate(timeout=200)
        finally:
            process.kill()
    assert process.returncode == {"ctrl-c": 130, "kill": -9, "dead worker": 0}[fault]
    assert "Traceback" not in err
    wait_for(lambda: all(map(is_gone, children)), 10)
    assert netsim.load("study").complete == (fault == "dead worker")
    done = finished_runs() or 24
    status, _, err = cli(*arguments)
    assert status == 0
    assert f"resuming: {done} of 24" in err
    assert_same_tables(netsim.load("study"), slow_reference)
