"""The greedy search for a TIN set.

A link's own power cancels from κ = signal / (strongest interference caused × strongest received), so
1/κ = strongest gain to another link × strongest interference received / direct gain.

Candidates are sorted into levels of equal priority as far as the search needs them. Each level is a run of
columns in a table, so that trying all of its candidates against one picked link is a loop that vectorises.
"""

import numpy as np

from netsim.compiled import compiled
from netsim.radio.network import MACRO, Network

# The rows of the table, which has a column for each candidate.
_INVERSE_GAIN, _STREAMS = 0, 1  # 1 / direct gain; macro streams, which are 0 for a small cell's link
_OUT, _FROM_MACRO, _FROM_SMALL = 2, 3, 4  # its strongest cross gains with the picked links
_MACRO_POWER, _OWN_POWER = 5, 6  # of one stream, if it joined the set
_WORST, _PRODUCT, _FOLDS = 7, 8, 9  # the largest 1/κ of that set, and Π 1/κ = product × _FOLD ** folds
_CROSS = 10  # from here on, two rows for each picked link: the gain to it, and the gain from it

_FOLD = 1e-100  # keeps the product from underflowing, at less cost than logarithms


class TinSelector:
    def __init__(self, network: Network) -> None:
        groups, homes = len(network.x_m), network.home_groups
        cell_of = np.zeros(groups, dtype=np.int64)
        cell_of[homes] = np.arange(1, len(homes) + 1)
        direct = network.macro_gain.copy()
        direct[homes] = network.path_gain[homes, cell_of[homes]] * network.small_gain[homes]
        room = min(network.scenario.macro.groups_per_slot, groups)
        self._constants = (
            np.empty((_CROSS + 2 * (room + len(homes))) * groups),
            cell_of,
            np.array([1 / direct, np.where(cell_of == MACRO, network.macro_streams, 0)]),
            network._codebook.leakage,
            network._codebook.leakage_into,
            np.ascontiguousarray(network.path_gain[:, MACRO]),
            network.path_gain,
            network.macro_power,
            float(network.small_power / network.small_streams.max()),
            room,
        )

    def select(self, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return _select(priority, candidates, *self._constants)


@compiled
def _select(
    priority: np.ndarray,
    candidates: np.ndarray,
    scratch: np.ndarray,
    cell_of: np.ndarray,
    own: np.ndarray,
    leakage: np.ndarray,
    leakage_into: np.ndarray,
    macro_path_gain: np.ndarray,
    path_gain: np.ndarray,
    macro_power: float,
    small_power: float,
    room: int,
) -> np.ndarray:
    unsorted = np.flatnonzero(candidates)
    left, rows = len(unsorted), len(scratch) // len(cell_of)
    table = scratch[: rows * left].reshape((rows, left))
    group_at = np.empty(left, np.uint64)  # [column]; unsigned, so that numba looks for no negative index
    starts = np.zeros(left + 1, np.uint64)  # [level]: its first column
    sizes, gathered = np.zeros((2, left), np.uint64)  # [level]: its candidates; the picks that it knows of
    picks, links = np.empty(left, np.int64), np.empty((left, _FROM_SMALL + 1))
    count = levels = level = 0
    streams = 0.0
    while level < levels or left:
        if level == levels:
            left, sizes[level] = _take_level(priority, unsorted, left, group_at[starts[level] :])
            starts[level + 1], levels = starts[level] + sizes[level], levels + 1
            for column in range(starts[level], starts[levels]):
                table[_INVERSE_GAIN, column] = own[_INVERSE_GAIN, group_at[column]]
                table[_STREAMS, column] = own[_STREAMS, group_at[column]]
                table[_OUT, column] = table[_FROM_MACRO, column] = table[_FROM_SMALL, column] = 0.0
        first, end = starts[level], starts[level] + sizes[level]

        for index in range(gathered[level], np.uint64(count)):
            pick, row = np.uint64(picks[index]), np.uint64(_CROSS + 2 * index)
            source, to_pick = np.uint64(cell_of[pick]), macro_path_gain[pick]
            tier = np.uint64(_FROM_SMALL if source else _FROM_MACRO)
            for column in range(first, end):
                group = group_at[column]
                cell = np.uint64(cell_of[group])
                caused = path_gain[pick, cell] if cell else leakage_into[pick, group] * to_pick
                received = (
                    path_gain[group, source] if source else leakage[pick, group] * macro_path_gain[group]
                )
                table[row, column], table[row + np.uint64(1), column] = caused, received
                table[_OUT, column] = max(table[_OUT, column], caused)
                table[tier, column] = max(table[tier, column], received)
        gathered[level] = count

        _try_each(table, first, end, links, count, streams, macro_power, small_power)
        best = _best(table, first, end, group_at, count == 0)
        if best == end:
            level += 1
            continue

        is_macro = table[_STREAMS, best] > 0
        received_as = _FROM_MACRO if is_macro else _FROM_SMALL
        for index in range(count):
            links[index, received_as] = max(links[index, received_as], table[_CROSS + 2 * index, best])
            links[index, _OUT] = max(links[index, _OUT], table[_CROSS + 2 * index + 1, best])
        for entry in range(_FROM_SMALL + 1):
            links[count, entry] = table[entry, best]
        picks[count], streams = group_at[best], streams + table[_STREAMS, best]
        sizes[level] -= np.uint64(1)
        last = first + sizes[level]  # takes the place of the pick
        group_at[best] = group_at[last]
        for entry in range(_CROSS + 2 * count if last != best else 0):
            table[entry, best] = table[entry, last]
        count += 1

        # A small cell's link only lowers every κ, so a level in which nothing fitted stays closed.
        # A macro link lowers the power of the other macro streams, and reopens them all.
        if is_macro:
            level, room = 0, room - 1
            if not room:  # only home groups remain, so sort those anew
                homes = [group for group in unsorted[:left] if cell_of[group]]
                for done in range(levels):
                    for column in range(starts[done], starts[done] + sizes[done]):
                        if cell_of[group_at[column]]:
                            homes.append(np.int64(group_at[column]))
                unsorted, left, levels, gathered[:] = np.array(homes), len(homes), 0, 0
                table = scratch[: rows * left].reshape((rows, left))
    return picks[:count]


@compiled
def _take_level(priority: np.ndarray, unsorted: np.ndarray, left: int, level: np.ndarray) -> tuple[int, int]:
    """Move those of unsorted[:left] with the highest priority into `level`. Returns both new sizes."""
    highest = priority[unsorted[0]]
    for place in range(left):
        highest = max(highest, priority[unsorted[place]])
    kept = taken = 0
    for place in range(left):
        level[taken] = unsorted[kept] = group = unsorted[place]
        taken += priority[group] == highest
        kept += priority[group] != highest
    return kept, taken


@compiled
def _try_each(
    table: np.ndarray,
    first: np.uint64,
    end: np.uint64,
    links: np.ndarray,
    count: int,
    streams: float,
    macro_power: float,
    small_power: float,
) -> None:
    """For each candidate, the largest 1/κ and the product of all, if it joined links[:count]."""
    for column in range(first, end):
        power = macro_power / max(streams + table[_STREAMS, column], 1.0)
        table[_MACRO_POWER, column] = power
        table[_OWN_POWER, column] = power if table[_STREAMS, column] else small_power
        received = max(table[_FROM_MACRO, column] * power, table[_FROM_SMALL, column] * small_power)
        inverse = table[_INVERSE_GAIN, column] * table[_OUT, column] * received
        table[_WORST, column], table[_PRODUCT, column], table[_FOLDS, column] = (
            inverse,
            max(inverse, _FOLD),
            0.0,
        )
    for index in range(count):
        to_link, from_link = np.uint64(_CROSS + 2 * index), np.uint64(_CROSS + 2 * index + 1)
        inverse_gain, out = links[index, _INVERSE_GAIN], links[index, _OUT]
        from_macro, from_small = links[index, _FROM_MACRO], links[index, _FROM_SMALL] * small_power
        for column in range(first, end):
            received = max(from_macro * table[_MACRO_POWER, column], from_small)
            received = max(received, table[to_link, column] * table[_OWN_POWER, column])
            inverse = inverse_gain * max(out, table[from_link, column]) * received
            product = table[_PRODUCT, column] * min(max(inverse, _FOLD), 1.0)
            table[_WORST, column] = max(table[_WORST, column], inverse)
            table[_PRODUCT, column] = product * (1 / _FOLD if product < _FOLD else 1.0)
            table[_FOLDS, column] += 1.0 if product < _FOLD else 0.0


@compiled
def _best(
    table: np.ndarray, first: np.uint64, end: np.uint64, group_at: np.ndarray, alone: bool
) -> np.uint64:
    """The column with the largest Π κ, or for a first pick the largest signal. `end` if none fits."""
    best, most_folds, least = end, -1.0, 0.0
    for column in range(first, end):
        folds = table[_FOLDS, column]
        cost = table[_INVERSE_GAIN, column] / table[_OWN_POWER, column] if alone else table[_PRODUCT, column]
        better = (folds > most_folds) | ((folds == most_folds) & (cost <= least))
        if better & (table[_WORST, column] < 1):  # noqa: SIM102
            if folds > most_folds or cost < least or group_at[column] < group_at[best]:
                best, most_folds, least = np.uint64(column), folds, cost
    return best
