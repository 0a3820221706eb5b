import gc
import logging
import os
from concurrent.futures import Future

import pytest
from hypothesis import HealthCheck, Phase, settings

import netsim
from netsim.cli.main import run_command
from netsim.study import workers
from tests.helpers import SMALL

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts would compile netsim
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    phases=set(Phase) - {Phase.explain},  # which takes minutes after a failure
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # so that no collection walks through the libraries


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
def performed(monkeypatch):
    """Does a study's runs in this process, and lists their drops."""
    drops = []

    def submit(self, worker, function, *arguments):
        future = Future()
        drops.append(arguments[1])
        future.set_result(function(*arguments))
        return future

    monkeypatch.setattr(workers._Processes, "submit", submit)
    return drops
