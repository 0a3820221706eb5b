"""The controller. Its links to the macros are ideal."""

from netsim.control.context import Context
from netsim.control.messages import CONTROLLER, TO_EVERY_CELL, Address, MacroGrant
from netsim.control.offload_manager import OffloadManager
from netsim.control.policy import ControlPolicy
from netsim.mac.allocation import Allocation
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock, Process, Step


class Controller:
    def __init__(
        self, policy: ControlPolicy, context: Context, backhaul: Backhaul, allocation: Allocation
    ) -> None:
        self.policy, self._wakes = policy, policy.wakes
        self._timing = context.timing
        self._backhaul = backhaul
        self._allocation = allocation
        self._to_macros = [Address(CONTROLLER, macro) for macro in context.drop.cells.macros]
        self._offloading = (
            OffloadManager(context.drop.association, context.timing, backhaul)
            if context.scheme.offloads
            else None
        )

    def run(self, clock: Clock) -> Process:
        lookahead, schedule = self._timing.lookahead, clock.every(Step.SCHEDULE)
        associate = clock.every(Step.ASSOCIATE) if self._offloading or self._wakes else None
        while True:
            if associate is not None:
                self._associate((yield associate.next))

            slot = yield schedule.next
            self._read_messages(slot)
            if slot + lookahead < self._timing.slots:
                self._send_schedule(slot, slot + lookahead)

    def _associate(self, slot: int) -> None:
        if self._offloading:
            self._read_messages(slot)
            self._offloading.review(slot + self._timing.lookahead)
        if self._wakes:
            self._wakes.read(self._backhaul.from_cells)  # and leaves them for the policy
            self._wakes.send_wakes(slot)

    def _read_messages(self, slot: int) -> None:
        from_macros, from_cells = self._backhaul.from_macros, self._backhaul.from_cells
        self.policy.read(from_macros, from_cells)
        if self._offloading:
            self._offloading.read(slot, from_macros, from_cells)
        if self._wakes:
            self._wakes.read(from_cells)
        from_macros.clear()
        from_cells.clear()

    def _send_schedule(self, slot: int, planned_slot: int) -> None:
        plan = self.policy.plan(planned_slot)
        self._allocation.selections.append(plan.selections)
        if self.policy.grants_to_macros:
            for address, links in zip(self._to_macros, plan.macro_links, strict=True):
                self._backhaul.send_to_macro(MacroGrant(address, planned_slot, links))
        lease_table = self._offloading.answer(slot) if self._offloading else None
        self._backhaul.broadcast(
            self.policy.broadcast(
                TO_EVERY_CELL,
                planned_slot,
                plan.macro_links,
                plan.granted,
                plan.small_links,
                lease_table,
                plan.stay_awake,
            )
        )
