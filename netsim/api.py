"""`netsim.run`, `netsim.load` and `netsim.build_network`."""

import contextlib
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.errors import ScenarioError
from netsim.feedback import Progress, no_progress, note
from netsim.notebook import progress_display
from netsim.reporting import report_writer
from netsim.scenario.files import anchored
from netsim.scenario.loading import Source, load_scenario
from netsim.simulation.job import Checker
from netsim.study.grid import Grid, check_grid
from netsim.traces.folder import claim_folder

if TYPE_CHECKING:
    from netsim.phy.network import Network
    from netsim.results import Run, Study
    from netsim.traces.archive import Archive


def run(
    scenario: Source,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "Run | Study":
    """Simulate a scenario: the name of a TOML file, a dict or a Scenario.

    `overrides` maps dotted keys to values. Without `out`, nothing is left on disk. A scenario with a
    [sweep] gives a study, run on `jobs` processes or on the Dask cluster at `scheduler`.
    """
    with progress_display() as progress:
        folder = None if out is None else Path(out)
        archive = execute(scenario, overrides, folder, overwrite, jobs, scheduler, progress)
    from netsim.results import result_of

    return result_of(archive)


def load(folder: str | os.PathLike[str]) -> "Run | Study":
    """Open the folder of a run or of a study. No code of the scenario's is run."""
    from netsim.results import result_of
    from netsim.traces.archive import open_archive

    return result_of(open_archive(Path(folder)))


def build_network(scenario: Source, overrides: Mapping[str, Any] | None = None) -> "Network":
    """The network that a run of this scenario would have, without running a slot."""
    loaded, origin = load_scenario(scenario, overrides)
    if loaded.sweep:
        raise ScenarioError(
            f"{origin.name}: a study has many networks. Choose one with the override sweep=False."
        )
    checked = Checker(origin).check(loaded)
    note(*checked.notes, *checked.idle_keys)
    from threadpoolctl import threadpool_limits

    from netsim.phy.network import Network
    from netsim.simulation.engine import build_drop

    with threadpool_limits(1):  # as in a run, for the same round-off
        return Network(build_drop(checked.job))


def execute(
    source: Source,
    overrides: Mapping[str, Any] | None,
    out: Path | None,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress = no_progress,
) -> "Archive":
    """The heavy imports wait until the scenario has passed its checks."""
    scenario, origin = load_scenario(source, overrides)
    grid = check_grid(scenario, origin) if scenario.sweep else None
    checked = grid or Checker(origin).check(scenario)
    if not grid and (jobs is not None or scheduler):
        note("--jobs and --scheduler have no effect: the scenario has no [sweep].")
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and jobs >= 1):
        raise ScenarioError(f"--jobs can't be {jobs!r}. Give a whole number from 1.")
    note(*checked.notes, *checked.idle_keys)

    resolved = anchored(grid.scenario if grid else scenario, origin)
    with contextlib.ExitStack() as stack:
        claim = stack.enter_context(claim_folder(out, overwrite)) if out else None
        has_report = claim and scenario.output.report
        write_report = stack.enter_context(report_writer(ahead=bool(has_report and not grid)))
        if isinstance(checked, Grid):
            from netsim.study.runner import run_study
            from netsim.study.workers import open_workers

            with open_workers(jobs, scheduler) as workers:
                result = run_study(checked, claim, workers, progress)
        else:
            from netsim.simulation.single import run_single

            result = run_single(checked, origin.name, claim, progress)
        if has_report:
            write_report(result)
    result.scenario = resolved  # which, unlike the stored one, holds a user's classes
    return result
