"""The controller's side of a planner: it gathers feedback, asks for the links, and checks them."""

from typing import Any

import numpy as np

from netsim.control.messages import CONTROLLER, FEEDBACK, GRANT, Inbox, MacroFeedback, Schedule
from netsim.control.policy import Selector
from netsim.control.view_context import Desk
from netsim.errors import SCHEME_FAULTS, ScenarioError
from netsim.mac.history import BLANK, enter
from netsim.nodes.context import World
from netsim.phy.beamforming import joined
from netsim.phy.evaluation import Evaluator
from netsim.schemes.plugin import InvalidAnswer
from netsim.schemes.views import PlannerView
from netsim.topology.cells import NOBODY

CellLinks = dict[int, tuple[int, float]]  # by small cell: the group and the power

_NO_LINK = NOBODY, 1.0


class Planning(Selector):
    word_kind, listens_for = GRANT, FEEDBACK

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._planner: Any = world.scheme_for(CONTROLLER)
        self._failure, self._evaluator = world.scheme.failure, Evaluator(world.drop)
        self._hearsay = _Hearsay(world)
        self._desk = Desk(world, CONTROLLER, self._hearsay.find)
        self._view = PlannerView(self._desk, network=world.network)

    def read(self, from_macros: Inbox, from_small_cells: Inbox) -> None:
        for envelope, slot, feedback in from_macros:
            self._hearsay.hear_macro(envelope.sender, slot, feedback)
        self._hearsay.hear_cells(from_small_cells)

    def schedule(self, slot: int) -> Schedule:
        links = self._ask(slot)
        grants = self._beamformer.form_all(links)
        of_cells = links[links["cell"] >= self._macros.stop][["cell", "group", "power"]].tolist()
        by_cell = {cell: (group, power) for cell, group, power in of_cells}
        self._hearsay.remember(slot, by_cell)
        beams = joined(grants)
        return Schedule(slot, beams, beams.groups, grants, by_cell, by_cell)

    def _ask(self, slot: int) -> np.ndarray:
        self._view.slot = slot
        try:
            answer = self._planner.assign(self._view)
            answer = list(answer) if hasattr(answer, "__next__") else answer  # a generator runs only now
        except SCHEME_FAULTS as error:
            raise self._failure(slot, error) from error
        self._desk.tidy()
        try:
            return self._evaluator.checked(answer)
        except ScenarioError as error:
            raise self._failure(slot, InvalidAnswer(f"in what assign returned, {error}")) from None


class _Hearsay:
    """What the controller has been told.

    A macro's word settles a slot for its groups, but for those that were given to a small cell in that slot.
    """

    def __init__(self, world: World) -> None:
        drop, self._clock = world.drop, world.clock
        self._pools = [np.flatnonzero(drop.first_server == macro) for macro in drop.cells.macros]
        self._home_of, groups = drop.cells.home_of.tolist(), len(drop.macro_of)
        self._accounts = np.full(groups, BLANK)
        self._queued_bits = np.full(groups, np.inf if world.has_data is None else np.nan)
        self._plans: dict[int, CellLinks] = {}  # by slot, while feedback on it may still come
        self._fresh: list[tuple[int, np.ndarray, np.ndarray]] = []  # heard since the last plan
        self._now = -self._clock.lookahead
        self._heard_slot = dict.fromkeys(drop.cells.small_cells, 0)
        self._newest_slot = dict.fromkeys(drop.cells.small_cells, -1)  # that each has told of

    def remember(self, slot: int, links: CellLinks) -> None:
        self._plans[slot], self._fresh = links, []
        self._plans.pop(self._now - self._clock.round_trip_slots - 1, None)

    def hear_macro(self, macro: int, slot: int, feedback: MacroFeedback) -> None:
        pool, self._now = self._pools[macro], slot + 1
        self._queued_bits[pool] = feedback.queued_bits
        if slot >= 0:
            is_guest = np.zeros(len(self._accounts), dtype=bool)
            is_guest[[group for group, _ in self._plans[slot].values()]] = True
            own = ~is_guest[pool]
            self._enter(slot, pool[own], feedback.rate_bps_hz[own])

    def hear_cells(self, messages: Inbox) -> None:
        news: dict[int, dict[int, float]] = {}  # [slot][group]: the rate
        for envelope, slot, (served, rate, queued_bits) in messages:
            cell, rates = envelope.sender, news.setdefault(slot, {})
            home, self._heard_slot[cell] = self._home_of[cell], self._now
            rates[home] = rates[self._plans[slot].get(cell, _NO_LINK)[0]] = 0.0
            rates[served] = rate
            if slot > self._newest_slot[cell]:
                self._newest_slot[cell], self._queued_bits[home] = slot, queued_bits
        for slot, rates in news.items():
            rates.pop(NOBODY, None)
            self._enter(slot, np.array(list(rates)), np.array(list(rates.values())))

    def _enter(self, slot: int, groups: np.ndarray, rates: np.ndarray) -> None:
        enter(self._accounts, groups, rates, slot)
        self._fresh.append((slot, groups, rates))

    def find(self, figure: str) -> Any:
        if figure == "feedback":
            return self._fresh
        if figure == "reachable_cells":
            clock = self._clock
            in_time = clock.delay_ticks + clock.jitter_ticks / 2 <= clock.lookahead * clock.slot_ticks
            cutoff = self._now + clock.lookahead - clock.lease_slots
            return [cell for cell, heard in self._heard_slot.items() if in_time and heard > cutoff]
        return (self._queued_bits if figure == "queued_bits" else self._accounts[figure]).copy()
