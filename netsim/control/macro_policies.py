"""The ways in which a macro picks its own groups."""

from typing import Any, Protocol

import numpy as np

from netsim.control.validator import group_ids
from netsim.control.view_context import Desk
from netsim.errors import SCHEME_FAULTS
from netsim.mac.equal_airtime import Selection
from netsim.mac.pool import Pool, Ranking
from netsim.nodes.context import World
from netsim.schemes.plugin import InvalidAnswer
from netsim.schemes.views import SchedulerView


class Picker(Protocol):
    def pick(self, slot: int, ranking: Ranking) -> np.ndarray: ...


class EqualAirtime:
    def __init__(self, selection: Selection, macro: int) -> None:
        self._selection, self._macro = selection, macro

    def pick(self, slot: int, ranking: Ranking) -> np.ndarray:
        return self._selection.alone(self._macro, ranking)


class Scheduled:
    """Asks the scenario's Scheduler, and checks its answer."""

    def __init__(self, world: World, macro: int, pool: Pool) -> None:
        self._macro, self._pool, self._ledger = macro, pool, world.ledger
        self._scheduler, self._failure = (
            world.scheduler.create(world.drop.scenario, macro),
            world.scheduler.failure,
        )
        self._most = world.drop.scenario.macro.groups_per_slot
        self._desk = Desk(world, macro, self._find)
        self._view = SchedulerView(self._desk, network=world.network, cell=macro)

    def pick(self, slot: int, ranking: Ranking) -> np.ndarray:
        waiting = self._pool.waiting
        if ranking.blank or not len(waiting):
            return waiting[:0]
        self._view.slot, self._view.groups = slot, waiting.tolist()
        try:
            picks = group_ids(self._scheduler.pick(self._view), "pick")
            self._check(picks, waiting)
        except SCHEME_FAULTS as error:
            raise self._failure(slot, error) from error
        self._desk.tidy()
        return picks

    def _check(self, picks: np.ndarray, waiting: np.ndarray) -> None:
        listed = picks.tolist()
        if len(listed) > self._most:
            rule = f"Pick at most G = {self._most} groups ('macro.groups_per_slot')."
        elif len(set(listed)) < len(listed):
            rule = "A group can't be served twice."
        elif waiting.take(waiting.searchsorted(picks), mode="clip").tolist() != listed:
            rule = "Pick only among view.groups, which are those of its pool that have data."
        else:
            return
        raise InvalidAnswer(f"macro {self._macro} picked {listed!s:.200}. {rule}")

    def _find(self, figure: str) -> Any:
        if figure == "outside_inr":
            return self._ledger.outside_inr(self._macro)
        if figure == "queued_bits":
            return self._ledger.queues_of(self._pool.members)
        return self._ledger.figure(self._macro, figure)
