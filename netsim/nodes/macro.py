"""A macro base station."""

from collections import deque

import numpy as np

from netsim.control.macro_policies import EqualAirtime, Picker, Scheduled
from netsim.control.messages import (
    ASSIGN,
    CONTROLLER,
    FEEDBACK,
    FOREVER,
    GRANT,
    PRIORITIES,
    RELEASE,
    SELECTION,
    Envelope,
    MacroFeedback,
)
from netsim.control.validator import Referee
from netsim.mac.equal_airtime import Selection
from netsim.mac.pool import Pool, Ranking
from netsim.nodes.clock import Process, Step
from netsim.nodes.context import World
from netsim.phy.beamforming import Beams
from netsim.randomness import Stream, generator


class Macro:
    def __init__(self, world: World, cell: int, referee: Referee, selection: Selection | None) -> None:
        """Without a `selection` or a scheduler, the controller chooses this macro's groups."""
        drop, scenario = world.drop, world.drop.scenario
        self._cell, self._clock, self._referee = cell, world.clock, referee
        self._scheme, self._beamformer, self._ledger = world.scheme_for(cell), world.beamformer, world.ledger
        self._inbox, self._hand_over = world.backhaul.inbox[cell], world.backhaul.hand_over
        self._envelopes = Envelope(PRIORITIES, cell, CONTROLLER), Envelope(SELECTION, cell, CONTROLLER)
        self._on_air, self._has_data = world.slate.beams, world.has_data
        self._ties = generator(scenario.run, Stream.SCHEDULER_TIES, cell)
        self._counts_from = scenario.run.warmup_slots if scenario.run.rounds else FOREVER
        self._planned: deque[Beams] = deque()

        groups = np.flatnonzero(drop.macro_of == cell)
        self.pool = Pool(groups, drop.first_server[groups] == cell, scenario.macro.airtime_slack)
        self._picker: Picker | None = EqualAirtime(selection, cell) if selection else None
        if world.scheduler.picks:
            self._picker = Scheduled(world, cell, self.pool)

    def run(self) -> Process:
        clock = self._clock
        plan, decide = clock.every(Step.PLAN), clock.every(Step.DECIDE)
        while True:
            planned_slot = (yield plan) + clock.lookahead
            if planned_slot < clock.slots:
                self._read_mail()
                ranking = self._rank(planned_slot)
                beams = self._select(planned_slot, ranking)
                self._report(planned_slot, ranking, beams)
            slot = yield decide
            self._read_mail()
            if slot >= 0:
                self._transmit(slot, self._planned.popleft())

    def _read_mail(self) -> None:
        while self._inbox:
            envelope, slot, content = self._inbox.popleft()
            if envelope.kind == GRANT:
                self._commit(content)
            elif envelope.kind == ASSIGN:
                self._set_member(slot, envelope.group, False)
                self._hand_over((Envelope(RELEASE, self._cell, CONTROLLER, envelope.group), slot, None))
            else:  # a recall
                self._set_member(slot, envelope.group, True)

    def _set_member(self, slot: int, group: int, member: bool) -> None:
        self.pool.set_member(slot, group, member)
        self._ledger.move(slot, self._cell, group, member)

    def _rank(self, slot: int) -> Ranking:
        ranking = self.pool.rank(slot, self._has_data, self._ties.random())
        if self._referee.macro_transmits(self._scheme, slot):
            return ranking
        return ranking._replace(candidates=np.zeros_like(ranking.candidates), blank=True)

    def _select(self, slot: int, ranking: Ranking) -> Beams | None:
        if self._picker is None:
            return None
        beams = self._beamformer.form(self._cell, self._picker.pick(slot, ranking))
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

    def _transmit(self, slot: int, beams: Beams) -> None:
        if self._has_data is not None:  # a queue may be empty by now
            beams = self._beamformer.keep(self._cell, beams, self._has_data[beams.groups])
        self._on_air[self._cell] = beams
        if slot >= self._counts_from:
            self.pool.count_service(beams.groups)


class PlannedMacro(Macro):
    """Under a planner, it tells the controller what happened, and sends what it is told to."""

    def run(self) -> Process:
        plan, decide = self._clock.every(Step.PLAN), self._clock.every(Step.DECIDE)
        envelope, groups = Envelope(FEEDBACK, self._cell, CONTROLLER), self.pool.members
        while True:
            slot = yield plan
            self._hand_over((envelope, slot - 1, self._feedback(groups)))
            yield decide
            self._read_mail()
            if slot >= 0:
                self._transmit(slot, self._planned.popleft())

    def _feedback(self, groups: np.ndarray) -> MacroFeedback:
        ledger = self._ledger
        own_rates = ledger.delivered[groups] * (ledger.last_server[groups] == self._cell)
        return MacroFeedback(own_rates, ledger.queued_bits[groups])
