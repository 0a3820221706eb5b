"""A small cell."""

from netsim.control.actions import OUTAGE, Action
from netsim.control.cell_policies import CellPolicy
from netsim.control.context import Context
from netsim.control.messages import NO_SCHEDULE, Schedule
from netsim.mac.allocation import Allocation
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock, Process, Step
from netsim.schemes.views import CellView


class SmallCell:
    def __init__(
        self, cell: int, policy: CellPolicy, context: Context, backhaul: Backhaul, allocation: Allocation
    ) -> None:
        self._cell, self._policy, self._offloading = cell, policy, policy.offloading
        self._inbox, self._allocation, self._reasons = (
            backhaul.cell_inboxes[cell],
            allocation,
            context.reasons,
        )
        self._outages = [outage for outage in context.drop.scenario.control.outages if outage.cell == cell]
        self._is_down = False
        self._schedule = NO_SCHEDULE  # the newest that is due
        self._early: dict[int, Schedule] = {}  # by slot
        self._action: Action | None = None  # as it stands in the allocation

    def run(self, clock: Clock) -> Process:
        policy, decide = self._policy, clock.every(Step.DECIDE)
        report = clock.every(Step.REPORT) if policy.reports_first else None
        if self._offloading and not self._is_down:
            self._offloading.update(clock.slot)  # which asks for its groups
        while True:
            if report:
                slot = yield report.next
                if slot >= 0 and not self._is_down:
                    policy.report(slot)

            slot = yield decide.next
            if self._is_down:
                self._stay_silent(slot)
                continue
            self._read_messages(slot)
            if slot >= 0 and (action := policy.decide(slot, self._schedule)) is not self._action:
                self._allocate(action)

    def go_through_outages(self, clock: Clock) -> Process:
        """A second process, which must start first. Outages may overlap."""
        for outage in sorted(self._outages, key=lambda outage: outage.start_slot):
            if outage.start_slot > clock.slot:
                yield clock.start_of(outage.start_slot)
            if outage.end_slot > clock.slot:
                self._is_down = True
                yield clock.start_of(outage.end_slot)
                self._is_down = False

    def preview(self, slot: int) -> CellView:
        """For an agent outside the simulation: the view that `decide` is about to get."""
        self._read_messages(slot)
        return self._policy.view(slot, self._schedule)

    def _read_messages(self, slot: int) -> None:
        offloading, inbox = self._offloading, self._inbox
        if self._early:
            self._schedule = self._early.pop(slot, self._schedule)
        while inbox:
            message = inbox.popleft()
            if offloading:
                offloading.read(message)
            if isinstance(message, Schedule):
                if message.slot > slot:
                    self._early[message.slot] = message
                elif message.slot > self._schedule.slot:
                    self._schedule = message
        if offloading:
            offloading.update(slot)

    def _stay_silent(self, slot: int) -> None:
        self._schedule = self._early.pop(slot, self._schedule)
        self._allocate(self._reasons.silence(OUTAGE))
        if self._offloading:
            self._offloading.suspend(slot)

    def _allocate(self, action: Action) -> None:
        self._action, self._allocation.reasons[self._cell] = action, action.reason
        self._allocation.set(self._cell, action.links)
