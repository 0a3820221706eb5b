"""`netsim place`: its folder, its verdicts, its resuming and its refusals."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.placement import objective
from netsim.study import workers
from tests.helpers import SMALL, shared, write_layout, write_scenario

NAMES = ["=SUM(A1)", "+49", "-", "@here", "'=quoted", "# 5", '"北京, ""x"""', "<b>Inn</b>", "plain", "last"]
QUICK = {
    "run.slots": 30,
    "macro": {"antennas": 16, "groups_per_slot": 2},
    "coordination": {"scheme": "offload", "gamma": 0.03},
}


def town():
    """A cell stands at row 0, and rows 1 to 4 can't have one."""
    rng = np.random.default_rng(1)
    places = np.array([50, 8]) + rng.uniform(0.001, 0.003, (10, 2)) * rng.choice([-1, 1], (10, 2))
    rows = [
        (*place.round(6), int(at == 0), "yes" * (at > 4), 1 + at % 3, NAMES[at])
        for at, place in enumerate(places)
    ]
    write_layout([(51, 8, 0, 1, 1, "far"), *rows], "lat,lon,small_cell,candidate,weight,name")
    return QUICK | {"layout.file": "sites.csv", "layout.center": [50, 8]}


@pytest.mark.slow
def test_the_command_writes_a_report_a_map_and_a_scenario_that_repeats_the_choice(cli, performed):
    status, printed, error = cli("place", write_scenario(town() | {"output.report": True}), "--cells", 3)
    placement = netsim.load("outputs/s_placed")
    chosen, study, listed = placement.chosen, placement.comparison, pd.read_csv("sites.csv")[1:]
    assert (status, chosen.columns.tolist()) == (0, ["group", "name", "x_m", "y_m", "lat", "lon"])
    assert (
        chosen[["lat", "lon"]].to_numpy().tolist()
        == listed.iloc[chosen.group][["lat", "lon"]].to_numpy().tolist()
    )
    assert len({*chosen.group} & {5, 6, 7, 8, 9}) == 3

    homes = study.groups.query("has_small_cell").groupby(["case", "drop"], observed=True).group.agg(frozenset)
    assert study.results.case.unique().tolist() == ["before", "chosen", "uniform", "interior", "edge"]
    assert ({*homes["before"]}, {*homes["chosen"]}) == ({frozenset([0])}, {frozenset([0, *chosen.group])})
    for law in ("uniform", "interior", "edge"):
        assert all(len(one) == 4 and {0} < one < {0, 5, 6, 7, 8, 9} for one in homes[law])
        assert homes[law].nunique() > 1

    run = netsim.run(placement.folder / "scenario.toml")
    rates = study.groups.set_index(["case", "drop", "group"]).mean_rate_bps_hz.unstack()
    assert run.groups.mean_rate_bps_hz.tolist() == rates.loc["chosen", 0].tolist()
    assert run.groups.name[:4].tolist() == NAMES[:4]
    assert run.groups.name[5:7].tolist() == ["# 5", '北京, "x"']
    assert placement.hotspots.before_bps_hz.tolist() == pytest.approx(rates.loc["before"].mean().tolist())
    means = np.exp(np.average(np.log(rates.clip(lower=0.001)), axis=1, weights=listed.weight))
    means = pd.Series(means, rates.index).groupby("case", observed=True).mean()
    gain = f"{100 * (means['chosen'] / means['before'] - 1):+.1f}"
    page = (placement.folder / "report.html").read_text()
    assert f"by {gain[:-1]}" in printed
    assert f"by {gain[:-1]}" in page
    assert sorted(path.stem for path in placement.folder.glob("figures/*.png")) == [
        "choice",
        "growth",
        "winners",
    ]
    assert "<b>Inn" not in page
    assert "the weights" not in error + page
    assert pd.read_csv(placement.folder / "layout.csv").candidate.tolist() == ["no"] * 5 + ["yes"] * 5

    points = pd.json_normalize(
        json.loads((placement.folder / "network.geojson").read_text("utf-8"))["features"]
    )
    new = points[(points["properties.kind"] == "small") & points["properties.order"].notna()].sort_values(
        "properties.order"
    )
    assert new["geometry.coordinates"].tolist() == chosen[["lon", "lat"]].to_numpy().tolist()
    assert pd.read_csv(placement.folder / "layout.csv").name[:4].tolist() == [
        "'" + name for name in NAMES[:4]
    ]
    assert pd.read_csv(placement.folder / "chosen.csv").group.tolist() == chosen.group.tolist()

    (placement.folder / "report.html").unlink()
    assert cli("report", placement.folder)[0] == 0
    assert (placement.folder / "report.html").read_text() == page


@pytest.mark.slow
def test_ctrl_c_loses_no_run_and_not_the_search_and_overwrite_leaves_nothing(performed, monkeypatch, notes):
    submit, keys = workers._Processes.submit, town()

    def interrupted(*arguments):
        if len(performed) == 20:
            raise KeyboardInterrupt
        return submit(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(workers._Processes, "submit", interrupted)
        netsim.place(SMALL, keys, "out", cells=1, jobs=1)
    with monkeypatch.context() as patch:
        patch.delattr(objective, "choose")
        first = netsim.place(SMALL, keys, "out", cells=1).chosen
    assert "resuming: 19 of 50" in notes()
    assert netsim.place(SMALL, keys, "out", cells=1, overwrite=True).chosen.equals(first)
    assert sorted(os.listdir()) == ["out", "sites.csv"]


@pytest.mark.slow
def test_a_choice_that_beats_no_plain_law_says_so(performed, notes):
    keys = write_layout([(200, 0, 0), (210, 20, 1), (190, -10, 0)], "x_m,y_m,candidate")
    placement = netsim.place(SMALL, keys | {"run.slots": 20, "propagation.wall_loss_db": 0}, cells=1)
    assert "warning: the choice is not shown to beat as many cells by the edge law" in notes()
    assert "warning: the choice is worse than adding no cell" in notes()
    assert placement.chosen[["name", "lat"]].isna().all(axis=None)
    assert not (placement.folder / "network.geojson").exists()
    assert os.listdir() == ["sites.csv"]
    assert netsim.run(placement.scenario).groups.has_small_cell.tolist() == [False, True, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"traffic": {"model": "ftp", "files_per_s": 50, "file_mb": 0.01}, "energy.sleep": "light"},
        {
            "link.direction": "uplink",
            "layout": {"macro_sites": 7, "groups": 2, "isolated_users": 1, "ring_radius_max_m": 40},
        },
    ],
    ids=["files", "uplink on a grid"],
)
@pytest.mark.usefixtures("no_figures")
def test_without_a_list_it_takes_the_hotspots_of_the_drop(cli, performed, keys):
    keys = QUICK | {"layout.groups": 8, "layout.small_cells": 1, "run.drop": 3, "output.report": True} | keys
    status, printed, error = cli("place", write_scenario(keys), "--cells", 1, "--out", "out")
    placement = netsim.load("out")
    assert (status, "'layout.small_cells' has no effect" in error) == (0, True)
    drawn, placed = netsim.run("s.toml").groups, netsim.run(placement.scenario).groups
    assert placed[["x_m", "y_m", "ring_radius_m"]].equals(drawn[["x_m", "y_m", "ring_radius_m"]])
    assert placed.group[placed.has_small_cell].tolist() == placement.chosen.group.tolist()
    assert (
        ("Median file delay" in printed)
        == ("Power" in printed)
        == ("traffic" in keys)
        == Path("out/full_buffers").exists()
    )


@pytest.mark.slow
def test_a_table_of_gains_must_have_the_candidates_and_then_decides(cli, simulate, performed):
    rows = [(200, 0, 1, 1, "a"), (-200, 99, 1, 1, "b"), (0, 300, 1, 1, "c"), (99, -300, 0, 0, "d")]
    write_layout(rows, "x_m,y_m,small_cell,candidate,name")
    keys = QUICK | {"layout.file": "sites.csv"}
    gains = simulate(keys | {"output.traces": ["gains"]}).gains
    gains.loc[gains.cell > 0, "path_gain_db"] = np.where(gains.cell[gains.cell > 0] == 2, -3, -90)
    write_layout([(*row[:2], *row[3:]) for row in rows], "x_m,y_m,candidate,name")
    scenario = write_scenario(keys | {"propagation.file": "gains.csv"})
    gains.query("cell < 3").to_csv("gains.csv", index=False)
    status, _, error = cli("place", scenario, "--cells", 1)
    assert (status, "no gains from 1 of the 3 hotspots" in error, "first 'c'" in error) == (2, True, True)

    gains.to_csv("gains.csv", index=False)
    placement = netsim.place(scenario, cells=1)
    assert placement.chosen.name.tolist() == ["b"]
    assert 10 * np.log10(netsim.build_network(placement.scenario).path_gain[:, 1]) == pytest.approx(-3)
    by_law = (
        placement.comparison.groups.query("case == 'uniform' and has_small_cell")
        .groupby("group")
        .mean_rate_bps_hz.min()
    )
    assert by_law[1] > 100 * by_law.drop(1).max()


@pytest.mark.parametrize(
    ("keys", "cells", "words"),
    [
        ({}, 6, "number 5. Ask for no more than that, or mark more rows"),
        ({"sweep.drops": 2}, 1, "--set sweep=false"),
        ({"mobility.model": "line"}, 1, "Remove [mobility]"),
        ({"coordination.scheme": "macro_only"}, 1, "Choose another 'coordination.scheme'"),
        ({"control.outages": [{"cell": 1, "start_slot": 0, "end_slot": 1}]}, 1, "'control.outages'"),
        ({"layout.columns": {"candidate": "name"}}, 1, "line 3"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, keys, cells, words):
    status, _, error = cli("place", write_scenario(town() | keys), "--cells", cells)
    assert (status, "s.toml" in error, words in error) == (2, True, True)
    assert not Path("outputs").exists()


@pytest.mark.parametrize("cells", [0, 1.5, True, "2"])
def test_so_is_a_bad_count(cells):
    with pytest.raises(netsim.ScenarioError, match="whole number from 1"):
        netsim.place(SMALL, cells=cells)


def test_an_ordinary_run_heeds_candidates_only_for_added_cells(simulate, notes):
    keys = town()
    assert simulate(keys | {"layout.columns": {"candidate": "name"}}).groups.has_small_cell.sum() == 1
    assert "'name' counts only for `place`" in notes()
    assert simulate(keys | {"layout.added_cells": 5}).cells.home_group[1:].tolist() == [0, 5, 6, 7, 8, 9]
    for bad, words in ((keys, "has 5 candidates"), ({}, "small_cell column")):
        with pytest.raises(netsim.ScenarioError, match=words):
            simulate(bad | {"layout.added_cells": 6})


@pytest.mark.slow
def test_it_runs_on_melbourne_s_lists(performed):
    lists = {"file": "users-melbcbd-generated.csv", "macro_file": "site-optus-melbCBD.csv"}
    layout = {key: str(shared(f"layouts/{name}")) for key, name in lists.items()}
    layout |= {"radius_m": 120, "exclusion_radius_m": 10}
    chosen = netsim.place(SMALL, QUICK | {"layout": layout, "run.slots": 10}, cells=1).chosen
    assert (
        abs(pd.read_csv(layout["file"]).to_numpy() - chosen[["lat", "lon"]].to_numpy()).sum(axis=1).min()
        < 1e-9
    )
