"""The tables that rank a study's settings."""

import numpy as np
import pytest

from netsim.report.gaps import Gaps
from netsim.report.study_page import study_context
from tests.helpers import write_layout

SCHEME, GEOMEAN, DELAY = "coordination.scheme", "rate_geomean_bps_hz", "file_delay_median_ms"

pytestmark = pytest.mark.usefixtures("performed")


def verdicts(study, metric, key):
    return {row[0]: row[-1] for row in Gaps(study._archive, metric, key).to_the_first().rows}


def test_a_paired_gap_shows_a_difference_where_the_means_intervals_overlap(simulate):
    cases = [{"name": "a"}, {"name": "twin"}, {"name": "b", "propagation.cell_edge_snr_db": 9}]
    study = simulate({"run.slots": 30, "sweep": {"drops": 4, "cases": cases}})
    means = study.summary.query("metric == @GEOMEAN").set_index("case")
    assert means.ci_low["a"] < means["mean"]["b"] < means["mean"]["a"] < means.ci_high["b"]
    assert verdicts(study, GEOMEAN, "case") == {"a": "best", "twin": "the same", "b": "worse"}


def test_one_drop_can_t_tell(simulate):
    study = simulate({"sweep": {"drops": 1, "vary": {SCHEME: ["none", "onoff"]}}})
    assert list(verdicts(study, GEOMEAN, SCHEME).values()) == ["best", "one drop can't tell"]


def test_the_lowest_delay_is_first_and_a_load_is_never_the_best(simulate):
    keys = write_layout([(300, 0, 1)]) | {"small_cell.backhaul_mbps": 100, "run.slots": 2000}
    keys |= {"traffic": {"model": "ftp", "file_mb": 0.125}}
    study = simulate(keys | {"sweep": {"drops": 2, "vary": {"traffic.files_per_s": [0, 105, 20]}}})
    found = verdicts(study, DELAY, "traffic.files_per_s")
    assert list(found.items()) == [("20", "lowest"), ("105", "not settled"), ("0", "no value")]


def test_own_metrics_are_ranked_but_not_judged_and_each_baseline_gets_a_column(simulate):
    def metrics(run):
        return {"letters": len(run.scenario.coordination.scheme)}

    sweep = {"drops": 3, "vary": {SCHEME: ["tin", "none", "macro_only"]}}
    study = simulate({"run.slots": 30, "output.metrics": metrics, "sweep": sweep})
    compared = study_context(study._archive)["compared"]
    assert [row[-1] for row in dict(compared["gaps"])["letters"].rows] == ["highest", "lower", "lower"]
    gains = compared["gains"]
    assert gains.headings == ["Scheme", "Over No coordination (%)", "Over Macros only (%)"]
    (row,) = (row for row in gains.rows if row[0] == "TIN")
    for text, baseline in zip(row[1:], ("none", "macro_only"), strict=True):
        gain = 100 * study.difference({SCHEME: "tin"}, {SCHEME: baseline}, relative=True).loc[GEOMEAN]
        shown = np.array(text.split(" ± "), dtype=float)
        assert shown == pytest.approx([gain["mean"], gain.ci_high - gain["mean"]], abs=0.06 * shown[1])


def test_settings_that_differ_only_by_round_off_are_the_same(simulate):
    study = simulate({"sweep": {"drops": 3, "vary": {"macro.groups_per_slot": [2, 3]}}}, jobs=1)
    assert np.ptp(study.results.macro_power_w) > 0
    table = Gaps(study._archive, "macro_power_w", "macro.groups_per_slot").to_the_first()
    assert table.rows[1][-1] == "the same"
