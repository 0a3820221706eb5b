"""What a scheme, a scheduler or a planner is shown: only what its actor could know by now.

A view changes in place, so don't keep it or write to it. The lists and arrays that it gives are yours.
"""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from netsim.phy.network import Network


class Desk(Protocol):
    """What a view asks of its actor."""

    def known(self, figure: str) -> Any: ...
    def send(self, slot: int, receiver: Any, content: Any) -> None: ...
    def mail(self) -> list[tuple[int, Any]]: ...
    def log(self, slot: int, values: Mapping[str, Any]) -> None: ...


class View:
    __slots__ = ("_desk", "network", "slot")

    network: Network
    slot: int  # the one that is being decided
    _desk: Desk

    def __init__(self, desk: Desk | None = None, **fixed: Any) -> None:
        for name, value in {"_desk": desk, **fixed}.items():
            setattr(self, name, value)

    def __deepcopy__(self, memo: Any) -> Any:
        raise TypeError("a view belongs to its actor")

    @property
    def rate_bps_hz(self) -> np.ndarray:
        """[group]: delivered in the newest slot that this actor knows of. 0 if unserved, NaN if unknown."""
        return self._desk.known("rate_bps_hz")

    @property
    def known_slot(self) -> np.ndarray:
        """[group]: that slot, or −1."""
        return self._desk.known("known_slot")

    @property
    def mean_rate_bps_hz(self) -> np.ndarray:
        """[group]: the plain mean over the slots that this actor knows of, or NaN."""
        return self._desk.known("mean_rate_bps_hz")

    @property
    def queued_bits(self) -> np.ndarray:
        """[group]: what is waiting, or NaN if unknown. Infinite with full buffers."""
        return self._desk.known("queued_bits")

    @property
    def mail(self) -> list[tuple[int, Any]]:
        """The (sender, content) pairs that have arrived since the last call, oldest first."""
        return self._desk.mail()

    def send(self, receiver: int, content: Any) -> None:
        """Send a copy of `content` over the backhaul, to a cell or to the controller, which is −1."""
        self._desk.send(self.slot, receiver, content)

    def log(self, /, **values: float) -> None:
        """Record numbers by name, for `run.log` and `study.log`."""
        self._desk.log(self.slot, values)


class CellView(View):
    """What a small cell knows when it decides. It changes in place, so don't keep it or write to it."""

    __slots__ = ("cell", "granted", "groups", "harm", "home_group", "macro_inr", "snr")

    cell: int
    home_group: int
    groups: list[int]  # the cell's groups that have data, never empty; it is the first one's turn
    snr: float  # of one stream from this cell to groups[0], at full power
    macro_inr: float  # the macros' interference at groups[0], over the noise
    harm: float  # the most interference that this cell would cause at a macro group, over that group's signal
    granted: bool  # whether Scheme.select picked this cell's home group, or a planner gave the cell a link

    @property
    def macro_groups(self) -> list[int]:
        """The groups that the schedule gives the macros."""
        return self._desk.known("macro_groups")

    @property
    def small_inr(self) -> float:
        """What groups[0] met from other small cells in the last slot, served or not."""
        return self._desk.known("small_inr")


class SchedulerView(View):
    """What a macro knows when it picks. It changes in place, so don't keep it or write to it."""

    __slots__ = ("cell", "groups")

    cell: int
    groups: list[int]  # those of its pool that have data, ascending and never empty

    @property
    def outside_inr(self) -> np.ndarray:
        """[group]: what it met from other cells when this macro last served it, or 0."""
        return self._desk.known("outside_inr")


class PlannerView(View):
    """What the controller knows when it plans. It changes in place, so don't keep it or write to it."""

    __slots__ = ()

    @property
    def feedback(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """What has been heard since the last call: a slot, some groups, and their rates in that slot."""
        return self._desk.known("feedback")

    @property
    def reachable_cells(self) -> list[int]:
        """The small cells that have spoken within a lease, and whose word is likely to arrive in time."""
        return self._desk.known("reachable_cells")
