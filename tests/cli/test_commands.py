import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

import netsim
from tests.helpers import start, write_scenario


def test_a_run_prints_a_summary_with_units_and_its_folder(cli):
    status, out, err = cli(write_scenario(), "--set", "coordination.scheme=TIN", "--set", "run.slots=20")
    assert status == 0
    assert out.startswith("20 slots under tin")
    assert out.endswith("Results are in outputs/s\n")
    assert f"{netsim.load('outputs/s').summary['macro_throughput_bps_hz']:.4g}  bit/s/Hz" in out
    assert "fewer than 10 turns" in err
    assert cli("s.toml", "--quiet", "--overwrite") == (0, "", "")


def test_a_run_that_ends_during_the_first_handshake_is_noted(simulate, notes):
    keys = {"coordination": {"scheme": "offload", "gamma": 0.01}, "control.delay_ms": 40, "run.rounds": 3}
    simulate(keys)
    assert "first handshake" in notes()


def test_one_run_of_a_study_leaves_the_studys_folder_alone(cli):
    write_scenario({"sweep": {"vary": {"run.seed": [5, 6], "macro.loading": [0.2, 0.5]}}})
    _, out, err = cli("s.toml", "--set", "sweep=False", "--set", "macro.loading=.5")
    assert out.endswith("outputs/s_single\n")
    assert "'run.seed' is not varied" in err
    assert "macro.loading" not in err


def test_init_writes_a_valid_scenario_and_replaces_nothing(cli):
    assert cli("init")[0] == cli("check", "scenario.toml")[0] == 0
    Path("scenario.toml").write_text("# mine")
    assert cli("init")[0] == 2
    assert Path("scenario.toml").read_text() == "# mine"


def test_check_shows_the_link_budget_and_the_size_of_the_job(cli):
    Path("s.toml").write_text('[sweep.vary]\n"run.seed" = [1, 2, 3]')
    lines = [" ".join(line.split()) for line in cli("check", "s.toml")[1].splitlines()]
    assert "Macro SNR outdoors at 1,000 m 10.0 dB" in lines
    assert "Runs 60 (3 grid points × 20 drops)" in lines
    assert "Noise -92.0 dBm" in " ".join(cli("check", "s.toml", "--set", "propagation.model=3gpp")[1].split())


@pytest.mark.parametrize("arguments", ["--help", "--version", "check s.toml", "s.toml --set run.slots=0"])
@pytest.mark.slow
def test_quick_answers_import_nothing_heavy(arguments):
    write_scenario({"coordination.scheme": "tin"})
    command = [sys.executable, "-X", "importtime", "-m", "netsim", *arguments.split()]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "netsim.cli.main" in imported
    assert not imported & {"numba", "pandas", "pyarrow", "scipy", "matplotlib", "simpy"}
    assert not imported & {"netsim.lists.positions", "pyproj", "python_calamine", "charset_normalizer"}


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar():
    leader, follower = pty.openpty()
    with start(write_scenario(), stderr=follower, env=os.environ | {"TERM": "xterm"}) as process:
        out, _ = process.communicate()
    shown = os.read(leader, 100_000).decode()
    os.close(leader)
    os.close(follower)
    assert "slots" in shown
    assert "/120" in shown
    assert "\x1b" not in out


def test_the_public_names():
    assert netsim.__all__ == [
        "CellView",
        "Decision",
        "Link",
        "Network",
        "Placement",
        "Planner",
        "PlannerView",
        "Run",
        "Scenario",
        "ScenarioError",
        "Scheduler",
        "SchedulerView",
        "Scheme",
        "Study",
        "build_network",
        "load",
        "place",
        "run",
        "shipped",
        "tune",
    ]
    assert all(getattr(netsim, name).__doc__ for name in netsim.__all__)
