"""A macro base station."""

from collections import deque

import numpy as np

from netsim.actors.clock import Process, Step
from netsim.actors.messages import ASSIGN, CONTROLLER, GRANT, PRIORITIES, RELEASE, SELECTION, Envelope
from netsim.actors.referee import Referee
from netsim.actors.world import World
from netsim.radio.beamforming import Beams
from netsim.radio.randomness import Stream, generator
from netsim.scheduling.pool import Pool, Ranking
from netsim.scheduling.selection import Selection


class Macro:
    def __init__(self, world: World, cell: int, referee: Referee, selection: Selection | None) -> None:
        """Without a `selection`, the controller chooses this macro's groups."""
        drop, scenario = world.drop, world.drop.scenario
        self._cell, self._clock, self._referee = cell, world.clock, referee
        self._scheme, self._selection, self._beamformer = world.scheme_for(cell), selection, world.beamformer
        self._inbox, self._hand_over = world.backhaul.inbox[cell], world.backhaul.hand_over
        self._envelopes = Envelope(PRIORITIES, cell, CONTROLLER), Envelope(SELECTION, cell, CONTROLLER)
        self._on_air, self._has_data = world.slate.beams, world.has_data
        self._ties = generator(scenario.run, Stream.SCHEDULER_TIES, cell)
        self._counts_rounds = scenario.run.rounds is not None
        self._planned: deque[Beams] = deque()

        groups = np.flatnonzero(drop.macro_of == cell)
        self.pool = Pool(groups, drop.first_server[groups] == cell, scenario.macro.airtime_slack)

    def run(self) -> Process:
        clock = self._clock
        plan, decide = clock.every(Step.PLAN), clock.every(Step.DECIDE)
        while True:
            planned_slot = (yield plan) + clock.lookahead
            if planned_slot < clock.slots:
                self._read_mail()
                ranking = self._rank(planned_slot)
                beams = self._select(ranking)
                self._report(planned_slot, ranking, beams)
            slot = yield decide
            self._read_mail()
            if slot >= 0:
                self._transmit(self._planned.popleft())

    def _read_mail(self) -> None:
        while self._inbox:
            envelope, slot, content = self._inbox.popleft()
            if envelope.kind == GRANT:
                self._commit(content)
            elif envelope.kind == ASSIGN:
                self.pool.set_member(envelope.group, False)
                self._hand_over((Envelope(RELEASE, self._cell, CONTROLLER, envelope.group), slot, None))
            else:  # a recall
                self.pool.set_member(envelope.group, True)

    def _rank(self, slot: int) -> Ranking:
        ranking = self.pool.rank(slot, self._has_data, self._ties.random())
        if self._referee.macro_transmits(self._scheme, slot):
            return ranking
        return ranking._replace(candidates=np.zeros_like(ranking.candidates), blank=True)

    def _select(self, ranking: Ranking) -> Beams | None:
        if self._selection is None:
            return None
        beams = self._beamformer.form(self._cell, self._selection.alone(self._cell, ranking))
        self._commit(beams)
        return beams

    def _report(self, slot: int, ranking: Ranking, beams: Beams | None) -> None:
        priorities, selection = self._envelopes
        if beams is None:
            self._hand_over((priorities, slot, ranking))
        else:
            self._hand_over((priorities, slot, ranking), (selection, slot, beams))

    def _commit(self, beams: Beams) -> None:
        self.pool.count_turn(beams.groups)
        self._planned.append(beams)

    def _transmit(self, beams: Beams) -> None:
        if self._has_data is not None and self._clock.lookahead:  # a queue may have run dry since the plan
            waiting = beams.groups[self._has_data[beams.groups]]
            beams = beams if len(waiting) == len(beams.groups) else self._beamformer.form(self._cell, waiting)
        self._on_air[self._cell] = beams
        if self._counts_rounds:
            self.pool.count_service(beams.groups)
