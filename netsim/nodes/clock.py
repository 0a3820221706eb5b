"""Slots, and the fixed order of the steps within one."""

import enum
from collections.abc import Callable, Generator

import simpy
from simpy.events import NORMAL, EventPriority

from netsim.control.timing import Timing

Process = Generator[simpy.Event, int, None]


class Step(enum.IntEnum):
    """All steps happen at the slot's start, in this order, after messages and timers that are due then."""

    MEASURE = NORMAL + 1  # at a tick, the movers move and measure
    REPORT = enum.auto()  # small cells report to a controller that selects or plans
    ASSOCIATE = enum.auto()  # the controller reviews who should hold each offloaded group, and wakes cells
    SELECT = enum.auto()  # each macro reports, and selects its groups if that is left to it
    SCHEDULE = enum.auto()  # the controller sends the schedule, or the grants
    SLEEP = enum.auto()  # a small cell falls asleep, or starts to wake
    OBSERVE = enum.auto()  # a learning environment waits here for its agents
    DECIDE = enum.auto()  # every cell puts its links in the allocation
    TRANSMIT = enum.auto()  # the rates follow from the allocation


class Clock:
    def __init__(self, timing: Timing) -> None:
        """It starts before slot 0 by the lookahead."""
        self.env = simpy.Environment(-timing.lookahead * timing.slot_ticks)
        self.slot_ticks = timing.slot_ticks
        self._steps: dict[Step, StepEvents] = {}
        # These are told the step and the slot, ahead of the actors, for each step that `every` has given.
        self.before_each_step: list[Callable[[Step, int], None]] = []

    @property
    def slot(self) -> int:
        return int(self.env.now // self.slot_ticks)

    def every(self, step: Step) -> "StepEvents":
        if step not in self._steps:
            is_over = self.env.now % self.slot_ticks or any(
                later > step and events.last_slot == self.slot for later, events in self._steps.items()
            )
            self._steps[step] = StepEvents(self, step, self.slot + bool(is_over))
        return self._steps[step]

    def start_of(self, slot: int) -> simpy.Timeout:
        """A timer that runs out before the steps of a slot that has yet to start."""
        return self.env.timeout(slot * self.slot_ticks - self.env.now)

    def after(self, slots: int) -> simpy.Timeout:
        """Such a timer, that many slots after this one, or after slot 0 if that has yet to come."""
        return self.start_of(max(self.slot, 0) + slots)

    def once(self, step: Step, slot: int) -> simpy.Event:
        """That step of one slot to come."""
        return _StepEvent(self.env, EventPriority(int(step)), slot * self.slot_ticks - self.env.now, slot)

    def run_until(self, step: Step, slot: int) -> None:
        events = self.every(step)
        while events.last_slot < slot:
            self.env.step()


class StepEvents:
    """One step, slot after slot. All who wait for it share the event `next`, whose value is its slot."""

    def __init__(self, clock: Clock, step: Step, first_slot: int) -> None:
        self._clock, self._step, self._priority = clock, step, EventPriority(int(step))
        self.last_slot, self.next = first_slot - 1, clock.once(step, first_slot)
        self.next.callbacks.append(self._begin)

    def _begin(self, _: simpy.Event) -> None:
        clock, slot = self._clock, self.last_slot + 1
        self.last_slot, self.next = slot, _StepEvent(clock.env, self._priority, clock.slot_ticks, slot + 1)
        self.next.callbacks.append(self._begin)
        for callback in clock.before_each_step:
            callback(self._step, slot)


class _StepEvent(simpy.Event):
    """A timeout with a priority, which SimPy's own lacks."""

    def __init__(self, env: simpy.Environment, priority: EventPriority, delay: float, slot: int) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, slot
        env.schedule(self, priority, delay)
