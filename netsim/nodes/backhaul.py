"""Carries messages: at once between the macros and the controller, with delay and loss to small cells."""

import itertools
from collections import deque
from collections.abc import Iterable, MutableSequence, Sequence
from typing import TypeVar

import numpy as np
import simpy

from netsim.control.messages import (
    FromCell,
    FromMacro,
    HandoverAck,
    HandoverRequest,
    Mail,
    Message,
    Schedule,
    ToCell,
    ToMacro,
    Wake,
)
from netsim.control.schedules import ScheduleBuffer
from netsim.control.timing import Timing
from netsim.nodes.clock import Clock, Step
from netsim.phy.drop import Drop
from netsim.randomness import Stream, generator
from netsim.topology.association import FOREVER
from netsim.traces.message_log import LOST, MessageLog

Sent = TypeVar("Sent", bound=Message)
Deliveries = Iterable[tuple[MutableSequence[Sent], Sent]]  # inboxes, each with its message


class Backhaul:
    """The messages of one call are all about one slot, and so are those that small cells send in one step."""

    def __init__(self, drop: Drop, timing: Timing, clock: Clock, log: MessageLog) -> None:
        control, run, cells = drop.scenario.control, drop.scenario.run, drop.association.small_cells
        self.macro_inboxes = [deque[ToMacro]() for _ in drop.cells.macros]
        self.cell_inboxes = {cell: deque[ToCell]() for cell in cells}
        self.wake_inboxes = {cell: list[Wake]() for cell in cells}
        self.from_macros: list[FromMacro] = []  # the controller's two inboxes
        self.from_cells: list[FromCell] = []
        self._mailboxes: dict[int, list[Mail]] = {}
        self._handover_inboxes: dict[int, simpy.Store] = {}
        # What is sent in one step leaves together, before the next.
        self._reports: list[FromCell] = []
        self._mail: list[Mail] = []  # between any two actors
        self.send_from_cell, self.send_mail = self._reports.append, self._mail.append
        clock.before_each_step.append(self._before_step)

        self._timing, self._env, self._log = timing, clock.env, log
        self._delay_ticks = timing.delay_ticks
        self._jitter_ticks = timing.jitter_ticks
        self._loss = control.loss
        self._rng = generator(run, Stream.BACKHAUL)
        self._mail_rng = generator(run, Stream.MAIL)  # so that mail changes no other message's draws
        self._wake_rng = generator(run, Stream.WAKE)  # likewise
        self._handover_rng = generator(run, Stream.HANDOVER)
        self._outages = sorted(control.outages, key=lambda outage: outage.start_slot)
        self._ideal = not (self._delay_ticks or self._jitter_ticks or self._loss or self._outages)

        # Where a broadcast reaches all small cells alike, they share one buffer.
        shared = ScheduleBuffer() if self._ideal else None
        self.schedules = {cell: shared or ScheduleBuffer() for cell in cells}
        self._cells, self._inboxes = list(cells), [buffer.inbox for buffer in self.schedules.values()]
        self._buffers, self._buffered_slot = {*self.schedules.values()}, -FOREVER

    def send_from_macro(self, *messages: FromMacro) -> None:
        self.from_macros += messages
        self._log.add(messages, self._env.now, 0, None)

    def send_to_macro(self, message: ToMacro) -> None:
        self.macro_inboxes[message.address.receiver].append(message)
        self._log.add((message,), self._env.now, 0, None)

    def send_to_cells(self, messages: Sequence[ToCell]) -> None:
        """From the controller, each to one small cell."""
        inboxes = [self.cell_inboxes[message.address.receiver] for message in messages]
        self._send_each(inboxes, messages, self._rng, 0)

    def send_wakes(self, messages: Sequence[Wake]) -> None:
        inboxes = [self.wake_inboxes[message.address.receiver] for message in messages]
        self._send_each(inboxes, messages, self._wake_rng, 0)

    def broadcast(self, schedule: Schedule) -> None:
        """From the controller to every small cell."""
        if not self._cells:
            return
        transit_ticks = None if self._ideal else self._draw_transit(self._rng, len(self._cells), self._cells)
        self._log.add((schedule,), self._env.now, len(self._cells), transit_ticks)
        if transit_ticks is None:
            self._inboxes[0].append(schedule)
        else:
            self._dispatch(self._inboxes, itertools.repeat(schedule), transit_ticks)

    def open_handover_inbox(self, cell: int) -> simpy.Store:
        return self._handover_inboxes.setdefault(cell, simpy.Store(self._env))

    def send_between_cells(self, message: HandoverRequest | HandoverAck) -> None:
        """One hop, as mail is.

        The receiver gets it at the start of the first later slot by which it has come.
        """
        receiver, slot_ticks = message.address.receiver, self._timing.slot_ticks
        transit_ticks = self._draw_transit(self._handover_rng, 1, [receiver])
        self._log.add((message,), self._env.now, 1, None if self._ideal else transit_ticks)
        if transit_ticks[0] != LOST:
            arrival = self._env.timeout(max(-(-int(transit_ticks[0]) // slot_ticks), 1) * slot_ticks)

            def deliver(_: simpy.Event) -> None:
                self._handover_inboxes[receiver].put(message)

            arrival.callbacks.append(deliver)

    def open_mailbox(self, actor: int) -> list[Mail]:
        return self._mailboxes.setdefault(actor, [])

    def send_pending(self) -> None:
        """The mail and the reports that have been sent since the last step set out."""
        if self._mail:
            self._send_pending_mail()
        if self._reports:
            self._send_pending_reports()

    def _before_step(self, step: Step, slot: int) -> None:
        """Once the slot's schedule has been sent, each buffer finds the one that is due."""
        self.send_pending()
        if slot > self._buffered_slot and step > Step.SCHEDULE:
            self._buffered_slot = slot
            for buffer in self._buffers:
                buffer.read(slot)

    def _send_pending_mail(self) -> None:
        """That to an actor without a mailbox goes to a list that nobody reads."""
        mail = self._mail.copy()
        self._mail.clear()
        mailboxes = [self._mailboxes.get(one.address.receiver, []) for one in mail]
        self._send_each(mailboxes, mail, self._mail_rng, least_ticks=1)  # so none is read in this slot

    def _send_pending_reports(self) -> None:
        reports = self._reports.copy()
        self._reports.clear()
        transit_ticks = None if self._ideal else self._draw_transit(self._rng, len(reports), None)
        self._log.add(reports, self._env.now, len(reports), transit_ticks)
        if transit_ticks is None:
            self.from_cells += reports
        else:
            self._dispatch(itertools.repeat(self.from_cells), reports, transit_ticks)

    def _send_each(
        self,
        inboxes: Iterable[MutableSequence[Sent]],
        messages: Sequence[Sent],
        rng: np.random.Generator,
        least_ticks: int,
    ) -> None:
        transit_ticks = self._draw_transit(
            rng, len(messages), [message.address.receiver for message in messages]
        )
        self._log.add(messages, self._env.now, len(messages), None if self._ideal else transit_ticks)
        self._dispatch(inboxes, messages, transit_ticks, least_ticks)

    def _draw_transit(self, rng: np.random.Generator, count: int, receivers: list[int] | None) -> np.ndarray:
        """Each message's time on the way, or LOST."""
        transit_ticks = np.empty(count, dtype=np.int64)
        transit_ticks.fill(self._delay_ticks)
        if self._jitter_ticks:
            transit_ticks += rng.integers(self._jitter_ticks + 1, size=count)
        if receivers and self._outages:
            self._lose_to_outages(transit_ticks, receivers)
        if self._loss:
            np.putmask(transit_ticks, rng.random(count) < self._loss, LOST)
        return transit_ticks

    def _lose_to_outages(self, transit_ticks: np.ndarray, receivers: list[int]) -> None:
        now_ticks, slot_ticks = int(self._env.now), self._timing.slot_ticks
        arrival_slot = (now_ticks + transit_ticks) // slot_ticks
        for outage in self._outages:
            if outage.start_slot > now_ticks // slot_ticks + self._timing.round_trip_slots:
                break
            if outage.end_slot > now_ticks // slot_ticks:
                during = (outage.start_slot <= arrival_slot) & (arrival_slot < outage.end_slot)
                transit_ticks[during & (np.array(receivers) == outage.cell)] = LOST

    def _dispatch(
        self,
        inboxes: Iterable[MutableSequence[Sent]],
        messages: Iterable[Sent],
        transit_ticks: np.ndarray,
        least_ticks: int = 0,
    ) -> None:
        """Without jitter the messages arrive together, and share one event."""
        deliveries = zip(inboxes, messages, strict=False)
        if not self._jitter_ticks:
            self._deliver_after(
                max(self._delay_ticks, least_ticks),
                itertools.compress(deliveries, (transit_ticks != LOST).tolist()),
            )
            return
        for delivery, time_ticks in zip(deliveries, transit_ticks.tolist(), strict=True):
            if time_ticks != LOST:
                self._deliver_after(max(time_ticks, least_ticks), (delivery,))

    def _deliver_after(self, time_ticks: int, deliveries: Deliveries[Sent]) -> None:
        if time_ticks:
            self._env.timeout(time_ticks).callbacks.append(lambda _: _deliver(deliveries))
        else:
            _deliver(deliveries)


def _deliver(deliveries: Deliveries[Sent]) -> None:
    for inbox, message in deliveries:
        inbox.append(message)
