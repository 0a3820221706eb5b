"""Carries messages: at once between the macros and the controller, with delay and loss to small cells."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import simpy

from netsim.control.messages import CONTROLLER, Inbox, Message
from netsim.nodes.clock import Clock, Process, Step
from netsim.randomness import Stream, generator
from netsim.scenario.schema import Scenario
from netsim.topology.cells import Cells
from netsim.traces.message_log import LOST, MessageLog


class Backhaul:
    """The messages of one call are all about one slot."""

    def __init__(self, scenario: Scenario, cells: Cells, clock: Clock, log: MessageLog) -> None:
        control = scenario.control
        self.inbox: dict[int, Inbox] = {actor: deque() for actor in (CONTROLLER, *range(len(cells)))}
        self.from_macros: Inbox = deque()  # the controller's; its own inbox has the small cells' messages
        self.outbox: list[Message] = []  # small cells append here; all of a step's messages leave together
        self._cells = list(cells.small_cells)
        self._cell_inboxes = [self.inbox[cell] for cell in self._cells]
        self._clock, self._env, self._log = clock, clock.env, log
        self._delay_ticks, self._jitter_ticks = clock.delay_ticks, clock.jitter_ticks
        self._loss, self._rng = control.loss, generator(scenario.run, Stream.BACKHAUL)
        self._mail_rng = generator(scenario.run, Stream.MAIL)  # so that mail changes no other message's fate
        self._mailboxes: defaultdict[int, Inbox] = defaultdict(lambda: deque(maxlen=0))  # nobody reads those
        self._letters: list[Message] = []
        self._outages = sorted(control.outages, key=lambda outage: outage.start_slot)
        self._ideal = not (self._delay_ticks or self._jitter_ticks or self._loss or self._outages)

    def collect(self, step: Step) -> Process:
        """From the small cells to the controller: what they sent as they started, then after each step."""
        tick, inbox, outbox = self._clock.every(step), self.inbox[CONTROLLER], self.outbox
        while True:
            if outbox:
                transit_ticks = None if self._ideal else self._draw_transit(self._rng, len(outbox), None)
                self._log.add(outbox, self._env.now, len(outbox), transit_ticks)
                if transit_ticks is None:
                    inbox += outbox
                else:
                    self._dispatch(itertools.repeat(inbox), outbox.copy(), transit_ticks)
                outbox.clear()
            yield tick

    def hand_over(self, *messages: Message) -> None:
        """Between a macro and the controller. All go to one receiver."""
        receiver = messages[0][0].receiver
        (self.from_macros if receiver == CONTROLLER else self.inbox[receiver]).extend(messages)
        self._log.add(messages, self._env.now, 0, None)

    def broadcast(self, message: Message) -> None:
        """From the controller to every small cell. Each copy has its own fate."""
        if not self._cells:
            return
        transit_ticks = None if self._ideal else self._draw_transit(self._rng, len(self._cells), self._cells)
        self._log.add((message,), self._env.now, len(self._cells), transit_ticks)
        if transit_ticks is None:
            for inbox in self._cell_inboxes:
                inbox.append(message)
        else:
            self._dispatch(self._cell_inboxes, itertools.repeat(message), transit_ticks)

    def send_down(self, messages: list[Message]) -> None:
        """From the controller to single small cells."""
        self._send_each(messages, self.inbox, self._rng, 0)

    def open_mailbox(self, actor: int) -> Inbox:
        return self._mailboxes.setdefault(actor, deque())

    def post(self, letter: Message) -> None:
        """Between any two actors. All of a step's mail leaves together, and none is seen in the same slot."""
        if not self._letters:
            self._env.timeout(0).callbacks.append(self._send_letters)
        self._letters.append(letter)

    def _send_letters(self, _: simpy.Event) -> None:
        letters, self._letters = self._letters, []
        self._send_each(letters, self._mailboxes, self._mail_rng, 1)

    def _send_each(
        self,
        messages: list[Message],
        inboxes: Mapping[int, Inbox],
        rng: np.random.Generator,
        least_ticks: int,
    ) -> None:
        receivers = [envelope.receiver for envelope, _, _ in messages]
        transit_ticks = self._draw_transit(rng, len(messages), receivers)
        self._log.add(messages, self._env.now, len(messages), None if self._ideal else transit_ticks)
        self._dispatch([inboxes[actor] for actor in receivers], messages, transit_ticks, least_ticks)

    def _draw_transit(self, rng: np.random.Generator, count: int, receivers: list[int] | None) -> np.ndarray:
        """Each message's time on the way, or LOST."""
        transit_ticks = np.empty(count, dtype=np.int64)
        transit_ticks.fill(self._delay_ticks)
        if self._jitter_ticks:
            transit_ticks += rng.integers(self._jitter_ticks + 1, size=count)
        if receivers and self._outages:
            self._lose_to_outages(transit_ticks, receivers)
        if self._loss:
            transit_ticks[rng.random(count) < self._loss] = LOST
        return transit_ticks

    def _lose_to_outages(self, transit_ticks: np.ndarray, receivers: list[int]) -> None:
        now_ticks, slot_ticks = int(self._env.now), self._clock.slot_ticks
        arrival_slot = (now_ticks + transit_ticks) // slot_ticks
        for outage in self._outages:
            if outage.start_slot > now_ticks // slot_ticks + self._clock.round_trip_slots:
                break
            if outage.end_slot > now_ticks // slot_ticks:
                during = (outage.start_slot <= arrival_slot) & (arrival_slot < outage.end_slot)
                transit_ticks[during & (np.array(receivers) == outage.cell)] = LOST

    def _dispatch(
        self,
        inboxes: Iterable[Inbox],
        messages: Iterable[Message],
        transit_ticks: np.ndarray,
        least_ticks: int = 0,
    ) -> None:
        """Without jitter the messages arrive together, and share one event."""
        parcels = zip(inboxes, messages, strict=False)
        if not self._jitter_ticks:
            self._deliver_after(
                max(self._delay_ticks, least_ticks),
                itertools.compress(parcels, (transit_ticks != LOST).tolist()),
            )
            return
        for parcel, time_ticks in zip(parcels, transit_ticks.tolist(), strict=True):
            if time_ticks != LOST:
                self._deliver_after(max(time_ticks, least_ticks), (parcel,))

    def _deliver_after(self, time_ticks: int, parcels: Iterable[tuple[Inbox, Message]]) -> None:
        self._env.timeout(time_ticks, parcels).callbacks.append(_deliver)


def _deliver(arrival: simpy.Event) -> None:
    parcels: Any = arrival.value
    for inbox, message in parcels:
        inbox.append(message)
