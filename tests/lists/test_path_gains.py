from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from tests.helpers import GRID, SCHEMES, SMALL, write_layout, write_scenario

OWN = {"propagation.file": "gains.parquet"}
TRACED = {"output.traces": ["rates", "gains"]}


@pytest.fixture
def gains(simulate):
    """Of four listed groups and three cells, with the keys of that layout."""
    keys = write_layout([(200, 0, 0), (200, 90, 1), (-150, 200, 0), (0, -300, 1)])
    table = simulate(keys | TRACED).gains
    table.to_parquet("gains.parquet")
    return keys, table


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.slow
def test_gains_that_go_out_and_come_back_give_the_same_rates(simulate, direction):
    keys = GRID | {
        "layout.sectors": 3,
        "macro.rows": 4,
        "propagation": {"model": "3gpp", "indoor_fraction": 0.5},
    }
    keys |= TRACED | {"coordination": {"scheme": "offload_onoff", "gamma": 0.01}, "link.direction": direction}
    first = simulate(keys)
    assert len(first.gains) == 56 * 35
    first.gains.sample(frac=1, random_state=1).to_parquet("gains.parquet")
    again = simulate(keys | OWN | {"propagation.shadowing": False}, out="result")
    pd.testing.assert_frame_equal(again.rates, first.rates, rtol=1e-9)
    Path("gains.parquet").unlink()
    assert netsim.run("result/scenario.toml").summary == again.summary


def test_the_trace_has_walls_and_no_antenna_gain_and_the_scenario_still_sets_the_power(simulate, gains):
    keys, table = gains
    assert table.path_gain_db[[0, 4]].tolist() == pytest.approx([-10 * np.log10(1 + 4**3.5), 0])
    assert simulate(keys | TRACED | {"macro.rows": 4}).gains.equals(table)
    plain = simulate(keys).rates.snr
    table.assign(path_gain_db=table.path_gain_db - 10).to_parquet("gains.parquet")
    np.testing.assert_allclose(simulate(keys | OWN).rates.snr, plain / 10)
    np.testing.assert_allclose(simulate(keys | OWN | {"propagation.cell_edge_snr_db": 20}).rates.snr, plain)


@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.to_csv("own"),
        lambda table: table.to_csv("own", sep=";", decimal=",", encoding="utf-16", index=False),
        lambda table: table.iloc[:, ::-1].to_csv(
            "own", sep="\t", header=["Path gain (dB)", "Cell", "Group ID"], compression="gzip"
        ),
        lambda table: Path("own").write_text(
            "Ray tracer, run 7\n\n" + table.astype(float).to_csv().replace("-", "−"), encoding="utf-8"
        ),
        lambda table: table.astype({"group": "uint8", "cell": str}).to_parquet("own"),
    ],
)
def test_untidy_tables_read_as_the_clean_one(gains, write):
    keys, table = gains
    table.loc[2, "path_gain_db"] = -np.inf
    write(table)
    path_gain = netsim.build_network(SMALL, keys | {"propagation.file": "own"}).path_gain
    np.testing.assert_allclose(path_gain.ravel(), 10 ** (table.path_gain_db / 10))


@pytest.mark.parametrize(("name", "fifth"), [("gains.parquet", "row 5"), ("gains.csv", "line 6")])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.iloc[[0, 1, 2, 3, 1, *range(4, 12)]], "{}: group 0 and cell 1 already stand on"),
        (
            lambda table: table.assign(group=table.group.mask(table.index == 4, 4)),
            "{}: there is no group 4.*0 to 3",
        ),
        (
            lambda table: table.assign(cell=table.cell.astype(float).mask(table.index == 4, 0.5)),
            "{}: there is no cell 0.5",
        ),
        (
            lambda table: table.assign(path_gain_db=table.path_gain_db.mask(table.index == 4)),
            "{}: .*NaN.*-inf",
        ),
        (
            lambda table: table.assign(path_gain_db=table.path_gain_db.mask(table.index == 4, 80)),
            "{}: .*If it is a loss",
        ),
        (lambda table: table.assign(path_gain_db=-table.path_gain_db), "look like losses: change their sign"),
        (lambda table: table.assign(path_gain_db=10 ** (table.path_gain_db / 10)), "look like linear gains"),
        (lambda table: table.assign(path_gain_db=0), "like linear gains"),
        (lambda table: table.assign(**{"Path Gain dB": -3}), "both .* could be path_gain_db. Rename one.$"),
        (lambda table: table.drop(index=4), "first group 1 and cell 1.*-inf stands for no path"),
        (
            lambda table: table.rename(columns={"path_gain_db": "path_loss_db"}),
            "path loss with its sign changed",
        ),
    ],
    ids=range(11),
)
@pytest.mark.slow
def test_a_table_that_cannot_be_right_is_refused(cli, gains, name, fifth, spoil, words):
    keys, table = gains
    getattr(spoil(table), f"to_{name[6:]}")(name, index=False)
    with pytest.raises(netsim.ScenarioError, match=f"'propagation.file': {name}: .*{words.format(fifth)}"):
        netsim.run(SMALL, keys | {"propagation.file": name})


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_groups_with_no_path_get_nothing_and_spoil_nothing(simulate, notes, gains, scheme, direction):
    keys, table = gains
    table.loc[table.group.isin([0, 3]), "path_gain_db"] = -np.inf
    table.to_parquet("gains.parquet")
    run = simulate(keys | OWN | TRACED | {"coordination.scheme": scheme, "link.direction": direction})
    assert (run.groups.mean_rate_bps_hz > 0).tolist() == [False, True, True, False]
    assert np.isfinite(run.rates.select_dtypes(float).drop(columns="pick", errors="ignore")).all(axis=None)
    assert run.gains.path_gain_db[0] == -np.inf
    assert "2 of the groups have no path" in notes()


@pytest.mark.parametrize(
    ("change_db", "words"),
    [(-100, "far below those of the cutoff law"), (1000, "3 pairs that stand apart have 0 dB")],
)
def test_a_table_that_is_probably_a_mistake_is_noted(simulate, notes, gains, change_db, words):
    keys, table = gains
    changed_db = (table.path_gain_db + change_db * ((table.cell == 1) if change_db > 0 else 1)).clip(upper=0)
    table.assign(path_gain_db=changed_db).to_parquet("gains.parquet")
    simulate(keys | OWN)
    assert words in notes()


def test_a_study_whose_heights_move_is_refused(simulate, gains):
    keys = (
        gains[0]
        | OWN
        | {
            "propagation.model": "3gpp",
            "sweep": {"drops": 1, "vary": {"propagation.indoor_fraction": [0, 1]}},
        }
    )
    with pytest.raises(netsim.ScenarioError, match="belong to one layout"):
        simulate(keys)


@pytest.mark.slow
def test_a_report_and_check_cope_with_no_path(cli, simulate):
    keys = write_layout([(200, 100, 0), (-200, 90, 0), (0, -200, 0)]) | {"layout.sectors": 3}
    table = simulate(keys | TRACED).gains
    table.assign(path_gain_db=table.path_gain_db.mask(table.index < 5, -np.inf)).to_parquet("gains.parquet")
    assert cli(write_scenario(keys | OWN | {"output.report": True}))[0] == 0
    assert "Median SNR of the macro groups" in cli("check", "s.toml")[1]


def test_a_study_keeps_its_table_and_never_resumes_with_another(simulate, performed, gains):
    keys, table = gains
    keys = keys | OWN | {"sweep": {"drops": 2, "vary": {"coordination.scheme": ["none", "onoff"]}}}
    before = simulate(keys, out="study").results.carried_mbps
    assert Path("study/path_gains.parquet").read_bytes() == Path("gains.parquet").read_bytes()
    table.assign(path_gain_db=table.path_gain_db - 3).to_parquet("gains.parquet")
    assert (simulate(keys, out="study").results.carried_mbps < before).all()
    assert netsim.run("study.1/scenario.toml").results.carried_mbps.equals(before)


@pytest.mark.parametrize(
    ("layout", "sweep", "words"),
    [
        ({}, {"drops": 2}, "each drop draws anew the groups' positions"),
        ({"file": "sites.csv"}, {"drops": 2}, "each drop draws anew the small cells"),
        ({}, {"drops": 1, "vary": {"run.seed": [1, 2]}}, "positions or the cells differ"),
        ({}, {"drops": 1, "vary": {"layout.sectors": [1, 3]}}, "positions or the cells differ"),
    ],
)
def test_a_study_whose_layout_moves_is_refused(simulate, layout, sweep, words):
    write_layout([(200, 10 * row) for row in range(9)], "x_m,y_m")
    simulate({"layout": layout} | TRACED).gains.to_parquet("gains.parquet")
    with pytest.raises(netsim.ScenarioError, match=f"belong to one layout.*{words}"):
        simulate(OWN | {"layout": layout, "sweep": sweep})
