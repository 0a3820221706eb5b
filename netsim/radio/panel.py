"""What a macro's elements and rows add to the gain of its columns.

θ is a group's angle from the macro's facing, e its angle below the horizon, and t a column's aim.
"""

import numpy as np

from netsim.radio.layout import Layout
from netsim.scenario.schema import MacroKeys
from netsim.scenario.territory import Territory


def element_gain(across_rad: np.ndarray, down_rad: np.ndarray) -> np.ndarray:
    """E of TR 38.901, Table 7.3-1."""
    off_db = 12 * (np.degrees(down_rad) / 65) ** 2 + 12 * (np.degrees(across_rad) / 65) ** 2
    return 10 ** ((8 - np.minimum(off_db, 30)) / 10)


def column_gain(rows: int, aim_sines: np.ndarray, sines: np.ndarray) -> np.ndarray:
    """Shape (aims, groups): V(e, t) = |Σₙ exp(jπn(sin t − sin e))|² / rows.

    With the phases taken from the column's middle, the sum is real, and all of V is one matrix product.
    """
    aims, seen = (np.pi * np.outer(some, np.arange(rows) - (rows - 1) / 2) for some in (aim_sines, sines))
    return (np.hstack([np.cos(aims), np.sin(aims)]) @ np.hstack([np.cos(seen), np.sin(seen)]).T) ** 2 / rows


class Panels:
    def __init__(
        self, territory: Territory, layout: Layout, below_mast_m: np.ndarray, keys: MacroKeys
    ) -> None:
        self._rows = keys.rows
        self._tilt_sine = None if keys.downtilt_deg is None else np.sin(np.radians([keys.downtilt_deg]))
        self._element, self._sines = np.ones((2, len(territory.macros), len(layout.x_m)))  # [macro, group]
        for macro in territory.macros:
            seen_m = territory.seen_from(macro, layout.place_m)
            down_rad = np.arctan2(below_mast_m, np.abs(seen_m))
            self._sines[macro] = np.sin(down_rad)
            if territory.is_sector[macro]:
                self._element[macro] = element_gain(np.angle(seen_m), down_rad)

    def aimed(self, macro: int) -> np.ndarray:
        """[group]: E V, for a beam that is meant for that group."""
        if self._tilt_sine is None:
            return self._element[macro] * self._rows
        return self._element[macro] * column_gain(self._rows, self._tilt_sine, self._sines[macro])[0]

    def gain(self, macro: int, beams: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """E V at each of `groups`, with a row for each beam, or with one for all where they don't differ."""
        if self._rows == 1:
            return self._element[macro, groups]
        aim_sines = self._sines[macro, beams] if self._tilt_sine is None else self._tilt_sine
        return self._element[macro, groups] * column_gain(self._rows, aim_sines, self._sines[macro, groups])
