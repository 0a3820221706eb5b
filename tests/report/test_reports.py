import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import write_layout

REPORTED = {"output.report": True}
MARKUP = "</script><img src=x onerror=document.title=1> $^$"


def figures(folder):
    names = sorted(path.stem for path in Path(folder, "figures").glob("*.png"))
    assert all(Path(folder, "figures", f"{name}.pdf").read_bytes().startswith(b"%PDF") for name in names)
    return names


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs a browser: apt-get install chromium")
    with sync_playwright() as playwright:
        flags = [
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
        ]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser.new_context(offline=True).new_page()
        browser.close()


def test_the_slider_and_the_play_button_show_each_slots_beams_and_cells(simulate, page):
    rows = [
        (200 + 9 * index, 37 * (index % 9) - 150, int(index % 5 == 0), f'"{MARKUP}"') for index in range(25)
    ]
    keys = write_layout(rows, "x_m,y_m,small_cell,name") | {
        "coordination.scheme": "offload_onoff",
        "run.slots": 400,
    }
    run, errors, requests = simulate(keys | REPORTED, out="<b>result"), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url[:5]))
    page.goto((run.folder / "report.html").as_uri())
    for slot in (0, 17, 299):
        page.locator("#slider").fill(str(slot))
        beams = [int(beam.get_attribute("data-group")) for beam in page.locator(".beam").all()]
        assert beams == run.rates.query(f"slot == {slot} and cell == 0").group.tolist()
        for mark, row in zip(
            page.locator(".cell").all(), run.decisions.query(f"slot == {slot}").itertuples(), strict=True
        ):
            assert (mark.get_attribute("fill") != "white") == row.on
            assert mark.text_content().endswith(f"({MARKUP[:40]}), {'on' if row.on else 'off'}: {row.reason}")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#slot")).to_have_text(re.compile(r"slot [1-9]\d?$"), timeout=30_000)
    page.get_by_role("button", name="Pause").click()
    assert page.locator("h1").text_content() == "<b>result"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert (errors, set(requests) - {"data:"}) == ([], {"file:"})


def test_a_long_runs_report_is_small_and_can_be_redrawn(simulate, cli):
    simulate({"run.slots": 10_000}, out="result")
    assert not Path("result/report.html").exists()
    assert cli("report", "result")[0] == 0
    assert figures("result") == ["air_time", "map", "rate_cdf", "timeline"]
    assert Path("result/report.html").stat().st_size < 500_000
    simulate(out="result", overwrite=True)
    assert os.listdir() == ["result"]


@pytest.mark.parametrize(
    "odd", [{"output.traces": []}, {"layout.groups": 1, "layout.small_cells": 0, "traffic.model": "ftp"}]
)
def test_a_run_with_little_to_show_has_a_report(simulate, odd):
    simulate(odd | REPORTED, out="result")
    assert figures("result") == ["air_time", "map", "rate_cdf"]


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
def test_a_study_has_a_figure_for_each_metric_that_moves(simulate, vary):
    for name in vary.get("layout.file", ()):
        write_layout([(200, 0, 0), (220, 50, 1)], name=name)
    study = simulate({"sweep": {"drops": 2, "vary": vary}} | REPORTED, out="study", jobs=1)
    moving = [metric for metric in study.summary.metric.unique() if study.results[metric].nunique() > 1]
    assert figures("study") == sorted([*moving, "rate_cdf"])
    assert "<b>." not in Path("study/report.html").read_text(encoding="utf-8")
