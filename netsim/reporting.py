"""Who writes a report. Its libraries load as slowly as a short run goes, so a helper loads them meanwhile."""

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netsim.traces.archive import Archive


@contextlib.contextmanager
def report_writer(ahead: bool) -> Iterator[Callable[["Archive"], None]]:
    """With `ahead`, a helper process starts now, if there is a core for it and something to load."""
    if not ahead or "matplotlib" in sys.modules or _cores() < 2:
        yield _write
        return
    from netsim.study.workers import WorkerDied, open_workers

    with open_workers(1, None) as workers:
        (worker,) = workers.names()
        workers.submit(worker, _get_ready)

        def write(result: "Archive") -> None:
            try:
                workers.result(worker, workers.submit(worker, _write_in, result.folder))
            except WorkerDied:
                _write(result)

        yield write


def _cores() -> int:
    import loky

    return loky.cpu_count()


def _get_ready() -> None:
    gc.disable()  # this process ends with its report
    from netsim.report.pages import warm_up

    warm_up()


def _write_in(folder: Path) -> None:
    from netsim.traces.archive import open_archive

    _write(open_archive(folder))


def _write(result: "Archive") -> None:
    from netsim.report.pages import write_report

    write_report(result)
