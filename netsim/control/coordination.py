"""The ways of coordinating.

Each is a policy for the controller, one for the macros and one for the small cells.
"""

from collections.abc import Callable
from typing import NamedTuple

from netsim.control.cell_policies import CellPolicy, LocalPolicy, PlannedPolicy, PriorityPolicy
from netsim.control.central import CentralSelection
from netsim.control.context import Context
from netsim.control.macro_policies import FeedbackPolicy, MacroPolicy, RankingPolicy, SelectingPolicy
from netsim.control.planning import Planning
from netsim.control.policy import ControlPolicy, Relay, TakingTurns


class Coordination(NamedTuple):
    controller: type[ControlPolicy]
    macro: type[MacroPolicy]
    small_cell: Callable[[Context, int], CellPolicy]


def coordination_of(context: Context) -> Coordination:
    """Nothing else chooses a policy."""
    drop = context.drop
    if context.scheme.plans:
        return Coordination(Planning, FeedbackPolicy, PlannedPolicy)
    if context.scheme.selects:
        return Coordination(CentralSelection, RankingPolicy, PriorityPolicy)
    if drop.scenario.coordination.macro_epsilon is not None and len(drop.cells.macros) > 1:
        return Coordination(TakingTurns, RankingPolicy, LocalPolicy)
    return Coordination(Relay, SelectingPolicy, LocalPolicy)
