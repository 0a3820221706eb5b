"""A small cell. Its loop runs for every cell in every slot, so it works on local names and calls little."""

from netsim.actors.clock import Process, Step
from netsim.actors.messages import CONTROLLER, DECISION, PRIORITIES, Schedule
from netsim.actors.referee import Referee
from netsim.actors.tenant import Tenant
from netsim.actors.world import World
from netsim.errors import SCHEME_FAULTS
from netsim.radio.links import SILENT
from netsim.schemes.base import ALWAYS_ON, NO_DATA, CellView, Decision, Scheme
from netsim.schemes.registry import InvalidAnswer
from netsim.traces.message_log import EVERY_CELL, Envelope


class SmallCell:
    def __init__(self, world: World, cell: int) -> None:
        network, control = world.network, world.network.scenario.control
        self._world, self._cell, self._home = world, cell, int(network.home_groups[cell - 1])
        self._scheme, self._referee = world.scheme_for(cell), Referee(world, cell)
        self._outages = [range(out.start_slot, out.end_slot) for out in control.outages if out.cell == cell]
        self._fallback = control.fallback

        snr = network.snr(cell)
        self.claims = {group: float(snr[group]) for group in self._referee.claims(self._scheme)}
        self._snr = self.claims | {self._home: float(snr[self._home])}
        self._tenant = Tenant(world, cell, self.claims, self._scheme.patience) if self.claims else None

    def run(self) -> Process:
        world, cell, home, tenant, outages = self._world, self._cell, self._home, self._tenant, self._outages
        report = world.clock.every(Step.REPORT) if world.scheme.central else None
        decide = world.clock.every(Step.DECIDE)

        inbox, uplink = world.backhaul.inbox[cell], world.backhaul.uplink
        envelope = (
            Envelope(PRIORITIES, cell, CONTROLLER, home) if report else Envelope(DECISION, cell, CONTROLLER)
        )
        serving, reason, code_of = world.air.serving.data, world.air.reason.data, world.air.recorder.code_of
        has_data, full_buffer = world.air.has_data.data, world.air.queues is None

        scheme, per_slot, actions, snr = self._scheme, self._scheme.per_slot, self._referee.actions, self._snr
        always_on = self._referee.admit(ALWAYS_ON) if type(scheme).decide is Scheme.decide else None
        holds = self._fallback == "hold"
        without_word = Decision(self._fallback != "off", f"fallback_{self._fallback}")
        view = CellView()
        view.network, view.cell, view.home_group = world.network, cell, home

        groups = tenant.groups if tenant else [home]  # in the order of their turns
        word = Schedule(-1, world.air.beams, world.air.picks, [False] * (cell + 1))  # the newest that is due
        early: dict[int, Schedule] = {}
        priority = 1
        if tenant and not self._is_down(-world.clock.lookahead):
            tenant.update(-world.clock.lookahead)  # sends the first requests
        while True:
            if report:
                slot = yield report
                if slot >= 0 and not (outages and self._is_down(slot)):
                    uplink.append((envelope, slot, (priority, has_data[home])))
            slot = yield decide
            if early:
                word = early.pop(slot, word)
            if outages and self._is_down(slot):
                serving[cell], reason[cell] = SILENT, code_of("outage")
                continue

            # Read the mail.
            for letter, about, content in inbox:
                if tenant:
                    if letter.receiver != EVERY_CELL:
                        tenant.hear(letter, slot, content)
                        continue
                    if content.terms.issued_slot > tenant.terms.issued_slot:
                        tenant.terms = content.terms
                if about > slot:
                    early[about] = content
                elif about > word.slot:
                    word = content
            inbox.clear()
            if tenant:
                tenant.update(slot)
            if slot < 0:
                continue

            # Decide.
            waiting = groups if full_buffer else list(filter(has_data.__getitem__, groups))
            late = word.slot != slot and per_slot
            if not waiting:
                decision, on, group, code = NO_DATA, False, SILENT, code_of(NO_DATA.reason)
            elif late and not (holds and word.slot >= 0):
                decision, on, group = without_word, without_word.on, waiting[0]
            elif always_on:
                decision, code, on, group = ALWAYS_ON, always_on[2], True, waiting[0]
            else:
                group, beams = waiting[0], word.beams
                view.slot, view.groups, view._word = slot, waiting, word
                view.snr, view.macro_inr = snr[group], beams.macro_inr[group]
                view.harm, view.granted = beams.harm[cell], word.granted[cell]
                try:
                    decision = scheme.decide(view)
                    known = type(decision) is Decision and actions.get(decision)
                    on, chosen, code = known or self._referee.admit(decision)
                    if chosen is not None and (group := chosen) not in waiting:
                        raise InvalidAnswer(f"cell {cell} can't serve group {group}, only {waiting}.")
                except SCHEME_FAULTS as error:
                    raise world.scheme.failure(slot, error) from error

            # Transmit, and say so.
            serving[cell] = group if on else SILENT
            reason[cell] = code_of(without_word.reason) if late and waiting else code
            if tenant and decision is not NO_DATA:
                tenant.count_turn(slot, group, on)
            if not report:
                uplink.append((envelope, slot, decision))
            elif waiting and not on:
                priority += 1

    def _is_down(self, slot: int) -> bool:
        return any(slot in outage for outage in self._outages)
