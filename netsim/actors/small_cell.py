"""A small cell."""

from typing import Any

from netsim.actors.clock import Process, Step
from netsim.actors.desk import Desk
from netsim.actors.messages import CONTROLLER, DECISION, EVERY_CELL, PRIORITIES, Envelope, Schedule
from netsim.actors.referee import Referee
from netsim.actors.slate import NO_BEAMS, Action
from netsim.actors.tenant import Tenant
from netsim.actors.world import World
from netsim.errors import SCHEME_FAULTS
from netsim.radio.cells import NOBODY
from netsim.schemes.decision import ALWAYS_ON, NO_DATA, Decision
from netsim.schemes.views import CellView

IDLE = NO_DATA.reason, None


class SmallCell:
    def __init__(self, world: World, cell: int, referee: Referee) -> None:
        control, slate = world.drop.scenario.control, world.slate
        self._cell, self._home, self._clock = cell, int(world.drop.cells.home_of[cell]), world.clock
        self._scheme, self._referee, self._admitted = world.scheme_for(cell), referee, referee.admitted
        self._per_slot, self._asks = self._scheme.per_slot, world.scheme.decides
        self._always_on = (
            None if self._asks or world.scheme.plans else Action(True, slate.codes[(ALWAYS_ON.reason,) * 2])
        )
        self._fallback, self._fallback_reason = control.fallback, f"fallback_{control.fallback}"
        self._outages = [range(out.start_slot, out.end_slot) for out in control.outages if out.cell == cell]
        self._serving, self._power, self._reason, self._codes = (
            slate.serving,
            slate.power,
            slate.reason,
            slate.codes,
        )
        self._has_data: Any = None if world.has_data is None else world.has_data.data
        self._meter, self._ledger = world.meter, world.ledger
        self._probes = (
            {self._home: self._meter.add_probe(cell, self._home)} if world.scheme.reads_figures else None
        )

        self._inbox, self._outbox = world.backhaul.inbox[cell], world.backhaul.outbox
        self._envelope = Envelope(DECISION, cell, CONTROLLER)
        self._reports_decisions = not (world.scheme.central or world.scheme.plans)
        self._word = Schedule(-1, NO_BEAMS, NO_BEAMS.groups)  # the newest schedule that is due
        self._early: dict[int, Schedule] = {}  # by slot
        self._priority = 1  # of the home group
        self._desk = Desk(world, cell, self._find) if self._asks else None
        self._view = CellView(self._desk, network=world.network, cell=cell, home_group=self._home)

        claimed = referee.claim(self._scheme, cell)
        self.claims = (
            dict(zip(claimed, world.network.snr(cell)[claimed].tolist(), strict=True)) if claimed else {}
        )
        self._tenant = Tenant(world, cell, self.claims, self._scheme.patience) if self.claims else None
        self._groups = self._tenant.groups if self._tenant else [self._home]  # in the order of their turns

    def run(self) -> Process:
        decide, has_outages = self._clock.every(Step.DECIDE), bool(self._outages)
        always_waiting = self._groups if self._has_data is None else None
        self._ask_for_groups()
        while True:
            slot = yield decide
            if has_outages and self._is_down(slot):
                self._stay_down(slot)
                continue
            self._read_mail(slot)
            if slot >= 0:
                waiting = always_waiting or self._groups_with_data()
                action = self._decide(slot, waiting)
                self._transmit_and_report(slot, action, waiting)

    def report_ahead(self) -> Process:
        """A second process, for a controller that selects. The next priority also tells of the decision."""
        report, envelope = (
            self._clock.every(Step.REPORT),
            Envelope(PRIORITIES, self._cell, CONTROLLER, self._home),
        )
        while True:
            slot = yield report
            if slot >= 0 and not (self._outages and self._is_down(slot)):
                has_data = self._has_data is None or self._has_data[self._home]
                self._outbox.append((envelope, slot, (self._priority, has_data)))

    def preview(self, slot: int) -> CellView:
        """For an agent outside the simulation: the view that `decide` is about to get."""
        self._read_mail(slot)
        return self._show(slot, self._groups)

    def _ask_for_groups(self) -> None:
        if self._tenant and not self._is_down(-self._clock.lookahead):
            self._tenant.update(-self._clock.lookahead)

    def _is_down(self, slot: int) -> bool:
        return any(slot in outage for outage in self._outages)

    def _stay_down(self, slot: int) -> None:
        self._word = self._early.pop(slot, self._word)
        self._serving[self._cell], self._reason[self._cell] = NOBODY, self._codes["outage", None]
        if self._tenant:
            self._tenant.lose_sight(slot)

    def _read_mail(self, slot: int) -> None:
        tenant, inbox = self._tenant, self._inbox
        if self._early:
            self._word = self._early.pop(slot, self._word)
        while inbox:
            envelope, about, content = inbox.popleft()
            if tenant:
                if envelope.receiver != EVERY_CELL:
                    tenant.hear(envelope, slot, content)
                    continue
                tenant.heed(content.terms)
            if about > slot:
                self._early[about] = content
            elif about > self._word.slot:
                self._word = content
        if tenant:
            tenant.update(slot)

    def _groups_with_data(self) -> list[int]:
        return list(filter(self._has_data.__getitem__, self._groups))

    def _decide(self, slot: int, waiting: list[int]) -> Action:
        if not waiting:
            return Action(False, self._codes[IDLE], NOBODY)
        if self._word.slot == slot or not self._per_slot:
            return self._always_on or self._ask(self._show(slot, waiting))
        if self._fallback != "hold" or self._word.slot < 0 or self._always_on:
            return Action(self._fallback != "off", self._codes[self._fallback_reason, None])
        return self._excused(self._ask(self._show(slot, waiting)), self._fallback_reason)

    def _show(self, slot: int, waiting: list[int]) -> CellView:
        view, word = self._view, self._word
        view.slot, view.groups, view.granted = slot, waiting, self._cell in word.granted
        if self._probes is not None:
            try:
                probe = self._probes[waiting[0]]
            except KeyError:  # an offloaded group's first turn
                probe = self._probes[waiting[0]] = self._meter.add_probe(self._cell, waiting[0])
            snr, macro_inr, harm = word.reading
            if probe >= len(snr):
                snr, macro_inr, harm = word.reading = self._meter.complete(word.reading, word.beams)
            view.snr, view.macro_inr, view.harm = snr[probe], macro_inr[probe], harm[probe]
        return view

    def _ask(self, view: CellView) -> Action:
        try:  # the referee's work, but a call would take a tenth of a cell's time
            decision = self._scheme.decide(view)
            action = self._admitted.get(decision) if type(decision) is Decision else None
            if action is None or action.group is not None:
                action = self._referee.judge(decision, self._cell, view.groups)
        except SCHEME_FAULTS as error:
            raise self._referee.failure(view.slot, error) from error
        desk: Any = self._desk
        if desk.mailbox or desk.found:
            desk.tidy()
        return action

    def _excused(self, action: Action, reason: str) -> Action:
        """The same, with netsim's own reason before the scheme's."""
        return Action(
            action.on, self._codes[reason, self._codes.said[action.reason]], action.group, action.power
        )

    def _find(self, figure: str) -> Any:
        if figure == "macro_groups":
            return self._word.beams.groups.tolist()
        if figure == "small_inr":
            return self._ledger.small_inr()[(self._probes or {})[self._view.groups[0]]]
        if figure == "queued_bits":
            return self._ledger.queues_of([*self._groups, *self._view.groups])
        return self._ledger.figure(self._cell, figure)

    def _transmit_and_report(self, slot: int, action: Action, waiting: list[int]) -> None:
        cell, group = self._cell, waiting[0] if action.group is None else action.group
        self._serving[cell] = served = group if action.on else NOBODY
        self._power[cell], self._reason[cell] = action.power, action.reason
        if self._tenant is not None and group != NOBODY:
            self._tenant.count_turn(slot, group, action.on)
        if self._reports_decisions:
            self._outbox.append((self._envelope, slot, action))
        elif served != self._home and self._home in waiting:
            self._priority += 1
