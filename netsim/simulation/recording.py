"""Runs a simulation into a store, as the files of a run's folder."""

import contextlib
import dataclasses
import functools
import types
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

from netsim.errors import RunError
from netsim.feedback import Progress, no_progress, warnings_first
from netsim.phy.codebook import Codebook
from netsim.scenario.cases import CASE
from netsim.scenario.schema import DEFAULT_TRACES
from netsim.scenario.writing import tables as key_tables
from netsim.schemes.own_metrics import OwnMetrics
from netsim.simulation.engine import Outcome, Simulation
from netsim.simulation.job import CheckedJob
from netsim.topology.paths import moves
from netsim.traces.exports import network_as_geojson
from netsim.traces.metrics import METRICS
from netsim.traces.mover_log import frame_slots
from netsim.traces.stores import GEOJSON, LOG, MemoryStore, Store, put, write_manifest
from netsim.traces.tables import OF_MOVERS, TableWriter, absent_columns, schema_of, whole_table
from netsim.version import versions


def record(
    simulation: Simulation,
    store: Store,
    checked: CheckedJob,
    progress: Progress = no_progress,
    stopped: Callable[[], bool] = lambda: False,
) -> Outcome:
    """run.json is written first, as incomplete, and again when every other file is whole."""
    inputs = checked.inputs()
    manifest: dict[str, Any] = {"kind": "run", "versions": versions(), "inputs": sorted(inputs)}
    manifest["unused_keys"] = sorted(checked.unused_keys)
    if checked.job.site_layout.listed:  # the maps need it, and no table has it
        manifest["is_sector"] = checked.job.site_layout.is_sector.tolist()
    if not checked.job.scheme.uses_small_cells:
        manifest["without_small_cells"] = True
    if has_movement := moves(checked.job.scenario):
        frames = frame_slots(checked.job.scenario, len(simulation.drop.layout.movers))
        manifest["frame_slots"] = [frames.start, frames.stop, frames.step]  # those of paths.parquet
    write_manifest(store, complete=False, slots=0, summary={}, **manifest)
    for name, content in inputs.items():
        put(store, name, content)
    job, unkept = checked.job, MemoryStore(over=store)
    more: dict[str, Store] = dict.fromkeys(OF_MOVERS if has_movement else (), store)
    more |= dict.fromkeys(
        DEFAULT_TRACES if job.own_metrics and not job.scenario.output.traces else (), unkept
    )
    try:
        outcome = run_into(simulation, store, progress, stopped, more)
    except RunError:
        write_manifest(store, complete=False, slots=0, summary={}, **manifest, **_log_entry(store))
        raise
    finished = {"groups": outcome.groups, **simulation.tables()}
    tables = {table: whole_table(table, columns) for table, columns in finished.items()}
    for table, rows in tables.items():
        with open_table(store, table, rows.schema) as writer:
            writer.write_batch(rows)
    if center := checked.job.site_layout.center:
        manifest["center"] = center
        put(store, GEOJSON, network_as_geojson(tables["cells"].to_pylist(), tables["groups"].to_pylist()))
    manifest |= _log_entry(store) | outcome.counts
    manifest["notes"] = warnings_first([*checked.notes, *checked.idle_keys, *outcome.notes])
    write_manifest(store, complete=outcome.complete, slots=outcome.slots, summary=outcome.summary, **manifest)
    if job.own_metrics and outcome.complete:
        outcome = dataclasses.replace(
            outcome, summary=outcome.summary | _own_metrics(job.own_metrics, unkept)
        )
        write_manifest(store, complete=True, slots=outcome.slots, summary=outcome.summary, **manifest)
    return outcome


def outcome_of(
    checked: CheckedJob,
    codebooks: dict[Hashable, Codebook],
    store: MemoryStore,
    progress: Progress = no_progress,
    stopped: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Of a run that gets a whole folder only if it has traces to keep, or a user's metrics to give."""
    simulation = Simulation(checked.job, codebooks)
    if checked.job.scenario.output.traces or checked.job.own_metrics:
        return record(simulation, store, checked, progress, stopped)
    return run_into(simulation, store, progress, stopped)


def _own_metrics(function: OwnMetrics, store: Store) -> dict[str, float | None]:
    from netsim.results import Run
    from netsim.traces.archive import Archive

    keys = {f"{table}.{key}" for table, fields in key_tables() for key in fields}
    return function.of(Run(Archive(store)), {*METRICS, *keys, CASE, "drop", "rate_cdf", "scheme"})


def _log_entry(store: Store) -> dict[str, bool]:
    return {"logged": True} if store.source(LOG) else {}


def run_into(
    simulation: Simulation,
    store: Store,
    progress: Progress = no_progress,
    stopped: Callable[[], bool] = lambda: False,
    more: Mapping[str, Store] | None = None,
) -> Outcome:
    """Writes only the scenario's traces, the log if there is any, and `more`, each into its own store."""
    with contextlib.ExitStack() as files:

        def open_sink(table: str) -> TableWriter:
            schema = schema_of(table, without=absent_columns(table, simulation.drop.scenario))
            return files.enter_context(open_table((more or {}).get(table, store), table, schema))

        open_log = functools.cache(lambda: open_sink("log"))
        simulation.sinks["log"] = types.SimpleNamespace(write=lambda **columns: open_log().write(**columns))
        for trace in dict.fromkeys([*simulation.drop.scenario.output.traces, *(more or ())]):
            simulation.sinks[trace] = open_sink(trace)
        try:
            return simulation.run(progress, stopped)
        except RunError:
            files.close()  # or else they would be discarded
            raise


@contextlib.contextmanager
def open_table(store: Store, table: str, schema: Any) -> Iterator[TableWriter]:
    with store.create(f"{table}.parquet") as file, contextlib.closing(TableWriter(schema, file)) as writer:
        yield writer
