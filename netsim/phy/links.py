"""The record of one link in one slot. The stages of the slot fill it in, one after another.

With drawn channels a link's streams differ, so each one that is sent also gets a record: a copy of its
link's, with its own `stream` and with `used` = 1.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

MACRO_TIER, SMALL_TIER = range(2)

Ids = int | Sequence[int] | np.ndarray  # of cells, or of groups

LINK = np.dtype(
    [
        # The allocation.
        ("cell", np.int32),
        ("group", np.int32),
        ("power", np.float64),  # a share of each stream's
        ("users", np.int32),  # the most streams that the group can use, or 0 for no limit
        ("pick", np.int32),  # its place in the selection, or −1
        # Beamforming.
        ("port", np.uint32),  # its column of the gains; unsigned, so that numba looks for no negative index
        ("tier", np.int8),
        # Only with link adaptation. They stand here to fill a gap.
        ("mcs", np.int8),
        ("attempt", np.int8),  # from 1
        ("decoded", np.bool_),
        # The SINR of one stream is snr / (1 + macro_inr + small_inr).
        ("streams", np.int32),
        ("used", np.int32),  # of its streams, those that are sent
        ("stream", np.int32),  # the first of those
        ("gain", np.float64),  # the direct gain
        ("stream_power", np.float64),
        ("snr", np.float64),
        ("macro_inr", np.float64),
        ("small_inr", np.float64),
        # Only with pilots.
        ("pilot_set", np.int32),
        ("first_pilot", np.int32),  # that of its first user; the others follow
        ("pilot_symbols", np.int32),  # τ_p, of the whole slot
        ("pilot_energy", np.float64),  # q, of each user
        ("estimate_quality", np.float64),  # φ
        # The rates, over all its streams.
        ("achievable_bps_hz", np.float64),
        ("delivered_bps_hz", np.float64),  # lower where the queue ran empty
    ],
    align=True,
)
ALL_ALIKE = np.empty(0, LINK)  # in place of the streams' records, where each link's streams share one SINR


class Link(NamedTuple):
    """A cell serves a group, with each stream at this share of its power."""

    cell: int
    group: int
    power: float = 1.0


class LinkFigures(NamedTuple):
    """Arrays over links. The powers are those of one stream, linear and over the noise."""

    streams: np.ndarray
    snr: np.ndarray
    macro_inr: np.ndarray
    small_inr: np.ndarray
    rate_bps_hz: np.ndarray


class LinkBudget(NamedTuple):
    """Arrays over links, each of them alone and at full power. `snr` is `gain` × `stream_power`."""

    streams: np.ndarray
    gain: np.ndarray
    stream_power: np.ndarray
    snr: np.ndarray


def make_links(cells: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """At full power."""
    links = np.zeros(len(groups), LINK)
    links["cell"], links["group"], links["power"] = cells, groups, 1.0
    return links


def fields_of(links: np.ndarray, *fields: str) -> Iterator[tuple[Any, ...]]:
    """Those fields of each link, as Python's numbers."""
    return zip(*[links[field].tolist() for field in fields], strict=True)
