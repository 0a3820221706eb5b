"""The schedules that reach a small cell, which may come early, late or out of order."""

from collections import deque

from netsim.control.messages import NO_SCHEDULE, LeaseTable, Schedule


class ScheduleBuffer:
    def __init__(self) -> None:
        self.inbox = deque[Schedule]()
        self.lease_table: LeaseTable | None = None  # of the newest schedule that has been read
        self._newest = self._due = NO_SCHEDULE
        self._early: dict[int, Schedule] = {}  # by slot

    def due(self, slot: int) -> Schedule:
        """That of this slot, or else the newest earlier one. Ask in every slot."""
        while self.inbox:
            schedule = self.inbox.popleft()
            if schedule.slot > self._newest.slot:
                self._newest, self.lease_table = schedule, schedule.lease_table
            if schedule.slot > slot:
                self._early[schedule.slot] = schedule
            elif schedule.slot > self._due.slot:
                self._due = schedule
        if slot in self._early:
            self._due = self._early.pop(slot)
        return self._due
