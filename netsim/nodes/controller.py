"""The controller. Its links to the macros are ideal."""

from netsim.control.messages import CONTROLLER, EVERY_CELL, GRANT, Envelope, Schedule
from netsim.control.offload_manager import Landlord
from netsim.control.policy import Selector
from netsim.nodes.clock import Process, Step
from netsim.nodes.context import World


class Controller:
    def __init__(self, world: World, selector: Selector) -> None:
        self._clock, self._backhaul, self._selector = world.clock, world.backhaul, selector
        self._inbox, self._selections = world.backhaul.inbox[CONTROLLER], world.slate.selections
        self._from_macros = world.backhaul.from_macros
        self._to_cells = Envelope(selector.word_kind, CONTROLLER, EVERY_CELL)
        self._to_macros = [Envelope(GRANT, CONTROLLER, macro) for macro in world.drop.cells.macros]
        self.landlord = Landlord(world) if world.scheme.offloads else None

    def run(self) -> Process:
        clock, relay = self._clock, self._clock.every(Step.RELAY)
        assign = clock.every(Step.ASSIGN) if self.landlord else relay
        while True:
            if self.landlord:
                slot = yield assign
                self._read_mail(slot)
                self.landlord.review(slot + clock.lookahead)
            slot = yield relay
            self._read_mail(slot)
            if slot + clock.lookahead < clock.slots:
                schedule = self._selector.schedule(slot + clock.lookahead)
                self._tell_macros(schedule)
                self._tell_small_cells(slot, schedule)

    def _read_mail(self, slot: int) -> None:
        self._selector.read(self._from_macros, self._inbox)
        if self.landlord:
            self.landlord.read(self._from_macros, self._inbox, slot)
        self._from_macros.clear()
        self._inbox.clear()

    def _tell_macros(self, schedule: Schedule) -> None:
        for macro, beams in enumerate(schedule.grants):
            self._backhaul.hand_over((self._to_macros[macro], schedule.slot, beams))

    def _tell_small_cells(self, slot: int, schedule: Schedule) -> None:
        if self.landlord:
            schedule.terms = self.landlord.answer(slot)
        self._selections.append(schedule.picks)
        self._backhaul.broadcast((self._to_cells, schedule.slot, schedule))
