"""What a small cell does under each way of coordinating."""

import abc
from collections import Counter
from collections.abc import Iterable

from netsim.control.actions import Action, make_action
from netsim.control.cell_scheme import CellScheme
from netsim.control.context import Context
from netsim.control.messages import (
    AWAKE,
    CONTROLLER,
    NEVER_SLEPT,
    Address,
    CellFeedback,
    CellPriority,
    DecisionReport,
    Schedule,
    SleepStatus,
)
from netsim.control.offload_client import OffloadClient
from netsim.control.validator import Validator
from netsim.mac.allocation import NO_LINKS, CellLinks
from netsim.schemes.decision import ALWAYS_ON, GRANTED, NO_DATA, NOT_GRANTED
from netsim.schemes.views import CellView

_NO_QUEUES = Counter[int]()  # what a cell sees unless it is awake


class CellPolicy(abc.ABC):
    reports_first = False  # whether the controller needs its `report` before it schedules a slot

    def __init__(
        self, context: Context, cell: int, scheme: Validator, offloading: OffloadClient | None
    ) -> None:
        self._cell, self._home = cell, int(context.drop.cells.home_of[cell])
        self._send, self._reasons = context.backhaul.send_from_cell, context.reasons
        self._true_has_data = None if context.queues.has_data is None else context.queues.has_data.data
        self._has_data: memoryview | Counter[int] | None = self._true_has_data  # [group]: as the cell sees it
        self._sleep = NEVER_SLEPT
        self._without_data = NO_DATA.reason  # the reason in a slot in which it sees no data
        self._fallback = context.drop.scenario.control.fallback
        self._late = f"fallback_{self._fallback}"  # the reason in a slot whose schedule has not come
        self.offloading = offloading
        # In the order of their turns.
        self._groups = self.offloading.groups if self.offloading else [self._home]
        self._scheme = CellScheme(context, cell, scheme, self._groups) if context.scheme.decides else None

    def report(self, slot: int) -> None:
        raise NotImplementedError

    @abc.abstractmethod
    def decide(self, slot: int, schedule: Schedule) -> Action:
        """`schedule` is the newest that is due, which is an earlier slot's if this one's is late."""

    def set_sleep_state(self, state: str) -> None:
        """A state of sleep.

        Unless it is awake the cell sees no data, so it asks no scheme and sends nothing.
        """
        self._sleep = SleepStatus(self._sleep.changes + 1, state)
        self._has_data, self._without_data = (
            (self._true_has_data, NO_DATA.reason) if state == AWAKE else (_NO_QUEUES, state)
        )

    def is_needed(self, schedule: Schedule) -> bool:
        """Whether a group has data that the cell holds, or that a planner has given it or wants to."""
        groups = (*self._groups, *schedule.small_links.get(self._cell, ()))
        return bool(self._with_data(groups)) or self._cell in schedule.stay_awake

    def view(self, slot: int, schedule: Schedule) -> CellView:
        """For a learning agent: what the scheme would be shown if all the cell's groups had data."""
        assert self._scheme
        return self._scheme.show(slot, self._groups, schedule, self._cell in schedule.granted)

    def _with_data(self, groups: Iterable[int]) -> list[int]:
        return list(groups if self._has_data is None else filter(self._has_data.__getitem__, groups))


class LocalPolicy(CellPolicy):
    """The cell decides by its scheme, and serves its groups in turn."""

    def __init__(self, context: Context, cell: int) -> None:
        scheme = context.scheme_for(cell)
        super().__init__(context, cell, scheme, _offload_client(context, cell, scheme))
        self._per_slot = scheme.scheme.per_slot
        self._report: DecisionReport | None = (
            None if self.reports_first else DecisionReport(Address(cell, CONTROLLER))
        )
        self._always_on: dict[int, Action] = {}  # by group
        self._without_schedule: dict[int, Action] = {}  # likewise

    def decide(self, slot: int, schedule: Schedule) -> Action:
        groups = self._groups if self._has_data is None else self._with_data(self._groups)
        if not groups:
            action = self._reasons.silence(self._without_data)
        elif schedule.slot != slot and self._per_slot:
            action = self._fall_back(slot, groups, schedule)
        elif self._scheme is not None:
            action = self._scheme.decide(slot, groups, schedule, self._cell in schedule.granted, None)
        else:
            action = self._always_on.get(groups[0]) or self._switch_on(groups[0])
        if self.offloading is not None:
            self.offloading.count_turn(slot, action.turn, bool(action.links))
        if self._report is not None:
            self._send(self._report)
        return action

    def set_sleep_state(self, state: str) -> None:
        super().set_sleep_state(state)
        self._report = self._report and DecisionReport(self._report.address, self._sleep)

    def _switch_on(self, group: int) -> Action:
        """What `Scheme.decide` does."""
        action = self._always_on[group] = make_action(
            self._reasons.of_the_scheme(ALWAYS_ON.reason), {group: 1.0}, group
        )
        return action

    def _fall_back(self, slot: int, groups: list[int], schedule: Schedule) -> Action:
        if self._fallback == "hold" and self._scheme and schedule.slot >= 0:
            return self._scheme.decide(slot, groups, schedule, self._cell in schedule.granted, self._late)
        if (group := groups[0]) not in self._without_schedule:
            links = NO_LINKS if self._fallback == "off" else {group: 1.0}
            self._without_schedule[group] = make_action(self._reasons[self._late, None], links, group)
        return self._without_schedule[group]


def _offload_client(context: Context, cell: int, scheme: Validator) -> OffloadClient | None:
    """For a cell that claims some groups, or that a mover may join."""
    movers = context.drop.association.attachments  # which come by handover, and not by a lease
    claimed = [group for group in scheme.claim(cell) if group not in movers]
    if not (claimed or (movers and context.scheme.offloads)):
        return None
    return OffloadClient(
        cell,
        int(context.drop.cells.home_of[cell]),
        dict(zip(claimed, context.network.snr(cell)[claimed].tolist(), strict=True)),
        scheme.scheme.patience,
        context.timing,
        context.backhaul.send_from_cell,
        context.history.follow,
    )


class PriorityPolicy(LocalPolicy):
    """Where the controller selects, the cell reports its home group's priority in place of its decision."""

    reports_first = True

    def __init__(self, context: Context, cell: int) -> None:
        super().__init__(context, cell)
        self._address, self._priority = Address(cell, CONTROLLER, self._home), 1

    def report(self, slot: int) -> None:
        self._send(
            CellPriority(
                self._address,
                slot,
                self._priority,
                self._has_data is None or bool(self._has_data[self._home]),
                self._sleep,
            )
        )

    def decide(self, slot: int, schedule: Schedule) -> Action:
        action = LocalPolicy.decide(self, slot, schedule)
        if self._home not in action.links and (self._has_data is None or self._has_data[self._home]):
            self._priority += 1
        return action


class PlannedPolicy(CellPolicy):
    """The cell follows a planner's grant, which holds for one slot, and reports what it delivered."""

    reports_first = True

    def __init__(self, context: Context, cell: int) -> None:
        super().__init__(context, cell, context.scheme_for(cell), None)
        self._address, self._history = Address(cell, CONTROLLER), context.history
        self._association = context.drop.association
        self._queued_bits = context.queues.queued_bits.data

    def report(self, slot: int) -> None:
        if slot > 0:
            rates = self._history.served_by(self._cell)
            queued_bits = self._queued_bits[self._home] if self._sleep.state == AWAKE else 0.0
            self._send(CellFeedback(self._address, slot - 1, rates, queued_bits, self._sleep))

    def decide(self, slot: int, schedule: Schedule) -> Action:
        is_late, links = schedule.slot != slot, schedule.small_links.get(self._cell, NO_LINKS)
        if is_late:
            links = self._fall_back(links)
        if self._association.attachments:
            links = {
                group: power
                for group, power in links.items()
                if self._association.may_serve(self._cell, group, True)
            }
        if self._has_data is not None:
            links = {group: power for group, power in links.items() if self._has_data[group]}
            if not (links or self._has_data[self._home]):
                return self._reasons.silence(self._without_data)
        reason = self._late if is_late else GRANTED.reason if links else NOT_GRANTED.reason
        if self._scheme:
            own_reason = None if reason == GRANTED.reason else reason
            return self._reviewed(self._scheme, slot, links, schedule, own_reason)
        said = None if is_late else reason  # as by `Planner.decide`
        if links:
            return make_action(self._reasons[reason, said], links)
        return self._reasons.silence(reason, said)

    def _fall_back(self, last_links: CellLinks) -> CellLinks:
        """Only the home group, since any other may by now be another cell's."""
        if self._fallback == "hold" and self._home in last_links:
            return {self._home: last_links[self._home]}
        return {self._home: 1.0} if self._fallback == "on" else NO_LINKS

    def _reviewed(
        self, scheme: CellScheme, slot: int, links: CellLinks, schedule: Schedule, own_reason: str | None
    ) -> Action:
        """The planner's own `decide` may hold the links back, scale their power, or keep only one."""
        for group in links.keys() - {self._home}:  # the cell holds it for this one slot
            self._history.follow(slot, self._cell, group, True)
            self._history.follow(slot + 1, self._cell, group, False)
        answer = scheme.decide(slot, list(links) or [self._home], schedule, bool(links), own_reason)
        if not (answer.links and answer.decision):
            return answer
        share, named = answer.links[answer.turn], answer.decision.group
        kept = {group: max(power * share, 1e-300) for group, power in links.items() if named in (None, group)}
        return make_action(answer.reason, kept)
