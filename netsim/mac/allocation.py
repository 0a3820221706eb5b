"""What the cells transmit in the present slot."""

from array import array
from collections import deque
from dataclasses import dataclass

import numpy as np

from netsim.phy.beamforming import Beams
from netsim.topology.cells import NOBODY, Cells

NO_BEAMS = Beams(np.empty(0, dtype=np.int64))


class ReasonCodes(dict[tuple[str, str | None], int]):
    """Numbers each pair of a reason and what the scheme said, if it was asked, as they first occur."""

    def __init__(self) -> None:
        self.said: list[str | None] = []  # by code

    def __missing__(self, pair: tuple[str, str | None]) -> int:
        self.said.append(pair[1])
        return self.setdefault(pair, len(self))


@dataclass(slots=True)
class Action:
    """A small cell's decision, in the form in which it is carried out."""

    on: bool
    reason: int  # its code
    group: int | None = None  # None is the one whose turn it is
    power: float = 1.0


class Slate:
    def __init__(self, cells: Cells) -> None:
        self.beams = [NO_BEAMS for _ in cells.macros]
        self.serving = array("q", [NOBODY]) * len(cells)  # [cell]: a small cell's group
        self.power = array("d", [1.0]) * len(cells)  # [cell]: a small cell's share

        # For the traces only.
        self.reason = array("h", [0]) * len(cells)  # [cell]
        self.codes = ReasonCodes()
        self.selections: deque[np.ndarray] = deque()  # from this slot on: the picks, in order
