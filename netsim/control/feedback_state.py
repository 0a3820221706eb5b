"""What the controller knows under a planner: only what the cells have reported."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from netsim.control.context import Context
from netsim.control.messages import CONTROLLER, CellFeedback, MacroFeedback
from netsim.control.view_context import ViewContext
from netsim.control.wake_manager import WakeManager
from netsim.mac.allocation import CellLinks
from netsim.mac.history import UNKNOWN, add_rates
from netsim.schemes.views import Feedback
from netsim.topology.cells import NOBODY


class FeedbackState(ViewContext):
    """A group's rate in a slot is reported by the cell that was to serve it, or else by its default cell."""

    def __init__(self, context: Context, wakes: WakeManager | None) -> None:
        super().__init__(context, CONTROLLER)
        self._wakes = wakes
        drop, self._timing = context.drop, context.timing
        self._default_cell, self._home_of = drop.association.default_cell, drop.cells.home_of.tolist()
        self._movers = drop.layout.movers
        self._rates = np.full(drop.groups, UNKNOWN)
        self._queued_bits = np.full(drop.groups, np.inf if context.queues.has_data is None else np.nan)
        # By slot, while feedback on it may still come: each group's planned cell, and the small cells' links.
        self._plans: dict[int, tuple[dict[int, int], Mapping[int, CellLinks]]] = {}
        self._news: list[Feedback] = []  # since the last plan
        self._now = -self._timing.lookahead
        self._heard_slot = dict.fromkeys(drop.association.small_cells, 0)
        self._newest_slot = dict.fromkeys(drop.association.small_cells, -1)  # that each has reported on

    def remember(self, slot: int, cell_of: dict[int, int], small_links: Mapping[int, CellLinks]) -> None:
        self._plans[slot], self._news = (cell_of, small_links), []
        self._plans.pop(self._now - self._timing.round_trip_slots - 1, None)

    def read_macros(self, messages: list[MacroFeedback]) -> None:
        """Their links are ideal, so all report on the slot before."""
        slot = messages[0].slot
        self._now, reporter, rates = slot + 1, self._default_cell.copy(), np.zeros(len(self._rates))
        in_a_pool = np.zeros(len(self._rates), dtype=bool)
        for message in messages:
            self._queued_bits[message.pool], in_a_pool[message.pool] = message.queued_bits, True
        without_a_cell = self._movers[~in_a_pool[self._movers]]
        self._queued_bits[without_a_cell] = 0
        if slot < 0:
            return
        cell_of, _ = self._plans[slot]
        reporter[list(cell_of)] = list(cell_of.values())
        reporter[without_a_cell] = NOBODY
        for message in messages:
            rates[list(message.rates_bps_hz)] = list(message.rates_bps_hz.values())
            groups = np.flatnonzero(reporter == message.address.sender)
            self._add(slot, groups, rates[groups])

    def read_cells(self, messages: Iterable[CellFeedback]) -> None:
        news: defaultdict[int, dict[int, float]] = defaultdict(dict)  # [slot][group]: the rate
        for message in messages:
            cell, slot, delivered = message.address.sender, message.slot, message.rates_bps_hz
            home, self._heard_slot[cell] = self._home_of[cell], self._now
            (cell_of, small_links), rates = self._plans[slot], news[slot]
            if cell_of.get(home, cell) == cell:
                rates[home] = delivered.get(home, 0.0)
            for group in small_links.get(cell, ()):
                rates[group] = delivered.get(group, 0.0)
            if slot > self._newest_slot[cell]:
                self._newest_slot[cell], self._queued_bits[home] = slot, message.queued_bits
        for slot, rates in news.items():
            self._add(slot, np.fromiter(rates, np.int64), np.fromiter(rates.values(), float))

    def rate_bps_hz(self) -> np.ndarray:
        return self._rates["rate_bps_hz"].copy()

    def known_slot(self) -> np.ndarray:
        return self._rates["known_slot"].copy()

    def mean_rate_bps_hz(self) -> np.ndarray:
        return self._rates["mean_rate_bps_hz"].copy()

    def queued_bits(self) -> np.ndarray:
        return self._queued_bits.copy()

    def feedback(self) -> list[Feedback]:
        return self._news

    def reachable_cells(self) -> list[int]:
        timing = self._timing
        in_time = timing.delay_ticks + timing.jitter_ticks / 2 <= timing.lookahead * timing.slot_ticks
        cutoff = self._now + timing.lookahead - timing.lease_slots
        cells = [cell for cell, heard in self._heard_slot.items() if in_time and heard > cutoff]
        return list(filter(self._wakes.is_awake, cells)) if self._wakes else cells

    def _add(self, slot: int, groups: np.ndarray, rates: np.ndarray) -> None:
        add_rates(self._rates, groups, rates, slot)
        self._news.append((slot, groups, rates))
