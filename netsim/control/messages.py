"""What the actors say to each other."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netsim.phy.beamforming import Beams
from netsim.phy.measurement import Reading
from netsim.traces import message_log
from netsim.traces.tables import KINDS

EVERY_CELL = message_log.EVERY_CELL  # as a receiver: all the small cells
CONTROLLER = -1  # its id as a sender or receiver
FOREVER = 1 << 62


@dataclass(frozen=True, slots=True, eq=False)
class Envelope:
    """What stays the same from slot to slot. An actor that reuses one makes its messages cheap to log."""

    kind: int  # one of those below
    sender: int
    receiver: int
    group: int = message_log.NO_GROUP


# A plain tuple, since many are made in each slot: the envelope, the slot that it is about, and the content.
Message = tuple[Envelope, int, Any]
Inbox = deque[Message]

# The kinds of message, each with its content.
PRIORITIES = KINDS.index("priorities")  # a macro's Ranking, or a small cell's (priority, has data)
SELECTION = KINDS.index("selection")  # Beams
SCHEDULE = KINDS.index("schedule")  # Schedule
GRANT = KINDS.index("grant")  # where the controller selects: Beams to a macro, Schedule to small cells
DECISION = KINDS.index("decision")  # Action
REQUEST = KINDS.index("offload_request")  # the SNR that the cell would give the group
ASSIGN = KINDS.index("offload_assign")
RELEASE = KINDS.index("offload_release")
LEASE = KINDS.index("offload_grant")  # Terms
DENY = KINDS.index("offload_deny")
CONFIRM = KINDS.index("offload_confirm")
RECALL = KINDS.index("offload_recall")
RETURN = KINDS.index("offload_return")
FEEDBACK = KINDS.index("feedback")  # MacroFeedback, or a small cell's (group served, rate, home queue)
MAIL = KINDS.index("mail")  # whatever a view sent


class MacroFeedback(NamedTuple):
    """Over the macro's groups without a small cell, by ascending id."""

    rate_bps_hz: np.ndarray  # what the macro itself delivered
    queued_bits: np.ndarray


class Lease(NamedTuple):
    group: int
    cell: int
    start_slot: int
    end_slot: int = FOREVER


@dataclass(slots=True)
class Terms:
    """The leases as they stood in one slot. Each cell reads its own entries."""

    issued_slot: int
    leases: Mapping[int, tuple[Lease, ...]]  # by small cell
    heard_slot: Mapping[int, int]  # by small cell: its leases run out Clock.lease_slots after this


@dataclass(slots=True)
class Schedule:
    """The word for one slot."""

    slot: int
    beams: Beams  # of all macros
    picks: np.ndarray  # the selection, in order
    grants: Sequence[Beams] = ()  # [macro], where the controller selected
    granted: Collection[int] = ()  # the cells whose groups it picked
    links: Mapping[int, tuple[int, float]] | None = None  # a planner's, by small cell: the group and power
    terms: Terms | None = None
    # What the cells work out from `beams`, kept here so that it is done once.
    reading: Reading = ()
