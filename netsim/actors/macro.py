"""The macro base station."""

from collections import deque

import numpy as np

from netsim.actors.clock import Process, Step
from netsim.actors.messages import ASSIGN, CONTROLLER, GRANT, PRIORITIES, RELEASE, SELECTION, Schedule
from netsim.actors.world import World
from netsim.errors import SCHEME_FAULTS
from netsim.radio.network import MACRO
from netsim.radio.randomness import Stream, generator
from netsim.schemes.pool import Pool, all_have_had, count_turn
from netsim.schemes.registry import InvalidAnswer
from netsim.traces.message_log import Envelope

_PRIORITIES, _SELECTION = Envelope(PRIORITIES, MACRO, CONTROLLER), Envelope(SELECTION, MACRO, CONTROLLER)
_FLAGS = (bool, np.bool_)


class Macro:
    def __init__(self, world: World) -> None:
        self._world, self._air, self._backhaul = world, world.air, world.backhaul
        self._scheme, self._central = world.scheme_for(MACRO), world.scheme.central
        self._inbox = world.backhaul.inbox[MACRO]
        self._ties = generator(world.network.scenario.run, Stream.SCHEDULER_TIES)
        self._rounds = world.network.scenario.run.rounds
        self._planned: deque[Schedule] = deque()
        self._pool = Pool(world.network)
        self._served_slots = np.zeros(len(self._pool.member), dtype=np.int64)
        self.always_in_pool = self._pool.member.copy()

    def run(self) -> Process:
        clock = self._world.clock
        plan, decide = clock.every(Step.PLAN), clock.every(Step.DECIDE)
        while True:
            planned_slot = (yield plan) + clock.lookahead
            if planned_slot < clock.slots:
                self._read_mail()
                self._plan(planned_slot)
            slot = yield decide
            self._read_mail()
            if slot >= 0:
                self._transmit(self._planned.popleft())

    def has_done_its_rounds(self) -> bool:
        return self._rounds is not None and all_have_had(self._rounds, self._served_slots, self._pool.member)

    def _read_mail(self) -> None:
        for envelope, slot, content in self._inbox:
            kind, group = envelope.kind, envelope.group
            if kind == GRANT:
                self._commit(content)
            elif kind == ASSIGN:
                self._pool.member[group] = self.always_in_pool[group] = False
                self._backhaul.hand_over((Envelope(RELEASE, MACRO, CONTROLLER, group), slot, None))
            else:  # a recall
                self._pool.member[group] = True
        self._inbox.clear()

    def _plan(self, slot: int) -> None:
        priority, candidates = self._pool.rank(slot, self._air.has_data)
        try:
            transmits = self._scheme.macro_transmits(slot)
            if not isinstance(transmits, _FLAGS):
                raise InvalidAnswer(f"macro_transmits returned {transmits!r:.200}. Return True or False.")
            if not transmits:
                candidates[:] = False
        except SCHEME_FAULTS as error:
            raise self._world.scheme.failure(slot, error) from error
        priorities = (_PRIORITIES, slot, (priority, candidates))
        if self._central:
            self._backhaul.hand_over(priorities)
            return
        picks = self._pool.select(priority, candidates, self._ties.random())
        beams = self._air.beamformer.form(picks)
        self._commit(Schedule(slot, beams, picks, ()))
        self._backhaul.hand_over(priorities, (_SELECTION, slot, beams))

    def _commit(self, schedule: Schedule) -> None:
        count_turn(self._pool.turns, schedule.beams.groups)
        self._planned.append(schedule)

    def _transmit(self, schedule: Schedule) -> None:
        air, beams = self._air, schedule.beams
        if air.queues and self._world.clock.lookahead:  # a queue may have emptied since the plan was made
            waiting = beams.groups[air.has_data[beams.groups]]
            if len(waiting) < len(beams.groups):
                beams = air.beamformer.form(waiting)
        air.beams, air.picks = beams, schedule.picks
        if self._rounds:
            count_turn(self._served_slots, beams.groups)
