"""A macro base station."""

from collections import deque

from netsim.control.context import Context
from netsim.control.macro_policies import MacroPolicy
from netsim.control.messages import (
    CONTROLLER,
    Address,
    HandoverComplete,
    MacroGrant,
    OffloadAssign,
    OffloadRecall,
    OffloadRelease,
)
from netsim.mac.allocation import Allocation, MacroLinks
from netsim.nodes.backhaul import Backhaul
from netsim.nodes.clock import Clock, Process, Step


class Macro:
    is_down = False

    def __init__(
        self, cell: int, policy: MacroPolicy, context: Context, backhaul: Backhaul, allocation: Allocation
    ) -> None:
        self.policy, self._cell, self._allocation = policy, cell, allocation
        self._backhaul, self._inbox = backhaul, backhaul.macro_inboxes[cell]
        self._history, self._has_data = context.history, context.queues.has_data
        self._association = context.drop.association
        self._planned: deque[MacroLinks] = deque()  # from this slot on, as far as the lookahead

    def run(self, clock: Clock) -> Process:
        select, decide = clock.every(Step.SELECT), clock.every(Step.DECIDE)
        while True:
            slot = yield select.next
            self._read_messages()
            if (links := self.policy.plan(slot)) is not None:
                self._commit(links)

            slot = yield decide.next
            self._read_messages()
            if slot >= 0:
                self._transmit(slot, self._planned.popleft())

    def attach(self, slot: int, group: int) -> None:
        self._set_member(slot, group, True)

    def detach(self, slot: int, group: int) -> None:
        """The links that were planned for it go too."""
        self._set_member(slot, group, False)
        self._planned = deque(links.only(links.groups != group) for links in self._planned)

    def regroup(self) -> None:
        """A mover has come to belong to this macro, or no longer does."""
        self.policy.pool.regroup(self._association.groups_of(self._cell))

    def wake_up(self) -> Process:
        """It never sleeps."""
        yield from ()

    def report_arrival(self, clock: Clock, message: HandoverComplete) -> Process:
        """Its link to the controller is ideal, so once is enough."""
        self._backhaul.send_from_macro(message)
        yield from ()

    def _read_messages(self) -> None:
        while self._inbox:
            match message := self._inbox.popleft():
                case MacroGrant():
                    self._commit(message.links)
                case OffloadAssign():
                    group = message.address.group
                    self._set_member(message.slot, group, False)
                    self._backhaul.send_from_macro(
                        OffloadRelease(Address(self._cell, CONTROLLER, group), message.slot)
                    )
                case OffloadRecall():
                    self._set_member(message.slot, message.address.group, True)

    def _set_member(self, slot: int, group: int, member: bool) -> None:
        self.policy.pool.set_member(slot, group, member)
        self._history.follow(slot, self._cell, group, member)

    def _commit(self, links: MacroLinks) -> None:
        self.policy.planned(links)
        self._planned.append(links)

    def _transmit(self, slot: int, links: MacroLinks) -> None:
        if self._has_data is not None:  # a queue may be empty by now
            links = links.only(self._has_data[links.groups])
        if self._association.attachments:  # and a mover may have left
            may_serve, groups = self._association.may_serve, links.groups.tolist()
            links = links.only([may_serve(self._cell, group, self.policy.lends_movers) for group in groups])
        self._allocation.entries[self._cell] = links.entry()
        self.policy.transmitted(slot, links)
