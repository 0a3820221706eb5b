"""What the cells of both tiers transmit in one slot."""

import struct
from array import array
from collections import deque
from collections.abc import Iterable, Mapping
from itertools import repeat

import numpy as np

from netsim.compiled import compiled, pinned
from netsim.phy.drop import Drop
from netsim.topology.cells import NOBODY

CellLinks = Mapping[int, float]  # one cell's groups, in order, each with its share of the power

NO_LINKS: CellLinks = {}
NO_LIMIT = np.empty(0, dtype=np.int64)  # in place of each group's number of users

_PACKED = np.dtype([("cell", np.int32), ("group", np.int32), ("power", np.float64)])
_pack_link = struct.Struct("iid").pack


def pack(cell: int, links: CellLinks) -> bytes:
    """A cell's links as records that a kernel can read. A cell that repeats its links packs them once."""
    return b"".join(map(_pack_link, repeat(cell), links, links.values()))


class Allocation:
    """A cell's links stand until it sets others."""

    def __init__(self, drop: Drop) -> None:
        self.most_links = min(int(drop.most_links().sum()), drop.groups)  # of all cells together
        self.links = [b""] * len(drop.cells)  # [cell]: from `pack`
        # For the traces only.
        self.reasons = array("h", [0]) * len(drop.cells)  # [cell]: the code of a small cell's reason
        self.selections = deque[Iterable[Iterable[int]]]()  # from this slot on: groups, as they were picked
        self._picks, self._home_of = np.full(drop.groups, NOBODY), drop.cells.home_of
        self._list = pinned(_list_links)

    def list_links(self, room: np.ndarray, users: np.ndarray = NO_LIMIT) -> np.ndarray:
        """All the links of this slot, cell by cell, written at the start of `room`."""
        picks = self._picks.data
        for selection in self.selections.popleft() if self.selections else ():
            for place, group in enumerate(selection):
                picks[group] = place
        return room[: self._list(room, b"".join(self.links), users, self._picks, self._home_of)]


@compiled
def _list_links(
    links: np.ndarray, packed: bytes, users: np.ndarray, picks: np.ndarray, home_of: np.ndarray
) -> int:
    """A group follows one cell. So one that was granted elsewhere ignores its home cell's fallback."""
    entries, cells_of, count = np.frombuffer(packed, _PACKED), np.zeros(len(picks), np.int8), 0
    for entry in entries:
        cells_of[entry.group] += 1
    for entry in entries:
        if cells_of[entry.group] == 1 or entry.group != home_of[entry.cell]:
            link, count = links[count], count + 1
            link.cell, link.group, link.power = entry.cell, entry.group, entry.power
            link.pick, link.users = picks[entry.group], users[entry.group] if len(users) else 0
    picks[:] = NOBODY
    return count
