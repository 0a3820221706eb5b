"""The controller, which stands at the macro's site."""

from netsim.actors.central import CentralSelection
from netsim.actors.clock import Process, Step
from netsim.actors.landlord import Landlord
from netsim.actors.messages import CONTROLLER, DECISION, GRANT, RELEASE, SCHEDULE, SELECTION, Schedule
from netsim.actors.world import World
from netsim.radio.network import MACRO
from netsim.traces.message_log import EVERY_CELL, Envelope

_SCHEDULE = Envelope(SCHEDULE, CONTROLLER, EVERY_CELL)
_GRANT, _MACRO_GRANT = Envelope(GRANT, CONTROLLER, EVERY_CELL), Envelope(GRANT, CONTROLLER, MACRO)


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
        relay, no_grants = clock.every(Step.RELAY), [False] * len(self._heard_slot)
        while True:
            if landlord:
                slot = yield clock.every(Step.ASSIGN)
                self._read_cells_mail(landlord, slot)
                if slot + clock.lookahead < clock.slots:
                    landlord.review(slot + clock.lookahead)
            slot = yield relay
            schedule = None
            for envelope, planned_slot, content in self._inbox:
                if envelope.kind == SELECTION:
                    schedule = Schedule(planned_slot, content, content.groups, no_grants)
                elif landlord and envelope.kind == RELEASE:
                    landlord.let(envelope.group, planned_slot)
            self._inbox.clear()
            if schedule:
                schedule.terms = landlord.answer(slot) if landlord else None
                self._backhaul.broadcast((_SCHEDULE, schedule.slot, schedule))

    def _read_cells_mail(self, landlord: Landlord, slot: int) -> None:
        heard_slot, now = self._heard_slot, max(slot, 0)
        for envelope, _, content in self._inbox:
            heard_slot[envelope.sender] = now
            if envelope.kind != DECISION:
                landlord.hear(envelope.kind, envelope.sender, envelope.group, content)
        self._inbox.clear()

    def _select_centrally(self) -> Process:
        relay, central = self._world.clock.every(Step.RELAY), CentralSelection(self._world)
        while True:
            yield relay
            schedule = central.select(self._inbox)
            self._inbox.clear()
            if schedule:
                self._backhaul.hand_over((_MACRO_GRANT, schedule.slot, schedule))
                self._backhaul.broadcast((_GRANT, schedule.slot, schedule))
