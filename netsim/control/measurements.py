"""What the small cells measure. Cells that have the same schedule share one computation."""

import numpy as np

from netsim.compiled import pinned
from netsim.control.messages import Schedule
from netsim.mac.allocation import Allocation
from netsim.mac.history import RateHistory
from netsim.phy.beamforming import Beamformer
from netsim.phy.drop import Drop
from netsim.phy.links import LINK, fields_of, make_links
from netsim.phy.measurement import measure_beams, measure_small_cells

_SCHEDULES_KEPT = 64  # with jitter or loss, cells act on different ones


class Measurements:
    """Home links are measured from slot 0, and any other from the first time that its cell asks."""

    def __init__(self, drop: Drop, beamformer: Beamformer, history: RateHistory) -> None:
        self._gains, self._beamformer, self._history = drop.gains, beamformer, history
        cells = np.array(drop.association.small_cells, dtype=int)
        self._links = make_links(cells, drop.cells.home_of[cells])
        self._gains.assign_ports(self._links)
        self._count = len(cells)  # of the links that are measured, which come first
        self._index: list[dict[int, int]] = [{} for _ in range(len(drop.cells))]  # [cell][group]
        for index, (cell, group) in enumerate(fields_of(self._links, "cell", "group")):
            self._index[cell][group] = index
        self._allocation = Allocation(drop, len(drop.cells.macros))  # as a schedule has it
        self._buffer = np.empty(self._allocation.most_links, LINK)
        self._values: dict[Schedule, list[list[float]]] = {}  # by index, under the latest schedules
        control = drop.scenario.control
        self._most_kept = _SCHEDULES_KEPT if control.jitter_ms or control.loss else 1
        self._last_links, self._small_inr = history.links, list[float]()
        self._measure_beams = pinned(measure_beams)

    def under(self, schedule: Schedule, cell: int, group: int) -> list[float]:
        """A link's snr, macro_inr and harm, given the macros' beams in that schedule."""
        try:
            return self._values[schedule][self._index[cell][group]]
        except LookupError:
            if group not in self._index[cell]:
                self._add(cell, group)
            return self._measure(schedule)[self._index[cell][group]]

    def small_inr(self, cell: int, group: int) -> float:
        """What a link that is measured met from other small cells in the last slot."""
        return self.small_inrs()[self._index[cell][group]]

    def small_inrs(self) -> list[float]:
        """The same for all, of which the home links come first, in the order of their cells."""
        if self._last_links is not self._history.links or len(self._small_inr) < self._count:
            self._last_links, measured = self._history.links, self._links[: self._count]
            self._small_inr = measure_small_cells(self._gains.tables, self._last_links, measured).tolist()
        return self._small_inr

    def discard(self) -> None:
        """What was measured no longer holds."""
        self._values, self._small_inr = {}, []

    def forget(self, cell: int, group: int) -> None:
        """Stops measuring a link to a mover that has left the cell."""
        if (index := self._index[cell].pop(group, None)) is None:
            return
        self._count -= 1
        if index < self._count:  # the last link takes its place
            last = self._links[index] = self._links[self._count]
            self._index[last["cell"]][int(last["group"])] = index
        self.discard()

    def _add(self, cell: int, group: int) -> None:
        index = self._index[cell][group] = self._count
        self._count += 1
        if index == len(self._links):
            self._links = np.tile(self._links, 2)
        self._links[index] = make_links(np.array([cell]), np.array([group]))[0]
        self._gains.assign_ports(self._links[index : index + 1])

    def _measure(self, schedule: Schedule) -> list[list[float]]:
        """The values under it, with those added that were lacking."""
        values = self._values.setdefault(schedule, [])
        if len(self._values) > self._most_kept:
            del self._values[next(iter(self._values))]
        for macro, links in enumerate(schedule.macro_links):
            self._allocation.entries[macro] = links.entry()
        beams = self._allocation.list_links(self._buffer) if schedule.macro_links else self._buffer[:0]
        self._beamformer.steer(beams)
        lacking = self._links[len(values) : self._count]
        values += self._measure_beams(self._gains.tables, beams, lacking).T.tolist()
        return values
