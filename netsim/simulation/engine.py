"""Builds the network, starts the actors and runs the clock."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import simpy

from netsim.errors import RunError
from netsim.feedback import Progress, no_progress
from netsim.mac.allocation import Slate
from netsim.mac.history import Ledger
from netsim.mac.queues import FileQueues
from netsim.mac.transmission import Air
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Actor, Clock, Process, Step
from netsim.nodes.context import World
from netsim.nodes.nodes import Cast
from netsim.phy.beamforming import Beamformer
from netsim.phy.codebook import Codebook
from netsim.phy.drop import Drop
from netsim.phy.measurement import Meter
from netsim.phy.network import Network
from netsim.simulation import file_summary, memory, summary
from netsim.simulation.columns import Columns, cell_columns, file_columns, gain_columns, group_columns
from netsim.simulation.job import Job
from netsim.traces.logbook import Logbook
from netsim.traces.message_log import MessageLog
from netsim.traces.recorder import Recorder
from netsim.traces.tables import Sink

_PROGRESS_SLOTS = 16


@dataclass(frozen=True)
class Outcome:
    complete: bool
    slots: int
    summary: summary.Summary
    groups: Columns
    notes: tuple[str, ...]


class Simulation:
    """All that can refuse a job happens in the constructor, before anything is written."""

    def __init__(self, job: Job, codebooks: dict[Hashable, Codebook] | None = None) -> None:
        """`codebooks` carries the latest beams from one simulation to the next."""
        self._job, scenario = job, job.scenario
        memory.free_finished_runs()
        self.drop = drop = Drop(
            scenario, job.site_layout, job.hotspots, job.own_gains, {} if codebooks is None else codebooks
        )
        memory.watch(drop, 2 * drop.gains.outward.nbytes + drop.path_gain.nbytes + drop.codebook.most_bytes)
        self.network, groups = Network(drop), len(drop.macro_of)
        self.sinks: dict[str, Sink] = {}  # the traces to write; fill it before `run`

        self.clock, self._slate, beamformer = Clock(scenario), Slate(drop.cells), Beamformer(drop)
        self._log = MessageLog(drop.cells.small_cells, self.clock.ticks_per_ms, self.sinks)
        self._recorder, self._logbook = Recorder(drop, self._slate.codes, self.sinks), Logbook(self.sinks)
        self._queues = queues = FileQueues(scenario, groups) if scenario.traffic.model == "ftp" else None
        meter, has_readers = (
            Meter(drop, beamformer),
            bool(job.own_code) or job.scheme.plans or job.scheduler.picks,
        )
        self.ledger = Ledger(drop, meter, queues.queued_bits if queues else None, has_readers)
        self._air = Air(drop, beamformer, self._slate, queues, self.ledger, job.scheme.central)
        world = World(
            drop=drop,
            network=self.network,
            beamformer=beamformer,
            meter=meter,
            scheme=job.scheme,
            scheduler=job.scheduler,
            clock=self.clock,
            backhaul=Backhaul(scenario, drop.cells, self.clock, self._log),
            slate=self._slate,
            ledger=self.ledger,
            logbook=self._logbook,
            has_data=queues.has_data if queues else None,
        )
        self.cast = Cast(world)

    def run(self, progress: Progress = no_progress, stopped: Callable[[], bool] = lambda: False) -> Outcome:
        if "gains" in self.sinks:
            for columns in gain_columns(self.drop):
                self.sinks["gains"].write(**columns)
        try:
            self.clock.env.run(self.start(progress, stopped))
        except RunError:  # the traces so far help to find the fault
            self._flush()
            raise
        self._flush()
        return self._outcome()

    def _flush(self) -> None:
        for buffer in (self._recorder, self._log, self._logbook):
            buffer.flush()

    def start(
        self, progress: Progress = no_progress, stopped: Callable[[], bool] = lambda: False
    ) -> simpy.Event:
        """Starts the actors, but not the clock. Returns the run's end."""
        for process in self.cast.processes():
            Actor(self.clock.env, process)
        return self.clock.env.process(self._end_slots(progress, stopped))

    def tables(self) -> dict[str, Columns]:
        """Those beside the groups and the traces, once it has run."""
        files = {"files": file_columns(self._queues)} if self._queues else {}
        return {"cells": cell_columns(self.drop), **files}

    def _end_slots(self, progress: Progress, stopped: Callable[[], bool]) -> Process:
        """The last step of each slot. The run ends with this process."""
        tick, slate, slots = self.clock.every(Step.AIR), self._slate, self.clock.slots
        warmup_slots = self._job.scenario.run.warmup_slots
        while True:
            slot = yield tick
            if slot < 0:
                continue
            links, stream_sinr = self._air.carry(slot, self._recorder.room())
            self._recorder.end_slot(len(links), slate.reason, stream_sinr)
            if slot + 1 == warmup_slots:
                self._log.count_anew()
            if not (slot + 1) % _PROGRESS_SLOTS:
                progress("slots", slot + 1, slots)
            if slot + 1 == slots or self.cast.has_done_its_rounds() or stopped():
                return

    def _outcome(self) -> Outcome:
        scenario, tallies, slots = self._job.scenario, self._recorder.tallies, self._recorder.slots
        groups = group_columns(self.drop, self._job.hotspots, self.cast.servers(slots), tallies)
        if not tallies.slots:  # it was stopped in the warm-up
            return Outcome(False, slots, {}, groups, ())
        pools = [macro.pool.members_since(scenario.run.warmup_slots) for macro in self.cast.macros]
        figures = summary.summarise(self.drop, groups, pools, tallies, self._log)
        if self._queues:
            holders = self.drop.first_server if self._job.scheme.plans else groups["serving_cell"]
            rates = groups["mean_rate_bps_hz"]
            figures |= file_summary.summarise(self.drop, self._queues, rates, holders, slots)
        rounds_done = self.cast.has_done_its_rounds()
        complete = slots == scenario.run.slots or rounds_done
        handshake_slots = (self.clock.round_trip_slots - 1) * self._job.scheme.offloads
        handshake_share = (handshake_slots - scenario.run.warmup_slots) / tallies.slots
        remarks = summary.remarks(
            scenario, figures, groups, np.concatenate(pools), rounds_done, handshake_share
        )
        return Outcome(complete, slots, figures, groups, tuple(remarks) if complete else ())
