import gc
import logging
import os
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, settings

import netsim
from netsim.cli.main import run_command
from netsim.phy import drop
from tests.helpers import GRID, SMALL, runs_in_this_process

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts would compile netsim
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=20,
    phases=set(Phase) - {Phase.explain},  # which takes minutes after a failure
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# Runs that need most of the kernels, in two shares that take about as long to compile.
_TO_COMPILE = (
    (
        {"link.fading": "rayleigh", "pilots.coherence_symbols": 200},
        {"link.rate_model": "mcs", "traffic.model": "ftp"},
    ),
    (
        {"coordination.scheme": "max_utility"},
        {"coordination.scheme": "tin"},
        GRID | {"coordination": {"scheme": "onoff", "macro_epsilon": 0.1}},
    ),
)


def pytest_collection_finish():
    gc.freeze()  # so that no collection walks through the libraries
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _compile_once(worker_id):
    """Each of two workers starts with its share, and finds the other's in numba's cache."""
    for keys in dict(zip(("gw0", "gw1"), _TO_COMPILE, strict=True)).get(worker_id, ()):
        netsim.run(SMALL, keys | {"run.slots": 2})


@pytest.fixture(scope="session", autouse=True)
def _beams_made_once():
    """Most tests use one of a few networks, so they share the beams as the runs of a study do."""
    made, make = {}, drop.Codebook

    def codebook(layout, site_layout, macro_of, keys):
        if layout.paths:  # then the beams change
            return make(layout, site_layout, macro_of, keys)
        key = drop.codebook_key(layout, site_layout, keys), macro_of.tobytes()
        made[key] = made.pop(key, None) or make(layout, site_layout, macro_of, keys)
        if len(made) > 40:
            del made[next(iter(made))]
        return made[key]

    with mock.patch.object(drop, "Codebook", codebook):
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    """No test cuts the power. The processes that tests start still wait."""
    with mock.patch("os.fsync", lambda descriptor: None):
        yield


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def simulate():
    """A run of a small network."""
    return lambda overrides=None, **options: netsim.run(SMALL, overrides, **options)


@pytest.fixture
def notes(caplog):
    """A function that gives the text of the notes so far."""
    caplog.set_level(logging.WARNING, "netsim")
    return lambda: caplog.text


@pytest.fixture
def cli(capsys):
    """The command line, in this process: its exit status, stdout and stderr."""

    def run(*arguments):
        return run_command(list(map(str, arguments))), *capsys.readouterr()

    return run


@pytest.fixture
def performed():
    """Does a study's runs in this process, and lists their drops."""
    with runs_in_this_process() as drops:
        yield drops


@pytest.fixture
def no_figures(monkeypatch):
    """For a test of a report's words. Its figures are made but not rendered, which is the slow part."""
    monkeypatch.setattr("netsim.report.pages._save", lambda picture, store: picture._asdict())
