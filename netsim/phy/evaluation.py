"""The figures of any valid set of links, for `Network.evaluate`."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from netsim.compiled import compiled
from netsim.errors import ScenarioError
from netsim.phy.beamforming import Beamformer, joined
from netsim.phy.drop import Drop
from netsim.phy.links import LINK, evaluate, rate_model
from netsim.phy.network import Link, LinkFigures
from netsim.topology.cells import NOBODY

_NO_CELL, _NO_GROUP, _POWER, _TWICE, _HOME, _STRANGER, _FULL = range(7)


class Evaluator:
    def __init__(self, drop: Drop) -> None:
        self._drop, self._model, self._beamformer = drop, rate_model(drop.scenario), Beamformer(drop)
        self._room = np.where(drop.cells.is_small, 1, drop.scenario.macro.groups_per_slot)  # [cell]

    def evaluate(self, given: Iterable[Link]) -> LinkFigures:
        links, gains = self.checked(given), self._drop.gains
        if self._beamformer.projects:
            gains = self._beamformer.gains_under(joined(self._beamformer.form_all(links)))
        evaluate(gains, links, self._model)
        return LinkFigures(*(links[name].copy() for name in LinkFigures._fields))

    def checked(self, given: Iterable[Link]) -> np.ndarray:
        """The links as an array, if they keep the rules."""
        drop, listed = self._drop, _listed(given)
        links = np.zeros(len(listed), LINK)
        try:
            values = np.array(listed, dtype=float).reshape(-1, 3)
        except OverflowError:
            values = np.array(
                [[min(max(value, -1), 2**40) for value in link] for link in listed], dtype=float
            )
        values[np.isnan(values)] = 0  # no power, as a kernel must meet no NaN
        place, rule = _first_fault(values, links, drop.first_server, drop.cells.home_of, self._room.copy())
        if place >= 0:
            raise ScenarioError(
                f"links[{place}] is {listed[place]}, but {self._explain(rule, listed[place])}"
            )
        return links

    def _explain(self, rule: int, link: Link) -> str:
        drop = self._drop
        if rule == _NO_CELL:
            return f"the cells are 0 to {len(drop.cells) - 1}."
        if rule == _NO_GROUP:
            return f"the groups are 0 to {len(drop.macro_of) - 1}."
        own = drop.first_server[link.group]
        return {
            _POWER: "a power share is above 0 and at most 1. Leave out a link that is off.",
            _TWICE: "an earlier link serves that group. A group can't be served twice.",
            _HOME: f"that is the home group of cell {own}, which alone may serve it.",
            _STRANGER: f"that group belongs to macro {own}. A macro serves only its own groups.",
            _FULL: "that small cell already has a link. It serves one group at a time."
            if drop.cells.is_small[link.cell]
            else f"a macro has at most G = {self._room[link.cell]} links ('macro.groups_per_slot').",
        }[rule]


def _listed(given: Any) -> list[Link]:
    if not isinstance(given, Iterable) or isinstance(given, Link) or getattr(given, "ndim", 1) == 0:
        raise ScenarioError(
            f"the links can't be {given!r:.80}. Give a list of netsim.Link(cell, group, power)."
        )
    listed = list(given)
    for place, link in enumerate(listed):
        if not (
            type(link) is Link and type(link.cell) is type(link.group) is int and type(link.power) is float
        ):
            listed[place] = _as_link(place, link)
    return listed


def _as_link(place: int, value: Any) -> Link:
    """From NumPy's numbers, or from a plain tuple."""
    try:
        cell, group, power = Link(*value)
        if not (isinstance(cell, bool) or isinstance(group, bool)) and isinstance(
            power, float | numbers.Real
        ):
            return Link(cell.__index__(), group.__index__(), float(power))
    except (TypeError, AttributeError, OverflowError):
        pass
    raise ScenarioError(
        f"links[{place}] is {value!r:.80}, but a link is netsim.Link(cell, group, power), with two whole "
        "numbers and a share."
    )


@compiled
def _first_fault(
    values: np.ndarray, links: np.ndarray, first_server: np.ndarray, home_of: np.ndarray, room: np.ndarray
) -> tuple[int, int]:
    """Fills in `links`. Returns the place of the first that breaks a rule, or −1, and that rule."""
    served = np.zeros(len(first_server), np.bool_)
    for place in range(len(values)):
        if not 0 <= values[place, 0] < len(room):
            return place, _NO_CELL
        if not 0 <= values[place, 1] < len(served):
            return place, _NO_GROUP
        cell, group, power = int(values[place, 0]), int(values[place, 1]), values[place, 2]
        own = first_server[group]
        if not 0 < power <= 1:
            return place, _POWER
        if served[group]:
            return place, _TWICE
        if cell != own and home_of[own] != NOBODY:
            return place, _HOME
        if cell != own and home_of[cell] == NOBODY:
            return place, _STRANGER
        if not room[cell]:
            return place, _FULL
        served[group], room[cell] = True, room[cell] - 1
        links[place].cell, links[place].group, links[place].power = cell, group, power
    return -1, 0
