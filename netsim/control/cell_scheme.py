"""A small cell's instance of the scheme, and the view that it is shown."""

from netsim.control.actions import Action
from netsim.control.context import Context
from netsim.control.messages import NO_SCHEDULE, Schedule
from netsim.control.validator import Validator
from netsim.control.view_context import CellKnowledge
from netsim.errors import SCHEME_FAULTS
from netsim.schemes.decision import Decision
from netsim.schemes.views import CellView


class CellScheme(CellKnowledge):
    def __init__(self, context: Context, cell: int, validator: Validator, held: list[int]) -> None:
        """`held` is the live list of the cell's groups."""
        super().__init__(context, cell)
        self._validator, self._scheme, self._held = validator, validator.scheme, held
        self._measurements, self._measures = context.measurements, context.scheme.measures
        self._groups, self._schedule = held, NO_SCHEDULE  # as the view was last shown them
        self._view = CellView(self, context.network)
        self._view.cell, self._view.home_group = cell, int(context.drop.cells.home_of[cell])
        # By netsim's own reason, if it has one, and by whose turn it was.
        self._actions: dict[str | None, dict[int, dict[Decision, Action]]] = {}

    def show(self, slot: int, groups: list[int], schedule: Schedule, granted: bool) -> CellView:
        view = self._view
        self.slot, self._groups, self._schedule = slot, groups, schedule
        view.slot, view.groups, view.granted = slot, groups.copy(), granted
        if self._measures:
            view.snr, view.macro_inr, view.harm = self._measurements.under(schedule, self._actor, groups[0])
        return view

    def decide(
        self, slot: int, groups: list[int], schedule: Schedule, granted: bool, own_reason: str | None
    ) -> Action:
        """Decisions at full power are few, so each is checked only the first time."""
        try:
            decision = self._scheme.decide(self.show(slot, groups, schedule, granted))
            try:
                action = (
                    self._actions[own_reason][groups[0]][decision] if type(decision) is Decision else None
                )
            except (KeyError, TypeError):  # it is new, or it holds what no decision may
                action = None
            if action is None or action.turn not in groups:
                action = self._validator.action_for(decision, self._actor, groups, own_reason)
                if type(decision) is Decision:
                    self._actions.setdefault(own_reason, {}).setdefault(groups[0], {})[decision] = action
        except SCHEME_FAULTS as error:
            raise self._validator.failure(slot, error) from error
        if self._mailbox or self._found:
            self.end_call()
        return action

    def held_groups(self) -> list[int]:
        return [*self._held, *self._groups]

    def macro_groups(self) -> list[int]:
        return [group for links in self._schedule.macro_links for group in links.groups.tolist()]

    def small_inr(self) -> float:
        return self._measurements.small_inr(self._actor, self._groups[0])
