"""What a page's tables and figures say, without a browser and without rendering."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import netsim
from netsim.report.run_figures import RunFigures
from netsim.report.run_page import run_context
from netsim.report.settings import settings_table
from netsim.report.tables import Table
from netsim.scenario.writing import tables
from netsim.traces.labels import key_label
from tests.helpers import GRID, SCHEMES, write_layout

SCHEME = "coordination.scheme"


def context_of(run):
    return run_context(run._archive, RunFigures(run._archive))


def labels_of(run):
    return {state["label"] for state in context_of(run)["scene"]["replay"]["states"]}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_every_shipped_reason_is_said_in_words(simulate, scheme):
    control = {"loss": 0.3, "outages": [{"cell": 1, "start_slot": 5, "end_slot": 9}]}
    traffic = {"model": "ftp", "files_per_s": 20, "file_mb": 0.5}
    run = simulate({SCHEME: scheme, "control": control, "traffic": traffic, "energy.sleep": "light"})
    assert {label.split(": ")[1] for label in labels_of(run)}.isdisjoint(run.decisions.reason)


class Contrary(netsim.Scheme):
    def __init__(self, top_m):
        pass

    def decide(self, view):
        return netsim.Decision(False, "clear")


def test_a_user_s_reasons_and_parameters_stay_as_they_were_given(simulate):
    outages = [{"cell": 1, "start_slot": 5, "end_slot": 9}]
    run = simulate({"coordination": {"scheme": Contrary, "params": {"top_m": 3}}, "control.outages": outages})
    assert labels_of(run) == {"Off: clear", "Off: it is down"}
    assert context_of(run)["what_ran"].startswith("Contrary (top_m = 3), in the downlink")
    assert context_of(run)["what_ran"].endswith("A small cell's power is 20 dB below a macro's.")
    assert key_label("coordination.params.top_m") == "top_m"


def test_a_mover_is_in_no_site_s_throughput_and_may_have_no_cell(simulate):
    rows = [("near", 100, 0, 0), ("near", 120, 0, 9), ("late", 0, 100, 50), ("late", 0, 120, 60)]
    write_layout(rows, "name,x_m,y_m,time", "tracks.csv")
    run = simulate(GRID | {"mobility.file": "tracks.csv", "run.slots": 30})
    bars = run.plot("site_throughput", Figure().add_subplot()).containers
    standing = run.groups[:-2]
    np.testing.assert_allclose(
        np.sum([bar.datavalues for bar in bars], axis=0), standing.groupby("macro").mean_rate_bps_hz.sum()
    )
    assert context_of(run)["scene"]["groups"]["serving_cell"][-2:] == [0, None]


def test_a_group_that_waits_is_told_from_one_without_files(simulate):
    keys = {
        "traffic": {"model": "ftp", "files_per_s": 5},
        "control.outages": [{"cell": 1, "start_slot": 0, "end_slot": 999}],
    }
    run = simulate(
        keys | write_layout([(200, 0, 1), *((300, 9 * at, 0) for at in range(8))]) | {"run.slots": 300}
    )
    without_files = sorted({*range(9)} - {*run.files.group})
    lines = {line.get_label(): line for line in run.plot("air_time", Figure().add_subplot()).lines}
    assert lines["No file arrived"].get_xdata().tolist() == without_files != []
    (row,) = (row for row in context_of(run)["summary"].rows if row[0] == "Never served")
    assert row[1:3] == (str(len(without_files) + 1), "groups, of which 1 had a file waiting")


def test_the_settings_leave_out_what_can_t_act_and_say_what_counts_for_each_site(simulate, performed):
    study = simulate(
        {"layout.macro_sites": 7, "run.slots": 1, "sweep": {"drops": 1, "vary": {"layout.groups": [7, 8]}}}
    )
    values = {key: value for key, value, _ in settings_table(study._archive).rows}
    assert values["layout.groups"] == "varied: 7, 8, for each site"
    assert {"link.csi_error", "macro.nulled_cells", "layout.added_cells"}.isdisjoint(values)


def test_the_meaning_of_every_key_can_be_set_by_plain_latex():
    rows = [[field.description or ""] for _, fields in tables() for field in fields.values()]
    assert Table("t", ["Meaning"], rows, ()).as_latex().isascii()


def test_a_table_is_saved_with_its_numbers_as_numbers_and_its_text_as_text():
    rows = [("=a_b & 5%", "+1,234.5 ± 0.2†", "0 (0 to 31)"), ("-", "-3‡", "n/a")]
    table = Table("t", ["Case", "Delay", "Share"], rows, (1, 2))
    assert table.as_csv().splitlines() == [
        '\ufeffCase,Delay,"Delay, ± at 95%","Delay, not settled","Delay, over some drops",'
        'Share,"Share, 95% low","Share, 95% high"',
        "'=a_b & 5%,1234.5,0.2,yes,,0,0,31",
        "'-,-3,,,yes,,,",
    ]
    assert table.as_latex().splitlines()[::4][:2] == [
        r"\begin{tabular}{lrr}",
        r"=a\_b \& 5\% & +1,234.5 $\pm$ 0.2$\dagger$ & 0 (0 to 31) \\",
    ]
    assert r"- & $-$3$\ddagger$ & n/a \\" in table.as_latex()


def test_every_case_has_its_point_however_many_there_are(simulate, performed):
    pairs = [
        (scheme, scheduler) for scheduler in ("equal_airtime", "proportional_fair") for scheme in SCHEMES
    ]
    cases = [
        {"name": f"{scheme} {scheduler}", SCHEME: scheme, "macro.scheduler": scheduler}
        for scheme, scheduler in pairs
        if scheduler == "equal_airtime" or scheme not in ("tin", "max_utility")
    ]
    study = simulate({"run.slots": 2, "sweep": {"drops": 1, "cases": cases}})
    lines = study.plot("carried_mbps", Figure().add_subplot()).lines
    assert {*study.results.carried_mbps} <= {value for line in lines for value in line.get_ydata()}
    assert len(cases) > 12
