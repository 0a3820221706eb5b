"""Calls a scheme's hooks and checks its answers. A fault stops the run, naming the scheme and slot."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from netsim.errors import SCHEME_FAULTS
from netsim.mac.allocation import Action, ReasonCodes
from netsim.phy.network import Network
from netsim.scenario import limits
from netsim.schemes.base import Scheme
from netsim.schemes.decision import NO_DATA, Decision
from netsim.schemes.plugin import InvalidAnswer
from netsim.schemes.registry import SchemeClass
from netsim.topology.cells import NOBODY

_FLAGS = (bool, np.bool_)


class Referee:
    def __init__(self, scheme: SchemeClass, network: Network, codes: ReasonCodes) -> None:
        self._network, self.failure = network, scheme.failure
        self._codes, self._reasons = codes, set[str]()
        self.admitted: dict[tuple[Any, ...], Action] = {}  # each distinct triple is checked once

    def claim(self, scheme: Scheme, cell: int) -> list[int]:
        network = self._network
        try:
            claimed = sorted(set(group_ids(scheme.claim(network, cell), "claim").tolist()))
            outside = claimed and (claimed[0] < 0 or claimed[-1] >= len(network.x_m))
            if outside or (claimed and np.isin(claimed, network.home_groups).any()):
                raise InvalidAnswer(f"cell {cell} claims {claimed!s:.200}. Claim only macro groups.")
        except SCHEME_FAULTS as error:
            raise self.failure(0, error) from error
        return claimed

    def macro_transmits(self, scheme: Scheme, slot: int) -> bool:
        try:
            transmits = scheme.macro_transmits(slot)
            if not isinstance(transmits, _FLAGS):
                raise InvalidAnswer(f"macro_transmits returned {transmits!r:.200}. Return True or False.")
        except SCHEME_FAULTS as error:
            raise self.failure(slot, error) from error
        return transmits

    def select(self, scheme: Scheme, slot: int, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        try:
            return group_ids(scheme.select(self._network, priority, candidates), "select")
        except SCHEME_FAULTS as error:
            raise self.failure(slot, error) from error

    def judge(self, decision: Any, cell: int, waiting: list[int]) -> Action:
        """What `decide` returned. One that is in `admitted` and names no group needs no judging."""
        if decision is NO_DATA:  # a shipped scheme's answer for a slot in which no turn passes
            return Action(False, self._codes[NO_DATA.reason, NO_DATA.reason], NOBODY)
        action = (isinstance(decision, Decision) and self.admitted.get(decision[:])) or self._admit(
            decision, cell
        )
        if type(decision) is not Decision:  # then it has a power of its own
            action = Action(action.on, action.reason, action.group, _power_of(decision, cell))
        if action.group is not None and action.group not in waiting:
            raise InvalidAnswer(f"cell {cell} can't serve group {action.group}, only {waiting}.")
        return action

    def _admit(self, decision: object, cell: int) -> Action:
        if not (
            isinstance(decision, Decision)
            and isinstance(decision.on, _FLAGS)
            and isinstance(decision.reason, str)
            and isinstance(decision.group, int | np.integer | None)
        ):
            raise InvalidAnswer(
                f"cell {cell} decided {decision!r:.200}. Return netsim.Decision(on, reason), with a bool "
                "and a string. A third value is a group's id; write a share as power=."
            )
        if decision.reason == "outage" or decision.reason.startswith("fallback_"):
            raise InvalidAnswer(f"the reason '{decision.reason}' is netsim's own. Choose another word.")
        self._reasons.add(decision.reason)
        if len(self._reasons) > limits.LABELS:
            raise InvalidAnswer(f"more than {limits.LABELS:,} reasons. Keep numbers out of them.")
        group = None if decision.group is None else int(decision.group)
        code = self._codes[decision.reason, decision.reason]
        return self.admitted.setdefault(decision[:], Action(bool(decision.on), code, group))


def _power_of(decision: Decision, cell: int) -> float:
    power = decision.power
    is_number = type(power) is float or (isinstance(power, numbers.Real) and not isinstance(power, bool))
    if not (is_number and (0 < power <= 1 or (power == 0 and not decision.on))):
        raise InvalidAnswer(
            f"cell {cell} decided on a power of {power!r:.80}. A power is one number above 0 and at most 1; "
            "for none, decide on=False."
        )
    return float(power)


def group_ids(answer: Any, method: str) -> np.ndarray:
    if isinstance(answer, np.ndarray) and answer.dtype == np.int64 and answer.ndim == 1:
        return answer.copy()
    items = list(answer) if isinstance(answer, Iterable) else [None]
    if not all(isinstance(item, int | np.integer) and not isinstance(item, bool) for item in items):
        shown = " ".join(repr(answer).split())
        raise InvalidAnswer(f"{method} returned {shown:.80}. Return a list of group ids, and not a mask.")
    return np.array(items, dtype=np.int64)
