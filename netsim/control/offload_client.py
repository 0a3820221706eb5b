"""A small cell's side of offloading: it asks for groups, and serves them while its leases hold."""

from collections import Counter
from collections.abc import Callable

from netsim.control.messages import (
    CONTROLLER,
    Address,
    FromCell,
    LeaseTable,
    OffloadConfirm,
    OffloadGrant,
    OffloadRequest,
    OffloadReturn,
    ToCell,
)
from netsim.control.timing import Timing
from netsim.topology.association import FOREVER, Lease
from netsim.topology.cells import NOBODY

_LONGEST_PAUSE_SLOTS = 32  # between retries, beyond the round trip


class OffloadClient:
    """It knows of the association only through the lease tables that have reached it."""

    def __init__(
        self,
        cell: int,
        home: int,
        wanted: dict[int, float],
        patience: int | None,
        timing: Timing,
        send: Callable[[FromCell], None],
        follow: Callable[[int, int, int, bool], None],
    ) -> None:
        """`wanted` gives the SNR of each group that the cell asks for.

        `follow` tells the rate history which groups the cell holds.
        """
        self.groups = [home]  # those that the cell serves now, in the order of their turns
        self._cell, self._patience, self._send, self._follow = cell, patience, send, follow
        self._lease_slots, self._round_trip_slots = timing.lease_slots, timing.round_trip_slots
        self._followed: set[int] = set()  # the offloaded groups whose rates the cell learns
        self._unanswered, self.claims = dict(wanted), len(wanted)
        self._retry_slot, self._pause_slots = -FOREVER, 0
        self._table = LeaseTable(-FOREVER, {cell: ()}, {cell: 0})  # the newest that has come
        self._leases: tuple[Lease, ...] = ()
        self._review_slot = FOREVER  # when a lease next starts or ends
        self._credit: Counter[int] = Counter()  # by group: patience × slots served − turns
        self._returned: set[int] = set()
        self._own = {home}  # those that it holds without a lease: with the movers that are attached to it

    def attach(self, slot: int, mover: int) -> None:
        self._own.add(mover)
        self.groups.append(mover)
        self._follow(slot, self._cell, mover, True)

    def detach(self, slot: int, mover: int) -> None:
        self._own.remove(mover)
        self.groups.remove(mover)
        self._follow(slot, self._cell, mover, False)

    def read(self, message: ToCell) -> None:
        """A grant or a denial."""
        self._unanswered.pop(message.address.group, None)
        if isinstance(message, OffloadGrant):
            self._table = max(self._table, message.lease_table, key=lambda table: table.issued_slot)
            self._send(OffloadConfirm(self._about(message.address.group)))

    def update(self, slot: int, broadcast: LeaseTable | None) -> None:
        """Bring `groups` up to date, given the newest schedule's table, and send what is due."""
        if broadcast and broadcast.issued_slot > self._table.issued_slot:
            self._table = broadcast
        table, cell = self._table, self._cell
        leases = table.leases[cell] if slot < table.heard_slot[cell] + self._lease_slots else ()
        if leases is not self._leases or slot >= self._review_slot:
            self._review(slot, leases)
        if slot >= self._retry_slot:
            self._retry(slot)

    def suspend(self, slot: int) -> None:
        """In an outage, until the next `update`."""
        self._follow_only(slot, set())
        self._review_slot = slot

    def count_turn(self, slot: int, group: int, served: bool) -> None:
        """Send the group to the back of the line. Hand it back if the cell is too seldom on for it."""
        if group == NOBODY:
            return
        if group != self.groups[-1]:
            self.groups.remove(group)
            self.groups.append(group)
        if self._patience and group not in self._own:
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
        staying = [group for group in self.groups if group in self._own or group in held]
        self.groups[:] = staying + sorted(held.difference(staying))
        self._follow_only(slot, held)

    def _follow_only(self, slot: int, offloaded: set[int]) -> None:
        for group in offloaded ^ self._followed:
            self._follow(slot, self._cell, group, group in offloaded)
        self._followed = offloaded

    def _retry(self, slot: int) -> None:
        """Send the requests and returns that have had no effect yet, with a growing pause between tries."""
        to_return = [lease.group for lease in self._leases if lease.group in self._returned]
        for group, snr in self._unanswered.items():
            self._send(OffloadRequest(self._about(group), snr))
        for group in to_return:
            self._send(OffloadReturn(self._about(group)))
        pending = self._unanswered or to_return
        self._retry_slot = slot + self._round_trip_slots + self._pause_slots if pending else FOREVER
        self._pause_slots = min(2 * self._pause_slots + 1, _LONGEST_PAUSE_SLOTS)

    def _about(self, group: int) -> Address:
        return Address(self._cell, CONTROLLER, group)
