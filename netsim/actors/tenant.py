"""A small cell's side of offloading: it asks for groups, and serves them while its leases hold."""

from collections import Counter

from netsim.actors.messages import CONFIRM, CONTROLLER, FOREVER, LEASE, REQUEST, RETURN, Lease, Terms
from netsim.actors.world import World

_LONGEST_PAUSE_SLOTS = 32  # between retries, beyond the round trip


class Tenant:
    def __init__(self, world: World, cell: int, claims: dict[int, float], patience: int | None) -> None:
        """`claims` gives the SNR of each group that the cell asks for."""
        self._cell, self._uplink, self._patience = cell, world.backhaul.uplink, patience
        self._lease_slots, self._round_trip_slots = world.clock.lease_slots, world.clock.round_trip_slots
        self._unanswered = dict(claims)
        self._retry_slot, self._pause_slots = -FOREVER, 0
        self._terms = Terms(-FOREVER, ((),) * (cell + 1), [0] * (cell + 1))
        self._leases: tuple[Lease, ...] = ()
        self._review_slot = FOREVER  # when a lease next starts or ends
        self._credit: Counter[int] = Counter()  # by group: patience × slots served − turns
        self._returned: set[int] = set()

    def hear(self, kind: int, slot: int, group: int, terms: Terms) -> None:
        """A grant or a denial."""
        self._unanswered.pop(group, None)
        if kind == LEASE:
            self.take(terms)
            self._send(CONFIRM, slot, group)

    def take(self, terms: Terms) -> None:
        if terms.issued_slot > self._terms.issued_slot:
            self._terms = terms

    def update(self, slot: int) -> list[int] | None:
        """The groups that the cell holds in this slot, or None if they are as before."""
        _, table, heard_slot = self._terms
        leases = table[self._cell] if slot < heard_slot[self._cell] + self._lease_slots else ()
        held = None
        if leases is not self._leases or slot >= self._review_slot:
            held = self._review(slot, leases)
        if slot >= self._retry_slot:
            self._speak(slot)
        return held

    def count_turn(self, slot: int, group: int, served: bool) -> None:
        """Hand back a group that the cell is too seldom on for."""
        if self._patience:
            self._credit[group] += self._patience * served - 1
            if self._credit[group] <= -self._patience:
                self._returned.add(group)
                self._review_slot = slot

    def _review(self, slot: int, leases: tuple[Lease, ...]) -> list[int]:
        self._leases = leases
        changes = [edge for lease in leases for edge in (lease.start_slot, lease.end_slot) if edge > slot]
        self._review_slot = min(changes, default=FOREVER)
        for lease in leases:
            self._unanswered.pop(lease.group, None)
            if lease.group in self._returned:
                self._retry_slot, self._pause_slots = slot, 0
        current = (lease.group for lease in leases if lease.start_slot <= slot < lease.end_slot)
        return [group for group in current if group not in self._returned]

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
        self._uplink.append((kind, self._cell, CONTROLLER, max(slot, 0), group, content))
