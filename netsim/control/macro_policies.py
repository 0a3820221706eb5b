"""What a macro does under each way of coordinating."""

import abc

from netsim.control.context import Context
from netsim.control.macro_scheduler import MacroScheduler
from netsim.control.messages import CONTROLLER, Address, MacroFeedback, MacroPriorities, Selection
from netsim.mac.allocation import MacroLinks
from netsim.mac.equal_airtime import EqualAirtime
from netsim.mac.pool import Pool, Ranking
from netsim.randomness import Stream, generator, uniforms


class MacroPolicy(abc.ABC):
    lends_movers = False  # whether a mover may be served by a cell that it is not attached to

    def __init__(self, context: Context, macro: int) -> None:
        scenario, association = context.drop.scenario, context.drop.association
        self._macro, self._timing = macro, context.timing
        self._address, self._send = Address(macro, CONTROLLER), context.backhaul.send_from_macro
        groups = association.groups_of(macro)
        members = (association.default_cell[groups] == macro) & ~context.drop.layout.is_mover[groups]
        self.pool = Pool(groups, members, scenario.macro.airtime_slack)

    @abc.abstractmethod
    def plan(self, slot: int) -> MacroLinks | None:
        """Reports to the controller.

        Returns the links of the slot that lies ahead, or None if a grant will give them.
        """

    @abc.abstractmethod
    def planned(self, links: MacroLinks) -> None:
        """The links of the slot that lies ahead are settled."""

    @abc.abstractmethod
    def transmitted(self, slot: int, links: MacroLinks) -> None: ...

    @abc.abstractmethod
    def has_served_its_pool(self, turns: int) -> bool:
        """Whether each member has had this many after the warm-up."""


class RankingPolicy(MacroPolicy):
    """The macro ranks its pool for equal air time, and the controller selects."""

    def __init__(self, context: Context, macro: int) -> None:
        super().__init__(context, macro)
        run = context.drop.scenario.run
        self._scheme, self._has_data = context.scheme_for(macro), context.queues.has_data
        self._ties = uniforms(generator(run, Stream.SCHEDULER_TIES, macro))
        self._served_slots = context.macro_served_slots
        self._counts_from = run.warmup_slots if run.rounds else run.slots

    def plan(self, slot: int) -> MacroLinks | None:
        planned_slot = slot + self._timing.lookahead
        if planned_slot >= self._timing.slots:
            return None
        ranking = self.pool.rank(planned_slot, self._has_data, next(self._ties))
        if not self._scheme.macro_transmits(planned_slot):
            ranking = ranking.blanked()
        return self._report(planned_slot, ranking)

    def planned(self, links: MacroLinks) -> None:
        self.pool.count_turn(links.groups)

    def transmitted(self, slot: int, links: MacroLinks) -> None:
        if slot >= self._counts_from:
            self._served_slots[links.groups] += 1

    def has_served_its_pool(self, turns: int) -> bool:
        return bool((self._served_slots[self.pool.members] >= turns).all())

    def _report(self, slot: int, ranking: Ranking) -> MacroLinks | None:
        self._send(MacroPriorities(self._address, slot, ranking))
        return None


class SelectingPolicy(RankingPolicy):
    """The macro ranks its pool, and selects by itself."""

    def __init__(self, context: Context, macro: int) -> None:
        super().__init__(context, macro)
        self._scheduler = (
            MacroScheduler(context, macro, self.pool)
            if context.scheduler.picks
            else EqualAirtime(context.drop)
        )

    def _report(self, slot: int, ranking: Ranking) -> MacroLinks | None:
        links = MacroLinks.at_full_power(self._scheduler.pick(slot, ranking))
        # The protocol has the priorities sent in any case, though the controller only relays.
        self._send(MacroPriorities(self._address, slot, ranking), Selection(self._address, slot, links))
        return links


class FeedbackPolicy(MacroPolicy):
    """Under a planner, the macro reports what it delivered and what is queued.

    It counts no turns of its own.
    """

    lends_movers = True

    def __init__(self, context: Context, macro: int) -> None:
        super().__init__(context, macro)
        self._history, self._queued_bits = context.history, context.queues.queued_bits

    def plan(self, slot: int) -> None:
        rates, pool = self._history.served_by(self._macro), self.pool.members
        self._send(MacroFeedback(self._address, slot - 1, rates, pool, self._queued_bits[pool]))

    def planned(self, links: MacroLinks) -> None:
        return

    def transmitted(self, slot: int, links: MacroLinks) -> None:
        return

    def has_served_its_pool(self, turns: int) -> bool:
        """A turn at any cell counts."""
        return bool((self._history.served_slots[self.pool.members] >= turns).all())
