"""Latitude and longitude on WGS 84, to metres east and north of a centre."""

import numpy as np
from numpy.typing import ArrayLike

_EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def east_north_m(lat_deg: np.ndarray, lon_deg: np.ndarray, center: tuple[float, float]) -> np.ndarray:
    """Shape (2, points). Each point keeps its bearing and its straight-line distance from the centre.

    That distance is within 0.001% of the geodesic at 100 km, and the far side of the Earth stays far away.
    """
    outward, east, up = _earth_centred(lat_deg, lon_deg - center[1]) - _earth_centred([center[0]], [0.0])
    north = up * np.cos(np.radians(center[0])) - outward * np.sin(np.radians(center[0]))
    bearing = np.arctan2(east, north)
    return np.sqrt(outward**2 + east**2 + up**2) * np.array([np.sin(bearing), np.cos(bearing)])


def median_position(lat_deg: np.ndarray, lon_deg: np.ndarray) -> tuple[float, float]:
    """The median of each coordinate, also for points on both sides of the 180th meridian."""
    if np.median(np.abs(lon_deg)) > 90 and lon_deg.min() < 0 < lon_deg.max():
        return float(np.median(lat_deg)), float((np.median(lon_deg % 360) + 180) % 360 - 180)
    return float(np.median(lat_deg)), float(np.median(lon_deg))


def _earth_centred(lat_deg: ArrayLike, lon_deg: ArrayLike) -> np.ndarray:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    return normal_m * np.array(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)]
    )
