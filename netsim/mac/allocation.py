"""What the cells of both tiers transmit in one slot."""

import struct
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from netsim.compiled import compiled, pinned
from netsim.phy.drop import Drop
from netsim.topology.cells import NOBODY

CellLinks = Mapping[int, float]  # one cell's groups, in order, each with its share of the power

NO_LINKS: CellLinks = {}
NO_LIMIT = np.empty(0, dtype=np.int64)  # in place of each group's number of users


def pack(links: CellLinks, reason: int = 0) -> bytes:
    """A cell's entry, as numbers that a kernel can read: the reason, the count, the groups and the powers.

    `reason` is the code of why a small cell acts so. A cell that repeats an entry packs it only once.
    """
    return struct.pack(f"{2 + 2 * len(links)}d", reason, len(links), *links, *links.values())


class Allocation:
    """A cell's entry stands until it sets another."""

    def __init__(self, drop: Drop) -> None:
        self.most_links = min(int(drop.most_links().sum()), drop.groups)  # of all cells together
        self.entries = [pack(NO_LINKS)] * len(drop.cells)  # [cell]
        # For the traces only.
        self.reasons = np.zeros(len(drop.cells), np.int16)  # [cell]: as of the last `list_links`
        self.selections = deque[Iterable[Iterable[int]]]()  # from this slot on: groups, as they were picked
        self._picks, self._home_of = np.full(drop.groups, NOBODY), drop.cells.home_of
        self._list = pinned(_list_links)

    def list_links(self, buffer: np.ndarray, users: np.ndarray = NO_LIMIT) -> np.ndarray:
        """All the links of this slot, cell by cell, written at the start of `buffer`."""
        picks = self._picks.data
        for selection in self.selections.popleft() if self.selections else ():
            for place, group in enumerate(selection):
                picks[group] = place
        entries = b"".join(self.entries)
        return buffer[: self._list(buffer, self.reasons, entries, users, self._picks, self._home_of)]


@compiled
def _list_links(
    links: np.ndarray,
    reasons: np.ndarray,
    entries: bytes,
    users: np.ndarray,
    picks: np.ndarray,
    home_of: np.ndarray,
) -> int:
    """A group follows one cell. So one that was granted elsewhere ignores its home cell's fallback."""
    numbers, cells_of, count = np.frombuffer(entries, np.float64), np.zeros(len(picks), np.int8), 0
    for is_counted in (False, True):
        start = 0
        for cell in range(len(reasons)):
            reasons[cell], size = numbers[start], int(numbers[start + 1])
            for at in range(start + 2, start + 2 + size):
                group = int(numbers[at])
                if not is_counted:
                    cells_of[group] += 1
                elif cells_of[group] == 1 or group != home_of[cell]:
                    link, count = links[count], count + 1
                    link.cell, link.group, link.power = cell, group, numbers[at + size]
                    link.pick, link.users, link.stream = picks[group], users[group] if len(users) else 0, 0
            start += 2 + 2 * size
    picks[:] = NOBODY
    return count
