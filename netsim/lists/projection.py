"""From a map grid's x and y to latitude and longitude on WGS 84."""

from typing import Any

import numpy as np

from netsim.errors import ScenarioError
from netsim.feedback import warning


class Projection:
    def __init__(self, name: str, key: str) -> None:
        import pyproj

        self._name, self._key = name, key
        try:
            system = pyproj.CRS(name)
            if not (system.is_projected or system.is_geographic):
                raise ScenarioError(f"'{key}' is {system.name}, which is no map grid. Name the list's own.")
            self._transformer: Any = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise ScenarioError(
                f"'{key}' can't be \"{name}\": no such coordinate system is known. Write its code, such as "
                '"EPSG:32632".'
            ) from None
        self.in_degrees: bool = system.is_geographic
        self._area, first = system.area_of_use, system.axis_info[0]
        north = next((axis.abbrev.upper() for axis in system.axis_info if axis.direction == "north"), "")
        self.x_points_north = system.is_projected and (
            north == "X" or (first.direction == "north" and north != "Y")
        )

    def degrees(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Latitudes and longitudes, from eastings and northings. NaN stays, and what can't be is infinite."""
        degrees = np.array(self._transformer.transform(x.tolist(), y.tolist())[::-1]).reshape(2, -1)
        degrees[:, np.isnan(x) | np.isnan(y)] = np.nan
        return degrees

    def check_area(self, x: np.ndarray, y: np.ndarray, notes: list[str]) -> None:
        """A grid gives a place for nearly any numbers, so only its area of use can show a wrong one."""
        known = np.isfinite(x + y)
        if self._area is None or not known.any():
            return
        middle = np.median([x[known], y[known]], axis=1)[:, None]
        if self.covers(*self.degrees(*middle)[:, 0]):
            return
        outside = f"the list lies outside the area of {self._name}"
        if self.covers(*self.degrees(*middle[::-1])[:, 0]):
            raise ScenarioError(
                f"{outside}, but inside it with x and y swapped. x must be the easting: name the two the "
                f"other way round with '{self._key.replace('crs', 'columns')}', as x_m and y_m."
            )
        notes.append(warning(f"{outside} ({self._area.name:.60}…). Check '{self._key}'."))

    def covers(self, lat: float, lon: float, margin_deg: float = 3.0) -> bool:
        west, south, east, north = self._area.bounds if self._area else (-180, -90, 180, 90)
        span = (east - west) % 360 or 360
        inside = south - margin_deg <= lat <= north + margin_deg
        return bool(inside and (lon - west + margin_deg) % 360 <= span + 2 * margin_deg)
