"""GeoJSON (RFC 7946), as a table: the geometry in WKT, and then the properties."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from netsim.errors import ScenarioError
from netsim.lists.sheet import Row, Sheet
from netsim.lists.workbook import cell_text
from netsim.scenario import limits

_MOST_PROPERTIES = 1000
_DEEPEST = 8  # of collections within collections


class Features(Sheet):
    unit, geometry = "feature", 0

    def __init__(self, geometries: list[Any], properties: list[dict[str, Any]], every_area: bool) -> None:
        """An area stands for its centroid.

        Without `every_area`, a few among many points are taken for outlines.
        """
        self._properties = properties
        self._keys = list(dict.fromkeys(key for one in properties for key in one))
        if len(self._keys) > _MOST_PROPERTIES:
            raise ScenarioError(f"more properties than the limit of {_MOST_PROPERTIES:,}. Export fewer.")
        self._places = [_points(geometry) for geometry in geometries]
        centroids = {
            at: centroid
            for at, geometry in enumerate(geometries)
            if not self._places[at] and (centroid := _centroid(geometry))
        }
        if centroids and (every_area or len(centroids) >= sum(map(len, self._places))):
            self.remarks = [
                f"{len(centroids):,} of its features are areas, and each stands for its centroid."
            ]
            for at, centroid in centroids.items():
                self._places[at] = [centroid]
        for at, geometry in enumerate(geometries):
            self._places[at] = self._places[at] or [_name_of(geometry)]

    def rows(self, delimiter: str, after: int = -1) -> Iterator[Row]:
        """The header has the number 0."""
        if after < 0:
            yield 0, ["geometry", *self._keys]
        for number, (places, properties) in enumerate(
            zip(self._places, self._properties, strict=True), start=1
        ):
            cells = [cell_text(properties.get(key)) for key in self._keys]
            for place in places:
                yield number, [place, *cells]


def read_geojson(text: str) -> Features:
    document = _parse(text)
    features = _features_of(document)
    if not (isinstance(features, list) and any(map(_is_located, features))):
        raise ScenarioError("this JSON has no GeoJSON features. Export the points as GeoJSON or as CSV.")
    features = [feature if isinstance(feature, dict) else {} for feature in features]
    geometries = [one if _is_geometry(one) else one.get("geometry") for one in features]
    sheet = Features(geometries, list(map(_properties, features)), every_area=False)
    system = _properties(document.get("crs")).get("name") if isinstance(document, dict) else None
    if isinstance(system, str) and not system.endswith(("CRS84", ":4326")):  # as drafts before the RFC had
        sheet.crs = system
    return sheet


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


def _features_of(document: Any) -> Any:
    """An object's type says which of its members count. Any other is a foreign member."""
    if not isinstance(document, dict):
        return document
    if document.get("type") == "GeometryCollection":
        return document.get("geometries")
    return [document] if document.get("type") == "Feature" else document.get("features", [document])


def _is_geometry(member: dict[str, Any]) -> bool:
    return member.get("type", "Feature") != "Feature" and ("coordinates" in member or "geometries" in member)


def _is_located(feature: Any) -> bool:
    """ArcGIS's own JSON has geometries too, but with `attributes` and no type."""
    if not isinstance(feature, dict):
        return False
    return _is_geometry(feature) or (
        "geometry" in feature and ("type" in feature or "attributes" not in feature)
    )


def _properties(member: Any) -> dict[str, Any]:
    properties = member.get("properties") if isinstance(member, dict) else None
    return properties if isinstance(properties, dict) else {}


def _shapes(geometry: Any, kind: str, depth: int = 0) -> list[Any]:
    """The coordinates of each single shape of one kind."""
    if not isinstance(geometry, dict):
        return []
    found, coordinates, parts = geometry.get("type"), geometry.get("coordinates"), geometry.get("geometries")
    if found == "GeometryCollection" and isinstance(parts, list) and depth < _DEEPEST:
        return [shape for part in parts for shape in _shapes(part, kind, depth + 1)]
    shapes = coordinates if found == f"Multi{kind}" else [coordinates] if found == kind else None
    return (
        shapes
        if isinstance(shapes, list) and all(isinstance(shape, list) and shape for shape in shapes)
        else []
    )


def _points(geometry: Any) -> list[str]:
    return [
        f"POINT ({' '.join(map(str, point[:2]))})" if None not in point[:2] else "-"
        for point in _shapes(geometry, "Point")
    ]


def _centroid(geometry: Any) -> str | None:
    """By the shoelace formula, in the file's own coordinates. A polygon's later rings are holes."""
    area, moment = 0.0, 0j
    try:
        for polygon in _shapes(geometry, "Polygon"):
            for number, ring in enumerate(polygon):
                corners = np.array([complex(*corner[:2]) for corner in ring])
                here, there = corners - corners[0], np.roll(corners, -1) - corners[0]
                triangles = (here.conj() * there).imag
                triangles *= np.sign(triangles.sum()) * (-1 if number else 1)
                area, moment = area + triangles.sum(), moment + triangles @ (corners[0] + (here + there) / 3)
    except (TypeError, ValueError, IndexError):
        return None
    return f"POINT ({moment.real / area} {moment.imag / area})" if area > 0 else None


def _name_of(geometry: Any) -> str:
    """For a shape that gives no position."""
    return (
        str(geometry.get("type")) if isinstance(geometry, dict) and geometry.get("coordinates") != [] else "-"
    )
