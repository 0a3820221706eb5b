"""What the actors say to each other. Messages are frozen, since a broadcast is shared."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from msgspec import Struct

from netsim.mac.allocation import CellLinks, MacroLinks
from netsim.mac.pool import Ranking
from netsim.topology.association import Lease
from netsim.traces.message_log import EVERY_CELL, NO_GROUP

CONTROLLER = -1  # its id as a sender or receiver


class Address(Struct, frozen=True, eq=False):
    sender: int
    receiver: int
    group: int = NO_GROUP  # that the message is about


TO_EVERY_CELL = Address(CONTROLLER, EVERY_CELL)  # each small cell gets a copy, with its own delay and loss


class Message(Struct, frozen=True, eq=False):
    kind: ClassVar[str]  # as messages.parquet has it
    address: Address

    def slot_in_trace(self, sent_slot: int) -> int:
        return max(sent_slot, 0)


class SlotMessage(Message, frozen=True):
    """One that is about a given slot, which may lie before or after that of its sending."""

    slot: int

    def slot_in_trace(self, sent_slot: int) -> int:
        return self.slot


class LeaseTable(Struct, frozen=True):
    """The leases as they stood in one slot. Each small cell reads its own entries."""

    issued_slot: int
    leases: Mapping[int, tuple[Lease, ...]]  # by small cell
    heard_slot: Mapping[int, int]  # by small cell: its leases run out Timing.lease_slots after this
    arrivals: Mapping[int, tuple[int, int]] = {}  # as the association has them


class SleepStatus(NamedTuple):
    """A small cell's. Of two, the later is the greater."""

    changes: int  # so far
    state: str


AWAKE, ASLEEP, WAKING = "awake", "asleep", "waking"
NEVER_SLEPT = SleepStatus(0, AWAKE)

# From a macro to the controller.


class MacroPriorities(SlotMessage, frozen=True):
    kind = "priorities"
    ranking: Ranking


class Selection(SlotMessage, frozen=True):
    """The links that a macro has chosen by itself."""

    kind = "selection"
    links: MacroLinks


class MacroFeedback(SlotMessage, frozen=True):
    kind = "feedback"
    rates_bps_hz: Mapping[int, float]  # by group, what the macro delivered
    pool: np.ndarray  # the groups whose data waits at the macro
    queued_bits: np.ndarray  # of each of those


class OffloadRelease(SlotMessage, frozen=True):
    """From this slot on, the macro no longer serves the group."""

    kind = "offload_release"


# From the controller to a macro.


class MacroGrant(SlotMessage, frozen=True):
    kind = "grant"
    links: MacroLinks


class OffloadAssign(SlotMessage, frozen=True):
    """The macro is to release the group."""

    kind = "offload_assign"


class OffloadRecall(SlotMessage, frozen=True):
    """The macro is to take the group back."""

    kind = "offload_recall"


# From a small cell to the controller.


class DecisionReport(Message, frozen=True):
    """The cell has decided in this slot.

    To the controller it shows that the cell is up, which renews its leases.
    """

    kind = "decision"
    sleep: SleepStatus = NEVER_SLEPT


class CellPriority(SlotMessage, frozen=True):
    """Of the cell's home group."""

    kind = "priorities"
    priority: int
    has_data: bool
    sleep: SleepStatus


class CellFeedback(SlotMessage, frozen=True):
    kind = "feedback"
    rates_bps_hz: Mapping[int, float]  # by group, what the cell delivered
    queued_bits: float  # of its home group
    sleep: SleepStatus


class OffloadRequest(Message, frozen=True):
    kind = "offload_request"
    snr: float  # that the cell would give the group


class OffloadConfirm(Message, frozen=True):
    kind = "offload_confirm"


class OffloadReturn(Message, frozen=True):
    """The cell will never serve the group again."""

    kind = "offload_return"


# From the controller to small cells.


class Schedule(SlotMessage, frozen=True):
    kind = "schedule"
    macro_links: Sequence[MacroLinks]  # [macro]
    granted: Collection[int]  # the cells whose groups the controller picked
    small_links: Mapping[int, CellLinks]  # a planner's, by small cell
    lease_table: LeaseTable | None
    stay_awake: Collection[int] = ()  # the cells that a planner is waiting to use


class Grants(Schedule, frozen=True):
    """A schedule in which the controller has chosen for the small cells too."""

    kind = "grant"


class OffloadGrant(SlotMessage, frozen=True):
    kind = "offload_grant"
    lease_table: LeaseTable


class OffloadDeny(SlotMessage, frozen=True):
    kind = "offload_deny"


class Wake(SlotMessage, frozen=True):
    """The group has data."""

    kind = "wake"


# Of handover.


class HandoverRequest(SlotMessage, frozen=True):
    """From the source to the target, about the report of that slot."""

    kind = "handover_request"


class HandoverAck(SlotMessage, frozen=True):
    kind = "handover_ack"


class HandoverComplete(Message, frozen=True):
    """From the cell that a mover has joined, to the controller."""

    kind = "handover_complete"
    joined_slot: int


# Between any two actors.


class Mail(SlotMessage, frozen=True):
    kind = "mail"
    content: object  # whatever a view sent


FromMacro = MacroPriorities | Selection | MacroFeedback | OffloadRelease | HandoverComplete
ToMacro = MacroGrant | OffloadAssign | OffloadRecall
CellReport = DecisionReport | CellPriority | CellFeedback  # a cell sends one of these in each slot
FromCell = CellReport | OffloadRequest | OffloadConfirm | OffloadReturn | HandoverComplete
ToCell = OffloadGrant | OffloadDeny  # beside the schedule, which goes to all

NO_SCHEDULE = Schedule(TO_EVERY_CELL, -1, (), (), {}, None)  # what a cell has before its first


class Transport(Protocol):
    """How messages leave an actor. `nodes.backhaul` carries them."""

    send_from_cell: Callable[[FromCell], None]
    send_mail: Callable[[Mail], None]

    def send_from_macro(self, *messages: FromMacro) -> None: ...
    def send_to_macro(self, message: ToMacro) -> None: ...
    def send_to_cells(self, messages: Sequence[ToCell]) -> None: ...
    def send_wakes(self, messages: Sequence[Wake]) -> None: ...
    def open_mailbox(self, actor: int) -> list[Mail]: ...
