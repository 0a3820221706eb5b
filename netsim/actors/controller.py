"""The controller, which stands at the macro's site."""

from netsim.actors.central import CentralSelection
from netsim.actors.clock import Process, Step
from netsim.actors.landlord import Landlord
from netsim.actors.messages import CONTROLLER, DECISION, GRANT, PRIORITIES, SCHEDULE, SELECTION, Schedule
from netsim.actors.world import World
from netsim.radio.network import MACRO
from netsim.traces.message_log import EVERY_CELL, NO_GROUP


class Controller:
    def __init__(self, world: World) -> None:
        self._world, self._backhaul = world, world.backhaul
        self._inbox = world.backhaul.inbox[CONTROLLER]
        self._heard_slot = [0] * (1 + len(world.network.home_groups))  # [cell]: when it last spoke
        self.landlord = Landlord(world, self._heard_slot) if world.scheme.offloads else None

    def run(self) -> Process:
        return self._select_centrally() if self._world.scheme.central else self._relay_schedules()

    def _relay_schedules(self) -> Process:
        clock, landlord = self._world.clock, self.landlord
        relay = clock.every(Step.RELAY)
        while True:
            if landlord:
                slot = yield clock.every(Step.ASSIGN)
                self._read_cells_mail(landlord, slot)
                if slot + clock.lookahead < clock.slots:
                    landlord.review(slot + clock.lookahead)
            slot = yield relay
            schedule = None
            for kind, _, _, planned_slot, group, content in self._inbox:
                if kind == SELECTION:
                    schedule = Schedule(planned_slot, content, content.groups)
                elif landlord and kind != PRIORITIES:  # a release
                    landlord.let(group, planned_slot)
            self._inbox.clear()
            if schedule:
                schedule.terms = landlord.answer(slot) if landlord else None
                self._backhaul.broadcast(
                    (SCHEDULE, CONTROLLER, EVERY_CELL, schedule.slot, NO_GROUP, schedule)
                )

    def _read_cells_mail(self, landlord: Landlord, slot: int) -> None:
        heard_slot, now = self._heard_slot, max(slot, 0)
        for kind, cell, _, _, group, content in self._inbox:
            heard_slot[cell] = now
            if kind != DECISION:
                landlord.hear(kind, cell, group, content)
        self._inbox.clear()

    def _select_centrally(self) -> Process:
        relay, central = self._world.clock.every(Step.RELAY), CentralSelection(self._world)
        while True:
            slot = yield relay
            schedule = central.select(slot, self._inbox)
            self._inbox.clear()
            if schedule:
                self._backhaul.hand_over((GRANT, CONTROLLER, MACRO, schedule.slot, NO_GROUP, schedule))
                self._backhaul.broadcast((GRANT, CONTROLLER, EVERY_CELL, schedule.slot, NO_GROUP, schedule))
