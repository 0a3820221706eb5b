"""What the actors say to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netsim.radio.beamforming import SlotBeams
from netsim.traces.message_log import Envelope
from netsim.traces.tables import KINDS

CONTROLLER = -1  # its id as a sender or receiver
FOREVER = 1 << 62

# A plain tuple, since many are made in each slot: the envelope, the slot that it is about, and the content.
Message = tuple[Envelope, int, Any]

# The kinds of message, each with its content.
PRIORITIES = KINDS.index("priorities")  # the macro's (priority, candidates), or a cell's (priority, has data)
SELECTION = KINDS.index("selection")  # SlotBeams
SCHEDULE = KINDS.index("schedule")  # Schedule
GRANT = KINDS.index("grant")  # Schedule, under a central scheme
DECISION = KINDS.index("decision")  # Decision
REQUEST = KINDS.index("offload_request")  # the SNR that the cell would give the group
ASSIGN = KINDS.index("offload_assign")
RELEASE = KINDS.index("offload_release")
LEASE = KINDS.index("offload_grant")  # Terms
DENY = KINDS.index("offload_deny")
CONFIRM = KINDS.index("offload_confirm")
RECALL = KINDS.index("offload_recall")
RETURN = KINDS.index("offload_return")


class Lease(NamedTuple):
    group: int
    cell: int
    start_slot: int
    end_slot: int = FOREVER


@dataclass(slots=True)
class Terms:
    """The leases as they stood in one slot. Each cell reads its own entries."""

    issued_slot: int
    leases: tuple[tuple[Lease, ...], ...]  # [cell]
    heard_slot: list[int]  # [cell]: its leases run out Clock.lease_slots after this


@dataclass(slots=True)
class Schedule:
    """The word for one slot. A cell reads from `beams` only what it could measure or work out itself."""

    slot: int
    beams: SlotBeams
    picks: np.ndarray  # the selection, in order
    granted: Sequence[bool]  # [cell]: whether a central selection picked its home group
    terms: Terms | None = None
