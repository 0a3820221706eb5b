"""The controller's side of offloading: it lets groups to small cells on leases.

A cell serves a group only inside a lease, and its leases run out Clock.lease_slots after the controller
last heard from it. A group gets a new server only from the last end that its old one could know of.
So no group is served twice, whatever is lost, repeated or overtaken.
"""

from collections import defaultdict

from netsim.control.messages import (
    ASSIGN,
    CONFIRM,
    CONTROLLER,
    DECISION,
    DENY,
    FOREVER,
    LEASE,
    PRIORITIES,
    RECALL,
    RELEASE,
    REQUEST,
    Envelope,
    Inbox,
    Lease,
    Message,
    Terms,
)
from netsim.nodes.context import World


class Landlord:
    def __init__(self, world: World) -> None:
        self._backhaul, self._clock, self._macro_of = (
            world.backhaul,
            world.clock,
            world.drop.macro_of.tolist(),
        )
        self._heard_slot = dict.fromkeys(world.drop.cells.small_cells, 0)  # when each last spoke
        self.leases: dict[int, Lease] = {}  # by group
        self._table: dict[int, tuple[Lease, ...]] | None = None  # by cell; None when out of date
        self._bids: defaultdict[int, dict[int, float]] = defaultdict(dict)  # [group][cell]: the SNR offered
        self._returned: set[int] = set()  # groups that stay with their macro for good
        self._gone: set[int] = set()  # cells that have been silent for a whole lease
        self._to_review: set[int] = set()
        self._to_answer: list[tuple[int, int]] = []  # (cell, group)
        self._unconfirmed: dict[int, int] = {}  # by group: when to send its grant again

    def read(self, from_macros: Inbox, from_small_cells: Inbox, slot: int) -> None:
        heard_slot, now = self._heard_slot, max(slot, 0)
        for envelope, _, content in from_small_cells:
            heard_slot[envelope.sender] = now
            if envelope.kind != DECISION and envelope.kind != PRIORITIES:
                self._hear(envelope.kind, envelope.sender, envelope.group, content)
        for envelope, about, _ in from_macros:
            if envelope.kind == RELEASE:
                self._let(envelope.group, about)

    def _hear(self, kind: int, cell: int, group: int, snr: float) -> None:
        lease = self.leases.get(group)
        holds = lease is not None and lease.cell == cell
        if kind == CONFIRM:
            if holds:
                self._unconfirmed.pop(group, None)
            return
        self._to_review.add(group)
        if kind == REQUEST:
            self._bids[group][cell] = snr
            self._to_answer.append((cell, group))
        else:  # a return: the cell will never serve this group again, so there is no end to wait for
            self._returned.add(group)
            if lease and holds:
                self._record(lease._replace(end_slot=0))

    def review(self, planned_slot: int) -> None:
        """Move each group whose situation has changed toward its strongest bidder."""
        if planned_slot >= self._clock.slots:
            return
        cutoff = planned_slot - self._clock.lease_slots
        if self._gone or min(self._heard_slot.values(), default=FOREVER) <= cutoff:
            gone = {cell for cell, heard in self._heard_slot.items() if heard <= cutoff}
            if changed := gone ^ self._gone:
                self._to_review.update(group for group, bids in self._bids.items() if changed & bids.keys())
            self._gone = gone
        if self._to_review:
            self._to_review = {group for group in sorted(self._to_review) if self._move(group, planned_slot)}

    def _let(self, group: int, start_slot: int) -> None:
        """Give a free group to its strongest bidder."""
        self._record(Lease(group, self._strongest(group), start_slot))
        self._unconfirmed[group] = -FOREVER

    def answer(self, slot: int) -> Terms:
        """Send the grants and denials that are due, and return the terms that ride on the schedule."""
        if self._table is None:
            by_cell: dict[int, list[Lease]] = {cell: [] for cell in self._heard_slot}
            for _, lease in sorted(self.leases.items()):
                by_cell[lease.cell].append(lease)
            self._table = {cell: tuple(leases) for cell, leases in by_cell.items()}
        terms = Terms(slot, self._table, self._heard_slot.copy())
        if self._to_answer or self._unconfirmed:
            self._send_answers(slot, terms)
        return terms

    def _send_answers(self, slot: int, terms: Terms) -> None:
        about = slot + self._clock.lookahead
        winners = {group: self._strongest(group) for group in {group for _, group in self._to_answer}}
        answers: list[Message] = [
            (Envelope(DENY, CONTROLLER, cell, group), about, None)
            for cell, group in self._to_answer
            if cell != winners[group]
        ]
        self._to_answer.clear()
        for group, due_slot in self._unconfirmed.items():
            if due_slot <= slot:
                answers.append((Envelope(LEASE, CONTROLLER, self.leases[group].cell, group), about, terms))
                self._unconfirmed[group] = slot + self._clock.round_trip_slots
        if answers:
            self._backhaul.send_down(answers)

    def _move(self, group: int, planned_slot: int) -> bool:
        """Whether the group must wait for its lease to end."""
        lease, strongest, macro = self.leases.get(group), self._strongest(group), self._macro_of[group]
        if lease is None:
            if strongest != macro:
                self._backhaul.hand_over((Envelope(ASSIGN, CONTROLLER, macro, group), planned_slot, None))
            return False
        if lease.end_slot == FOREVER:
            if lease.cell == strongest:
                return False
            lease = lease._replace(end_slot=self._heard_slot[lease.cell] + self._clock.lease_slots)
            self._record(lease)
        if lease.end_slot > planned_slot:
            return True
        if strongest != macro:
            self._let(group, planned_slot)
        else:
            del self.leases[group]
            self._unconfirmed.pop(group, None)
            self._table = None
            self._backhaul.hand_over((Envelope(RECALL, CONTROLLER, macro, group), planned_slot, None))
        return False

    def _strongest(self, group: int) -> int:
        """The cell that should serve a group. Ties go to the lowest id."""
        bids = [(-snr, cell) for cell, snr in self._bids[group].items() if cell not in self._gone]
        return min(bids)[1] if bids and group not in self._returned else self._macro_of[group]

    def _record(self, lease: Lease) -> None:
        self.leases[lease.group], self._table = lease, None
