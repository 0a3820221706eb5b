"""Calls a scheme's hooks and checks its answers. A fault stops the run, naming the scheme and slot."""

import numbers
from collections.abc import Iterable

import numpy as np

from netsim.control.actions import Action, ReasonCodes, make_action
from netsim.errors import SCHEME_FAULTS
from netsim.mac.allocation import NO_LINKS
from netsim.phy.network import Network
from netsim.schemes.base import Scheme
from netsim.schemes.decision import NO_DATA, Decision
from netsim.schemes.plugin import InvalidAnswer
from netsim.schemes.registry import SchemeClass
from netsim.topology.cells import NOBODY

_FLAGS = (bool, np.bool_)


class Validator:
    """For one actor's instance of the scheme."""

    def __init__(self, scheme: Scheme, kind: SchemeClass, network: Network, reasons: ReasonCodes) -> None:
        self.scheme, self.failure = scheme, kind.failure
        self._network, self._reasons = network, reasons

    def claim(self, cell: int) -> list[int]:
        network = self._network
        try:
            claimed = sorted(set(group_ids(self.scheme.claim(network, cell), "claim").tolist()))
            outside = claimed and (claimed[0] < 0 or claimed[-1] >= len(network.x_m))
            if outside or (claimed and np.isin(claimed, network.home_groups).any()):
                raise InvalidAnswer(f"cell {cell} claims {claimed!s:.200}. Claim only macro groups.")
        except SCHEME_FAULTS as error:
            raise self.failure(0, error) from error
        return claimed

    def macro_transmits(self, slot: int) -> bool:
        try:
            transmits = self.scheme.macro_transmits(slot)
            if not isinstance(transmits, _FLAGS):
                raise InvalidAnswer(f"macro_transmits returned {transmits!r:.200}. Return True or False.")
        except SCHEME_FAULTS as error:
            raise self.failure(slot, error) from error
        return transmits

    def select(self, slot: int, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        try:
            return group_ids(self.scheme.select(self._network, priority, candidates), "select")
        except SCHEME_FAULTS as error:
            raise self.failure(slot, error) from error

    def action_for(self, decision: Decision, cell: int, groups: list[int], own_reason: str | None) -> Action:
        """`groups` are those that the cell may serve. netsim's `own_reason` goes before the scheme's."""
        _check_form(decision, cell)
        code = self._reasons.of_the_scheme(decision.reason)
        if own_reason:
            code = self._reasons[own_reason, decision.reason]
        if decision is NO_DATA:  # a shipped scheme's answer for a slot in which no turn passes
            return make_action(code, NO_LINKS, NOBODY, decision)
        power, group = _power_of(decision, cell), groups[0] if decision.group is None else int(decision.group)
        if group not in groups:
            raise InvalidAnswer(f"cell {cell} can't serve group {group}, only {groups}.")
        return make_action(code, {group: power} if decision.on else NO_LINKS, group, decision)


def _check_form(decision: object, cell: int) -> None:
    if not (
        isinstance(decision, Decision)
        and isinstance(decision.on, _FLAGS)
        and isinstance(decision.reason, str)
        and (decision.group is None or isinstance(decision.group, int | np.integer))
    ):
        raise InvalidAnswer(
            f"cell {cell} decided {decision!r:.200}. Return netsim.Decision(on, reason), with a bool "
            "and a string. A third value is a group's id; write a share as power=."
        )


def _power_of(decision: Decision, cell: int) -> float:
    power = decision.power
    is_number = type(power) is float or (isinstance(power, numbers.Real) and not isinstance(power, bool))
    if not (is_number and (0 < power <= 1 or (power == 0 and not decision.on))):
        raise InvalidAnswer(
            f"cell {cell} decided on a power of {power!r:.80}. A power is one number above 0 and at most 1; "
            "for none, decide on=False."
        )
    return float(power)


def group_ids(answer: object, method: str) -> np.ndarray:
    if isinstance(answer, np.ndarray) and answer.dtype == np.int64 and answer.ndim == 1:
        return answer.copy()
    items = list(answer) if isinstance(answer, Iterable) else [None]
    if not all(isinstance(item, int | np.integer) and not isinstance(item, bool) for item in items):
        shown = " ".join(repr(answer).split())
        raise InvalidAnswer(f"{method} returned {shown:.80}. Return a list of group ids, and not a mask.")
    return np.array(items, dtype=np.int64)
