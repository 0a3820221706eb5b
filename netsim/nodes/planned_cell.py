"""A small cell under a planner. A word holds for its own slot only, so no fault can serve a group twice."""

from netsim.control.messages import CONTROLLER, FEEDBACK, Envelope
from netsim.mac.allocation import Action
from netsim.nodes.clock import Process, Step
from netsim.nodes.small_cell import IDLE, LATE, SmallCell
from netsim.schemes.decision import GRANTED, NOT_GRANTED
from netsim.topology.cells import NOBODY

_NO_LINK = NOBODY, 1.0
_GRANTED, _NOT_GRANTED = (GRANTED.reason,) * 2, (NOT_GRANTED.reason,) * 2


class PlannedCell(SmallCell):
    def report_ahead(self) -> Process:
        """Feedback on the slot before. It also tells of the decision."""
        report, envelope = self._clock.every(Step.REPORT), Envelope(FEEDBACK, self._cell, CONTROLLER)
        delivered, queued_bits = self._ledger.delivered.data, self._ledger.queued_bits.data
        while True:
            slot = yield report
            if slot > 0 and not (self._outages and self._is_down(slot)):
                served = self._slate.serving[self._cell]
                rate = 0.0 if served == NOBODY else delivered[served]
                self._outbox.append((envelope, slot - 1, (served, rate, queued_bits[self._home])))

    def _decide(self, slot: int, waiting: list[int]) -> Action:
        late, (group, power) = self._word.slot != slot, (self._word.links or {}).get(self._cell, _NO_LINK)
        if late and (self._fallback != "hold" or group != self._home):
            group, power = (self._home, 1.0) if self._fallback == "on" else _NO_LINK
        on = group != NOBODY and (self._has_data is None or self._has_data[group])
        if not (on or waiting):
            return Action(False, self._slate.codes[IDLE], NOBODY)
        if late:
            reason: tuple[str, str | None] = LATE[self._fallback], None
        else:
            reason = _GRANTED if on else _NOT_GRANTED
        action = Action(on, self._slate.codes[reason], group if on else self._home, power)
        return self._reviewed(slot, action, reason[0]) if self._desk else action

    def _reviewed(self, slot: int, planned: Action, reason: str) -> Action:
        """The planner's own `decide` may hold the link back, or scale its power."""
        group = planned.group or 0
        if group != self._home:  # a guest is the cell's for this one slot
            self._ledger.move(slot, self._cell, group, True)
            self._ledger.move(slot + 1, self._cell, group, False)
        view = self._show(slot, [group])
        view.granted = planned.on
        answer = self._ask(view)
        action = Action(
            planned.on and answer.on, answer.reason, group, max(planned.power * answer.power, 1e-300)
        )
        return action if reason == GRANTED.reason else self._excused(action, reason)
