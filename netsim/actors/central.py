"""The controller's side of a central scheme, such as TIN.

A cell's report is old by the delay, and the slot being planned lies ahead by the lookahead. So the
controller keeps the priorities that its own grants imply, and corrects each by how far the cell's newest
report was from them. While every grant is carried out, the correction is zero and delay changes nothing.
"""

import numpy as np

from netsim.actors.messages import CONTROLLER, Message, Schedule
from netsim.actors.world import World
from netsim.compiled import compiled
from netsim.errors import SCHEME_FAULTS
from netsim.radio.network import MACRO, cell_of_group
from netsim.schemes.registry import InvalidAnswer, group_ids

_SLOT, _PRIORITY, _WAITING = range(3)  # the rows of the newest reports


class CentralSelection:
    def __init__(self, world: World) -> None:
        self._world, self._scheme = world, world.scheme_for(CONTROLLER)
        self._homes, self._path_gain = world.network.home_groups, world.network.path_gain
        self._most = world.network.scenario.macro.groups_per_slot
        self._cell_of = cell_of_group(world.network)

        cells = 1 + len(self._homes)
        self._reports = np.zeros((3, cells), dtype=np.int64)
        self._reports[_SLOT], self._reports[_WAITING] = -1, world.air.queues is None
        self._was_candidate = self._reports[_WAITING] == 1
        self._levelling = np.zeros(cells, dtype=np.int64)  # [cell]: what was added to its priority
        self._report_rows = [row.data for row in self._reports]
        self._implied = np.ones((world.clock.lease_slots + 2, cells), dtype=np.int32)  # [slot, cell], a ring

    def select(self, mail: list[Message]) -> Schedule | None:
        """The schedule for the slot that the macro has just ranked its groups for, if it has."""
        reported_slot, reported_priority, waiting = self._report_rows
        ranking = None
        for envelope, about, content in mail:
            sender = envelope.sender
            if sender == MACRO:
                planned, ranking = about, content
            elif about > reported_slot[sender]:
                reported_slot[sender] = about
                reported_priority[sender], waiting[sender] = content
        if ranking is None:
            return None
        priority, candidates = ranking
        oldest = planned - self._world.clock.lease_slots
        _add_homes(priority, candidates, self._homes, self._reports, self._implied, planned, oldest)
        _level(priority, candidates, self._homes, self._path_gain, self._was_candidate, self._levelling)
        eligible = candidates.copy()
        try:
            chosen = self._scheme.select(self._world.network, priority, candidates)
            picks = group_ids(chosen, "select")
            macro_groups, granted, valid = _book(
                picks, eligible, self._cell_of, self._implied, planned, self._homes
            )
            if not valid or len(macro_groups) > self._most:
                raise InvalidAnswer(
                    f"select returned {picks.tolist()!s:.200}. Pick each group at most once, only among the "
                    f"candidates, and no more than {self._most} macro groups."
                )
        except SCHEME_FAULTS as error:
            raise self._world.scheme.failure(planned, error) from error
        beams = self._world.air.beamformer.form(macro_groups)
        return Schedule(planned, beams, picks, granted.tolist())


@compiled
def _add_homes(
    priority: np.ndarray,
    candidates: np.ndarray,
    homes: np.ndarray,
    reports: np.ndarray,
    implied: np.ndarray,
    slot: int,
    oldest: int,
) -> None:
    """Enter the home groups in the macro's ranking. A cell last heard at `oldest` or before is gone."""
    for index, home in enumerate(homes):
        cell = index + 1
        reported = reports[_SLOT, cell]
        priority[home] = implied[slot % len(implied), cell]
        if reported >= 0:
            priority[home] += reports[_PRIORITY, cell] - implied[reported % len(implied), cell]
        candidates[home] = reports[_WAITING, cell] and max(reported, 0) > oldest


@compiled
def _level(
    priority: np.ndarray,
    candidates: np.ndarray,
    homes: np.ndarray,
    path_gain: np.ndarray,
    was_candidate: np.ndarray,
    levelling: np.ndarray,
) -> None:
    """A cell that is back from an outage or an idle spell gets the priority of its closest waiting rival.

    Priorities grow at different rates in different neighbourhoods, so there is no one level for all cells.
    """
    for index, home in enumerate(homes):
        priority[home] += levelling[index + 1]
        was_candidate[index + 1] &= candidates[home]
    for index, home in enumerate(homes):
        if candidates[home] and not was_candidate[index + 1]:
            level, strongest = priority[home], -1.0
            for cell in range(1, len(was_candidate)):
                if was_candidate[cell] and path_gain[home, cell] > strongest:
                    level, strongest = priority[homes[cell - 1]], path_gain[home, cell]
            levelling[index + 1] += level - priority[home]
            priority[home], was_candidate[index + 1] = level, True


@compiled
def _book(
    picks: np.ndarray,
    eligible: np.ndarray,
    cell_of: np.ndarray,
    implied: np.ndarray,
    slot: int,
    homes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The macro's picks, the grants, and whether the picks are valid. Cells passed over gain 1."""
    granted = np.zeros(1 + len(homes), np.bool_)
    for group in picks:
        if not (0 <= group < len(eligible) and eligible[group]):
            return picks, granted, False
        eligible[group], granted[cell_of[group]] = False, True
    now, after = slot % len(implied), (slot + 1) % len(implied)
    for index, home in enumerate(homes):
        implied[after, index + 1] = implied[now, index + 1] + eligible[home]
    return picks[cell_of[picks] == MACRO], granted, True
