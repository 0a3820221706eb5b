"""The links that a search may choose from, each with its figures when it is alone and at full power."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled
from netsim.phy.drop import Drop
from netsim.phy.gains import MACRO_TIER, Gains
from netsim.phy.links import fill_signal, make_links

_FARTHEST = 512  # how many macro groups a small cell knows, by its path gain to them


class Offers(NamedTuple):
    """[offer], cell by cell. A small cell's start with its home group, and go on from near to far.

    A downlink macro shares its power among its streams. So its `snr` and `sent` have yet to be divided by
    the sum of its links' `load`, which is their streams. For every other link, `load` is 0.
    """

    first: np.ndarray  # [place among the search's cells], and the end of the last
    group: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    streams: np.ndarray
    load: np.ndarray
    snr: np.ndarray
    sent: np.ndarray  # by all its streams


def make_offers(drop: Drop, cells: Sequence[int]) -> Offers:
    outdoors = np.flatnonzero(drop.first_server == drop.macro_of)

    def groups_of(cell: int) -> np.ndarray:
        if cell in drop.cells.macros:
            return np.flatnonzero(drop.first_server == cell)
        nearest = np.argsort(-drop.path_gain[outdoors, cell], kind="stable")[:_FARTHEST]
        return np.append(drop.cells.home_of[cell], outdoors[nearest])

    groups = list(map(groups_of, cells))
    counts = list(map(len, groups))
    links = make_links(np.repeat(cells, counts), np.concatenate(groups))
    _fill_alone(drop.gains, links)
    streams = links["streams"].astype(float)
    load = streams * (links["tier"] == MACRO_TIER) * (not drop.gains.uplink)
    return Offers(
        np.cumsum([0, *counts]),
        links["group"].astype(np.uint32),
        links["sender"].copy(),
        links["receiver"].copy(),
        streams,
        load,
        links["snr"] * np.maximum(load, 1),
        links["stream_power"] * streams * np.maximum(load, 1),
    )


def for_users(offers: Offers, users: np.ndarray) -> Offers:
    """Where a group takes no more streams than it has users. The rest are not sent."""
    used = np.minimum(offers.streams, users[offers.group])
    return offers._replace(streams=used, sent=offers.sent * used / offers.streams)


@compiled
def _fill_alone(gains: Gains, links: np.ndarray) -> None:
    for place in range(len(links)):
        fill_signal(gains, links[place : place + 1])
