"""Builds the network, starts the actors and runs the clock."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.actors.air import Air
from netsim.actors.backhaul import Backhaul
from netsim.actors.clock import Clock, Step
from netsim.actors.controller import Controller
from netsim.actors.macro import Macro
from netsim.actors.small_cell import SmallCell
from netsim.actors.world import World
from netsim.errors import ScenarioError
from netsim.feedback import Progress, no_progress
from netsim.radio.jsdm import Codebook, codebook_key
from netsim.radio.layout import draw_layout
from netsim.radio.network import build_network, cell_of_group
from netsim.scenario import limits
from netsim.simulation import summary
from netsim.simulation.job import Job
from netsim.traces.message_log import MessageLog
from netsim.traces.recorder import Recorder
from netsim.traces.tables import TIERS, Categories, Nullable, TableWriter

Columns = dict[str, Any]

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

    def __init__(self, job: Job, codebooks: dict[Any, Codebook] | None = None) -> None:
        """`codebooks` carries the latest beams from one simulation to the next."""
        self._job, scenario = job, job.scenario
        self._layout = draw_layout(scenario, job.sites)
        codebooks, key = {} if codebooks is None else codebooks, codebook_key(self._layout, scenario.macro)
        if key not in codebooks:
            codebooks.clear()
            codebooks[key] = Codebook(self._layout, scenario.macro)
        self.network = network = build_network(scenario, self._layout, codebooks[key])

        cells = len(network.home_groups)
        self.sinks: dict[str, TableWriter] = {}  # the traces to write; fill it before `run`
        self._clock = clock = Clock(scenario)
        self._log, self._recorder = (
            MessageLog(cells, clock.ticks_per_ms, self.sinks),
            Recorder(network, self.sinks),
        )
        self._backhaul = Backhaul(scenario, cells, clock, self._log)
        self._air = Air(network, clock, self._recorder)
        world = World(network, job.scheme, clock, self._backhaul, self._air)
        self._macro, self._controller = Macro(world), Controller(world)
        self._cells: list[SmallCell] = []
        claims = 0
        for cell in range(1, cells + 1):
            self._cells.append(SmallCell(world, cell))
            claims += len(self._cells[-1].claims)
            if claims > limits.OFFLOAD_REQUESTS:
                raise ScenarioError(
                    f"the small cells would ask for more than the limit of {limits.OFFLOAD_REQUESTS:,} "
                    "groups in all. Raise 'coordination.gamma'."
                )

    def run(self, progress: Progress = no_progress, stopped: Callable[[], bool] = lambda: False) -> Outcome:
        slots, env = self._clock.slots, self._clock.env

        def finished(done: int) -> bool:
            if not done % _PROGRESS_SLOTS:
                progress("slots", done, slots)
            return done == slots or self._macro.has_done_its_rounds() or stopped()

        env.process(self._macro.run())
        env.process(self._controller.run())
        for cell in self._cells:
            env.process(cell.run())
        env.process(self._backhaul.collect(Step.COLLECT_DECISIONS))  # after the cells, which may ask at once
        if self._job.scheme.central:
            env.process(self._backhaul.collect(Step.COLLECT_REPORTS))
        env.run(env.process(self._air.run(finished)))
        self._recorder.flush()
        self._log.flush()
        return self._outcome()

    def cells(self) -> Columns:
        homes = self.network.home_groups
        cell = np.arange(len(homes) + 1)
        return {
            "cell": cell,
            "tier": Categories(cell > 0, TIERS),
            "x_m": np.append(0, self.network.x_m[homes]),
            "y_m": np.append(0, self.network.y_m[homes]),
            "home_group": Nullable(np.append(0, homes), cell > 0),
        }

    def files(self) -> Columns | None:
        queues = self._air.queues
        if queues is None:
            return None
        finished_ms = queues.finished_ms[: queues.arrived]
        return {
            "group": queues.group[: queues.arrived],
            "size_mb": np.full(queues.arrived, self._job.scenario.traffic.file_mb),
            "arrived_ms": queues.arrived_ms[: queues.arrived],
            "finished_ms": Nullable(finished_ms, ~np.isnan(finished_ms)),
        }

    def _outcome(self) -> Outcome:
        scenario, slots, groups = self._job.scenario, self._recorder.slots, self._groups()
        pool = self._macro.always_in_pool
        figures = summary.summarise(scenario, groups, pool, self._recorder, self._log)
        if self._air.queues:
            figures |= summary.summarise_files(scenario, self._air.queues, slots)
        rounds_done = self._macro.has_done_its_rounds()
        complete = slots == scenario.run.slots or rounds_done
        handshake_share = (self._clock.round_trip_slots - 1) / slots if self._job.scheme.offloads else 0
        notes = (
            summary.remarks(scenario, figures, groups, pool, rounds_done, handshake_share) if complete else ()
        )
        return Outcome(complete, slots, figures, groups, tuple(notes))

    def _groups(self) -> Columns:
        network, recorder, sites = self.network, self._recorder, self._job.sites
        serving_cell = cell_of_group(network)
        has_small_cell = serving_cell > 0
        for lease in self._controller.landlord.leases.values() if self._controller.landlord else ():
            if lease.start_slot < recorder.slots:
                serving_cell[lease.group] = lease.cell
        groups: Columns = {
            "group": np.arange(len(serving_cell)),
            "x_m": network.x_m,
            "y_m": network.y_m,
            "has_small_cell": has_small_cell,
            "rank": network._codebook.rank,
            "streams": network.macro_streams,
            "serving_cell": serving_cell,
            "served_slots": recorder.served_slots,
            "mean_rate_bps_hz": recorder.rate_sum / recorder.slots,
            "ring_radius_m": self._layout.ring_radius_m,
            "isolated": self._layout.isolated,
        }
        if sites and sites.names:
            names = [*sites.names, *[""] * (len(serving_cell) - len(sites.names))]
            groups["name"] = Nullable(np.array(names, dtype=object), np.array([bool(name) for name in names]))
        return groups
