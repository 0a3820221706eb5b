"""Carries messages: at once between the macro and the controller, with delay and loss to small cells."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import simpy

from netsim.actors.clock import Clock, Process, Step, nanoseconds
from netsim.actors.messages import CONTROLLER, Message
from netsim.radio.randomness import Stream, generator
from netsim.scenario.schema import Scenario
from netsim.traces.message_log import LOST, MessageLog


class Backhaul:
    def __init__(self, scenario: Scenario, cells: int, clock: Clock, log: MessageLog) -> None:
        control = scenario.control
        self.inbox: dict[int, list[Message]] = {actor: [] for actor in range(CONTROLLER, cells + 1)}
        self.uplink: list[Message] = []  # small cells append here; all of a step's messages leave together
        self._cells = list(range(1, cells + 1))
        self._cell_inboxes = [self.inbox[cell] for cell in self._cells]
        self._clock, self._env, self._log = clock, clock.env, log
        self._delay_ns, self._jitter_ns = nanoseconds(control.delay_ms), nanoseconds(control.jitter_ms)
        self._loss, self._rng = control.loss, generator(scenario.run, Stream.BACKHAUL)
        self._outages = sorted(control.outages, key=lambda outage: outage.start_slot)
        self._ideal = not (self._delay_ns or self._jitter_ns or self._loss or self._outages)

    def collect(self, step: Step) -> Process:
        tick = self._clock.every(step)
        while True:
            yield tick
            if self.uplink:
                self._carry_up(self.uplink.copy())
                self.uplink.clear()

    def hand_over(self, *messages: Message) -> None:
        """Between the macro and the controller, which share a site."""
        for message in messages:
            self.inbox[message[2]].append(message)
        self._log.add(messages, self._now_ns, 0, None)

    def broadcast(self, message: Message) -> None:
        """From the controller to every small cell. Each copy has its own fate."""
        if not self._cells:
            return
        transit_ns = self._draw_transit(len(self._cells), self._cells)
        self._log.add((message,), self._now_ns, len(self._cells), transit_ns)
        if transit_ns is None:
            for inbox in self._cell_inboxes:
                inbox.append(message)
        else:
            self._dispatch(self._cell_inboxes, [message] * len(self._cells), transit_ns)

    def send_down(self, messages: list[Message]) -> None:
        """From the controller to single small cells."""
        receivers = [message[2] for message in messages]
        transit_ns = self._draw_transit(len(messages), receivers)
        self._log.add(messages, self._now_ns, len(messages), transit_ns)
        inboxes = [self.inbox[cell] for cell in receivers]
        self._dispatch(inboxes, messages, np.zeros(len(messages), int) if transit_ns is None else transit_ns)

    @property
    def _now_ns(self) -> int:
        return int(self._env.now)

    def _carry_up(self, messages: list[Message]) -> None:
        transit_ns = self._draw_transit(len(messages), None)
        self._log.add(messages, self._now_ns, len(messages), transit_ns)
        if transit_ns is None:
            self.inbox[CONTROLLER] += messages
        else:
            self._dispatch([self.inbox[CONTROLLER]] * len(messages), messages, transit_ns)

    def _draw_transit(self, count: int, receivers: list[int] | None) -> np.ndarray | None:
        """Each message's time on the way, or LOST. None on an ideal backhaul."""
        if self._ideal:
            return None
        transit_ns = np.full(count, self._delay_ns)
        if self._jitter_ns:
            transit_ns += self._rng.integers(self._jitter_ns + 1, size=count)
        if receivers and self._outages:
            self._lose_to_outages(transit_ns, receivers)
        if self._loss:
            transit_ns[self._rng.random(count) < self._loss] = LOST
        return transit_ns

    def _lose_to_outages(self, transit_ns: np.ndarray, receivers: list[int]) -> None:
        now = self._now_ns // self._clock.slot_ns
        arrival_slot = (self._now_ns + transit_ns) // self._clock.slot_ns
        for outage in self._outages:
            if outage.start_slot > now + self._clock.round_trip_slots:
                break
            if outage.end_slot > now:
                during = (outage.start_slot <= arrival_slot) & (arrival_slot < outage.end_slot)
                transit_ns[during & (np.array(receivers) == outage.cell)] = LOST

    def _dispatch(
        self, inboxes: list[list[Message]], messages: list[Message], transit_ns: np.ndarray
    ) -> None:
        """Messages that arrive at one time share one event."""
        parcels = zip(inboxes, messages, strict=True)
        if not self._jitter_ns:
            self._deliver_after(
                self._delay_ns, list(itertools.compress(parcels, (transit_ns != LOST).tolist()))
            )
            return
        for parcel, time_ns in zip(parcels, transit_ns.tolist(), strict=True):
            if time_ns != LOST:
                self._deliver_after(time_ns, (parcel,))

    def _deliver_after(self, time_ns: int, parcels: Sequence[tuple[list[Message], Message]]) -> None:
        self._env.timeout(time_ns, parcels).callbacks.append(_deliver)


def _deliver(arrival: simpy.Event) -> None:
    parcels: Any = arrival.value
    for inbox, message in parcels:
        inbox.append(message)
