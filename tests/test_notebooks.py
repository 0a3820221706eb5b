import os
import re
import shutil
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import netsim
from tests.helpers import (
    DATA,
    GRID,
    ROOT,
    SMALL,
    contents,
    runs_in_this_process,
    write_layout,
    write_scenario,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("performed")]

GEOMEAN, SCHEME = "rate_geomean_bps_hz", "coordination.scheme"


class Odd(netsim.Scheme):
    def decide(self, view):
        return netsim.Decision(view.slot % 2 == 1, "clock")


@pytest.fixture(scope="module")
def study():
    vary = {
        SCHEME: ["offload_onoff", "none"],
        "coordination.gamma": [0.01, 0.1, 1],
        "control.delay_ms": [0, 5],
    }
    with runs_in_this_process():
        return netsim.run(SMALL, {"sweep": {"drops": 3, "vary": vary}, "run.slots": 40})


@pytest.fixture(autouse=True)
def _without_a_screen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def legend_of(legend):
    return [text.get_text() for text in legend.get_texts()]


def swept(sweep, keys=None):
    return netsim.run(SMALL, {"sweep": {"drops": 2} | sweep, "run.slots": 40} | (keys or {}), jobs=1)


def test_the_tutorial_runs_in_a_real_kernel():
    notebook, shown = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4), []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *arguments):
            shown.append(message["content"].get("data", {}))
            return super().process_message(message, *arguments)

    for cell in notebook.cells:  # a smaller network, and fewer drops
        for full, short in (
            ('"groups": 150', '"groups": 30'),
            ('"small_cells": 20', '"small_cells": 3'),
            ("drops=2", "drops=1, jobs=1"),
            ('"cases": cases}})', '"cases": cases}}, jobs=1)'),
            ('"drops": 8', '"drops": 2'),
            ("-60, -50, -40, -30, -20, -10", "-40, -20"),
            ("0.0001, 0.001, 0.01, 0.1, 1", "0.01, 0.1"),
        ):
            cell.source = cell.source.replace(full, short)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("import gc; gc.disable()"))  # for quicker imports
    Client(notebook, timeout=280).execute()
    pages = [data.get("text/html", "") for data in shown]
    assert sum("image/png" in data for data in shown) == 3
    assert any("300 slots under onoff" in page and "Geometric-mean group rate" in page for page in pages)
    assert any(re.search(r"<progress.* of \d+ runs", page) for page in pages)
    assert "Whisper &" in notebook.cells[-1].outputs[0].text
    assert netsim.load("outputs/tutorial").complete


def test_a_result_is_of_a_public_class_with_a_short_safe_summary(simulate, study):
    run = simulate(out="<b>")
    assert (type(run), type(study)) == (netsim.Run, netsim.Study)
    assert "<b></b>" not in run._repr_html_()
    assert "&lt;b&gt;" in run._repr_html_()
    assert f"{run.summary[GEOMEAN]:.4g}" in run._repr_html_()
    assert study._repr_html_().count("±") >= 12


def test_a_run_s_scenario_repeats_it_from_anywhere(tmp_path, monkeypatch):
    os.mkdir("inputs")
    monkeypatch.chdir("inputs")
    write_scenario(write_layout([(200, 0, 0), (300, 9, 1)]))
    monkeypatch.chdir(tmp_path)
    run = netsim.run("inputs/s.toml", {SCHEME: Odd})
    assert isinstance(run.scenario, netsim.Scenario)
    assert netsim.run(run.scenario).summary == run.summary
    plain = netsim.run("inputs/s.toml").save("saved")
    shutil.rmtree("inputs")
    assert netsim.run(netsim.load("saved").scenario).summary == plain.summary


def test_a_saved_run_is_the_folder_that_out_would_have_written(simulate):
    keys = write_layout([(200, 0, 0), (300, 9, 1)]) | {"traffic.model": "ftp", "output.report": True}
    run = simulate(keys)
    os.unlink("sites.csv")
    assert run.save("saved").folder == Path("saved").resolve()
    netsim.run("saved/scenario.toml", out="direct")
    first, second = contents("saved"), contents("direct")
    assert first.keys() == second.keys()
    assert all(first[name] == second[name] for name in first if name.suffix in (".parquet", ".csv", ".png"))

    run = simulate()
    run.save("saved")
    assert netsim.load("saved.1").summary == netsim.load("direct").summary
    with pytest.raises(netsim.ScenarioError, match="already there"):
        netsim.load("saved").save("saved")
    with pytest.raises(netsim.ScenarioError, match="holds other files"):
        run.save(".")


def test_a_study_can_be_saved_too(study):
    pd.testing.assert_frame_equal(study.save("kept").results, study.results)


def test_each_figure_of_the_report_can_be_plotted_and_no_global_style_changes(simulate):
    run, before = simulate(GRID | {"output.report": True}, out="run"), dict(matplotlib.rcParams)
    names = [path.stem for path in Path("run/figures").glob("*.png")]
    assert len(names) == 7
    for name in names:
        figure = Figure(figsize=(4, 3))
        own, other = figure.subplots(1, 2)
        assert run.plot(name, ax=own) is own
        assert (own.has_data(), other.has_data(), figure.legends, pyplot.get_fignums()) == (
            True,
            False,
            [],
            [],
        )
        assert figure.get_size_inches().tolist() == [4, 3]
        assert run.plot(name).get_xlabel() == own.get_xlabel() != ""
        pyplot.close("all")
    assert dict(matplotlib.rcParams) == before
    with pytest.raises(netsim.ScenarioError, match=r"no figure 'cdf'.*map, coverage"):
        run.plot("cdf")


def test_a_study_plots_the_summary_s_means(study):
    axes = study.plot(GEOMEAN, Figure().add_subplot(), where={"control.delay_ms": 5})
    rows = study.summary.query("metric == @GEOMEAN and `control.delay_ms` == 5")
    lines, labels = axes.get_legend_handles_labels()
    assert labels == ["OFFLOAD + ON/OFF", "No coordination", "Backhaul delay: 5 ms"]
    lines = lines[:2]
    assert np.concatenate([line.get_ydata() for line in lines]).tolist() == rows["mean"].tolist()
    assert [line.get_marker() for line in lines] == ["v", "o"]
    bars = np.concatenate([collection.get_segments() for collection in axes.collections])[:, :, 1]
    assert bars == pytest.approx(rows[["ci_low", "ci_high"]].to_numpy())
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "Offload threshold γ")
    assert axes.get_ylabel() == "Geometric-mean group rate (bit/s/Hz)"

    assert legend_of(study.plot(GEOMEAN).figure.legends[0])[2:] == [
        "Backhaul delay: 0 ms",
        "Backhaul delay: 5 ms",
    ]
    for metric in (*study.summary.metric.unique(), "rate_cdf"):
        assert study.plot(metric, Figure().add_subplot()).lines
    with pytest.raises(netsim.ScenarioError, match=rf"no metric 'geomean'.*{GEOMEAN}"):
        study.plot("geomean")


def test_a_second_plot_on_the_same_axes_keeps_the_first_one_s_names_and_has_another_line(study):
    axes, means = Figure().add_subplot(), {}
    for schemes in (["none", "onoff"], ["tin", "none"]):
        one = swept({"vary": {SCHEME: schemes}})
        one.plot(GEOMEAN, axes)
        means |= one.results.groupby(SCHEME)[GEOMEAN].mean().to_dict()
    assert [label.get_text() for label in axes.get_xticklabels()] == ["No coordination", "ON/OFF", "TIN"]
    drawn = {line.get_xdata()[0]: line.get_ydata()[0] for line in axes.lines if line.get_marker() != "_"}
    assert drawn == pytest.approx({0: means["none"], 1: means["onoff"], 2: means["tin"]})

    axes = Figure().add_subplot()
    for delay_ms in (0, 5):
        study.plot(GEOMEAN, axes, where={"control.delay_ms": delay_ms})
    assert legend_of(axes.get_legend())[2:] == ["Backhaul delay: 0 ms", "Backhaul delay: 5 ms"]
    assert [line.get_linestyle() for line in axes.get_legend().get_lines()[2:]] == ["-", "--"]


def test_a_load_with_no_delay_is_marked_and_no_bar_is_cut_off_or_impossible():
    keys = {"traffic": {"model": "ftp", "file_mb": 0.02}, "run.slots": 300}
    loads = swept({"vary": {"traffic.files_per_s": [0.5, 5, 30, 3000]}}, keys)
    axes = loads.plot("file_delay_p95_ms", Figure().add_subplot())
    assert "On top: no value" in legend_of(axes.get_legend())
    assert 3000 in next(line for line in axes.lines if line.get_marker() == "x").get_xdata()
    assert axes.get_xlim()[1] > 3000
    for metric, most in (("file_delay_p95_ms", np.inf), ("backlog_mb", np.inf), ("settled", 100)):
        axes = loads.plot(metric, Figure().add_subplot())
        ends = np.concatenate([bar[:, 1] for bar in axes.collections[0].get_segments() if len(bar)])
        assert 0 <= ends.min() <= ends.max() <= min(most, axes.get_ylim()[1])
    assert loads.summary.ci_low.min() < 0


def test_cases_keep_their_names_and_borrow_no_scheme_s_marker():
    names = ["$\\epsilon_2$", "a_b", "a b"]
    cases = swept({"cases": [{"name": name, SCHEME: "none" if "b" in name else "onoff"} for name in names]})
    assert cases.table(GEOMEAN).index.tolist() == names
    assert not {line.get_marker() for line in cases.plot(GEOMEAN).lines} & {"s", "o"}


def test_a_mistake_in_a_plot_says_what_to_do(simulate, study):
    with pytest.raises(netsim.ScenarioError, match="one matplotlib Axes, not this ndarray"):
        study.plot(GEOMEAN, Figure().subplots(2))
    with pytest.raises(netsim.ScenarioError, match="Give a dict"):
        study.plot(GEOMEAN, where="none")
    with pytest.raises(netsim.ScenarioError, match=r"needs .*decisions.* This run has: map"):
        simulate({"output.traces": []}).plot("timeline")


def test_a_study_s_table_needs_no_escaping(study):
    table = study.table(GEOMEAN, "small_on_fraction")
    assert table.index.name == "Scheme"
    assert list(table)[:2] == ["Offload threshold gamma", "Backhaul delay (ms)"]
    row = study.summary.query("metric == @GEOMEAN").iloc[0]
    printed = list(map(float, table.iloc[0, 2].split("±")))
    assert printed == pytest.approx([row["mean"], row.ci_high - row["mean"]], rel=0.05)
    latex = table.to_latex()
    assert not re.search(r"[_%#$]|[^ -~\n±]", latex)
    assert len(table.to_markdown().splitlines()) == 2 + 12
    assert len(study.table().columns) == 2 + 4


@pytest.mark.parametrize("release", ["format_1", "version_1_1"])
def test_stored_results_have_all_of_this(release):
    folders = [path.parent for path in (DATA / release).glob("*/run.json")]
    assert len(folders) >= 2
    for folder in folders:
        result = netsim.load(folder)
        assert result._repr_html_()
        assert result.scenario.run.slots
        if result.complete:
            assert result.plot("rate_cdf", Figure().add_subplot()).lines
            assert len(result.table() if isinstance(result, netsim.Study) else result.rates)
