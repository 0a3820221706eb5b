"""Shapefile, GeoPackage and KML, which GDAL reads through pyogrio."""

import io
import json
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from netsim.errors import ScenarioError
from netsim.lists.geojson import Features
from netsim.lists.sheet import FOREIGN, Sheet, Unreadable
from netsim.scenario import limits

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")  # beside the .shp

_FIRST_READ_ROWS = 20_000
_FORMATS = {".shp": "a Shapefile", ".gpkg": "a GeoPackage", ".kml": "KML"}
_KML = re.compile(rb"(\xef\xbb\xbf)?\s*<.{0,4000}?(?<=[<:])kml[\s>]", re.DOTALL)
# On every placemark.
_KML_DRAWING = (
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
)


def suffix_of(content: bytes) -> str | None:
    if content.startswith(b"\0\0\x27\x0a"):
        return ".shp"
    if content.startswith(b"SQLite format 3\0"):
        return ".gpkg"
    return ".kml" if _KML.match(content) else None


def layers(files: Mapping[str, bytes], encoding: str | None = None) -> Iterator[Sheet | Unreadable]:
    """`files` has the content by its ending: one file, or those of a Shapefile, whose text has `encoding`."""
    suffix = ".shp" if ".shp" in files else next(iter(files))
    try:
        yield from _read(files, suffix, encoding)
    except ScenarioError as error:
        yield Unreadable(error, rank=FOREIGN)


def _read(files: Mapping[str, bytes], suffix: str, encoding: str | None) -> list[Sheet]:
    try:
        import pyogrio
    except ImportError:
        raise ScenarioError(
            f"this is {_FORMATS[suffix]}, which needs pyogrio. Install netsim with its extra 'gis': "
            "pip install '.[gis]' in a checkout, or else pip install pyogrio"
        ) from None
    if suffix == ".shp" and (lacking := [part for part in (".shx", ".dbf") if part not in files]):
        raise ScenarioError(f"this Shapefile lacks its {' and '.join(lacking)}. Keep all its files together.")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks name the scratch file
        for ending in files.keys() & {suffix, *SHAPEFILE_PARTS}:
            Path(folder, f"list{ending}").write_bytes(files[ending])
        path = Path(folder, f"list{suffix}")
        try:
            listed = enumerate(pyogrio.list_layers(path))
            found = [_layer(path, index, name, encoding) for index, (name, shape) in listed if shape]
        except (
            pyogrio.errors.DataSourceError,
            pyogrio.errors.DataLayerError,
            pyogrio.errors.CRSError,
            UnicodeError,
        ) as error:
            cause = str(error).replace(str(path), "it")
            raise ScenarioError(
                f"this can't be read as {_FORMATS[suffix]} ({cause:.200}). Export it again."
            ) from None
    if not found:
        raise ScenarioError("it has no layer with places. Export the points again.")
    return found


def _layer(path: Path, index: int, name: str, encoding: str | None) -> Sheet:
    about, shapes, columns = _features(path, index, encoding)
    fields = {
        field: column.tolist()
        for field, column in zip(about["fields"], columns, strict=True)
        if not (path.suffix == ".kml" and field in _KML_DRAWING)
    }
    properties = [
        {field: values[at] for field, values in fields.items() if values[at] == values[at]}  # NaN is null
        for at in range(len(shapes))
    ]
    sheet = Features(_as_geojson(shapes), properties, every_area=True)
    sheet.name, sheet.rank, sheet.encoding = "" if path.suffix == ".shp" else name, FOREIGN, encoding
    sheet.crs = None if about["crs"] == "EPSG:4326" else about["crs"]
    return sheet


def _features(path: Path, index: int, encoding: str | None) -> tuple[dict[str, Any], Any, Any]:
    """A layer's description, shapes and columns, up to one row past the limit.

    pyogrio makes room for all the rows that it is asked for, and a file's own count of them may be too low.
    """
    from pyogrio import raw

    most = min(_FIRST_READ_ROWS, limits.LAYOUT_ROWS + 1)
    while True:
        about, _, shapes, columns = raw.read(
            path, index, encoding=encoding, force_2d=True, datetime_as_string=True, max_features=most
        )
        if len(shapes) < most or most > limits.LAYOUT_ROWS:
            return about, shapes, columns
        most = min(20 * most, limits.LAYOUT_ROWS + 1)


def _as_geojson(shapes: Any) -> list[Any]:
    """From WKB. GDAL converts them, so that one reader of geometries serves every format."""
    from pyogrio import raw

    text = io.BytesIO()
    raw.write(text, shapes, [], [], layer="shapes", driver="GeoJSON", geometry_type="Unknown")
    return [feature["geometry"] for feature in json.loads(text.getvalue())["features"]]
