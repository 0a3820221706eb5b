"""GeoJSON (RFC 7946), as a table: the geometry in WKT, and then the properties."""

import json
from collections.abc import Iterator
from typing import Any

from netsim.errors import ScenarioError
from netsim.lists.sheet import Row, Sheet
from netsim.lists.workbook import cell_text
from netsim.scenario import limits

_MOST_PROPERTIES = 1000


class Features(Sheet):
    unit, geometry = "feature", 0

    def __init__(self, text: str) -> None:
        document = _parse(text)
        features = document.get("features", [document]) if isinstance(document, dict) else document
        if not (isinstance(features, list) and features and any(map(_is_located, features))):
            raise ScenarioError("this JSON has no GeoJSON features. Export the points as GeoJSON or as CSV.")
        self._features = [feature if isinstance(feature, dict) else {} for feature in features]
        self._keys = list(dict.fromkeys(key for feature in self._features for key in _properties(feature)))
        if len(self._keys) > _MOST_PROPERTIES:
            raise ScenarioError(f"more properties than the limit of {_MOST_PROPERTIES:,}. Export fewer.")
        system = _properties(document.get("crs")).get("name") if isinstance(document, dict) else None
        if isinstance(system, str) and not system.endswith(
            ("CRS84", ":4326")
        ):  # as drafts before the RFC had
            self.crs = system

    def rows(self, delimiter: str, after: int = -1) -> Iterator[Row]:
        """The header has the number 0."""
        if after < 0:
            yield 0, ["geometry", *self._keys]
        for number, feature in enumerate(self._features, start=1):
            properties = _properties(feature)
            cells = [cell_text(properties.get(key)) for key in self._keys]
            for point in _points(feature.get("geometry", feature)):
                yield number, [point, *cells]


def _parse(text: str) -> Any:
    if (
        text.count('"geometry"') > limits.LAYOUT_ROWS
        or text.count("{") + text.count("[") > 6 * limits.LAYOUT_ROWS
    ):
        raise ScenarioError(f"more features than the limit of {limits.LAYOUT_ROWS:,}. Cut the list down.")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"not valid JSON: {error}. Download or export it again.") from None


def _is_located(feature: Any) -> bool:
    """ArcGIS's own JSON has geometries too, but with `attributes`."""
    keys = feature.keys() if isinstance(feature, dict) else ()
    return ("geometry" in keys and "attributes" not in keys) or ("type" in keys and "coordinates" in keys)


def _properties(member: Any) -> dict[str, Any]:
    properties = member.get("properties") if isinstance(member, dict) else None
    return properties if isinstance(properties, dict) else {}


def _points(geometry: Any) -> list[str]:
    """Any other shape gives its name, which is no position."""
    if not isinstance(geometry, dict) or geometry.get("coordinates") == []:
        return ["-"]
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    points = coordinates if kind == "MultiPoint" else [coordinates] if kind == "Point" else None
    if not (isinstance(points, list) and all(isinstance(point, list) for point in points)):
        return [str(kind)]
    return [f"POINT ({' '.join(map(str, point[:2]))})" if None not in point[:2] else "-" for point in points]
