"""What the cells of both tiers transmit in one slot."""

from array import array
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from netsim.compiled import compiled, pinned
from netsim.phy.drop import Drop
from netsim.topology.cells import NOBODY

CellLinks = Mapping[int, float]  # one cell's groups, in order, each with its share of the power

NO_LINKS: CellLinks = {}
NO_LIMIT = np.empty(0, dtype=np.int64)  # in place of each group's number of users


class Allocation:
    """A cell's links stand until it sets others."""

    def __init__(self, drop: Drop) -> None:
        room = np.minimum(drop.most_links(), drop.groups)
        self.most_links = min(int(room.sum()), drop.groups)  # of all cells together
        starts = (np.cumsum(room) - room).tolist()
        # Python writes single values several times faster to these arrays than to NumPy's.
        self._start, self._end = array("q", starts), array("q", starts)  # [cell]: where its entries lie
        self._group, self._power = array("q", [0] * room.sum()), array("d", [1.0] * room.sum())  # [entry]
        self._pick = array("q", [NOBODY] * drop.groups)  # [group]
        self._arrays = (
            *map(np.asarray, (self._start, self._end, self._group, self._power, self._pick)),
            drop.cells.home_of,
        )
        # For the traces only.
        self.reasons = array("h", [0]) * len(room)  # [cell]: the code of a small cell's reason
        self.selections: deque[Iterable[Iterable[int]]] = (
            deque()
        )  # from this slot on: groups, in the order of their picking
        self._list = pinned(_list_links)

    def set(self, cell: int, links: CellLinks) -> None:
        entry = self._start[cell]
        for group in links:
            self._group[entry], self._power[entry] = group, links[group]
            entry += 1
        self._end[cell] = entry

    def list_links(self, room: np.ndarray, users: np.ndarray = NO_LIMIT) -> np.ndarray:
        """All the links of this slot, cell by cell, written at the start of `room`."""
        for selection in self.selections.popleft() if self.selections else ():
            for place, group in enumerate(selection):
                self._pick[group] = place
        return room[: self._list(room, users, *self._arrays)]


@compiled
def _list_links(
    links: np.ndarray,
    users: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    groups: np.ndarray,
    powers: np.ndarray,
    picks: np.ndarray,
    home_of: np.ndarray,
) -> int:
    """A group follows one cell.

    So one that was granted to another cell does not answer its home cell's fallback.
    """
    cells_of, count = np.zeros(len(picks), np.int8), 0
    for cell in range(len(starts)):
        for entry in range(starts[cell], ends[cell]):
            cells_of[groups[entry]] += 1
    for cell in range(len(starts)):
        for entry in range(starts[cell], ends[cell]):
            group = groups[entry]
            if cells_of[group] == 1 or group != home_of[cell]:
                link, count = links[count], count + 1
                link.cell, link.group, link.power, link.pick = cell, group, powers[entry], picks[group]
                link.users = users[group] if len(users) else 0
    picks[:] = NOBODY
    return count
