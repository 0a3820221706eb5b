"""Checks a user's links against the rules, and works out what they would get."""

import itertools
import numbers
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from netsim.compiled import compiled, pinned
from netsim.errors import ScenarioError
from netsim.phy.beamforming import Beamformer
from netsim.phy.drop import Drop
from netsim.phy.links import ALL_ALIKE, LINK, Ids, Link, LinkBudget, LinkFigures, make_links
from netsim.phy.mcs import fill_from_table, mcs_table
from netsim.phy.rate import fill_from_curve, limit_rates, rate_model
from netsim.phy.sinr import fill_signal, fill_sinr, interference_matrix

_NO_CELL, _NO_GROUP, _POWER, _TWICE, _FULL = range(5)


class Evaluator:
    def __init__(self, drop: Drop) -> None:
        self._drop, self._gains = drop, drop.gains.tables
        self._model, self._beamformer = rate_model(drop.scenario), Beamformer(drop)
        self._most_links = drop.most_links()
        self._fill_sinr = pinned(fill_sinr)
        self._fill_from_curve, self._limit_rates = pinned(fill_from_curve), pinned(limit_rates)
        self._mcs = mcs_table(drop.scenario.mcs.table) if drop.scenario.link.rate_model == "mcs" else None
        self._lock = threading.Lock()  # the gains have room for one set of beams

    def evaluate(self, given: Iterable[Link]) -> LinkFigures:
        links = self.checked(given)
        with self._lock:
            self._fill(links)
            if self._drop.pilots:
                self._drop.pilots.estimate(links)
        self.fill_mean_rates(links)
        self._limit_rates(links, ALL_ALIKE, self._model)
        fields = ("streams", "snr", "macro_inr", "small_inr", "achievable_bps_hz")
        return LinkFigures(*(links[name].copy() for name in fields))

    def interference(self, given: Iterable[Link]) -> np.ndarray:
        links = self.checked(given)
        with self._lock:
            self._fill(links)
            matrix = np.ascontiguousarray(interference_matrix(self._gains, links))
            if self._drop.pilots:
                self._drop.pilots.estimate(links, matrix)
        return matrix

    def link_budget(self, cells: Ids, groups: Ids) -> LinkBudget:
        drop, given = self._drop, np.atleast_1d(cells, groups)
        if max(ids.ndim for ids in given) > 1 or len({len(ids) for ids in given} - {1}) > 1:
            raise ScenarioError(
                f"the cells and the groups have the shapes {given[0].shape} and {given[1].shape}. They are "
                "paired one by one, so give two lists of the same length, or one id and a list."
            )
        for name, ids, count in zip(("cells", "groups"), given, (len(drop.cells), drop.groups), strict=True):
            if ids.size and (ids.dtype.kind not in "iu" or not 0 <= ids.min() <= ids.max() < count):
                raise ScenarioError(
                    f"the {name} can't be {ids.tolist()!s:.80}. Give ids from 0 to {count - 1}."
                )
        links = self.each_alone(*np.broadcast_arrays(*given))
        return LinkBudget(*(links[name].copy() for name in LinkBudget._fields))

    def each_alone(self, cells: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Links with their signals, at full power and on the codebook's beams."""
        drop = self._drop
        links, spare = make_links(cells, groups), drop.gains.spare_ports
        needs_spare = (links["cell"] < len(drop.cells.macros)) & (
            links["cell"] != drop.association.macro_of[links["group"]]
        )
        with self._lock:
            for some in np.split(links, np.flatnonzero(needs_spare)[spare::spare]):
                drop.gains.assign_ports(some)
                fill_signal(self._gains, some, True)
        return links

    def fill_mean_rates(self, links: np.ndarray) -> None:
        """What their SINRs allow, with no state of link adaptation and before any limit."""
        if self._mcs:
            fill_from_table(links, self._mcs)
        else:
            self._fill_from_curve(links, self._model)

    def checked(self, given: Iterable[Link]) -> np.ndarray:
        """The links as an array, if they keep the rules."""
        listed = _listed(given)
        links = np.zeros(len(listed), LINK)
        try:
            values = np.fromiter(itertools.chain.from_iterable(listed), float).reshape(-1, 3)
        except OverflowError:
            values = np.array(
                [[min(max(value, -1), 2**40) for value in link] for link in listed], dtype=float
            )
        values[np.isnan(values)] = 0  # no power, as a kernel must meet no NaN
        place, rule = _first_fault(values, links, self._drop.groups, self._most_links.copy())
        if place >= 0:
            raise ScenarioError(
                f"links[{place}] is {listed[place]}, but {self._explain(rule, listed[place])}"
            )
        return links

    def _fill(self, links: np.ndarray) -> None:
        self._beamformer.steer(links)
        self._fill_sinr(self._gains, links)

    def _explain(self, rule: int, link: Link) -> str:
        drop = self._drop
        if rule != _FULL:
            return {
                _NO_CELL: f"the cells are 0 to {len(drop.cells) - 1}.",
                _NO_GROUP: f"the groups are 0 to {drop.groups - 1}.",
                _POWER: "a power share is above 0 and at most 1. Leave out a link that is off.",
                _TWICE: "an earlier link serves that group. A group can't be served twice.",
            }[rule]
        most = self._most_links[link.cell]
        if link.cell in drop.cells.macros:
            return f"a macro has at most G = {most} links ('macro.groups_per_slot')."
        if link.cell not in drop.association.small_cells:
            return "this scheme has no small cells."
        return (
            f"a small cell has at most S̄ = {most} links, one for each of its streams "
            "('small_cell.antennas' × 'small_cell.loading')."
        )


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
    values: np.ndarray, links: np.ndarray, groups: int, links_left: np.ndarray
) -> tuple[int, int]:
    """Fills in `links`. Returns the place of the first that breaks a rule, or −1, and that rule."""
    served = np.zeros(groups, np.bool_)
    for place in range(len(values)):
        if not 0 <= values[place, 0] < len(links_left):
            return place, _NO_CELL
        if not 0 <= values[place, 1] < groups:
            return place, _NO_GROUP
        cell, group, power = int(values[place, 0]), int(values[place, 1]), values[place, 2]
        if not 0 < power <= 1:
            return place, _POWER
        if served[group]:
            return place, _TWICE
        if not links_left[cell]:
            return place, _FULL
        served[group], links_left[cell] = True, links_left[cell] - 1
        links[place].cell, links[place].group, links[place].power = cell, group, power
    return -1, 0
