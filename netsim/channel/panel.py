"""What a macro's elements and rows add to the gain of its columns.

θ is a group's angle from the macro's facing, e its angle below the horizon, and t a column's aim.
"""

import numpy as np

from netsim.channel.tr38901 import ELEMENT_BEAMWIDTH_DEG
from netsim.topology.layout import Layout
from netsim.topology.sites import Antennas, SiteLayout


def element_gain(
    across_rad: np.ndarray, down_rad: np.ndarray, beamwidth_deg: float = ELEMENT_BEAMWIDTH_DEG
) -> np.ndarray:
    """E of TR 38.901, Table 7.3-1. An element of another horizontal beamwidth has a peak to match."""
    off_db = (
        12 * (np.degrees(down_rad) / ELEMENT_BEAMWIDTH_DEG) ** 2
        + 12 * (np.degrees(across_rad) / beamwidth_deg) ** 2
    )
    peak_db = 8 + 10 * np.log10(ELEMENT_BEAMWIDTH_DEG / beamwidth_deg)
    return 10 ** ((peak_db - np.minimum(off_db, 30)) / 10)


def column_gain(rows: int, aim_sines: np.ndarray, sines: np.ndarray) -> np.ndarray:
    """Shape (aims, groups): V(e, t) = |Σₙ exp(jπn(sin t − sin e))|² / rows.

    With the phases taken from the column's middle, the sum is real, and all of V is one matrix product.
    """
    aims, seen = (np.pi * np.outer(some, np.arange(rows) - (rows - 1) / 2) for some in (aim_sines, sines))
    return (np.hstack([np.cos(aims), np.sin(aims)]) @ np.hstack([np.cos(seen), np.sin(seen)]).T) ** 2 / rows


class Panels:
    def __init__(
        self,
        site_layout: SiteLayout,
        antennas: Antennas,
        rows: int,
        layout: Layout,
        group_height_m: np.ndarray,
    ) -> None:
        self._rows = rows
        self._tilt_sines = np.sin(np.radians(antennas.downtilt_deg))[:, None]  # NaN where beams are aimed
        self._element, self._sines = np.ones((2, len(site_layout.macros), len(layout.x_m)))  # [macro, group]
        for macro in site_layout.macros:
            seen_m = site_layout.seen_from(macro, layout.place_m)
            down_rad = np.arctan2(antennas.height_m[macro] - group_height_m, np.abs(seen_m))
            self._sines[macro] = np.sin(down_rad)
            if site_layout.is_sector[macro]:
                self._element[macro] = element_gain(np.angle(seen_m), down_rad, antennas.beamwidth_deg[macro])

    def aimed(self, macro: int) -> np.ndarray:
        """[group]: E V, for a beam that is meant for that group."""
        if self._aims(macro):
            return self._element[macro] * self._rows
        return self._element[macro] * column_gain(self._rows, self._tilt_sines[macro], self._sines[macro])[0]

    def gain(self, macro: int, beams: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """E V at each of `groups`, with a row for each beam, or with one for all where they don't differ."""
        if self._rows == 1:
            return self._element[macro, groups]
        aim_sines = self._sines[macro, beams] if self._aims(macro) else self._tilt_sines[macro]
        return self._element[macro, groups] * column_gain(self._rows, aim_sines, self._sines[macro, groups])

    def _aims(self, macro: int) -> bool:
        return bool(np.isnan(self._tilt_sines[macro, 0]))
