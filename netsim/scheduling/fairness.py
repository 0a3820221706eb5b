"""The weights of proportional fairness: 1 over each group's mean rate so far.

Feedback is old by the delay, and the slot being planned lies ahead by the lookahead. So a slot counts at
once with the rates that were planned for it, and is put right when its delivered rates become known.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.compiled import compiled, inlined
from netsim.radio.drop import Drop

MEMORY_SLOTS = 1000
_KEEP = 1 - 1 / MEMORY_SLOTS
_FIRST_MEAN_BPS_HZ, _LEAST_MEAN_BPS_HZ = 0.01, 1e-6


class _Means(NamedTuple):
    groups: np.ndarray  # [seat], ascending
    is_remote: np.ndarray  # [seat]: a home group, whose queue is known only as of its last feedback
    mean: np.ndarray  # [seat]
    planned: np.ndarray  # [slot, seat], a ring
    heeded_slot: np.ndarray  # [seat]: the newest whose feedback has counted
    left: np.ndarray  # [seat]: what will still be queued in the slot being planned, as a rate for one slot
    served_slot: np.ndarray  # [group]: the last with a link planned
    lookahead: int
    bits_per_bps_hz: float  # in one slot


class Fairness:
    def __init__(self, drop: Drop, groups: np.ndarray) -> None:
        run, control, seats = drop.scenario.run, drop.scenario.control, len(groups)
        in_flight = control.lookahead_slots + math.ceil((control.delay_ms + control.jitter_ms) / run.slot_ms)
        self._slot = -1
        self._means = _Means(
            groups,
            drop.cells.is_small[drop.first_server[groups]],
            np.full(seats, _FIRST_MEAN_BPS_HZ),
            np.zeros((min(in_flight + 2, MEMORY_SLOTS), seats)),
            np.full(seats, -1),
            np.zeros(seats),
            np.zeros(len(drop.macro_of), dtype=np.int64),
            control.lookahead_slots,
            run.bandwidth_mhz * 1e3 * run.slot_ms,
        )

    def weights(
        self, slot: int, rate_bps_hz: np.ndarray, known_slot: np.ndarray, queued_bits: np.ndarray
    ) -> np.ndarray:
        """[group], from a view's arrays. It is 0 for a queue that is unknown, or will be empty by then."""
        before, self._slot = self._slot, slot
        return _weigh(self._means, before, slot, rate_bps_hz, known_slot, np.fmax(queued_bits, 0))

    def expect(self, links: np.ndarray) -> None:
        """The links that were chosen with the last weights."""
        _expect(self._means, self._slot, links)

    def served_lately(self, slot: int) -> np.ndarray:
        return self._means.served_slot > slot - MEMORY_SLOTS


@compiled
def _weigh(
    means: _Means, before: int, slot: int, rate: np.ndarray, known_slot: np.ndarray, queued_bits: np.ndarray
) -> np.ndarray:
    weights, ring, kept = np.zeros(len(rate)), len(means.planned), _KEEP ** (slot - before)
    for skipped in range(max(before + 1, slot - ring), slot):
        means.planned[skipped % ring] = 0.0
    for seat, group in enumerate(means.groups):
        mean, known = means.mean[seat] * kept, known_slot[group]
        if known > means.heeded_slot[seat] and known >= slot - ring:
            surprise = rate[group] - means.planned[known % ring, seat]
            mean += surprise and surprise * _KEEP ** (slot - known) / MEMORY_SLOTS
        means.mean[seat], means.heeded_slot[seat] = max(mean, _LEAST_MEAN_BPS_HZ), known
        as_of = known if means.is_remote[seat] else slot - means.lookahead - 1
        means.left[seat] = _left(means, seat, queued_bits[group] / means.bits_per_bps_hz, as_of, slot)
        weights[group] = 1 / means.mean[seat] if means.left[seat] else 0.0
    means.planned[slot % ring] = 0.0
    return weights


@inlined
def _left(means: _Means, seat: int, queued: float, as_of: int, slot: int) -> float:
    """A queue as it was after one slot, less what has been planned for it since."""
    planned, ring = 0.0, len(means.planned)
    if 0 < queued < math.inf:
        for since in range(max(as_of + 1, slot - ring, 0), slot):
            planned += means.planned[since % ring, seat]
    return queued - planned if queued > planned * (1 + 1e-9) else 0.0


@compiled
def _expect(means: _Means, slot: int, links: np.ndarray) -> None:
    for link in links:
        seat = np.searchsorted(means.groups, link.group)
        rate = means.planned[slot % len(means.planned), seat] = min(link.rate_bps_hz, means.left[seat])
        means.mean[seat] += rate / MEMORY_SLOTS
        means.served_slot[link.group] = slot
