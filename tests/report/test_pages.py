"""The pages in a real browser, on a desktop and on a phone."""

import re
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import netsim
from netsim.report.study_figures import StudyFigures
from tests.helpers import SCENARIOS, SMALL, runs_in_this_process, write_layout

pytestmark = pytest.mark.slow

REPORTED = {"output.report": True}
MARKUP = "</script><img src=x onerror=alert(1)>$^$"
SCHEME = "coordination.scheme"
DESKTOP, PHONE = {"width": 1100, "height": 700}, {"width": 390, "height": 700}
WIDTHS = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs a browser: apt-get install chromium")
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser
        browser.close()


@pytest.fixture
def show(browser):
    """Opens a result's page. No page may raise an error, or ask for another file."""
    contexts, faults = [], []

    def opened(result, size=DESKTOP, **options):
        contexts.append(browser.new_context(offline=True, viewport=size, has_touch=size == PHONE, **options))
        page, address = contexts[-1].new_page(), (result.folder / "report.html").as_uri()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda one: one.url.startswith(("data:", address)) or faults.append(one.url))
        page.goto(address)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    rows = [(150 + 9 * at, 70 * (at % 9) - 280, int(at % 5 == 0), f'"{MARKUP}{at}"') for at in range(25)]
    keys = write_layout(rows, "x_m,y_m,small_cell,name", str(folder / "sites.csv"))
    keys |= {SCHEME: "offload_onoff", "coordination.gamma": 0.1, "run.slots": 400, "output.baselines": True}
    return netsim.run(SMALL, keys | REPORTED, folder / "<b>result")


@pytest.fixture(scope="module")
def sectors(tmp_path_factory):
    keys = {"layout": {"macro_sites": 19, "sectors": 3, "groups": 30, "small_cells": 3}, SCHEME: "offload"}
    return netsim.run(SMALL, keys | REPORTED | {"run.slots": 20}, tmp_path_factory.mktemp("sectors"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    cases = [{"name": name, SCHEME: name} for name in ("none", "onoff")]
    cases += [{"name": MARKUP, SCHEME: "offload", "coordination.gamma": 0.03}]
    sweep = {"drops": 4, "cases": cases, "vary": {"macro.groups_per_slot": [2, 4]}}
    few = mock.patch.object(StudyFigures, "names", return_value=["rate_cdf"])  # beside the leading ones
    with runs_in_this_process(), few:
        return netsim.run(SMALL, {"sweep": sweep} | REPORTED, tmp_path_factory.mktemp("study"))


def table(page, name, under=""):
    """`under` is in the heading of one group of rows."""
    texts = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    rows = page.locator(f"#{name} thead tr").evaluate_all(texts)
    rows += page.locator(f"#{name} tbody").filter(has_text=under).locator("tr:has(td)").evaluate_all(texts)
    return pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])


def details(page):
    """Of the first section."""
    first = page.locator("#details dl").first
    facts = zip(first.locator("dt").all_text_contents(), first.locator("dd").all_text_contents(), strict=True)
    return {"title": page.locator("#details h3").first.text_content(), **dict(facts)}


def point_at(page, row, size):
    page.locator("#scene").scroll_into_view_if_needed()
    on_screen = "(scene, [x, y]) => new DOMPoint(x, -y).matrixTransform(scene.getScreenCTM()).toJSON()"
    place = page.locator("#scene").evaluate(on_screen, [row.x_m, row.y_m])
    (page.touchscreen.tap if size == PHONE else page.mouse.click)(place["x"] + 2, place["y"])


@WIDTHS
def test_the_first_screen_says_what_ran_and_how_it_did_beside_the_baselines(show, named, size):
    page = show(named, size)
    what = page.locator("#what").text_content()
    assert page.locator("h1").text_content() == "<b>result"
    assert what.startswith("OFFLOAD + ON/OFF (epsilon_1 = 0.1, epsilon_2 = 0.1, gamma = 0.1)")
    assert "5 small cells and 25 groups for 400 slots" in what
    expect(page.locator("#leading")).to_be_in_viewport(ratio=0.99)
    found = table(page, "leading").loc["Geometric-mean group rate"][:3].astype(float)
    assert found.tolist() == pytest.approx(
        [named.summary["rate_geomean_bps_hz"], *named.baselines.rate_geomean_bps_hz], rel=1e-3
    )


@pytest.mark.parametrize("result", ["named", "sectors", "study"])
def test_no_page_is_wider_than_the_screen_or_has_tiny_text(show, request, result):
    page = show(request.getfixturevalue(result))
    page.evaluate("document.querySelectorAll('details').forEach(one => (one.open = true))")
    for size in (DESKTOP, PHONE):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
        sizes = (
            "[...new Set([...document.querySelectorAll('main *')].map(one => "
            "getComputedStyle(one).fontSize))]"
        )
        assert min(float(text.removesuffix("px")) for text in page.evaluate(sizes)) >= 13
        nine_points_px = "all => all.map(image => (9 / 72) * 200 * image.width / image.naturalWidth)"
        assert min(page.locator("img").evaluate_all(nine_points_px)) > 9.9


def test_a_dark_theme_has_light_text_on_a_dark_ground(show, named):
    reds = "body => ['backgroundColor', 'color'].map(one => parseInt(getComputedStyle(body)[one].slice(4)))"
    page = show(named)
    assert page.locator("body").evaluate(reds) == [255, 34]
    page.emulate_media(color_scheme="dark")
    assert page.locator("body").evaluate(reds) == [26, 230]
    assert "invert" in page.evaluate("getComputedStyle(document.images[0]).filter")


def test_the_replay_shows_each_slot_s_beams_and_cells_and_says_why_in_words(show, named):
    page = show(named)
    for slot in (0, 17, 299):
        page.locator("#slider").fill(str(slot))
        beams = [int(beam.get_attribute("data-group")) for beam in page.locator(".beam").all()]
        assert beams == named.rates.query(f"slot == {slot} and cell == 0").group.tolist()
        on = [mark.get_attribute("fill") != "white" for mark in page.locator(".cell").all()]
        assert on == named.decisions.query(f"slot == {slot}").on.tolist()
    assert "Off: it would interfere with a macro's link" in page.locator("#legend").text_content()
    assert "_" not in page.locator("#legend").text_content()
    for button, slot in (("Next slot", 299), ("Previous slot", 298), ("Next slot", 299)):
        page.get_by_role("button", name=button).click()
        assert page.locator("#slot").text_content() == f"slot {slot}"
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#slot")).to_have_text(re.compile(r"slot [1-9]\d?$"), timeout=30_000)
    page.get_by_role("button", name="Pause").click()


@WIDTHS
def test_a_click_or_a_tap_tells_of_a_group_or_a_cell(show, named, size):
    page, served = show(named, size), named.rates.query("slot == 9 and tier == 'macro'").group.iloc[0]
    page.locator("#slider").fill("9")
    point_at(page, row := named.groups.loc[served], size)
    found = details(page)
    assert (found["title"], found["In slot 9"]) == (f"Group {served} ({MARKUP}{served})", "Served by macro 0")
    assert found["Place"] == f"x = {row.x_m:.0f} m, y = {row.y_m:.0f} m"
    assert float(found["Mean rate"].split()[0]) == pytest.approx(row.mean_rate_bps_hz, rel=1e-3)
    assert found["Serving cell"].startswith("Macro 0" if row.serving_cell == 0 else "Small cell")
    point_at(page, named.cells.loc[3], size)
    on = named.decisions.query("slot == 9 and cell == 3").on.item()
    assert details(page)["title"] == f"Small cell 3 ({MARKUP}10)"
    assert details(page)["In slot 9"].startswith("On: " if on else "Off: ")


def test_the_keyboard_alone_reaches_the_slots_the_groups_and_the_worst_served(show, named):
    page, worst = show(named), named.groups.nsmallest(10, "mean_rate_bps_hz").group.tolist()

    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#slider")
    page.keyboard.press("ArrowRight")
    assert page.locator("#slot").text_content() == "slot 1"
    tab_to("#wanted")
    for text, title in (
        ("7", "Group 7 "),
        ("cell 0", "Macro 0"),
        ("$21", "Group 21 "),
        ("small cell 2", "Small cell 2"),
    ):
        page.keyboard.press("Control+A"), page.keyboard.type(text), page.keyboard.press("Enter")
        assert details(page)["title"].startswith(title)
    page.keyboard.press("Control+A"), page.keyboard.type("macro 2"), page.keyboard.press("Enter")
    assert page.locator("#details").text_content().startswith("Nothing matches")
    assert [int(name.split()[1]) for name in table(page, "worst").index] == worst
    tab_to("#worst a")
    page.keyboard.press("Enter")
    assert details(page)["title"].startswith(f"Group {worst[0]} ")
    assert float(page.locator("#chosen").get_attribute("cx")) == named.groups.x_m[worst[0]]
    expect(page.locator("#chosen")).to_be_in_viewport()


@WIDTHS
def test_57_sectors_zoom_to_a_named_site_with_a_scale_and_back_restores_the_controls(show, sectors, size):
    page = show(sectors, size)
    assert [page.locator(f".{mark}").count() for mark in ("site", "sector", "cell")] == [19, 57, 57]
    assert page.locator(".sector").nth(4).text_content() == "macro 4, facing 300°"
    assert page.locator("figure#coverage, figure#geometry_cdf, figure#site_throughput").count() == 3
    page.locator("#slider").fill("7")
    paths = page.locator(".beam").evaluate_all("all => all.map(beam => beam.getAttribute('d'))")
    served = sectors.cells.loc[sectors.rates.query("slot == 7 and tier == 'macro'").cell]
    np.testing.assert_allclose(
        [[float(word) for word in path.split()[1:3]] for path in paths],
        served[["x_m", "y_m"]] * [1, -1],
        atol=0.01,
    )

    def view():
        bar_m = float(page.locator("#scale").text_content().removesuffix(" m").replace(",", ""))
        px_per_m = page.locator("#scene").evaluate("scene => scene.getScreenCTM().a")
        assert page.locator("#scale").bounding_box()["width"] == pytest.approx(bar_m * px_per_m, abs=1)
        controls = page.locator("#slider").input_value(), page.get_by_label("Zoom").input_value()
        return *controls, page.locator("#slot").text_content(), page.locator(".site-name").all_text_contents()

    page.get_by_label("Zoom").select_option("9")
    site, scene = page.locator(".site").nth(9).bounding_box(), page.locator("#scene").bounding_box()
    assert site["x"] + site["width"] / 2 == pytest.approx(scene["x"] + scene["width"] / 2, abs=2)
    assert view() == ("7", "9", "slot 7", ["Site 9"])
    point_at(page, sectors.cells.loc[27], size)
    assert page.locator("#details h3").all_text_contents() == ["Macro 27", "Macro 28", "Macro 29"]
    page.goto("about:blank"), page.go_back()
    assert view() == ("7", "9", "slot 7", ["Site 9"])
    page.go_back()
    expect(page.locator(".site-name")).to_have_count(0)
    assert view() == ("7", "", "slot 7", [])


def test_the_settings_are_those_that_acted(show, named, sectors, study):
    listed, tiled, varied = (table(show(result), "settings").Value for result in (named, sectors, study))
    assert {"layout.groups", "layout.deployment", "mcs.table", "coordination.blank_fraction"}.isdisjoint(
        listed.index
    )
    assert listed["coordination.gamma"] == "0.1"
    assert tiled["layout.groups"] == "30 for each site, so 570 in all"
    assert varied["macro.groups_per_slot"] == "varied: 2, 4"
    assert varied[SCHEME].startswith('"none" in "none"; "onoff" in "onoff"; "offload" in')


def test_a_study_marks_the_best_with_each_other_s_paired_gap_and_keeps_its_names(show, study):
    page = show(study)
    expect(page.locator("#gaps-rate_geomean_bps_hz")).to_be_in_viewport(ratio=0.99)
    assert page.locator("#gaps-rate_geomean_bps_hz .marked").count() == 2
    for count, runs in study.results.groupby("macro.groups_per_slot"):
        ranked = (
            runs.groupby("case", observed=True).rate_geomean_bps_hz.mean().sort_values(ascending=False).index
        )
        rows = table(page, "gaps-rate_geomean_bps_hz", f"G: {count}")
        assert (rows.index.tolist(), rows.Verdict.iloc[0]) == (ranked.tolist(), "best")
        for case, (_, row) in zip(ranked[1:], rows[1:].iterrows(), strict=True):
            points = ({"case": one, "macro.groups_per_slot": count} for one in (case, ranked[0]))
            gap = study.difference(*points).loc["rate_geomean_bps_hz"]
            shown = [float(text) for text in row["Gap to the best"].split(" ± ")]
            assert shown == pytest.approx([gap["mean"], gap.ci_high - gap["mean"]], abs=0.06 * shown[1])
            assert row.Verdict == ("worse" if gap.ci_high < 0 else "not shown to differ")
    assert study.table().index.unique().tolist() == ["none", "onoff", MARKUP]


def test_a_phone_shows_each_verdict_of_a_study_with_two_keys_without_scrolling(show, study):
    gaps = show(study, PHONE).locator(".scroll:has(#gaps-rate_geomean_bps_hz)")
    assert gaps.evaluate("box => box.scrollWidth - box.clientWidth") == 0


def test_every_table_and_figure_can_be_saved_from_the_page_alone(show, study):
    page = show(study)
    links = page.locator("a[download]").evaluate_all("all => all.map(link => link.download)")
    tables, figures = (
        page.locator(kind).evaluate_all("all => all.map(one => one.id)") for kind in ("table", "figure")
    )
    assert sorted(links) == sorted(
        [f"{name}.{end}" for name in tables for end in ("csv", "tex")] + [f"{name}.pdf" for name in figures]
    )
    for name in ("leading.csv", "leading.tex", "gaps-rate_geomean_bps_hz.csv", "rate_geomean_bps_hz.pdf"):
        with page.expect_download() as saving:
            page.locator(f"[download='{name}']").click()
        saving.value.save_as(name)
    means = study.summary.query("metric == 'rate_geomean_bps_hz'")["mean"]
    assert pd.read_csv("leading.csv")["Geometric-mean group rate (bit/s/Hz)"].tolist() == pytest.approx(
        means.tolist(), abs=0.06
    )
    assert pd.read_csv("gaps-rate_geomean_bps_hz.csv").iloc[:, 0].tolist() == [2, 2, 2, 4, 4, 4]
    assert r"\textless{}/script" in Path("leading.tex").read_text(encoding="utf-8")
    assert (
        Path("rate_geomean_bps_hz.pdf").read_bytes()
        == (study.folder / "figures/rate_geomean_bps_hz.pdf").read_bytes()
    )


def test_with_files_it_leads_with_delays_and_a_group_without_files_is_no_outage(show, simulate):
    keys = {
        "traffic": {"model": "ftp", "files_per_s": 2, "file_mb": 0.05},
        "run.slots": 300,
        "output.traces": [],
    }
    run = simulate(keys | REPORTED, out="result")
    page, idle = show(run), sorted({*range(40)} - {*run.files.group})
    assert table(page, "leading").index[0] == "Median file delay"
    assert page.locator("figure").first.get_attribute("id") == "delay_cdf"
    assert table(page, "summary").loc["Never served"][:2].tolist() == [
        str(len(idle)),
        "groups, since no file arrived there",
    ]
    assert {int(name.split()[1]) for name in table(page, "worst").index}.isdisjoint(idle)
    (row,) = re.findall(r'"(.*)" in the summary', " ".join(page.locator(".note").all_text_contents()))
    assert row in table(page, "summary").index
    point_at(page, run.groups.loc[idle].query("not has_small_cell").iloc[0], DESKTOP)
    assert details(page)["Files"] == "None arrived"


def test_the_replay_spans_a_drive_and_follows_its_mover(show, simulate):
    write_layout([(300, -200, 0), (-300, 200, 30)], "x_m,y_m,time", "track.csv")
    keys = {"mobility.file": "track.csv", "layout.sectors": 3, "run": {"slots": 1500, "slot_ms": 20}}
    run = simulate(keys | REPORTED, out="result")
    page = show(run)
    assert page.locator("figure#paths").count() == 1
    last = page.locator("#slider").get_attribute("max")
    for frame, slot, cell in (("0", 0, run.handovers.source[0]), (last, 1494, run.groups.serving_cell[40])):
        page.locator("#slider").fill(frame)
        assert page.locator("#slot").text_content() == f"slot {slot}"
        assert page.locator(".mover").text_content() == f"group 40 (Track), attached to macro {cell}"
        assert float(page.locator(".mover").get_attribute("cx")) == pytest.approx(300 - 0.4 * slot, abs=0.1)


def test_a_report_on_listed_macros_needs_only_the_folder(show, simulate, cli):
    write_layout([(200, 0, 270, MARKUP), (-200, 0, 90, "B")], "x_m,y_m,azimuth,name", "macros.csv")
    run = simulate({"layout.macro_file": "macros.csv"}, out="result")
    assert cli("report", "result")[0] == 0
    page = show(run)
    assert page.locator(".sector").first.text_content() == f"macro 0 ({MARKUP}), facing 270°"
    page.get_by_label("Zoom").select_option("1")
    assert page.locator(".site-name").text_content() == "Site 1 (B)"


def test_the_city_s_report_shows_what_deep_sleep_saves_and_costs_and_its_cells_asleep(cli, show):
    status, printed, _ = cli(
        SCENARIOS / "city.toml", "--set=energy.sleep=deep", "--set=run.slots=2500", "--out", "city"
    )
    run, awake = netsim.load("city"), netsim.run(SCENARIOS / "city.toml", {"run.slots": 2500}).summary
    assert status == 0
    assert run.groups.demand_mbps.nunique() > 20
    page = show(run)
    changes = table(page, "sleep").Change
    saved_w, paid_ms = (run.summary[name] - awake[name] for name in ("small_power_w", "file_delay_median_ms"))
    assert float(changes["Small-cell power"]) == pytest.approx(saved_w, rel=1e-3)
    assert float(changes["Median file delay"]) == pytest.approx(paid_ms, rel=1e-3)
    assert saved_w < -50 < 30 < paid_ms
    assert changes["Median file delay"] in printed
    assert page.locator("figure#power").count() == 1

    page.locator("#slider").fill("100")
    reasons = run.decisions.query("slot == 100").reason
    assert {"asleep", "waking"} <= set(reasons)
    dotted = [mark.get_attribute("stroke-dasharray") != "none" for mark in page.locator(".cell").all()]
    assert dotted == reasons.isin(["asleep", "waking"]).tolist()
