"""A macro's instance of the scenario's Scheduler, and the view that it is shown."""

import numpy as np

from netsim.control.context import Context
from netsim.control.validator import group_ids
from netsim.control.view_context import CellKnowledge
from netsim.errors import SCHEME_FAULTS
from netsim.mac.pool import Pool, Ranking
from netsim.schemes.plugin import InvalidAnswer
from netsim.schemes.views import SchedulerView


class MacroScheduler(CellKnowledge):
    def __init__(self, context: Context, macro: int, pool: Pool) -> None:
        super().__init__(context, macro)
        self._pool, self._most = pool, context.drop.scenario.macro.groups_per_slot
        self._scheduler = context.scheduler.create(context.drop.scenario, macro)
        self._failure = context.scheduler.failure
        self._view = SchedulerView(self, context.network)
        self._view.cell = macro

    def pick(self, slot: int, ranking: Ranking) -> np.ndarray:
        waiting = self._pool.waiting
        if ranking.blank or not len(waiting):
            return waiting[:0]
        self.slot, self._view.slot, self._view.groups = slot, slot, waiting.tolist()
        try:
            picks = group_ids(self._scheduler.pick(self._view), "pick")
            self._check(picks, waiting)
        except SCHEME_FAULTS as error:
            raise self._failure(slot, error) from error
        self.end_call()
        return picks

    def held_groups(self) -> np.ndarray:
        return self._pool.members

    def outside_inr(self) -> np.ndarray:
        return self._history.outside_inr * (self._network.macro_of == self._actor)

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
        raise InvalidAnswer(f"macro {self._actor} picked {listed!s:.200}. {rule}")
