"""All the actors of one run."""

from collections.abc import Iterator

import numpy as np

from netsim.control.central import CentralSelection
from netsim.control.planning import Planning
from netsim.control.policy import Relay, Selector, TakingTurns
from netsim.control.validator import Referee
from netsim.errors import ScenarioError
from netsim.mac.equal_airtime import Selection
from netsim.nodes.clock import Process, Step
from netsim.nodes.context import World
from netsim.nodes.controller import Controller
from netsim.nodes.macro import Macro, PlannedMacro
from netsim.nodes.planned_cell import PlannedCell
from netsim.nodes.small_cell import SmallCell
from netsim.scenario import limits


class Cast:
    def __init__(self, world: World) -> None:
        drop, referee = world.drop, Referee(world.scheme, world.network, world.slate.codes)
        self._world, self._rounds, self._plans = world, drop.scenario.run.rounds, world.scheme.plans
        selector = _selector(world, referee)
        selection = Selection(drop) if isinstance(selector, Relay) else None
        macro_kind, cell_kind = (PlannedMacro, PlannedCell) if world.scheme.plans else (Macro, SmallCell)
        self.macros = [macro_kind(world, cell, referee, selection) for cell in drop.cells.macros]
        self._controller = Controller(world, selector)

        self.small_cells: list[SmallCell] = []
        claims = 0
        for cell in drop.cells.small_cells:
            self.small_cells.append(cell_kind(world, cell, referee))
            claims += len(self.small_cells[-1].claims)
            if claims > limits.OFFLOAD_REQUESTS:
                raise ScenarioError(
                    f"the small cells would ask for more than the limit of {limits.OFFLOAD_REQUESTS:,} "
                    "groups in all. Raise 'coordination.gamma'."
                )

    def processes(self) -> Iterator[Process]:
        """In the order in which they must start."""
        yield from (macro.run() for macro in self.macros)
        yield self._controller.run()
        yield from (cell.run() for cell in self.small_cells)
        yield self._world.backhaul.collect(Step.AIR)  # after the cells, which may ask at once
        if self._world.scheme.central or self._world.scheme.plans:
            yield from (cell.report_ahead() for cell in self.small_cells)
            yield self._world.backhaul.collect(Step.COLLECT_REPORTS)

    def has_done_its_rounds(self) -> bool:
        """False while every pool is empty."""
        if self._rounds is None:
            return False
        for macro in self.macros:
            if self._plans:  # then a turn at a small cell counts too
                if (self._world.ledger.served_slots[macro.pool.members] < self._rounds).any():
                    return False
            elif not macro.pool.all_were_served(self._rounds):
                return False
        return not all(macro.pool.is_empty for macro in self.macros)

    def servers(self, slots: int) -> np.ndarray:
        """[group]: the cell that holds it after this many slots. Under a planner, the last to serve it."""
        if self._plans:
            return self._world.ledger.last_server.copy()
        servers, landlord = self._world.drop.first_server.copy(), self._controller.landlord
        for lease in landlord.leases.values() if landlord else ():
            if lease.start_slot < slots:
                servers[lease.group] = lease.cell
        return servers


def _selector(world: World, referee: Referee) -> Selector:
    if world.scheme.plans:
        return Planning(world)
    if world.scheme.central:
        return CentralSelection(world, referee)
    epsilon = world.drop.scenario.coordination.macro_epsilon
    return (
        Relay(world) if epsilon is None or len(world.drop.cells.macros) == 1 else TakingTurns(world, epsilon)
    )
