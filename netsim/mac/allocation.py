"""What the cells of both tiers transmit in one slot."""

import functools
import struct
from array import array
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np
from msgspec import Struct

from netsim.compiled import compiled, pinned
from netsim.phy.drop import Drop
from netsim.topology.cells import NOBODY

CellLinks = Mapping[int, float]  # one cell's groups, in order, each with its share of the power

NO_LINKS: CellLinks = {}
NO_LIMIT = np.empty(0, dtype=np.int64)  # in place of each group's number of users

# A cell's entry in the allocation is bytes that a kernel can read: this head, the groups and the powers.
_HEAD = struct.Struct("2q")  # the code of a small cell's reason, and the number of links
_WITH_ONE_LINK = struct.Struct(f"{_HEAD.format}qd")


def entry_of(links: CellLinks, reason: int) -> bytes:
    if len(links) == 1:  # as nearly always
        [group] = links
        return _WITH_ONE_LINK.pack(reason, 1, group, links[group])
    head = _HEAD.pack(reason, len(links))
    return head + array("q", links) + array("d", links.values()) if links else head


class MacroLinks(Struct, frozen=True):
    """A macro's links, as the arrays that a selection gives and that kernels take."""

    groups: np.ndarray
    powers: np.ndarray

    @classmethod
    def of(cls, links: CellLinks) -> "MacroLinks":
        return cls(np.fromiter(links, np.int64), np.fromiter(links.values(), float))

    @classmethod
    def at_full_power(cls, groups: np.ndarray) -> "MacroLinks":
        return cls(groups, _ones(len(groups)))

    def only(self, is_kept: np.ndarray | list[bool]) -> "MacroLinks":
        return MacroLinks(self.groups[is_kept], self.powers[is_kept])

    def entry(self) -> bytes:
        return _HEAD.pack(0, len(self.groups)) + self.groups.tobytes() + self.powers.tobytes()


@functools.cache
def _ones(count: int) -> np.ndarray:
    ones = np.ones(count)
    ones.flags.writeable = False
    return ones


class Allocation:
    """A cell's entry stands until it sets another."""

    def __init__(self, drop: Drop, cell_count: int) -> None:
        """For the first so many cells, which start with the macros."""
        self.most_links = min(int(drop.most_links()[:cell_count].sum()), drop.groups)  # of those together
        self.entries = [entry_of(NO_LINKS, 0)] * cell_count  # [cell]
        # For the traces only.
        self.reasons = np.zeros(cell_count, np.int16)  # [cell]: as of the last `list_links`
        self.selections = deque[Iterable[np.ndarray]]()  # from this slot on: groups, as they were picked
        self._picks, self._home_of = np.full(drop.groups, NOBODY), drop.cells.home_of
        self._number, self._list = pinned(_number), pinned(_list_links)

    def list_links(self, buffer: np.ndarray, users: np.ndarray = NO_LIMIT) -> np.ndarray:
        """All the links of this slot, cell by cell, written at the start of `buffer`."""
        for selection in self.selections.popleft() if self.selections else ():
            self._number(self._picks, selection)
        entries = b"".join(self.entries)
        return buffer[: self._list(buffer, self.reasons, entries, users, self._picks, self._home_of)]


@compiled
def _number(picks: np.ndarray, selection: np.ndarray) -> None:
    for place, group in enumerate(selection):
        picks[group] = place


@compiled
def _list_links(
    links: np.ndarray,
    reasons: np.ndarray,
    entries: bytes,
    users: np.ndarray,
    picks: np.ndarray,
    home_of: np.ndarray,
) -> int:
    """Fills `links` and `reasons` from the cells' entries, and returns the number of links.

    A group follows one cell. So one that was granted elsewhere ignores its home cell's fallback.
    """
    numbers, powers = np.frombuffer(entries, np.int64), np.frombuffer(entries, np.float64)
    cells_of, count = np.zeros(len(picks), np.int8), 0
    for is_counted in (False, True):
        start = 0
        for cell in range(len(reasons)):
            reasons[cell], size = numbers[start], numbers[start + 1]
            for at in range(start + 2, start + 2 + size):
                group = numbers[at]
                if not is_counted:
                    cells_of[group] += 1
                elif cells_of[group] == 1 or group != home_of[cell]:
                    link, count = links[count], count + 1
                    link.cell, link.group, link.power = cell, group, powers[at + size]
                    link.pick, link.users, link.stream = picks[group], users[group] if len(users) else 0, 0
            start += 2 + 2 * size
    picks[:] = NOBODY
    return count
