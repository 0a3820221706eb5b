"""Slots, and the fixed order of the steps within one.

Time is in whole ticks. A tick is the whole fraction of a slot that is nearest to a nanosecond, so that a time
of a whole number of slots is exact, for any slot length.
"""

import enum
import math
from collections.abc import Callable, Generator
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from netsim.scenario.schema import Scenario

Process = Generator[simpy.Event, Any, None]

_GRACE_SLOTS = 40  # how many reports in a row must be lost before a cell counts as gone


class Step(enum.IntEnum):
    """All steps happen at the slot's start, in this order, after any message that arrives just then."""

    REPORT = NORMAL + 1  # small cells report to a controller that selects or plans
    COLLECT_REPORTS = enum.auto()  # the backhaul takes what the cells have sent
    ASSIGN = enum.auto()  # the controller reviews who should hold each offloaded group
    PLAN = enum.auto()  # the macro ranks and selects its groups
    RELAY = enum.auto()  # the controller sends the schedule, or the grants
    OBSERVE = enum.auto()  # a learning environment waits here for its agents
    DECIDE = enum.auto()  # every cell sets what it transmits
    AIR = enum.auto()  # the backhaul takes the cells' decisions, and the rates follow from what was sent


class Clock:
    def __init__(self, scenario: Scenario) -> None:
        control = scenario.control
        self.slots, self.lookahead = scenario.run.slots, control.lookahead_slots
        self.slot_ticks = round(scenario.run.slot_ms * 1e6)
        per_ms = self.slot_ticks / scenario.run.slot_ms
        self.ticks_per_ms = 1e6 if math.isclose(per_ms, 1e6, rel_tol=1e-15) else per_ms
        self.env = simpy.Environment(-self.lookahead * self.slot_ticks)
        self.delay_ticks = round(control.delay_ms * self.ticks_per_ms)
        longest_ticks = round((control.delay_ms + control.jitter_ms) * self.ticks_per_ms)
        self.jitter_ticks = longest_ticks - self.delay_ticks
        self.round_trip_slots = 2 * math.ceil(longest_ticks / self.slot_ticks) + 1
        self.lease_slots = self.round_trip_slots + self.lookahead + _GRACE_SLOTS
        self._beats: dict[Step, _Beat] = {}

    def every(self, step: Step) -> simpy.Event:
        """An event to yield again and again. Its value is the slot, which is negative before slot 0."""
        if step not in self._beats:
            self._beats[step] = _Beat(self, step)
        return self._beats[step]

    def run_until(self, step: Step, slot: int) -> None:
        beat: Any = self.every(step)
        while beat.value < slot:
            self.env.step()


class Actor(simpy.Process):
    """A process that waits only on steps and never ends, so that resuming it needs none of SimPy's checks."""

    def _resume(self, start: Any) -> None:
        resume: Any = self._generator.send
        resume(None).waiting.append(resume)


class _Beat(simpy.Event):
    """One event for all who wait on a step. It schedules itself anew, and then wakes them in order."""

    def __init__(self, clock: Clock, step: Step) -> None:
        super().__init__(clock.env)
        self._slot_ticks, self._priority = clock.slot_ticks, EventPriority(int(step))
        self._ok, self._value = True, -clock.lookahead - 1
        self.waiting: list[Callable[[int], _Beat]] = []  # the actors
        self.callbacks = [self._strike]
        self.env.schedule(self, self._priority)

    def _strike(self, _: simpy.Event) -> None:
        slot = self._value = self._value + 1
        waiting, self.waiting, self.callbacks = self.waiting, [], [self._strike]
        self.env.schedule(self, self._priority, self._slot_ticks)
        for resume in waiting:
            resume(slot).waiting.append(resume)
