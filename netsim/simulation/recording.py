"""Runs a simulation into a store, as the files of a run's folder."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from netsim.feedback import Progress, no_progress
from netsim.simulation.engine import Outcome, Simulation
from netsim.simulation.job import CheckedJob
from netsim.traces.stores import Store, put, write_manifest
from netsim.traces.tables import TableWriter, schema_of
from netsim.version import versions


def record(
    simulation: Simulation,
    store: Store,
    checked: CheckedJob,
    progress: Progress = no_progress,
    stopped: Callable[[], bool] = lambda: False,
) -> Outcome:
    """run.json is written first, as incomplete, and again when every other file is whole."""
    scenario, inputs = checked.job.scenario, checked.inputs()
    manifest: dict[str, Any] = {"kind": "run", "versions": versions(), "inputs": sorted(inputs)}
    if checked.job.territory.listed:  # the maps need it, and no table has it
        manifest["is_sector"] = checked.job.territory.is_sector.tolist()
    write_manifest(store, complete=False, slots=0, summary={}, **manifest)
    for name, content in inputs.items():
        put(store, name, content)
    with contextlib.ExitStack() as files:
        for trace in dict.fromkeys(scenario.output.traces):
            simulation.sinks[trace] = files.enter_context(open_table(store, trace, schema_of(trace)))
        outcome = simulation.run(progress, stopped)
    for table, columns in {"groups": outcome.groups, **simulation.tables()}.items():
        with open_table(store, table, schema_of(table, without={"name"} - columns.keys())) as writer:
            writer.write(**columns)
    manifest["notes"] = [*checked.notes, *checked.idle_keys, *outcome.notes]
    write_manifest(store, complete=outcome.complete, slots=outcome.slots, summary=outcome.summary, **manifest)
    return outcome


@contextlib.contextmanager
def open_table(store: Store, table: str, schema: Any) -> Iterator[TableWriter]:
    with store.create(f"{table}.parquet") as file, contextlib.closing(TableWriter(schema, file)) as writer:
        yield writer
