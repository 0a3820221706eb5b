"""Faults of the surroundings: notebooks, batch systems, odd file systems and damaged caches."""

import configparser
import errno
import fcntl
import multiprocessing
import os
import re
import resource
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet
from packaging.version import Version

import netsim
from netsim.traces.lock import lock_folder
from tests.helpers import ROOT, SMALL

pytestmark = pytest.mark.slow


def python(code, **options):
    code = f"import atexit, gc; gc.disable(); atexit.register(gc.freeze)\n{code}"  # to start and end sooner
    done = subprocess.run([sys.executable, "-B", "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("backend", ["inline_of_another_python", "module://absent.backend_inline"])
def test_drawing_needs_no_backend_and_leaves_the_users_alone(simulate, backend):
    simulate({"output.traces": []}, out="result")
    code = """
import os, netsim.paper.figures
from netsim.cli.main import run_command
import matplotlib
matplotlib.rcParams["font.size"] = 17
before = dict(dict.items(matplotlib.rcParams))
assert run_command(["report", "result"]) == 0
assert dict(dict.items(matplotlib.rcParams)) == before
print(os.environ["MPLBACKEND"], before["backend"])
"""
    variable, chosen = python(code, env=os.environ | {"MPLBACKEND": backend}).splitlines()[-1].split(" ", 1)
    assert variable == backend
    assert (chosen == backend) == backend.startswith("module://")  # the other is none that matplotlib knows
    assert Path("result/figures/map.png").exists()


def study_in_here(results):
    results.put(netsim.run(SMALL, {"sweep.drops": 2}, jobs=2).results.carried_mbps.tolist())


def test_a_study_runs_inside_a_daemonic_process(simulate):
    context = multiprocessing.get_context("spawn")
    results = context.Queue()
    process = context.Process(target=study_in_here, args=(results,), daemon=True)
    process.start()
    process.join(200)
    assert process.exitcode == 0
    assert results.get() == [simulate({"run.drop": drop}).summary["carried_mbps"] for drop in (0, 1)]


def requirements(extra=None):
    """By name, the bounds of what a plain install brings, or of what an extra adds."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    listed = setup["options.extras_require"][extra] if extra else setup["options"]["install_requires"]
    return dict(re.findall(r"^([\w-]+)(.*)", listed, re.MULTILINE))


@pytest.mark.parametrize(
    ("name", "fails", "works"),
    [("python-calamine", "0.7.0", "0.8.0"), ("jinja2", "3.1.5", "3.1.6"), ("pettingzoo", "1.24.1", "1.24.2")],
)
def test_a_release_that_is_known_to_fail_is_ruled_out(name, fails, works):
    bounds = SpecifierSet((requirements() | requirements("rl"))[name])
    assert list(bounds.filter([fails, works])) == [works]


@pytest.mark.parametrize("name", ["numba", "simpy"])
def test_a_library_whose_private_parts_are_used_is_capped(name):
    bounds, tested = SpecifierSet(requirements()[name]), Version(version(name))
    assert tested in bounds
    assert f"{tested.major + 1}.0" not in bounds
    assert f"{tested.major}.{tested.minor + 100}" not in bounds


def test_a_plain_install_ends_its_workers_without_pgrep():
    code = f"""
import multiprocessing, os, sys
if {"psutil" not in requirements()}:
    sys.modules["psutil"] = None
from netsim.study.workers import open_workers
with open_workers(1, None) as workers:
    workers.result("0", workers.submit("0", os.getpid))
print(len(multiprocessing.active_children()), flush=True)
os._exit(0)  # a plain exit would wait for ever on a worker that is left
"""
    assert python(code, env=os.environ | {"PATH": ""}) == "0"


KERNELS = {
    "inner.py": (
        "from netsim.compiled import compiled, inlined\nSTEP = 1\n@inlined\ndef step(x):\n    "
        "return 2 * x + STEP\n@compiled\ndef inner(x):\n    return step(x)\n"
    ),
    "outer.py": (
        "from netsim.compiled import compiled\nfrom inner import inner\n@compiled\ndef outer(x):\n    "
        "return inner(x)\n"
    ),
}


def call_kernel(**options):
    """Its result, and whether it came from the cache."""
    return python("from outer import outer; print(outer(10), bool(outer.stats.cache_hits))", **options)


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.fixture
def kernels(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for name, source in KERNELS.items():
        Path(name).write_text(source)
    assert call_kernel() == "21 False"


def test_a_cache_that_is_cut_short_costs_one_recompile(kernels):
    for ending in ("nbi", "nbc"):
        for path in Path("__pycache__").glob(f"*.{ending}"):
            os.truncate(path, path.stat().st_size // 2)
        assert call_kernel() == "21 False"
    assert call_kernel() == "21 True"


def test_a_cache_over_its_quota_never_gives_old_code(kernels):
    edit("outer.py", "inner(x)", "inner(x) + 100")
    room_for_the_index = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))  # noqa: E731
    assert call_kernel(preexec_fn=room_for_the_index) == call_kernel() == "121 False"


def test_an_edit_refreshes_the_kernels_that_call_it(kernels):
    edit("inner.py", "2 * x", "3 * x")
    assert call_kernel() == "31 False"
    edit("inner.py", "STEP = 1", "STEP = 5")
    assert call_kernel() == "35 False"
    edit("inner.py", "inlined", "inlined_sum")
    assert call_kernel() == "35 False"


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_locks(monkeypatch, request):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    def connect(name, *arguments, connect=sqlite3.connect, **options):
        if str(name) != ":memory:" and "nolock" not in str(name):
            raise sqlite3.OperationalError("disk I/O error")
        return connect(name, *arguments, **options)

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(sqlite3, "connect", connect)


def test_without_flock_work_runs_and_a_second_writer_is_refused(simulate, no_locks, performed):
    assert simulate(out="result").complete
    assert simulate({"sweep.drops": 1}, out="study").complete
    with lock_folder(Path("result").resolve()), pytest.raises(netsim.ScenarioError, match="another netsim"):
        simulate(out="result")
    assert sorted(os.listdir()) == ["result", "study"]


def die_holding_the_lock():
    python(
        "import os, pathlib, netsim.traces.lock as lock\nwith "
        "lock.lock_folder(pathlib.Path('result').resolve()): os._exit(0)"
    )


def test_without_flock_exactly_one_writer_takes_over_from_a_dead_one(no_locks):
    die_holding_the_lock()
    locks = [lock_folder(Path("result").resolve()) for _ in range(8)]
    with ThreadPoolExecutor(8) as threads:
        failures = [attempt.exception() for attempt in [threads.submit(lock.__enter__) for lock in locks]]
    assert failures.count(None) == 1


def test_without_flock_an_owner_on_another_machine_is_never_taken_for_dead(simulate, no_locks, monkeypatch):
    die_holding_the_lock()
    monkeypatch.setattr("platform.node", lambda: "elsewhere")
    with pytest.raises(netsim.ScenarioError, match=r"delete .*\.result\.owner\.lock"):
        simulate(out="result")


def test_a_writer_with_flock_heeds_one_without(simulate, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "flock", lambda *_: os.close(-1))
        lock = lock_folder(Path("result").resolve())
        lock.__enter__()
    with pytest.raises(netsim.ScenarioError, match="another netsim"):
        simulate(out="result")


@pytest.fixture
def go_to(monkeypatch):
    """Moves this process to a node whose `flock` no other node sees."""
    holders = {}

    def go(node, name=None):
        def flock(descriptor, _):
            place = node, os.fstat(descriptor).st_ino
            if place in holders:
                raise BlockingIOError(errno.EWOULDBLOCK, "held")
            holders[place] = descriptor

        monkeypatch.setattr(fcntl, "flock", flock)
        monkeypatch.setattr("platform.node", lambda: name or node)
        Path("boot_id").write_text(f"{node}\n")
        monkeypatch.setattr("netsim.traces.lock._BOOT_ID", Path("boot_id"), raising=False)

    return go


def test_where_flock_is_local_to_each_node_a_live_folder_stays_shut(go_to):
    folder = Path("result").resolve()
    go_to("first")
    with lock_folder(folder):
        for node in ("second", "first"):  # the refusal on the second must leave the first's lock whole
            go_to(node)
            with pytest.raises(netsim.ScenarioError, match="another netsim"), lock_folder(folder):
                pass
    assert os.listdir() == ["boot_id"]


def test_an_owner_that_is_still_writing_its_name_is_not_taken_for_dead():
    Path(".result.owner.lock").touch()
    with pytest.raises(netsim.ScenarioError, match=r"delete .*owner\.lock"), lock_folder(Path("result")):
        pass


@pytest.mark.parametrize(
    "owner", ["box\n1\nlocked\n5", "box\n1\nlocked earlier-boot\n5", "other-container\n1\nlocked node\n5"]
)
def test_flock_shows_that_an_owner_on_this_machine_is_gone(go_to, owner):
    go_to("node", name="box")
    Path(".result.owner.lock").write_text(owner)
    with lock_folder(Path("result")):
        assert Path(".result.owner.lock").read_text().startswith(f"box\n{os.getpid()}\n")
