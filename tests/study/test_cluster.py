import contextlib
import json
import socket
import subprocess
import sys
from pathlib import Path

import distributed
import pandas as pd
import pytest

from tests.helpers import wait_for, write_layout, write_scenario

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory):
    """A real scheduler and two workers, each in a folder of its own."""
    with contextlib.ExitStack() as stack:

        def dask(*arguments):
            folder = tmp_path_factory.mktemp("node")
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return folder

        file = dask("scheduler", "--port", "0", "--scheduler-file", "address.json") / "address.json"
        address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client


def test_a_cluster_with_no_shared_files_gives_the_results_of_local_processes(simulate, cluster):
    address, client = cluster
    Path("mine.py").write_text(
        "import netsim\nclass Mine(netsim.Scheme):\n    def decide(self, view):\n"
        "        return netsim.Decision(view.harm < self.rng.random(), 'harm')\n"
    )
    vary = {"coordination.scheme": ["tin", "mine:Mine"], "link.fading": ["equivalent", "rayleigh"]}
    keys = write_layout([(200, 0, 0), (250, 70, 1), (99, -99, 0)]) | {"sweep": {"drops": 4, "vary": vary}}
    remote, local = simulate(keys, scheduler=address, out="remote"), simulate(keys, jobs=2)
    for table in ("results", "summary", "groups"):
        pd.testing.assert_frame_equal(getattr(remote, table), getattr(local, table), check_exact=True)
    assert list(client.run(lambda dask_worker: dask_worker.state.executed_count > 0).values()) == [True, True]


def test_an_unreachable_scheduler_is_a_clear_error(cli):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        status, _, err = cli(write_scenario({"sweep.drops": 2}), "--scheduler", address)
    assert status == 1
    assert f"no Dask scheduler answered at {address}" in err
    assert not Path("outputs/s").exists()
