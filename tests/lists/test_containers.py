"""Maps' formats, workbooks, and the choice of a sheet, layer or member."""

import contextlib
import io
import json
import sqlite3
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pyogrio import raw

import netsim
from tests.helpers import SMALL
from tests.lists.test_forms import CASES, PLAIN, ROWS, SHEET, P, archive, assert_at, geojson, read, workbook

NAMES = ("Alder", "Birch", "Cedar")
KML, ZIPPED = (CASES / "placemarks.kml").read_bytes(), zipfile.ZipFile(CASES / "shapefile.zip")
SHAPEFILE = {name: ZIPPED.read(name) for name in ZIPPED.namelist()}


@pytest.mark.parametrize(
    "name", ["placemarks.kml", "shapefile.zip", "workbook.ods", "workbook.xls", "squares.gpkg"]
)
@pytest.mark.slow
def test_each_format_gives_the_places_and_its_result_repeats(notes, name):
    run = netsim.run(CASES / "hotspots.toml", {"layout.file": name, "run.slots": 3}, out="result")
    assert_at(run.groups)
    assert tuple(run.groups.name) == NAMES
    assert ("stands for its centroid" in notes()) == (name == "squares.gpkg")
    assert Path(f"result/layout{Path(name).suffix}").exists()
    assert netsim.run("result/scenario.toml").summary == run.summary


def test_a_map_with_too_many_features_is_refused_and_not_cut_short(monkeypatch):
    monkeypatch.setattr("netsim.scenario.limits.LAYOUT_ROWS", 3)
    assert_at(read(KML))
    monkeypatch.setattr("netsim.scenario.limits.LAYOUT_ROWS", 2)
    with pytest.raises(netsim.ScenarioError, match="the limit of 2"):
        read(KML)


@pytest.mark.parametrize("first_read", [1, 3, 100])
@pytest.mark.parametrize("count", [0, 2])
def test_a_geopackage_whose_own_count_is_too_low_is_read_whole(monkeypatch, first_read, count):
    monkeypatch.setattr("netsim.lists.gis._FIRST_READ_ROWS", first_read)
    Path("stale.gpkg").write_bytes((CASES / "squares.gpkg").read_bytes())
    with contextlib.closing(sqlite3.connect("stale.gpkg")) as database, database:
        assert database.execute("update gpkg_ogr_contents set feature_count = ?", (count,)).rowcount == 1
    assert_at(read(Path("stale.gpkg").read_bytes()))


def test_an_empty_layer_beside_the_places_does_no_harm():
    assert_at(read(KML.replace(b"</Document>", b"<Folder><name>Empty</name></Folder></Document>")))


def test_a_kmz():
    assert_at(read(archive({"doc.kml": KML, "files/icon.png": b"\x89PNG\0"})))


def test_a_bare_shapefile_takes_its_other_files_along():
    ZIPPED.extractall()
    keys = {
        "layout": {"file": "points.shp", "center": [50, 8], "small_cells": 0, "radius_m": 1000},
        "run.slots": 1,
    }
    netsim.run(SMALL, keys, out="result")
    Path("points.dbf").unlink()
    assert_at(netsim.run("result/scenario.toml").groups)
    with pytest.raises(netsim.ScenarioError, match=r"lacks its \.dbf"):
        netsim.run(SMALL, keys)


def test_a_shapefile_without_its_prj_needs_the_key():
    content = archive({name: part for name, part in SHAPEFILE.items() if name != "points.prj"})
    with pytest.raises(netsim.ScenarioError, match=r"layout\.crs"):
        read(content)
    assert_at(read(content, crs=SHAPEFILE["points.prj"].decode()))


def test_a_layer_is_chosen_by_name_and_its_fields_are_columns():
    about, _, shapes, _ = raw.read(CASES / "squares.gpkg")
    for layer, count in (("All", 3), ("First", 1)):
        fields = [np.array([1.0, np.nan, 2])[:count]]
        raw.write(
            "two.gpkg",
            shapes[:count],
            fields,
            ["zone"],
            layer=layer,
            geometry_type="Unknown",
            crs=about["crs"],
        )
    content = Path("two.gpkg").read_bytes()
    with pytest.raises(netsim.ScenarioError, match=r"'All' and 'First'.*layout\.member"):
        read(content)
    assert_at(read(content, member="first"), P[:1])
    assert_at(read(content, member="All", where={"zone": [2, ""]}), P[1:])


def test_a_member_is_chosen_by_name():
    content = (CASES / "two_members.zip").read_bytes()
    with pytest.raises(netsim.ScenarioError, match=r"layout\.member"):
        read(content)
    assert_at(read(content, member="stops.txt"))
    with pytest.raises(netsim.ScenarioError, match=r"Did you mean 'stops\.txt'"):
        read(content, member="stop.txt")
    nested = archive(
        {"data/book.xlsx": workbook(North=SHEET, South=SHEET[:2]), "points.shp": b"", "a.csv": PLAIN}
    )
    for member in ("South", "book.xlsx/South", "data/book/south"):
        assert_at(read(nested, member=member), P[:1])
    assert_at(read(archive(SHAPEFILE | {"a.csv": "lat,lon\n50,8.005\n"}), member="points.shp"))


def test_a_hidden_sheet_counts_only_if_it_is_named_or_alone():
    def hiding(**sheets):
        book, file = openpyxl.load_workbook(io.BytesIO(workbook(**sheets))), io.BytesIO()
        book["Old"].sheet_state = "hidden"
        book.save(file)
        return file.getvalue()

    both = hiding(Sites=SHEET, Old=SHEET[:2])
    assert_at(read(both))
    assert "can name another: 'Old'" in read(both).notes[0]
    assert_at(read(both, member="Old"), P[:1])
    assert_at(read(hiding(Title=[["Sites"]], Old=SHEET)))


@pytest.mark.slow
def test_a_table_goes_before_a_map_that_lies_beside_it():
    assert_at(read(archive({"a.csv": PLAIN.rsplit("Cedar")[0], "a.kml": KML} | SHAPEFILE)), P[:2])


def test_without_pyogrio_the_error_gives_the_pip_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    for content in (KML, archive(SHAPEFILE), (CASES / "squares.gpkg").read_bytes()):
        with pytest.raises(netsim.ScenarioError, match=r"pip install '\.\[gis\]'"):
            read(content)


@pytest.mark.parametrize("name", ["placemarks.kml", "squares.gpkg", "workbook.xls", "workbook.ods"])
def test_a_file_that_is_cut_short_is_refused(name):
    content = (CASES / name).read_bytes()
    with pytest.raises(netsim.ScenarioError, match="again"):
        read(content[: len(content) // 3])


POINTS = [{"type": "Point", "coordinates": [lon, lat]} for _, lat, lon in ROWS]


def feature(geometry, **members):
    return {"type": "Feature", "properties": None, "geometry": geometry, **members}


def square(lat, lon, side, turn=1):
    return [
        [lon + side * east, lat + side * north]
        for east, north in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)][::turn]
    ]


@pytest.mark.parametrize(
    "document",
    [
        {"type": "GeometryCollection", "geometries": POINTS},
        feature(
            {
                "type": "GeometryCollection",
                "geometries": [POINTS[0], {"type": "GeometryCollection", "geometries": POINTS[1:]}],
            }
        ),
        feature(
            {"type": "MultiPoint", "coordinates": [point["coordinates"] for point in POINTS]}, features=3
        ),
        {
            "type": "FeatureCollection",
            "geometry": 1,
            "features": [feature(point, attributes={}, coordinates=[0, 0]) for point in POINTS],
        },
        [
            feature(
                {
                    "type": "GeometryCollection",
                    "geometries": [{"type": "Polygon", "coordinates": [square(50, 8, 1)]}, point],
                }
            )
            for point in POINTS
        ],
        [feature({"type": "Polygon", "coordinates": [square(lat, lon, 1e-4, -1)]}) for _, lat, lon in ROWS],
    ],
)
def test_any_valid_geojson(document):
    assert_at(read(json.dumps(document)))


def test_a_centroid_heeds_holes_and_an_outline_among_points_is_no_place():
    """A hole of a quarter of the area, 3 units off the middle, moves the centroid 1 unit the other way."""
    holed = [square(50.002, 8.0031, 8e-4), square(50.002, 8.0034, 4e-4)]
    assert_at(read(json.dumps(feature({"type": "MultiPolygon", "coordinates": [holed]}))), P[:1])
    assert_at(read(geojson(more=[feature({"type": "Polygon", "coordinates": holed})])))


def test_a_grid_whose_x_points_north():
    content, keys = (CASES / "x_is_north.csv").read_bytes(), {"crs": "EPSG:2180", "exclusion_radius_m": 0}
    warning = read(content, center=None, **keys).notes[0]
    for words in ("X points north", "[53.5", "[52.2300, 21.0100]", 'layout.columns = {x_m = "Y", y_m = "X"}'):
        assert words in warning
    near = [(0, 300), (600, 0), (-153.9, -422.9)]
    assert_at(read(content, center=[52.23, 21.01], **keys), near)
    named = read(content, center=[52.23, 21.01], columns={"x_m": "Y", "y_m": "X"}, **keys)
    assert_at(named, near)
    assert_at(read(content.replace(b"X,Y", b"Y,X"), center=[52.23, 21.01], **keys), near)
    for settled in (named, read(content.replace(b"X,Y", b"Northing,Easting"), center=None, **keys)):
        assert "points north" not in str(settled.notes)


def test_a_role_that_is_false_is_not_looked_for():
    sites = read(
        "x_m,y_m,lat,lon,name,small_cell\n0,300,50.002,8.003,A,maybe\n",
        center=None,
        columns=dict.fromkeys(["lat", "name", "small_cell"], False),
    )
    assert (sites.y_m.tolist(), sites.names, sites.has_small_cell) == ([300], None, None)


def test_a_list_of_hotspots_names_what_it_does_not_use():
    notes = " ".join(read("Lat,Lon,Floor,Owner\n50.002,8.003,4,me\n").notes)
    assert "used are 'Lat' as lat, 'Lon' as lon." in notes
    assert "not used: 'Floor'." in notes


def test_a_list_of_bus_stops_has_no_bands():
    assert "warning" not in str(
        read("lat,lon,carrier,system,frequency\n50.002,8,A,bus,5\n50.003,8,B,tram,9\n").notes
    )
