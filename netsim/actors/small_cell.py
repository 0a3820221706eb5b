"""A small cell."""

import operator

import numpy as np

from netsim.actors.clock import Process, Step
from netsim.actors.messages import CONTROLLER, DECISION, GRANT, PRIORITIES, SCHEDULE, Schedule
from netsim.actors.tenant import Tenant
from netsim.actors.world import World
from netsim.radio.links import SILENT
from netsim.schemes.base import NO_DATA, CellView, Decision
from netsim.schemes.registry import InvalidAnswer
from netsim.traces.message_log import NO_GROUP

_OUTAGE = Decision(False, "outage")
_MOST_REASONS = 1000


class SmallCell:
    def __init__(self, world: World, cell: int) -> None:
        network, control = world.network, world.network.scenario.control
        self._world, self._cell, self._home = world, cell, int(network.home_groups[cell - 1])
        self._scheme = world.scheme_for(cell)
        self._inbox = world.backhaul.inbox[cell]
        self._outages = [range(out.start_slot, out.end_slot) for out in control.outages if out.cell == cell]
        self._fallback = control.fallback
        self._without_word = Decision(self._fallback != "off", f"fallback_{self._fallback}")
        self._codes: dict[Decision, int] = {}  # of the decisions that have been checked

        self._word = Schedule(-1, world.air.beams, world.air.picks)  # the newest that is not for later
        self._early: dict[int, Schedule] = {}
        self._groups = [self._home]  # in the order of their turns
        snr = network.snr(cell)
        self.claims = {group: float(snr[group]) for group in self._claimed()}
        self._tenant = Tenant(world, cell, self.claims, self._scheme.patience) if self.claims else None
        self._view = view = CellView()
        view.network, view.cell, view.home_group = network, cell, self._home
        view._snr = self.claims | {self._home: float(snr[self._home])}

    def run(self) -> Process:
        clock, air, cell, home = self._world.clock, self._world.air, self._cell, self._home
        report = clock.every(Step.REPORT) if self._world.scheme.central else None
        decide, send = clock.every(Step.DECIDE), self._world.backhaul.uplink.append
        serving, reason, has_data = air.serving.data, air.reason.data, air.has_data.data
        outages, tenant, groups, codes = self._outages, self._tenant, self._groups, self._codes
        full_buffer, priority = air.queues is None, 1
        if tenant and not self._is_down(-clock.lookahead):
            tenant.update(-clock.lookahead)  # sends the first requests
        while True:
            if report:
                slot = yield report
                if slot >= 0 and not (outages and self._is_down(slot)):
                    send((PRIORITIES, cell, CONTROLLER, slot, home, (priority, has_data[home])))
            slot = yield decide
            if outages and self._is_down(slot):
                serving[cell], reason[cell] = SILENT, self._code(slot, _OUTAGE)
                continue
            self._read_mail(slot)
            if tenant and (held := tenant.update(slot)) is not None:
                groups[:] = [group for group in groups if group == home or group in held]
                groups += [group for group in held if group not in groups]
            if slot < 0:
                continue

            waiting = groups if full_buffer else [group for group in groups if has_data[group]]
            decision = self._decide(slot, waiting) if waiting else NO_DATA
            on, _, group = decision
            if group is None:
                group = waiting[0] if waiting else SILENT
            serving[cell] = group if on else SILENT
            reason[cell] = codes.get(decision) or self._code(slot, decision)
            if tenant and waiting:
                groups.remove(group)
                groups.append(group)
                if group != home:
                    tenant.count_turn(slot, group, on)
            if not report:
                send((DECISION, cell, CONTROLLER, slot, NO_GROUP, decision))
            elif waiting and not on:
                priority += 1

    def _is_down(self, slot: int) -> bool:
        return any(slot in outage for outage in self._outages)

    def _read_mail(self, slot: int) -> None:
        for kind, _, _, about, group, content in self._inbox:
            if kind == SCHEDULE or kind == GRANT:  # noqa: SIM109 (a tuple would be built for each message)
                if about > slot:
                    self._early[about] = content
                elif about > self._word.slot:
                    self._word = content
                if self._tenant:
                    self._tenant.take(content.terms)
            elif self._tenant:
                self._tenant.hear(kind, slot, group, content)
        self._inbox.clear()
        if self._early:
            for about in range(max(self._word.slot + 1, 0), slot + 1) if self._outages else (slot,):
                self._word = self._early.pop(about, self._word)

    def _decide(self, slot: int, waiting: list[int]) -> Decision:
        word, view = self._word, self._view
        late = word.slot != slot and self._scheme.per_slot
        if late and (self._fallback != "hold" or word.slot < 0):
            return self._without_word
        view.slot, view.groups, view._beams, view._granted = slot, waiting, word.beams, word.granted
        try:
            decision = self._scheme.decide(view)
            if type(decision) is not Decision or decision not in self._codes:
                self._check(decision)
            if decision.group is not None and decision.group not in waiting:
                raise InvalidAnswer(f"cell {self._cell} can't serve group {decision.group}, only {waiting}.")
        except Exception as error:
            raise self._world.scheme.failure(slot, error) from error
        return Decision(decision.on, "fallback_hold", decision.group) if late else decision

    def _check(self, decision: object) -> None:
        if not (
            isinstance(decision, Decision)
            and isinstance(decision.on, bool | np.bool_)
            and isinstance(decision.reason, str)
            and isinstance(decision.group, int | np.integer | None)
        ):
            raise InvalidAnswer(
                f"cell {self._cell} decided {decision!r:.200}. Return netsim.Decision(on, reason), with a "
                "bool and a string."
            )
        if decision.reason == _OUTAGE.reason or decision.reason.startswith("fallback_"):
            raise InvalidAnswer(f"the reason '{decision.reason}' is netsim's own. Choose another word.")

    def _code(self, slot: int, decision: Decision) -> int:
        code = self._codes[decision] = self._world.air.recorder.code_of(decision.reason)
        if code > _MOST_REASONS:
            problem = InvalidAnswer(f"more than {_MOST_REASONS:,} reasons. Keep numbers out of them.")
            raise self._world.scheme.failure(slot, problem)
        return code

    def _claimed(self) -> list[int]:
        network = self._world.network
        try:
            claimed = sorted(set(map(operator.index, self._scheme.claim(network, self._cell))))
            outside = claimed and (claimed[0] < 0 or claimed[-1] >= len(network.x_m))
            if outside or (claimed and np.isin(claimed, network.home_groups).any()):
                raise InvalidAnswer(f"cell {self._cell} claims {claimed!s:.200}. Claim only macro groups.")
        except Exception as error:
            raise self._world.scheme.failure(0, error) from error
        return claimed
