"""The controller's side of offloading. It leases groups to small cells, and is the leases' only writer.

A cell serves a group only inside a lease, and its leases run out Timing.lease_slots after the controller
last heard from it. A group gets a new server only from the last end that its old one could know of.
So no group is served twice, whatever is lost, repeated or overtaken.
"""

from collections import defaultdict
from collections.abc import Iterable

from netsim.control.messages import (
    CONTROLLER,
    Address,
    FromCell,
    FromMacro,
    HandoverComplete,
    LeaseTable,
    OffloadAssign,
    OffloadConfirm,
    OffloadDeny,
    OffloadGrant,
    OffloadRecall,
    OffloadRelease,
    OffloadRequest,
    OffloadReturn,
    ToCell,
    Transport,
)
from netsim.control.timing import Timing
from netsim.topology.association import FOREVER, Association, Lease

_ABOUT_OFFLOADING = {OffloadRequest, OffloadConfirm, OffloadReturn, HandoverComplete}


class OffloadManager:
    def __init__(self, association: Association, timing: Timing, backhaul: Transport) -> None:
        self._association, self._timing, self._backhaul = association, timing, backhaul
        self._heard_slot = dict.fromkeys(association.small_cells, 0)  # when each was last heard
        self._all_heard_slot = 0  # every cell has been heard in this slot or since
        self._requests: defaultdict[int, dict[int, float]] = defaultdict(dict)  # [group][cell]: the SNR
        self._returned: set[int] = set()  # groups that stay with their macro for good
        self._gone: set[int] = set()  # cells that have been silent for a whole lease
        self._to_review: set[int] = set()
        self._to_answer: list[Address] = []  # of the requests since the last answer
        self._unconfirmed: dict[int, int] = {}  # by group: when to send its grant again

    def read(self, slot: int, from_macros: Iterable[FromMacro], from_cells: Iterable[FromCell]) -> None:
        heard_slot, now = self._heard_slot, max(slot, 0)
        for message in from_cells:
            heard_slot[message.address.sender] = now
            if type(message) in _ABOUT_OFFLOADING:
                self._read_one(message)
        for report in from_macros:
            if isinstance(report, OffloadRelease):
                self._grant(report.address.group, report.slot)

    def review(self, planned_slot: int) -> None:
        """Move each group whose situation has changed toward the strongest cell that asks for it."""
        if planned_slot >= self._timing.slots:
            return
        cutoff = planned_slot - self._timing.lease_slots
        if self._all_heard_slot <= cutoff:  # which stays true while any cell is gone
            self._all_heard_slot = min(self._heard_slot.values(), default=FOREVER)
            gone = {cell for cell, heard in self._heard_slot.items() if heard <= cutoff}
            if changed := gone ^ self._gone:
                self._to_review.update(
                    group for group, cells in self._requests.items() if changed & cells.keys()
                )
            self._gone = gone
        if self._to_review:
            self._to_review = {group for group in sorted(self._to_review) if self._move(group, planned_slot)}

    def answer(self, slot: int) -> LeaseTable:
        """Send the grants and denials that are due, and return the table that goes with the schedule."""
        table = LeaseTable(
            slot, self._association.leases_by_cell(), self._heard_slot.copy(), self._association.arrivals
        )
        if self._to_answer or self._unconfirmed:
            self._send_answers(slot, table)
        return table

    def _read_one(self, message: FromCell) -> None:
        cell, group = message.address.sender, message.address.group
        lease = self._association.leases.get(group)
        own = lease if lease and lease.cell == cell else None
        match message:
            case OffloadRequest(snr=snr):
                self._requests[group][cell] = snr
                self._to_answer.append(message.address)
                self._to_review.add(group)
            case OffloadConfirm() if own:
                self._unconfirmed.pop(group, None)
            case HandoverComplete(joined_slot=joined_slot):
                self._association.note_arrival(group, joined_slot, cell)
            case OffloadReturn():
                self._returned.add(group)
                self._to_review.add(group)
                if own:  # the cell will never serve this group again, so there is no end to wait for
                    self._association.set_lease(own._replace(end_slot=0))

    def _grant(self, group: int, start_slot: int) -> None:
        """Lease a free group to the strongest cell."""
        self._association.set_lease(Lease(group, self._strongest(group), start_slot))
        self._unconfirmed[group] = -FOREVER

    def _send_answers(self, slot: int, table: LeaseTable) -> None:
        about = slot + self._timing.lookahead
        winners = {group: self._strongest(group) for group in {request.group for request in self._to_answer}}
        answers: list[ToCell] = [
            OffloadDeny(Address(CONTROLLER, request.sender, request.group), about)
            for request in self._to_answer
            if request.sender != winners[request.group]
        ]
        self._to_answer.clear()
        for group, due_slot in self._unconfirmed.items():
            if due_slot <= slot:
                address = Address(CONTROLLER, self._association.leases[group].cell, group)
                answers.append(OffloadGrant(address, about, table))
                self._unconfirmed[group] = slot + self._timing.round_trip_slots
        if answers:
            self._backhaul.send_to_cells(answers)

    def _move(self, group: int, planned_slot: int) -> bool:
        """Takes the next step of a group toward its strongest cell. Returns whether it must wait."""
        association, strongest = self._association, self._strongest(group)
        lease = association.leases.get(group)
        to_macro = Address(CONTROLLER, int(association.macro_of[group]), group)
        if lease is None:
            if strongest != to_macro.receiver:
                self._backhaul.send_to_macro(OffloadAssign(to_macro, planned_slot))
            return False
        if lease.end_slot == FOREVER:
            if lease.cell == strongest:
                return False
            lease = lease._replace(end_slot=self._heard_slot[lease.cell] + self._timing.lease_slots)
            association.set_lease(lease)
        if lease.end_slot > planned_slot:
            return True
        if strongest != to_macro.receiver:
            self._grant(group, planned_slot)
        else:
            association.remove_lease(group)
            self._unconfirmed.pop(group, None)
            self._backhaul.send_to_macro(OffloadRecall(to_macro, planned_slot))
        return False

    def _strongest(self, group: int) -> int:
        """The cell that should serve a group. Ties go to the lowest id."""
        asking = [(-snr, cell) for cell, snr in self._requests[group].items() if cell not in self._gone]
        return (
            min(asking)[1]
            if asking and group not in self._returned
            else int(self._association.macro_of[group])
        )
