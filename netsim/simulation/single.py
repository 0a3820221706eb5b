"""One run, from a checked job to its result."""

from threadpoolctl import threadpool_limits

from netsim.feedback import Progress, note
from netsim.scenario.loading import blaming
from netsim.simulation.engine import Simulation
from netsim.simulation.interrupt import deferred_interrupt
from netsim.simulation.job import CheckedJob
from netsim.simulation.memory import free_finished_runs
from netsim.simulation.recording import record
from netsim.traces.archive import Archive
from netsim.traces.folder import Claim
from netsim.traces.stores import MemoryStore


def run_single(checked: CheckedJob, name: str, claim: Claim | None, progress: Progress) -> Archive:
    # The matrices are small, so threads cost more than they gain. One also fixes the round-off.
    with threadpool_limits(1):
        with blaming(name):
            simulation = Simulation(checked.job)
        with deferred_interrupt() as stopped:
            store = claim.open() if claim else MemoryStore()
            outcome = record(simulation, store, checked, progress, stopped)
            if not outcome.complete:
                kept = f" They are in {store.folder}, marked incomplete." if claim else ""
                raise stopped.error(f"stopped after {outcome.slots:,} slots.{kept}")
            if stopped():
                raise stopped.error("stopped just as the run ended. Its result is complete.")
    del simulation
    free_finished_runs()
    note(*outcome.notes)
    return Archive(store)
