"""3GPP TR 38.901: path loss (Table 7.4.1-1) and line-of-sight probability (Table 7.4.2-1).

Users are 1.5 m high, where the standard's terms in user height vanish. Distances are along the ground.
"""

from dataclasses import dataclass

import numpy as np

USER_HEIGHT_M = 1.5
NEAREST_M = 10.0
_ENVIRONMENT_HEIGHT_M = 1.0
_LIGHT_M_PER_S = 3e8  # as the standard rounds it


@dataclass(frozen=True)
class Environment:
    mast_m: float
    los_db: tuple[float, float]  # intercept, and slope a decade of distance up to the breakpoint
    nlos_db: tuple[float, float, float]  # intercept, slope a decade of distance, and of frequency
    los_decay_m: float
    shadowing_db: tuple[float, float]  # standard deviation with and without line of sight

    def los_probability(self, distance_m: np.ndarray) -> np.ndarray:
        near = 18 / np.maximum(distance_m, 18)
        return near + np.exp(-distance_m / self.los_decay_m) * (1 - near)

    def path_loss_db(self, distance_m: np.ndarray, los: np.ndarray, carrier_ghz: float) -> np.ndarray:
        distance_m = np.maximum(distance_m, NEAREST_M)
        height_m = self.mast_m - USER_HEIGHT_M
        decades = np.log10(np.hypot(distance_m, height_m))
        clearance = (self.mast_m - _ENVIRONMENT_HEIGHT_M) * (USER_HEIGHT_M - _ENVIRONMENT_HEIGHT_M)
        breakpoint_m = 4 * clearance * carrier_ghz * 1e9 / _LIGHT_M_PER_S

        # Past the breakpoint the slope is 40 dB a decade, which is the standard's PL2 rearranged.
        intercept, slope = self.los_db
        decades_past = np.maximum(decades - np.log10(np.hypot(breakpoint_m, height_m)), 0)
        los_db = intercept + slope * decades + (40 - slope) * decades_past + 20 * np.log10(carrier_ghz)

        intercept, slope, carrier_slope = self.nlos_db
        nlos_db = intercept + slope * decades + carrier_slope * np.log10(carrier_ghz)
        return np.where(los, los_db, np.maximum(los_db, nlos_db))


UMA = Environment(25.0, (28.0, 22.0), (13.54, 39.08, 20.0), 63.0, (4.0, 6.0))
UMI = Environment(10.0, (32.4, 21.0), (22.4, 35.3, 21.3), 36.0, (4.0, 7.82))
