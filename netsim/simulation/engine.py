"""Builds the network, starts the actors and runs the clock."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from netsim.actors.air import Air
from netsim.actors.backhaul import Backhaul
from netsim.actors.cast import Cast
from netsim.actors.clock import Actor, Clock, Process, Step
from netsim.actors.slate import Slate
from netsim.actors.world import World
from netsim.feedback import Progress, no_progress
from netsim.radio.beamforming import Beamformer
from netsim.radio.drop import Drop
from netsim.radio.jsdm import Codebook
from netsim.radio.network import Network
from netsim.simulation import summary
from netsim.simulation.columns import Columns, cell_columns, file_columns, gain_columns, group_columns
from netsim.simulation.job import Job
from netsim.traces.message_log import MessageLog
from netsim.traces.recorder import Recorder
from netsim.traces.tables import TableWriter
from netsim.traffic import FileQueues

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
        self.drop = drop = Drop(
            scenario, job.territory, job.hotspots, job.own_gains, {} if codebooks is None else codebooks
        )
        self.network, groups = Network(drop), len(drop.macro_of)
        self.sinks: dict[str, TableWriter] = {}  # the traces to write; fill it before `run`

        self._clock, self._slate, beamformer = Clock(scenario), Slate(drop.cells), Beamformer(drop)
        self._log = MessageLog(drop.cells.small_cells, self._clock.ticks_per_ms, self.sinks)
        self._recorder = Recorder(drop, self._slate.codes, self.sinks)
        self._queues = FileQueues(scenario, groups) if scenario.traffic.model == "ftp" else None
        self._air = Air(drop, beamformer, self._slate, job.scheme.central)
        backhaul = Backhaul(scenario, drop.cells, self._clock, self._log)
        has_data = self._queues.has_data if self._queues else None
        self._cast = Cast(
            World(drop, self.network, beamformer, job.scheme, self._clock, backhaul, self._slate, has_data)
        )

    def run(self, progress: Progress = no_progress, stopped: Callable[[], bool] = lambda: False) -> Outcome:
        if "gains" in self.sinks:
            for columns in gain_columns(self.drop):
                self.sinks["gains"].write(**columns)
        env = self._clock.env
        for process in self._cast.processes():
            Actor(env, process)
        env.run(env.process(self._end_slots(progress, stopped)))
        self._recorder.flush()
        self._log.flush()
        return self._outcome()

    def tables(self) -> dict[str, Columns]:
        """Those beside the groups and the traces, once it has run."""
        files = {"files": file_columns(self._queues)} if self._queues else {}
        return {"cells": cell_columns(self.drop), **files}

    def _end_slots(self, progress: Progress, stopped: Callable[[], bool]) -> Process:
        """The last step of each slot. The run ends with this process."""
        tick, slate, slots = self._clock.every(Step.AIR), self._slate, self._clock.slots
        while True:
            slot = yield tick
            if slot < 0:
                continue
            links, stream_sinr = self._air.carry(self._recorder.room())
            if self._queues:
                self._queues.serve(slot, links)
            self._recorder.end_slot(len(links), slate.reason, stream_sinr)
            if not (slot + 1) % _PROGRESS_SLOTS:
                progress("slots", slot + 1, slots)
            if slot + 1 == slots or self._cast.has_done_its_rounds() or stopped():
                return

    def _outcome(self) -> Outcome:
        scenario, recorder, slots = self._job.scenario, self._recorder, self._recorder.slots
        groups = group_columns(self.drop, self._job.hotspots, self._cast.servers(slots), recorder)
        pools = [macro.pool.never_left for macro in self._cast.macros]
        figures = summary.summarise(self.drop, groups, pools, recorder, self._log)
        if self._queues:
            figures |= summary.summarise_files(scenario, self._queues, slots)
        rounds_done = self._cast.has_done_its_rounds()
        complete = slots == scenario.run.slots or rounds_done
        handshake_share = (self._clock.round_trip_slots - 1) / slots if self._job.scheme.offloads else 0
        remarks = summary.remarks(
            scenario, figures, groups, np.concatenate(pools), rounds_done, handshake_share
        )
        return Outcome(complete, slots, figures, groups, tuple(remarks) if complete else ())
