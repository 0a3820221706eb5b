"""The controller's side of a planner: it gathers feedback, asks for the links, and checks them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import cast

import numpy as np

from netsim.control.context import Context
from netsim.control.feedback_state import FeedbackState
from netsim.control.messages import CONTROLLER, CellFeedback, FromCell, FromMacro, Grants, MacroFeedback
from netsim.control.policy import ControlPolicy, Plan, selections_of
from netsim.errors import SCHEME_FAULTS, ScenarioError
from netsim.mac.allocation import NO_LINKS, MacroLinks
from netsim.phy.evaluation import Evaluator
from netsim.phy.links import fields_of
from netsim.schemes.base import Planner
from netsim.schemes.plugin import InvalidAnswer
from netsim.schemes.views import PlannerView


class Planning(ControlPolicy):
    broadcast = Grants

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._planner = cast(Planner, context.scheme_for(CONTROLLER).scheme)
        self._failure = context.scheme.failure
        self._evaluator, self._history = Evaluator(context.drop), context.history
        self._state = FeedbackState(context, self.wakes)
        self._view = PlannerView(self._state, context.network)

    def read(self, from_macros: Sequence[FromMacro], from_cells: Sequence[FromCell]) -> None:
        self._state.read_macros([message for message in from_macros if isinstance(message, MacroFeedback)])
        self._state.read_cells([message for message in from_cells if isinstance(message, CellFeedback)])

    def plan(self, slot: int) -> Plan:
        links: defaultdict[int, dict[int, float]] = defaultdict(dict)
        cell_of = {}
        for cell, group, power in fields_of(self._ask(slot), "cell", "group", "power"):
            if not self.wakes or self.wakes.admit(cell, group):
                links[cell][group], cell_of[group] = power, cell
        macro_links = [MacroLinks.of(links.pop(macro, NO_LINKS)) for macro in self._macros]
        self._state.remember(slot, cell_of, links)
        stay_awake = self.wakes.wanted_cells() if self.wakes else ()
        return Plan(macro_links, selections_of(macro_links), links, links, stay_awake)

    def serving_cells(self, slots: int) -> np.ndarray:
        """The last to serve each group."""
        return self._history.last_server.copy()

    def queueing_cells(self, slots: int) -> np.ndarray:
        """The only one that served it, or else its default cell."""
        return np.where(
            self._history.changed_server, self._association.default_cell, self._history.last_server
        )

    def _ask(self, slot: int) -> np.ndarray:
        self._view.slot = self._state.slot = slot
        try:
            answer = self._planner.assign(self._view)
            answer = list(answer) if hasattr(answer, "__next__") else answer  # a generator runs only now
        except SCHEME_FAULTS as error:
            raise self._failure(slot, error) from error
        self._state.end_call()
        try:
            return self._evaluator.checked(answer)
        except ScenarioError as error:
            raise self._failure(slot, InvalidAnswer(f"in what assign returned, {error}")) from None
