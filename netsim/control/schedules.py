"""The schedules that reach a small cell, which may come early, late or out of order."""

from collections import deque

from netsim.control.messages import NO_SCHEDULE, LeaseTable, Schedule


class ScheduleBuffer:
    def __init__(self) -> None:
        self.inbox = deque[Schedule]()
        self.due = NO_SCHEDULE  # that of this slot, or else the newest earlier one
        self.lease_table: LeaseTable | None = None  # of the newest schedule that has been read
        self._newest_slot = NO_SCHEDULE.slot
        self._early: dict[int, Schedule] = {}  # by slot

    def read(self, slot: int) -> None:
        """In every slot, once its schedule may have come."""
        while self.inbox:
            schedule = self.inbox.popleft()
            if schedule.slot > self._newest_slot:
                self._newest_slot, self.lease_table = schedule.slot, schedule.lease_table
            if schedule.slot > slot:
                self._early[schedule.slot] = schedule
            elif schedule.slot > self.due.slot:
                self.due = schedule
        if slot in self._early:
            self.due = self._early.pop(slot)
