"""Builds the network, starts the actors and runs the clock."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy

from netsim.control.actions import ReasonCodes
from netsim.control.context import Context
from netsim.control.measurements import Measurements
from netsim.control.timing import Timing
from netsim.errors import RunError
from netsim.feedback import Progress, no_progress
from netsim.mac.allocation import Allocation
from netsim.mac.history import RateHistory
from netsim.mac.queues import FileQueues, make_queues
from netsim.mac.transmission import Transmission
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock, Process, Step
from netsim.nodes.nodes import Nodes
from netsim.phy.beamforming import Beamformer
from netsim.phy.codebook import Codebook
from netsim.phy.drop import Drop
from netsim.phy.network import Network
from netsim.simulation import file_summary, link_summary, memory, mobility_summary, summary
from netsim.simulation.columns import (
    Columns,
    cell_columns,
    file_columns,
    first_columns,
    gain_columns,
    result_columns,
)
from netsim.simulation.energy_summary import Energy
from netsim.simulation.job import Job
from netsim.topology.cells import NOBODY
from netsim.topology.paths import moves
from netsim.traces.message_log import MessageLog
from netsim.traces.recorder import Recorder
from netsim.traces.tables import Sink
from netsim.traces.value_log import ValueLog

_PROGRESS_SLOTS = 16


@dataclass(frozen=True)
class Outcome:
    complete: bool
    slots: int
    summary: summary.Summary
    groups: Columns
    notes: tuple[str, ...]
    counts: dict[str, Any]  # what only the report needs, such as counts of pilots, blocks and watts


def build_drop(job: Job, codebooks: dict[Hashable, Codebook] | None = None) -> Drop:
    """`codebooks` carries the latest beams from one drop to the next."""
    memory.free_finished_runs()
    drop = Drop(
        job.scenario,
        job.site_layout,
        job.hotspots,
        job.own_gains,
        job.tracks,
        {} if codebooks is None else codebooks,
        job.scheme.uses_small_cells,
    )
    memory.watch(drop)
    return drop


class Simulation:
    """All that can refuse a job happens in the constructor, before anything is written."""

    def __init__(self, job: Job, codebooks: dict[Hashable, Codebook] | None = None) -> None:
        self._job, self.drop = job, build_drop(job, codebooks)
        self.sinks: dict[str, Sink] = {}  # the traces to write; fill it before `run`
        drop, timing, reasons = self.drop, Timing(job.scenario), ReasonCodes()
        self.clock, beamformer = Clock(timing), Beamformer(drop)
        self._allocation = Allocation(drop, len(drop.cells))
        self._messages = MessageLog(
            drop.cells.small_cells, timing.slot_ticks, timing.ticks_per_ms, self.sinks
        )
        self._recorder = Recorder(drop, self._allocation.most_links, reasons, self.sinks)
        self._backhaul = backhaul = Backhaul(drop, timing, self.clock, self._messages)
        self._demand, history = job.demand(), RateHistory(drop, job.reads_rates)
        self.context = Context(
            drop=drop,
            network=Network(drop),
            timing=timing,
            scheme=job.scheme,
            scheduler=job.scheduler,
            backhaul=backhaul,
            measurements=Measurements(drop, beamformer, history),
            history=history,
            macro_served_slots=np.zeros(drop.groups, dtype=np.int64),
            queues=make_queues(job.scenario, self._demand, drop.layout.paths),
            reasons=reasons,
            log=ValueLog(self.sinks),
        )
        self._transmission = Transmission(drop, beamformer, self._allocation, self.context.queues)
        self.nodes = Nodes(self.context, backhaul, self._allocation, self.clock, self.sinks)
        self._first_columns = first_columns(drop, job, self._demand)

    def run(self, progress: Progress = no_progress, stopped: Callable[[], bool] = lambda: False) -> Outcome:
        if "gains" in self.sinks:
            for columns in gain_columns(self.drop):
                self.sinks["gains"].write(**columns)
        try:
            self.clock.env.run(self.start(progress, stopped))
        except RunError:  # the traces so far help to find the fault
            self._backhaul.send_pending()
            self._flush()
            raise
        self._flush()
        return self._outcome()

    def start(
        self, progress: Progress = no_progress, stopped: Callable[[], bool] = lambda: False
    ) -> simpy.Event:
        """Starts the actors, but not the clock. Returns the run's end."""
        self.nodes.start(self.clock)
        return self.clock.env.process(self._end_slots(progress, stopped))

    def tables(self) -> dict[str, Columns]:
        """Those beside the groups and the traces, once it has run."""
        queues = self.context.queues
        files = {"files": file_columns(queues)} if isinstance(queues, FileQueues) else {}
        return {"cells": cell_columns(self.drop, Energy(self.drop, self._recorder.tallies)), **files}

    def _end_slots(self, progress: Progress, stopped: Callable[[], bool]) -> Process:
        """The last step of each slot. The run ends with this process."""
        transmit, run, history = self.clock.every(Step.TRANSMIT), self._job.scenario.run, self.context.history
        while True:
            slot = yield transmit.next
            if slot < 0:
                continue
            links, streams = self._transmission.transmit(slot, self._recorder.buffer())
            if history.is_kept:
                history.record(slot, links)
            self._recorder.end_slot(len(links), self._allocation.reasons, streams)
            if slot + 1 == run.warmup_slots:
                self._messages.count_anew()
            if not (slot + 1) % _PROGRESS_SLOTS:
                progress("slots", slot + 1, run.slots)
            if slot + 1 == run.slots or self.nodes.have_done_their_rounds() or stopped():
                return

    def _flush(self) -> None:
        for buffer in (self._recorder, self._messages, self.context.log):
            buffer.flush()
        if mobility := self.nodes.mobility:
            mobility.log.flush()
            mobility.movers_log.finish(self._recorder.slots)

    def _outcome(self) -> Outcome:
        drop, run, queues = self.drop, self._job.scenario.run, self.context.queues
        tallies, slots = self._recorder.tallies, self._recorder.slots
        mobility, servers = self.nodes.mobility, self.nodes.controller.policy.serving_cells(slots)
        groups = self._first_columns | result_columns(
            drop, servers, tallies, mobility.movers_log if mobility else None
        )
        if not tallies.slots:  # it was stopped in the warm-up
            return Outcome(False, slots, {}, groups, (), {})
        pools = self.nodes.pools_since(run.warmup_slots)
        metrics = summary.summarise(drop, self._demand, groups, pools, tallies, self._messages)
        counts = link_summary.counts(drop.scenario, tallies, self._transmission.coding)
        metrics |= link_summary.summarise(drop.scenario, counts)
        if isinstance(queues, FileQueues):
            holders = self.nodes.controller.policy.queueing_cells(slots)
            metrics |= file_summary.summarise(
                drop, queues, np.nan_to_num(groups["mean_rate_bps_hz"]), holders, slots
            )
            counts["unserved_with_files"] = file_summary.unserved_with_files(
                drop, queues, groups["served_slots"]
            )
        if has_movement := moves(drop.scenario):
            metrics |= mobility_summary.summarise(mobility)
            counts["unattached_groups"] = [
                group for group, cell in drop.association.attachments.items() if cell == NOBODY
            ]
        energy = Energy(drop, tallies)
        metrics |= energy.metrics(metrics["carried_mbps"] or 0.0)
        rounds_done = self.nodes.have_done_their_rounds()
        complete = slots == run.slots or rounds_done
        handshake_slots = (self.context.timing.round_trip_slots - 1) * self._job.scheme.offloads
        handshake_share = (handshake_slots - run.warmup_slots) / tallies.slots
        remarks = summary.remarks(
            drop.scenario, metrics, groups, np.concatenate(pools), rounds_done, handshake_share
        )
        notes = (
            *link_summary.remarks(drop.scenario, tallies),
            *remarks,
            *(mobility_summary.remarks(mobility) if has_movement else ()),
        )
        return Outcome(complete, slots, metrics, groups, notes if complete else (), counts | energy.counts())
