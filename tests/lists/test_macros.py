from pathlib import Path

import numpy as np
import pytest

import netsim
from tests.helpers import DATA, checked_of, shared, write_layout
from tests.lists.test_forms import P

SECTORS = "name,x_m,y_m,Azimuth\nB,200,0,270\nA,-200,0,90\nB,200,0,45\nFar,900,0,0\nC,0,300,\n"


def macros(text, **layout):
    Path("macros.csv").write_text(text, encoding="utf-8")
    return {"layout": {"macro_file": "macros.csv"} | layout}


def test_rows_are_sectors_in_the_files_order_and_the_result_repeats(simulate, notes):
    run = simulate(macros(SECTORS, groups=300, isolated_users=5) | {"run.slots": 5}, out="result")
    cells, groups = run.cells.query("tier == 'macro'"), run.groups
    assert cells[["name", "site", "azimuth_deg"]].values.tolist() == [
        ["B", 0, 270],
        ["A", 1, 90],
        ["B", 0, 45],
        ["C", 2, 90],
    ]
    assert (len(groups), len(run.cells)) == (305, 4 + 6)
    assert np.hypot(groups.x_m, groups.y_m).max() <= 500
    assert (
        np.hypot(
            groups.x_m.values[:, None] - cells.x_m.values, groups.y_m.values[:, None] - cells.y_m.values
        ).min()
        >= 100
    )
    east = groups.query("macro == 2")
    assert np.degrees(np.arctan2(east.x_m - 200, east.y_m)).median() == pytest.approx(70, abs=30)
    for words in ("1 row outside the radius", "no wrap-around", "no azimuth: line 6", "take 12% of the area"):
        assert words in notes()
    Path("macros.csv").unlink()
    assert netsim.run("result/scenario.toml").summary == run.summary


def test_a_listed_site_is_the_same_as_one_of_the_grid(simulate):
    keys = write_layout([(200, 10, 0), (-150, 90, 1), (30, -300, 0), (310, 200, 0)])
    grid = simulate(keys | {"layout.sectors": 3}).rates
    for text, sectors in (("x_m,y_m\n0,0\n", 3), ("x_m,y_m,azimuth_deg\n0,0,60\n0,0,-60\n0,0,180°\n", 1)):
        np.testing.assert_allclose(
            simulate(macros(text, sectors=sectors) | keys).rates.rate_bps_hz, grid.rate_bps_hz
        )


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("workbook.xlsx", {}),
        ("points.geojson", {}),
        ("dms_text.csv", {}),
        ("headerless.csv", {"macro_columns": {"lon": 7, "lat": 8, "azimuth_deg": 6}}),
        ("cp949_header.csv", {"macro_columns": {"lat": "위도", "lon": "경도"}, "macro_encoding": "cp949"}),
    ],
)
def test_macros_come_in_any_form_of_a_site_list(name, layout):
    site_m = checked_of(
        {"layout": {"macro_file": DATA / "cases" / name, "center": [50, 8], "radius_m": 900} | layout}
    ).job.site_layout.site_m
    np.testing.assert_allclose(np.transpose([site_m.real, site_m.imag]), P, atol=0.2)


def test_both_lists_share_the_macros_median():
    rows = write_layout([(50.002, 8.003), (50.0005, 8.0001), (50.0001, 8.0002)], "lat,lon")
    checked = checked_of(macros("lat,lon\n50,8\n49.999,7.999\n50.001,8.001\n", small_cells=0) | rows)
    assert (checked.job.hotspots.x_m.item(), checked.job.hotspots.y_m.item()) == pytest.approx(P[0], abs=0.2)
    assert "macros' median, [50.000000, 8.000000]" in checked.notes[0]
    assert any("take 67% of its groups" in note for note in checked.notes)
    in_metres = checked_of(macros("x_m,y_m\n0,0\n", small_cells=0, center=[50, 8]) | rows).job.hotspots
    assert in_metres.x_m.tolist() == checked.job.hotspots.x_m.tolist()


def test_a_loose_heading_gives_azimuths_and_omni_is_one_macro_without_a_pattern():
    checked = checked_of(macros("x_m,y_m,Sector azimuth (deg)\n0,0,90\n0,0,Omni\n", sectors=3))
    assert checked.job.site_layout.is_sector.tolist() == [True, False]
    assert not any("earlier one" in note for note in checked.notes)


def test_blank_slots_never_keep_a_macro_from_going_first(simulate):
    keys = {"coordination": {"scheme": "eicic", "blank_fraction": 0.5, "macro_epsilon": 0}}
    served = (
        simulate(macros("x_m,y_m\n-300,0\n300,0\n", small_cells=0) | keys)
        .rates.groupby("cell")
        .slot.nunique()
    )
    assert served.tolist() == [30, 30]


def test_twin_macros_are_noted():
    assert any(
        "1 macros have the place and the facing" in note
        for note in checked_of(macros("x_m,y_m\n0,0\n0,0\n")).notes
    )


@pytest.mark.parametrize(
    ("text", "layout", "words"),
    [
        (
            "x_m,y_m\n900,0\n",
            {},
            "'layout.macro_file': macros.csv: no macro lies within 500 m.*'layout.radius_m'",
        ),
        ("x_m,y_m,azimuth\n0,0,east\n", {}, "line 2: 'east' .* is no azimuth"),
        ("x_m,y_m\n-250,0\n250,0\n0,300\n0,-300\n", {"exclusion_radius_m": 450}, "leaves no room"),
        ("x,y\n500200,5538900\n", {}, "'layout.macro_crs'"),
        ("a,b\n1,2\n", {}, "'layout.macro_columns'"),
        ("x_m,y_m\n0,0\n", {"center": [50, 8]}, "'layout.center' needs latitude"),
        ("x_m,y_m\n0,0\n", {"file": DATA / "cases" / "latitud.csv"}, "origin in 'layout.center'"),
        ("x_m,y_m\n" + "".join(f"{x},0\n" for x in range(400)), {"sectors": 3}, "1,200 macros.*limit"),
    ],
    ids=range(8),
)
def test_a_list_of_macros_that_cannot_serve_is_refused(text, layout, words):
    with pytest.raises(netsim.ScenarioError, match=words):
        checked_of(macros(text, **layout))


def test_melbournes_real_sites_serve_its_users(simulate):
    layout = {
        "macro_file": shared("layouts/site-optus-melbCBD.csv"),
        "file": shared("layouts/users-melbcbd-generated.csv"),
    }
    run = simulate({"layout": layout | {"exclusion_radius_m": 10}, "macro.antennas": 8, "run.slots": 10})
    assert run.cells.site.nunique() > 30
    assert run.summary["starved_groups"] < 0.05 * len(run.groups)
