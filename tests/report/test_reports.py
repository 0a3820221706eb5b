import dataclasses
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import loky
import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, pyplot

from netsim.channel.median_geometry import median_geometry_db
from netsim.errors import ScenarioError
from netsim.report import fonts, scales, style
from netsim.report.study_figures import StudyFigures
from netsim.scenario.loading import with_overrides
from tests.helpers import contents, job_of, write_layout, write_scenario

pytestmark = pytest.mark.slow

REPORTED = {"output.report": True}


def figures(folder):
    names = sorted(path.stem for path in Path(folder, "figures").glob("*.png"))
    assert all(Path(folder, "figures", f"{name}.pdf").read_bytes().startswith(b"%PDF") for name in names)
    return names


def test_a_long_runs_report_is_small_and_can_be_redrawn(simulate, cli):
    simulate({"run.slots": 3000}, out="result")
    assert not Path("result/report.html").exists()
    assert cli("report", "result")[0] == 0
    assert figures("result") == ["air_time", "map", "rate_cdf", "timeline"]
    assert Path("result/report.html").stat().st_size < 700_000
    simulate(out="result", overwrite=True)
    assert os.listdir() == ["result"]


@pytest.mark.parametrize(
    "odd", [{"output.traces": []}, {"layout.groups": 1, "layout.small_cells": 0, "traffic.model": "ftp"}]
)
def test_a_run_with_little_to_show_has_a_report(simulate, odd):
    simulate(odd | REPORTED, out="result")
    assert {*figures("result")} - {"power", "delay_cdf"} == {"air_time", "map", "rate_cdf"}


@pytest.mark.parametrize(
    "vary",
    [
        {},
        {
            "coordination.scheme": ["none", "onoff"],
            "macro.loading": [0.2, 0.5],
            "layout.file": ["$^$<b>.csv", "b.csv"],
        },
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_a_study_has_a_figure_for_each_metric_that_moves(performed, simulate, vary):
    for name in vary.get("layout.file", ()):
        write_layout([(200, 0, 0), (220, 50, 1)], name=name)
    study = simulate({"sweep": {"drops": 2, "vary": vary}} | REPORTED, out="study", jobs=1)
    moving = [
        metric for metric in study.summary.metric.unique() if study.results[metric].round(8).nunique() > 1
    ]
    lead, folded = Path("study/report.html").read_text(encoding="utf-8").split('<details id="more">')
    assert sorted(re.findall(r'<figure id="(\w+)"', lead + folded)) == sorted([*moving, "rate_cdf"])
    assert re.findall(r'<figure id="(\w+)"', lead)[0] == "rate_geomean_bps_hz"
    assert lead.count("<figure") <= 4
    assert '<figure id="rate_cdf"' in folded
    figure = StudyFigures(study._archive).picture("rate_geomean_bps_hz").figure
    figure.savefig("own.png")
    assert figure.get_figwidth() == 3.5
    assert "<b>." not in Path("study/report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(loky.cpu_count() < 2, reason="a helper needs a second core")
def test_a_helper_process_writes_the_same_report(cli):
    """Only a fresh process has one, since this one has loaded matplotlib."""
    code = "import sys, netsim.cli.main as cli; sys.exit(cli.main() or 'matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, write_scenario(REPORTED), "--out", "helped/s"], check=True)
    assert cli("s.toml", "--out", "alone/s")[0] == 0
    assert contents("helped/s") == contents("alone/s")


@pytest.mark.parametrize("suffix", ["pdf", "eps"])
def test_a_figure_saved_from_plot_has_no_font_of_type_3_and_changes_no_setting(simulate, suffix):
    simulate().plot("rate_cdf").figure.savefig(f"own.{suffix}")
    pyplot.close("all")
    kinds = set(re.findall(rb"/Type3|/FontType \d+|/CIDFontType2", Path(f"own.{suffix}").read_bytes()))
    assert kinds == {b"/CIDFontType2" if suffix == "pdf" else b"/FontType 42"}
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def font_with(letters):
    """Each is a triangle."""
    pen, builder, names = TTGlyphPen(None), FontBuilder(1000, isTTF=True), [".notdef", "any"]
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "any"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "A test", "styleName": "Regular", "psName": "Atest"})
    builder.setupOS2(), builder.setupPost(), builder.save("test.ttf")
    return str(Path("test.ttf").resolve())


def test_names_in_chinese_take_an_installed_font_or_a_note_says_how(simulate, performed, notes, monkeypatch):
    own = [font for font in font_manager.fontManager.ttflist if font.name in ("STIXGeneral", "DejaVu Sans")]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(fonts, "_add_new_fonts", lambda: None)
    study = simulate(
        {"run.slots": 5, "sweep": {"drops": 2, "cases": [{"name": "北京"}, {"name": "b", "run.seed": 2}]}}
    )
    study.plot("rate_cdf")
    assert "has the letters 京北, so figures show boxes. Install one" in notes()
    font_manager.fontManager.addfont(font_with("北京"))
    for metric, axes in (("rate_cdf", None), ("carried_mbps", None), ("carried_mbps", pyplot.subplots()[1])):
        with warnings.catch_warnings(action="error"):  # matplotlib warns of each box
            study.plot(metric, axes).figure.savefig("own.png")
    pyplot.close("all")


def test_the_coverage_map_is_the_median_of_what_groups_there_would_draw():
    keys = {"propagation.model": "3gpp", "layout": {"macro_sites": 7, "sectors": 3, "small_cells": 0}}
    keys |= {"macro": {"rows": 4, "downtilt_deg": 8}, "layout.file": "sites.csv"}
    write_layout([(60, 20), (200, -150), (-420, 40), (700, 700)], "x_m,y_m")
    job = job_of(keys)
    place_m = job.hotspots.x_m + 1j * job.hotspots.y_m
    drops = (
        dataclasses.replace(job, scenario=with_overrides(job.scenario, {"run.drop": drop}))
        for drop in range(300)
    )
    drawn = [drop.coverage().geometry_db()["geometry_db"] for drop in drops]
    below = (np.array(drawn) < median_geometry_db(job.scenario, job.site_layout, place_m)).mean(axis=0)
    assert below == pytest.approx(0.5, abs=0.12)
    plain = job_of(keys | {"propagation.model": "cutoff"})
    assert median_geometry_db(plain.scenario, plain.site_layout, place_m) == pytest.approx(
        plain.coverage().geometry_db()["geometry_db"]
    )


def test_the_coverage_map_does_not_depend_on_the_drop(simulate):
    write_layout(
        [(200, 0, 270, 40, 30), (-200, 0, 90, 20, 46)], "x_m,y_m,azimuth,height_m,power_dbm", "macros.csv"
    )
    keys = {"propagation.model": "3gpp", "layout.macro_file": "macros.csv", "run.slots": 1}
    first, second = (
        simulate(keys | {"run.drop": drop}).plot("coverage").images[0].get_array() for drop in (0, 1)
    )
    pyplot.close("all")
    assert np.array_equal(first, second, equal_nan=True)
    assert first[100, 75] > first[100, 125]  # in front of the stronger macro


def test_the_timeline_shows_whom_each_cell_serves_or_else_its_rate(simulate):
    run = simulate({"coordination": {"scheme": "offload", "gamma": 0.03}})
    pixels, small = run.plot("timeline").images[0].get_array(), run.rates.query("tier == 'small'")
    is_at_home = small.group.to_numpy() == run.cells.home_group[small.cell].to_numpy()
    assert ((pixels[small.cell - 1, small.slot] == (0x11, 0x77, 0x33)).all(axis=1) == is_at_home).all()
    assert 0.1 < is_at_home.mean() < 0.9
    plain = simulate()
    rates = plain.rates.query("tier == 'small'").pivot(index="cell", columns="slot", values="rate_bps_hz")
    assert np.array_equal(plain.plot("timeline").images[0].get_array(), rates)
    pyplot.close("all")


def test_a_metric_that_differs_only_by_round_off_has_no_figure_and_is_plotted_flat(simulate):
    study = simulate({"sweep": {"drops": 2, "vary": {"macro.groups_per_slot": [2, 3]}}}, jobs=1)
    watts = study.results.macro_power_w
    assert 0 < np.ptp(watts) < 1e-9
    assert "macro_power_w" not in StudyFigures(study._archive).shown()
    axes = study.plot("macro_power_w")
    assert axes.get_ylim() == pytest.approx((0.95 * watts[0], 1.05 * watts[0]))


def test_no_axis_has_an_offset():
    with style.plotting(None, (3, 3)) as axes:
        axes.plot([0, 1], [192.2201, 192.2207])
    axes.figure.draw_without_rendering()
    assert all(label.get_text().startswith("192.2") for label in axes.get_yticklabels())


@pytest.mark.usefixtures("no_figures")
def test_under_macro_only_no_small_cell_is_said_to_have_run(simulate):
    run = simulate({"coordination.scheme": "macro_only"} | REPORTED, out="run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "It ran 1 macro and 40 groups for 120 slots. The scheme leaves out the drop&#39;s" in page
    assert 'id="timeline"' not in page
    with pytest.raises(ScenarioError, match="a small cell that the scheme uses"):
        run.plot("timeline")


@pytest.mark.parametrize(
    "panels", [[(192.7, 192.7), (385.4, 385.4)], [(0.3, 0.6), (0, 0)], [(1, 1), (0.5, 0.8)]]
)
def test_a_flat_panel_hides_no_other_panel_s_points(panels):
    _, axes = style.panels(2)
    for panel, means in zip(axes, panels, strict=True):
        panel.plot(means)
        scales.fit_y(panel, np.ravel(panels))
    low, high = axes[0].get_ylim()
    assert low < np.min(panels) < np.max(panels) < high
