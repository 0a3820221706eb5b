"""A small cell."""

import simpy

from netsim.control.actions import OUTAGE
from netsim.control.cell_policies import CellPolicy
from netsim.control.context import Context
from netsim.control.messages import ASLEEP, AWAKE, WAKING, HandoverComplete
from netsim.control.offload_client import OffloadClient
from netsim.mac.allocation import Allocation
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock, Process, Step
from netsim.schemes.views import CellView


class SmallCell:
    def __init__(
        self, cell: int, policy: CellPolicy, context: Context, backhaul: Backhaul, allocation: Allocation
    ) -> None:
        self._cell, self._policy, self._allocation = cell, policy, allocation
        self._schedules, self._inbox = backhaul.schedules[cell], backhaul.cell_inboxes[cell]
        self._wakes, self._timing = backhaul.wake_inboxes[cell], context.timing
        self._send, self._measurements = backhaul.send_from_cell, context.measurements
        self._awake: simpy.Event | None = None  # unless it is, its next waking
        self._is_called = False  # by another cell, since it fell asleep
        self._reasons, self.is_down = context.reasons, False
        self._outages = [outage for outage in context.drop.scenario.control.outages if outage.cell == cell]

    def run(self, clock: Clock) -> Process:
        cell, entries, schedules = self._cell, self._allocation.entries, self._schedules
        policy, offloading = self._policy, self._policy.offloading
        report, decide = clock.every(Step.REPORT) if policy.reports_first else None, clock.every(Step.DECIDE)
        if offloading and not self.is_down:
            offloading.update(clock.slot, None)  # which asks for its groups
        while True:
            if report is not None:
                slot = yield report.next
                if slot >= 0 and not self.is_down:
                    policy.report(slot)

            slot = yield decide.next
            if offloading is not None:
                self._update_leases(offloading, slot)
            if slot >= 0:
                action = self._reasons.silence(OUTAGE) if self.is_down else policy.decide(slot, schedules.due)
                entries[cell] = action.entry

    def go_through_outages(self, clock: Clock) -> Process:
        """A second process, which must start first. Outages may overlap."""
        for outage in sorted(self._outages, key=lambda outage: outage.start_slot):
            if outage.start_slot > clock.slot:
                yield clock.start_of(outage.start_slot)
            if outage.end_slot > clock.slot:
                self.is_down = True
                yield clock.start_of(outage.end_slot)
                self.is_down = False

    def sleep_when_idle(self, clock: Clock) -> Process:
        """A third process, if cells sleep. The cell goes on reporting, so its leases hold."""
        policy, step = self._policy, clock.every(Step.SLEEP)
        while True:
            idle_slots = 0
            while idle_slots <= self._timing.sleep_after_slots:
                slot = yield step.next
                idle_slots = 0 if slot < 0 or policy.is_needed(self._schedules.due) else idle_slots + 1

            policy.set_sleep_state(ASLEEP)
            self._awake, self._is_called = clock.env.event(), False
            self._wakes.clear()
            while not (self._wakes or self._is_called):
                slot = yield step.next

            policy.set_sleep_state(WAKING)
            yield clock.start_of(slot + self._timing.waking_slots)
            policy.set_sleep_state(AWAKE)
            self._awake.succeed()

    def wake_up(self) -> Process:
        """For a handover."""
        if self._awake and not self._awake.triggered:
            self._is_called = True
            yield self._awake

    def attach(self, slot: int, group: int) -> None:
        assert self._policy.offloading, "a mover joins a small cell only under a scheme that offloads"
        self._policy.offloading.attach(slot, group)

    def detach(self, slot: int, group: int) -> None:
        assert self._policy.offloading
        self._policy.offloading.detach(slot, group)
        self._measurements.forget(self._cell, group)

    def report_arrival(self, clock: Clock, message: HandoverComplete) -> Process:
        """Again after each round trip, until a schedule shows that the controller knows of it or of a later
        one.
        """
        group = message.address.group
        while self._policy.offloading and group in self._policy.offloading.groups:
            table = self._schedules.lease_table
            if table and table.arrivals.get(group, (-1,))[0] >= message.joined_slot:
                return
            if not self.is_down:
                self._send(message)
            yield clock.after(self._timing.round_trip_slots)

    def preview(self, slot: int) -> CellView:
        """For an agent outside the simulation: the view that `decide` is about to get."""
        return self._policy.view(slot, self._schedules.due)

    def _update_leases(self, offloading: OffloadClient, slot: int) -> None:
        if self.is_down:
            offloading.suspend(slot)
            return
        while self._inbox:
            offloading.read(self._inbox.popleft())
        offloading.update(slot, self._schedules.lease_table)
