"""A small cell."""

from typing import Any

from netsim.control.messages import CONTROLLER, DECISION, EVERY_CELL, PRIORITIES, Envelope, Schedule
from netsim.control.offload_client import Tenant
from netsim.control.validator import Referee
from netsim.control.view_context import Desk
from netsim.errors import SCHEME_FAULTS
from netsim.mac.allocation import NO_BEAMS, Action
from netsim.nodes.clock import Process, Step
from netsim.nodes.context import World
from netsim.phy.measurement import Figures
from netsim.schemes.decision import NO_DATA, Decision
from netsim.schemes.views import CellView
from netsim.topology.cells import NOBODY

IDLE = NO_DATA.reason, None
LATE = {fallback: f"fallback_{fallback}" for fallback in ("hold", "on", "off")}
_NOT_YET = Action(False, 0)


class SmallCell:
    """Keep it under 30 attributes, beyond which Python looks each one up more slowly."""

    def __init__(self, world: World, cell: int, referee: Referee) -> None:
        control, slate, kind = world.drop.scenario.control, world.slate, world.scheme
        self._cell, self._home, self._clock = cell, int(world.drop.cells.home_of[cell]), world.clock
        self._scheme, self._referee = world.scheme_for(cell), referee
        self._per_slot, self._fallback = self._scheme.per_slot, control.fallback
        self._stock = [  # what it does when it is not granted and when it is, if it need not ask
            Action(answer.on, slate.codes[answer.reason, answer.reason]) for answer in kind.stock_answers
        ]
        self._outages = [range(out.start_slot, out.end_slot) for out in control.outages if out.cell == cell]
        self._slate, self._action, self._served = slate, _NOT_YET, NOBODY  # as they stand on the slate
        self._has_data: Any = None if world.has_data is None else world.has_data.data
        self._meter, self._ledger = world.meter, world.ledger
        self._probes = {self._home: self._meter.add_probe(cell, self._home)} if kind.reads_figures else None

        self._inbox, self._outbox = world.backhaul.inbox[cell], world.backhaul.outbox
        self._envelope = None if kind.central or kind.plans else Envelope(DECISION, cell, CONTROLLER)
        self._word = Schedule(-1, NO_BEAMS, NO_BEAMS.groups)  # the newest schedule that is due
        self._early: dict[int, Schedule] = {}  # by slot
        self._priority = 1  # of the home group
        self._desk: Any = Desk(world, cell, self._find) if kind.decides else None
        self._view = CellView(self._desk, network=world.network, cell=cell, home_group=self._home)

        claimed = referee.claim(self._scheme, cell)
        self.claims = (
            dict(zip(claimed, world.network.snr(cell)[claimed].tolist(), strict=True)) if claimed else {}
        )
        self._tenant = Tenant(world, cell, self.claims, self._scheme.patience) if self.claims else None
        self._groups = self._tenant.groups if self._tenant else [self._home]  # in the order of their turns
        self._shown = self._groups  # those of the view, which has a copy that the scheme may change

    def run(self) -> Process:
        decide, has_outages = self._clock.every(Step.DECIDE), bool(self._outages)
        always_waiting = self._groups if self._has_data is None else None
        has_one_group = always_waiting and not self._tenant  # so the same action means the same link
        envelope, send = self._envelope, self._outbox.append
        self._ask_for_groups()
        while True:
            slot = yield decide
            if has_outages and self._is_down(slot):
                self._stay_down(slot)
                continue
            self._read_mail(slot)
            if slot < 0:
                continue
            waiting = always_waiting or self._groups_with_data()
            action = self._decide(slot, waiting)
            if action is not self._action or not has_one_group:
                self._transmit(slot, action, waiting)
            if envelope:
                send((envelope, slot, action))
            elif self._served != self._home and self._home in waiting:
                self._priority += 1

    def report_ahead(self) -> Process:
        """A second process, for a controller that selects. The next priority also tells of the decision."""
        report, send = self._clock.every(Step.REPORT), self._outbox.append
        envelope = Envelope(PRIORITIES, self._cell, CONTROLLER, self._home)
        has_data, has_outages = self._has_data, bool(self._outages)
        while True:
            slot = yield report
            if slot >= 0 and not (has_outages and self._is_down(slot)):
                send((envelope, slot, (self._priority, has_data is None or has_data[self._home])))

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
        slate, self._action = self._slate, _NOT_YET
        slate.serving[self._cell], slate.reason[self._cell] = NOBODY, slate.codes["outage", None]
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
        word = self._word
        if not waiting:
            return Action(False, self._slate.codes[IDLE], NOBODY)
        if word.slot != slot and self._per_slot:
            return self._fall_back(slot, waiting)
        if self._stock:
            return self._stock[self._cell in word.granted]
        return self._ask(self._show(slot, waiting))

    def _fall_back(self, slot: int, waiting: list[int]) -> Action:
        """The word for this slot has not come."""
        reason = LATE[self._fallback]
        if self._fallback != "hold" or self._word.slot < 0 or not self._desk:
            return Action(self._fallback != "off", self._slate.codes[reason, None])
        return self._excused(self._ask(self._show(slot, waiting)), reason)

    def _show(self, slot: int, waiting: list[int]) -> CellView:
        view, word = self._view, self._word
        self._shown = waiting
        view.slot, view.groups, view.granted = slot, waiting.copy(), self._cell in word.granted
        if self._probes:
            try:
                view.snr, view.macro_inr, view.harm = word.reading[self._probes[waiting[0]]]
            except LookupError:
                view.snr, view.macro_inr, view.harm = self._measure(self._probes, waiting[0])
        return view

    def _measure(self, probes: dict[int, int], group: int) -> Figures:
        """For the first cell to act on a word, or at a guest's first turn."""
        if group not in probes:
            probes[group] = self._meter.add_probe(self._cell, group)
        word = self._word
        word.reading = self._meter.complete(word.reading, word.beams)
        return word.reading[probes[group]]

    def _ask(self, view: CellView) -> Action:
        try:  # the referee's work, but a call would take a tenth of a cell's time
            decision = self._scheme.decide(view)
            action = self._referee.admitted.get(decision) if type(decision) is Decision else None
            if action is None or action.group is not None:
                action = self._referee.judge(decision, self._cell, self._shown)
        except SCHEME_FAULTS as error:
            raise self._referee.failure(view.slot, error) from error
        desk = self._desk
        if desk.mailbox or desk.found:
            desk.tidy()
        return action

    def _excused(self, action: Action, reason: str) -> Action:
        """The same, with netsim's own reason before the scheme's."""
        return Action(
            action.on,
            self._slate.codes[reason, self._slate.codes.said[action.reason]],
            action.group,
            action.power,
        )

    def _find(self, figure: str) -> Any:
        if figure == "macro_groups":
            return self._word.beams.groups.tolist()
        if figure == "small_inr":
            return self._ledger.small_inr()[(self._probes or {})[self._shown[0]]]
        if figure == "queued_bits":
            return self._ledger.queues_of([*self._groups, *self._shown])
        return self._ledger.figure(self._cell, figure)

    def _transmit(self, slot: int, action: Action, waiting: list[int]) -> None:
        group = waiting[0] if action.group is None else action.group
        self._slate.serving[self._cell] = self._served = group if action.on else NOBODY
        if action is not self._action:
            self._action = action
            self._slate.power[self._cell], self._slate.reason[self._cell] = action.power, action.reason
        if self._tenant is not None and group != NOBODY:
            self._tenant.count_turn(slot, group, action.on)
