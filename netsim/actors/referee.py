"""Checks what a scheme answers at a small cell."""

import numpy as np

from netsim.actors.world import World
from netsim.errors import SCHEME_FAULTS
from netsim.schemes.base import Decision, Scheme
from netsim.schemes.registry import InvalidAnswer, group_ids

_MOST_REASONS = 1000


class Referee:
    """Each distinct decision is checked once, and then found in `actions`."""

    def __init__(self, world: World, cell: int) -> None:
        self._world, self._cell, self._code_of = world, cell, world.air.recorder.code_of
        self.actions: dict[Decision, tuple[bool, int | None, int]] = {}  # on, group, and the reason's code

    def admit(self, decision: object) -> tuple[bool, int | None, int]:
        if not (
            isinstance(decision, Decision)
            and isinstance(decision.on, bool | np.bool_)
            and isinstance(decision.reason, str)
            and isinstance(decision.group, int | np.integer | None)
        ):
            raise InvalidAnswer(
                f"cell {self._cell} decided {decision!r:.200}. Return netsim.Decision(on, reason), with a "
                "bool and a string."
            )
        if decision.reason == "outage" or decision.reason.startswith("fallback_"):
            raise InvalidAnswer(f"the reason '{decision.reason}' is netsim's own. Choose another word.")
        code = self._code_of(decision.reason)
        if code > _MOST_REASONS:
            raise InvalidAnswer(f"more than {_MOST_REASONS:,} reasons. Keep numbers out of them.")
        action = bool(decision.on), None if decision.group is None else int(decision.group), code
        self.actions[decision] = action
        return action

    def claims(self, scheme: Scheme) -> list[int]:
        network = self._world.network
        try:
            claimed = sorted(set(group_ids(scheme.claim(network, self._cell), "claim").tolist()))
            outside = claimed and (claimed[0] < 0 or claimed[-1] >= len(network.x_m))
            if outside or (claimed and np.isin(claimed, network.home_groups).any()):
                raise InvalidAnswer(f"cell {self._cell} claims {claimed!s:.200}. Claim only macro groups.")
        except SCHEME_FAULTS as error:
            raise self._world.scheme.failure(0, error) from error
        return claimed
