"""The greedy search for a TIN set.

A link's own power cancels from κ = signal / (strongest interference caused × strongest received), so
1/κ = strongest gain to another link × strongest interference received / direct gain.

Two things keep the search short. Candidates are sorted into levels of equal priority only as far as it gets.
And a candidate is tried against the picked links only if it could win even without harming any of them.
"""

import numpy as np

from netsim.compiled import compiled
from netsim.radio.network import MACRO, Network, cell_of_group

# The columns for a link: 1 / its direct gain, and its strongest cross gains with the picked links.
_INVERSE_GAIN, _OUT, _FROM_MACRO, _FROM_SMALL = range(4)

_FOLD = 1e-100  # Π 1/κ is kept as cost × _FOLD ** folds, which can't underflow and needs no logarithm


class TinSelector:
    def __init__(self, network: Network) -> None:
        groups, homes = len(network.x_m), network.home_groups
        cell_of = cell_of_group(network).astype(np.uint64)  # unsigned, so numba looks for no negative index
        links = np.zeros((groups, 4))
        links[:, _INVERSE_GAIN] = 1 / network.macro_gain
        links[homes, _INVERSE_GAIN] = 1 / (
            network.path_gain[homes, cell_of[homes]] * network.small_gain[homes]
        )
        self._constants = (
            links,
            cell_of,
            np.where(cell_of == MACRO, network.macro_streams, 0).astype(np.uint64),
            network._codebook.leakage,
            network._codebook.leakage_into,
            np.ascontiguousarray(network.path_gain[:, MACRO]),
            network.path_gain,
            network.macro_power,
            float(network.small_power / network.small_streams.max()),
            network.scenario.macro.groups_per_slot,
        )

    def select(self, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return _select(priority, candidates, *self._constants)


@compiled
def _select(
    priority: np.ndarray,
    candidates: np.ndarray,
    lone_links: np.ndarray,
    cell_of: np.ndarray,
    macro_streams: np.ndarray,
    leakage: np.ndarray,
    leakage_into: np.ndarray,
    macro_path_gain: np.ndarray,
    path_gain: np.ndarray,
    macro_power: float,
    small_power: float,
    room: int,
) -> np.ndarray:
    links = lone_links.copy()
    unsorted = np.flatnonzero(candidates).view(np.uint64)
    left = len(unsorted)
    ranked, picks = np.empty_like(unsorted), np.empty_like(unsorted)
    starts, sizes, seen = np.zeros(
        (3, left + 1), np.uint64
    )  # [level]: its place in ranked; picks it knows of
    unharmed = np.empty(int(macro_streams.max()) + 1)  # [streams added]: Π 1/κ of the picks, or −1 if unknown
    count = levels = level = 0
    streams = 0.0

    def gain_to(pick: int, group: int) -> float:
        cell = cell_of[group]
        return path_gain[pick, cell] if cell else leakage_into[pick, group] * macro_path_gain[pick]

    def gain_from(pick: int, group: int) -> float:
        cell = cell_of[pick]
        return path_gain[group, cell] if cell else leakage[pick, group] * macro_path_gain[group]

    def meet(link: int, other: int, gain_out: float, gain_in: float) -> None:
        tier = np.uint64(_FROM_SMALL if cell_of[other] else _FROM_MACRO)
        links[link, _OUT], links[link, tier] = (
            max(links[link, _OUT], gain_out),
            max(links[link, tier], gain_in),
        )

    def inverse_kappa(link: int, stream_power: float, gain_out: float, received: float) -> float:
        """Of a link among the picks, if it also had this gain to another link and this interference."""
        strongest = max(links[link, _FROM_MACRO] * stream_power, links[link, _FROM_SMALL] * small_power)
        return links[link, _INVERSE_GAIN] * max(links[link, _OUT], gain_out) * max(strongest, received)

    while level < levels or left:
        if level == levels:
            left, sizes[level] = _take_level(priority, unsorted, left, ranked, starts[level])
            starts[level + 1], seen[level], levels = starts[level] + sizes[level], 0, levels + 1
        first, end = starts[level], starts[level] + sizes[level]
        for index in range(seen[level], np.uint64(count)):
            pick = picks[index]
            for place in range(first, end):
                meet(ranked[place], pick, gain_to(pick, ranked[place]), gain_from(pick, ranked[place]))
        seen[level] = count

        best, most_folds, least = end, -1, 0.0
        if end - first > 1:
            unharmed[:] = -1.0
        for place in range(first, end):
            group = ranked[place]
            added = macro_streams[group]
            stream_power = macro_power / max(streams + added, 1.0)
            power = stream_power if added else small_power
            inverse = inverse_kappa(group, stream_power, 0.0, 0.0)
            if count and most_folds == 0:
                if unharmed[added] < 0:
                    unharmed[added] = 1 - 1e-9  # a little low, so that round-off never drops a tie
                    for index in range(count):
                        unharmed[added] *= inverse_kappa(picks[index], stream_power, 0.0, 0.0)
                if inverse * unharmed[added] > least:
                    continue
            folds = 0
            cost = max(inverse, _FOLD) if count else links[group, _INVERSE_GAIN] / power  # first: 1 / signal
            for index in range(count):
                if inverse >= 1:
                    break
                pick = picks[index]
                inverse = inverse_kappa(
                    pick, stream_power, gain_from(pick, group), gain_to(pick, group) * power
                )
                cost *= max(inverse, _FOLD)
                if cost < _FOLD:
                    cost, folds = cost * (1 / _FOLD), folds + 1
            if inverse >= 1 or folds < most_folds or (folds == most_folds and cost > least):
                continue
            if folds > most_folds or cost < least or group < ranked[best]:
                best, most_folds, least = np.uint64(place), folds, cost
        if best == end:
            level += 1
            continue

        group = ranked[best]
        for index in range(count):
            meet(picks[index], group, gain_from(picks[index], group), gain_to(picks[index], group))
        picks[count], streams, count = group, streams + macro_streams[group], count + 1
        sizes[level] -= np.uint64(1)
        ranked[best] = ranked[first + sizes[level]]

        # A small cell's link only lowers every κ, so a level in which nothing fitted stays closed.
        # A macro link lowers the power of the other macro streams, and reopens them all.
        if cell_of[group] == MACRO:
            level, room = 0, room - 1
            if not room:  # only home groups remain, so sort those anew
                remaining = candidates & (cell_of != MACRO)
                remaining[picks[:count]] = False
                unsorted = np.flatnonzero(remaining).view(np.uint64)
                left, levels = len(unsorted), 0
    return picks[:count].view(np.int64)


@compiled
def _take_level(
    priority: np.ndarray, unsorted: np.ndarray, left: int, ranked: np.ndarray, start: np.uint64
) -> tuple[int, int]:
    """Move those of unsorted[:left] with the highest priority to ranked[start:]. Returns both new sizes."""
    highest = priority[unsorted[0]]
    for place in range(left):
        highest = max(highest, priority[unsorted[place]])
    kept = taken = np.uint64(0)
    for place in range(left):
        ranked[start + taken] = unsorted[kept] = group = unsorted[place]
        taken += np.uint64(priority[group] == highest)
        kept += np.uint64(priority[group] != highest)
    return int(np.int64(kept)), int(np.int64(taken))
