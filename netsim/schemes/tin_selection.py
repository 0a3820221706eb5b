"""The greedy search for a TIN set.

A link's own power cancels from κ = signal / (strongest interference caused × strongest received), so
κ = direct gain / (strongest gain to another link × strongest interference received).
"""

import math

import numpy as np

from netsim.compiled import compiled
from netsim.radio.network import MACRO, Network

_FOLD = 1e150  # a product of κ is folded into its logarithm here, before it can overflow
_DIRECT, _OUT, _FROM_MACRO, _FROM_SMALL = range(4)  # a link's own gain, and its strongest cross gains


class TinSelector:
    def __init__(self, network: Network) -> None:
        homes, cells = network.home_groups, np.arange(1, len(network.home_groups) + 1)
        cell_of = np.zeros(len(network.x_m), dtype=np.int64)
        cell_of[homes] = cells
        direct = network.macro_gain.copy()
        direct[homes] = network.path_gain[homes, cells] * network.small_gain[homes]
        small_stream_power = network.small_power / (network.small_streams[homes[0]] if len(homes) else 1)
        self._constants = (
            cell_of,
            direct,
            np.where(cell_of == MACRO, network.macro_streams, 0),
            network._codebook.leakage,
            np.ascontiguousarray(network.path_gain[:, MACRO]),
            network.path_gain,
            network.macro_power,
            float(small_stream_power),
            network.scenario.macro.groups_per_slot,
        )

    def select(self, priority: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return _select(priority, candidates, *self._constants)


@compiled
def _select(
    priority: np.ndarray,
    candidates: np.ndarray,
    cell_of: np.ndarray,
    direct: np.ndarray,
    macro_streams: np.ndarray,
    leakage: np.ndarray,
    macro_path_gain: np.ndarray,
    path_gain: np.ndarray,
    macro_power: float,
    small_stream_power: float,
    room: int,
) -> np.ndarray:
    # queue[:hopeful] may still fit, and queue[hopeful:waiting] do not. A small cell's link only lowers
    # every κ. A macro link lowers the power of the other macro streams, so it reopens the whole queue.
    queue = np.flatnonzero(candidates)
    hopeful = waiting = len(queue)
    picks = np.empty(waiting, np.int64)
    links = np.empty((waiting + 1, 4))
    count = streams = 0

    def gain(source: int, victim: int) -> float:
        if cell_of[source] == MACRO:
            return leakage[source, victim] * macro_path_gain[victim]
        return path_gain[victim, cell_of[source]]

    def merit(group: int, keep: bool) -> float:
        """ln Π κ of the set with this group, or −∞ if some κ is not above 1. `keep` stores that set."""
        macro_stream_power = macro_power / max(streams + macro_streams[group], 1)
        is_macro = cell_of[group] == MACRO
        own_out = own_from_macro = own_from_small = folded = 0.0
        product = 1.0
        for index in range(count + 1):
            if index < count:
                other = picks[index]
                caused, received = gain(group, other), gain(other, group)
                own_out = max(own_out, caused)
                if cell_of[other] == MACRO:
                    own_from_macro = max(own_from_macro, received)
                else:
                    own_from_small = max(own_from_small, received)
                own, out = links[index, _DIRECT], max(links[index, _OUT], received)
                from_macro = max(links[index, _FROM_MACRO], caused if is_macro else 0.0)
                from_small = max(links[index, _FROM_SMALL], 0.0 if is_macro else caused)
            else:
                own, out, from_macro, from_small = direct[group], own_out, own_from_macro, own_from_small
            if keep:
                links[index, _DIRECT], links[index, _OUT] = own, out
                links[index, _FROM_MACRO], links[index, _FROM_SMALL] = from_macro, from_small
            kappa = own / (out * max(from_macro * macro_stream_power, from_small * small_stream_power))
            if not kappa > 1 and not keep:
                return -math.inf
            product *= min(kappa, _FOLD)
            if product > _FOLD:
                folded, product = folded + math.log(product), 1.0
        return folded + math.log(product)

    while hopeful:
        highest = priority[queue[0]]
        for place in range(hopeful):
            highest = max(highest, priority[queue[place]])
        best, best_merit = -1, -math.inf
        for place in range(hopeful - 1, -1, -1):
            group = queue[place]
            if priority[group] != highest:
                continue
            if count:
                score = merit(group, False)
            elif cell_of[group] == MACRO:
                score = direct[group] * macro_power / macro_streams[group]
            else:
                score = direct[group] * small_stream_power
            if score == -math.inf:
                hopeful -= 1
                queue[place], queue[hopeful] = queue[hopeful], group
            elif score > best_merit or (score == best_merit and group < best):
                best, best_merit = group, score
        if best < 0:
            continue

        merit(best, True)
        picks[count] = best
        count += 1
        streams += macro_streams[best]
        if cell_of[best] == MACRO:
            room -= 1
            kept = 0
            for place in range(waiting):
                if queue[place] != best and (room or cell_of[queue[place]] != MACRO):
                    queue[kept] = queue[place]
                    kept += 1
            hopeful = waiting = kept
        else:
            place = 0
            while queue[place] != best:
                place += 1
            hopeful, waiting = hopeful - 1, waiting - 1
            queue[place], queue[hopeful] = queue[hopeful], queue[waiting]
    return picks[:count]
