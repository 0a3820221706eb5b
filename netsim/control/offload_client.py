"""A small cell's side of offloading: it asks for groups, and serves them while its leases hold."""

from collections import Counter

from netsim.control.messages import (
    CONFIRM,
    CONTROLLER,
    FOREVER,
    LEASE,
    REQUEST,
    RETURN,
    Envelope,
    Lease,
    Terms,
)
from netsim.nodes.context import World

_LONGEST_PAUSE_SLOTS = 32  # between retries, beyond the round trip


class Tenant:
    def __init__(self, world: World, cell: int, claims: dict[int, float], patience: int | None) -> None:
        """`claims` gives the SNR of each group that the cell asks for."""
        self._cell, self._outbox, self._patience = cell, world.backhaul.outbox, patience
        self._lease_slots, self._round_trip_slots = world.clock.lease_slots, world.clock.round_trip_slots
        self._ledger = world.ledger
        self._in_sight: set[int] = set()  # the guests whose rates the cell learns
        self._unanswered = dict(claims)
        self._retry_slot, self._pause_slots = -FOREVER, 0
        self._home = int(world.drop.cells.home_of[cell])
        self.groups = [self._home]  # those that the cell serves now, in the order of their turns
        self._terms = Terms(-FOREVER, {cell: ()}, {cell: 0})  # the newest heard
        self._leases: tuple[Lease, ...] = ()
        self._review_slot = FOREVER  # when a lease next starts or ends
        self._credit: Counter[int] = Counter()  # by group: patience × slots served − turns
        self._returned: set[int] = set()

    def hear(self, envelope: Envelope, slot: int, terms: Terms) -> None:
        """A grant or a denial."""
        self._unanswered.pop(envelope.group, None)
        if envelope.kind == LEASE:
            self.heed(terms)
            self._send(CONFIRM, slot, envelope.group)

    def heed(self, terms: Terms) -> None:
        if terms.issued_slot > self._terms.issued_slot:
            self._terms = terms

    def update(self, slot: int) -> None:
        """Bring `groups` up to date for this slot, and say what is due."""
        terms, cell = self._terms, self._cell
        leases = terms.leases[cell] if slot < terms.heard_slot[cell] + self._lease_slots else ()
        if leases is not self._leases or slot >= self._review_slot:
            self._review(slot, leases)
        if slot >= self._retry_slot:
            self._speak(slot)

    def lose_sight(self, slot: int) -> None:
        """In an outage, until the next `update`."""
        self._watch(slot, set())
        self._review_slot = slot

    def count_turn(self, slot: int, group: int, served: bool) -> None:
        """Send the group to the back of the line. Hand it back if the cell is too seldom on for it."""
        self.groups.remove(group)
        self.groups.append(group)
        if self._patience and group != self._home:
            self._credit[group] += self._patience * served - 1
            if self._credit[group] <= -self._patience:
                self._returned.add(group)
                self._review_slot = slot

    def _review(self, slot: int, leases: tuple[Lease, ...]) -> None:
        self._leases = leases
        changes = [edge for lease in leases for edge in (lease.start_slot, lease.end_slot) if edge > slot]
        self._review_slot = min(changes, default=FOREVER)
        for lease in leases:
            self._unanswered.pop(lease.group, None)
            if lease.group in self._returned:
                self._retry_slot, self._pause_slots = slot, 0
        held = {lease.group for lease in leases if lease.start_slot <= slot < lease.end_slot} - self._returned
        staying = [group for group in self.groups if group == self._home or group in held]
        self.groups[:] = staying + sorted(held.difference(staying))
        self._watch(slot, held)

    def _watch(self, slot: int, guests: set[int]) -> None:
        for group in guests ^ self._in_sight:
            self._ledger.move(slot, self._cell, group, group in guests)
        self._in_sight = guests

    def _speak(self, slot: int) -> None:
        """Send the requests and returns that have had no effect yet, with a growing pause between tries."""
        to_return = [lease.group for lease in self._leases if lease.group in self._returned]
        for group, snr in self._unanswered.items():
            self._send(REQUEST, slot, group, snr)
        for group in to_return:
            self._send(RETURN, slot, group)
        pending = self._unanswered or to_return
        self._retry_slot = slot + self._round_trip_slots + self._pause_slots if pending else FOREVER
        self._pause_slots = min(2 * self._pause_slots + 1, _LONGEST_PAUSE_SLOTS)

    def _send(self, kind: int, slot: int, group: int, content: float | None = None) -> None:
        self._outbox.append((Envelope(kind, self._cell, CONTROLLER, group), max(slot, 0), content))
