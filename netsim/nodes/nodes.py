"""All the actors of one run."""

import numpy as np

from netsim.control.actions import ABSENT
from netsim.control.context import Context
from netsim.control.coordination import coordination_of
from netsim.errors import ScenarioError
from netsim.mac.allocation import Allocation
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock
from netsim.nodes.controller import Controller
from netsim.nodes.macro import Macro
from netsim.nodes.mobility import Mobility
from netsim.nodes.small_cell import SmallCell
from netsim.scenario import limits
from netsim.traces.tables import Sinks


class Nodes:
    def __init__(
        self, context: Context, backhaul: Backhaul, allocation: Allocation, clock: Clock, sinks: Sinks
    ) -> None:
        drop, policies, shared = context.drop, coordination_of(context), (context, backhaul, allocation)
        self._rounds, self._cells_sleep = drop.scenario.run.rounds, context.timing.cells_sleep
        self.macros = [Macro(cell, policies.macro(context, cell), *shared) for cell in drop.cells.macros]
        self.controller = Controller(policies.controller(context), *shared)
        self.small_cells: list[SmallCell] = []
        for cell in set(drop.cells.small_cells).difference(drop.association.small_cells):
            allocation.entries[cell] = context.reasons.silence(ABSENT).entry
        requests = 0
        for cell in drop.association.small_cells:
            policy = policies.small_cell(context, cell)
            self.small_cells.append(SmallCell(cell, policy, *shared))
            requests += policy.offloading.claims if policy.offloading else 0
            if requests > limits.OFFLOAD_REQUESTS:
                raise ScenarioError(
                    f"the small cells would ask for more than the limit of {limits.OFFLOAD_REQUESTS:,} "
                    "groups in all. Raise 'coordination.gamma'."
                )
        self.mobility: Mobility | None = None
        if paths := drop.layout.paths:
            self.mobility = Mobility(paths, context, self.macros, self.small_cells, backhaul, clock, sinks)

    def start(self, clock: Clock) -> None:
        """Actors that wait for the same step act in this order."""
        for macro in self.macros:
            clock.env.process(macro.run(clock))
        clock.env.process(self.controller.run(clock))
        for cell in self.small_cells:
            clock.env.process(cell.go_through_outages(clock))
            clock.env.process(cell.run(clock))
            if self._cells_sleep:
                clock.env.process(cell.sleep_when_idle(clock))
        if self.mobility:
            self.mobility.start()

    def pools_since(self, slot: int) -> list[np.ndarray]:
        """[macro]: the groups that it has held from that slot on."""
        return [macro.policy.pool.members_since(slot) for macro in self.macros]

    def have_done_their_rounds(self) -> bool:
        """False while every pool is empty."""
        return (
            self._rounds is not None
            and all(macro.policy.has_served_its_pool(self._rounds) for macro in self.macros)
            and not all(macro.policy.pool.is_empty for macro in self.macros)
        )
