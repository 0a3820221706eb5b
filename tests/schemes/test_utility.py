"""max_utility and proportional_fair, against a search in full and against what fairness means."""

import itertools

import numpy as np
import pytest

import netsim
from netsim.compiled import compiled, quick_log2
from netsim.schemes.shipped.max_utility import MaxUtility
from netsim.schemes.shipped.utility_search import UtilitySearch
from tests.helpers import GRID, SCENARIOS, network_of, write_layout

MAX_UTILITY, FAIR = {"coordination.scheme": "max_utility"}, {"macro.scheduler": "proportional_fair"}
TINY = {"layout.groups": 7, "layout.small_cells": 2, "layout.radius_m": 250, "macro.groups_per_slot": 2}
LEVELS = (1.0, 0.25, 0.0625)


def every_choice(network, cells, levels):
    """Each valid set of links."""
    outdoors = sorted(set(range(len(network.x_m))) - set(network.home_groups))
    most, choices = network.scenario.macro.groups_per_slot, []
    for cell in cells:
        if cell in network.macros:
            own = [netsim.Link(cell, group) for group in outdoors if network.macro_of[group] == cell]
            choices.append([some for size in range(most + 1) for some in itertools.combinations(own, size)])
        else:
            groups = [int(network.home_of[cell]), *outdoors]
            choices.append(
                [(), *((netsim.Link(cell, group, power),) for group in groups for power in levels)]
            )
    for parts in itertools.product(*choices):
        links = sum(parts, ())
        if len({link.group for link in links}) == len(links):
            yield links


def shares_of_the_best(settings, drops, only_macros=False):
    """For weights like those of a run: 1 over rates that differ a hundredfold."""
    for drop in range(drops):
        network = network_of(settings | {"run.drop": drop})
        cells = network.macros if only_macros else range(network.small_cells.stop)
        choices = list(every_choice(network, cells, LEVELS))
        rates = np.zeros((len(choices), len(network.x_m)))
        for row, links in zip(rates, choices, strict=True):
            row[[link.group for link in links]] = network.evaluate(links).rate_bps_hz
        search = UtilitySearch(network, cells, LEVELS)
        for weights in 10 ** np.random.default_rng(drop).uniform(-1, 1, (20, len(network.x_m))):
            found = search.best_links(weights, reachable=network.small_cells)
            true_rates = network.evaluate(found[["cell", "group", "power"]].tolist()).rate_bps_hz
            assert found["rate_bps_hz"] == pytest.approx(true_rates, rel=1e-6, abs=1e-9)
            yield weights[found["group"]] @ true_rates / (rates @ weights).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"layout.radius_m": 1000, "layout.deployment": "edge"},
        {"layout.groups": 6, "layout.small_cells": 3, "macro.antennas": 8},
        {"link.direction": "uplink"},
        {"layout.sectors": 3, "propagation.model": "3gpp"},
        {"link.rate_model": "attenuated", "small_cell.backhaul_mbps": 100},
    ],
    ids=str,
)
def test_the_planner_s_choice_averages_97_percent_of_the_best(settings):
    shares = list(shares_of_the_best(TINY | settings, 6))
    assert max(shares) == pytest.approx(1)
    assert np.mean(shares) >= 0.97


def test_so_does_the_scheduler_s():
    settings = {"layout.groups": 12, "layout.small_cells": 0, "macro.antennas": 16}
    assert np.mean(list(shares_of_the_best(settings, 6, only_macros=True))) >= 0.97


def test_quick_log2_is_good_to_a_part_in_ten_million():
    values = np.append(1 + np.logspace(-9, 0, 300), np.logspace(0.3, 200, 300))
    found = list(map(compiled(lambda value: quick_log2(value)), values))
    assert found == pytest.approx(np.log2(values), rel=1e-7)


@pytest.mark.parametrize("settings", [FAIR, MAX_UTILITY], ids=str)
@pytest.mark.slow
def test_with_one_beam_and_fixed_rates_proportional_fairness_is_equal_time(simulate, settings):
    """The closed form: the sum of log(share × rate) is highest for equal shares, whatever the rates."""
    sites = write_layout([(110, 0, 0), (0, 250, 0), (-480, 0, 0)])
    run = simulate(settings | sites | {"macro.groups_per_slot": 1, "run.slots": 3000})
    assert run.groups.mean_rate_bps_hz.max() > 3 * run.groups.mean_rate_bps_hz.min()
    assert run.groups.served_slots.tolist() == pytest.approx([1000] * 3, rel=0.02)


def test_the_search_heeds_what_a_group_meets_from_outside():
    network = network_of(write_layout([(300, 0, 0), (300, 1, 0)]) | {"macro.groups_per_slot": 1})
    search = UtilitySearch(network, [0])
    for outside_inr, expected in (([0.0, 50.0], 0), ([50.0, 0.0], 1)):
        (link,) = search.best_links(np.ones(2), outside_inr=np.array(outside_inr))
        assert link["group"] == expected
    (link,) = search.best_links(np.array([1.0, 0.0]), outside_inr=np.array([50.0, 0.0]))
    assert link["rate_bps_hz"] == pytest.approx(
        network.macro_streams[0] * np.log2(1 + network.macro_snr[0] / 51)
    )


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, GRID, {"link.direction": "uplink"}], ids=["one site", "grid", "uplink"])
def test_each_raises_the_sum_of_log_rates(simulate, more):
    plain, fair, planned = (
        simulate(more | settings | {"run.slots": 600}).summary["rate_geomean_bps_hz"]
        for settings in ({}, FAIR, MAX_UTILITY)
    )
    assert plain < fair < planned


@pytest.mark.slow
def test_max_utility_beats_the_paper_s_best_on_drops_that_it_was_not_tuned_on(performed):
    schemes = ["offload_onoff", "max_utility"]
    sweep = {"drops": 2, "vary": {"coordination.scheme": schemes}}
    study = netsim.run(
        SCENARIOS / "edge_offload.toml", {"coordination.gamma": 0.1, "run.slots": 800, "sweep": sweep}, jobs=1
    )
    baseline, planned = (study.results[study.results["coordination.scheme"] == name] for name in schemes)
    assert planned.rate_geomean_bps_hz.mean() >= 1.7 * baseline.rate_geomean_bps_hz.mean()
    assert planned.rate_p5_bps_hz.mean() >= 3.5 * baseline.rate_p5_bps_hz.mean()


def test_it_uses_the_levels_that_it_is_given_and_moves_groups_between_tiers(simulate):
    run = simulate(MAX_UTILITY | {"coordination.power_levels_db": [0, -10], "layout.small_cells": 15})
    powers = run.rates.groupby("tier", observed=True).power.unique()
    assert list(powers["macro"]) == [1]
    assert sorted(powers["small"]) == pytest.approx([0.1, 1])
    assert run.rates.groupby("group").tier.nunique().max() == 2


@pytest.mark.parametrize("control", [{}, {"delay_ms": 2, "lookahead_slots": 2}], ids=str)
@pytest.mark.parametrize("more", [{}, GRID], ids=["one site", "grid"])
@pytest.mark.slow
def test_it_gives_no_link_to_an_empty_queue(simulate, more, control):
    class Watched(netsim.Planner):
        def __init__(self):
            self.planner = MaxUtility([0, -6])

        def assign(self, view):
            links = list(self.planner.assign(view))
            view.log(links=len(links), empty=sum(not view.queued_bits[link.group] > 0 for link in links))
            return links

    traffic = {"model": "ftp", "files_per_s": 20, "file_mb": 0.05}
    run = simulate(
        more | {"coordination.scheme": Watched, "traffic": traffic, "control": control, "run.slots": 300}
    )
    counts = run.log.groupby("name", observed=True).value.sum()
    assert counts["empty"] == 0
    assert counts["links"] == len(run.rates)  # a link to an empty queue would be left out
    assert (run.rates.rate_bps_hz > 0).all()
    assert run.summary["files_finished"] > 10 * run.summary["files_unfinished"]


def offloaded(run):
    rates = run.rates[run.rates.tier == "small"]
    return rates[~run.groups.has_small_cell[rates.group].to_numpy()]


def test_a_cell_whose_grant_would_be_late_gets_no_macro_group(simulate):
    in_time = simulate(MAX_UTILITY | {"control": {"delay_ms": 2, "lookahead_slots": 2}})
    late = simulate(MAX_UTILITY | {"control": {"delay_ms": 3, "lookahead_slots": 2}})
    assert len(offloaded(in_time)) > 50
    assert late.summary["starved_groups"] == 0
    assert offloaded(late).empty


def test_a_silent_cell_gets_no_macro_group_after_a_lease(simulate):
    class Watched(netsim.Planner):
        def assign(self, view):
            view.log(reachable=1 in view.reachable_cells)
            return []

    outage = {"control.outages": [{"cell": 1, "start_slot": 10, "end_slot": 100}]}
    log = simulate(outage | {"coordination.scheme": Watched}).log
    assert log.slot[log.value == 0].tolist() == list(range(9 + 41, 100))


@pytest.mark.slow
@pytest.mark.parametrize(("fallback", "same_cells"), [("off", {"control.loss": 1}), ("on", {})])
def test_with_late_grants_it_plans_for_what_the_cells_will_really_do(simulate, notes, fallback, same_cells):
    keys = {"run.slots": 1500, "control.fallback": fallback, "control.delay_ms": 1}
    planned = simulate(keys | MAX_UTILITY).summary
    baseline = simulate(keys | same_cells | {"coordination.scheme": "onoff"}).summary
    assert planned["small_on_fraction"] == baseline["small_on_fraction"]
    assert planned["rate_geomean_bps_hz"] > baseline["rate_geomean_bps_hz"]
    assert "offloads nothing here" in notes()


def test_its_means_are_those_of_the_delivered_rates_though_grants_are_late_and_feedback_overtakes(simulate):
    made = []

    class Watched(MaxUtility):
        def assign(self, view):
            made[:] = [self]
            return super().assign(view)

    control = {"jitter_ms": 8, "lookahead_slots": 4}
    run = simulate({"coordination.scheme": Watched, "control": control, "run.slots": 1500})
    faded = run.rates.rate_bps_hz * 0.999 ** (1499 - run.rates.slot) / 1000
    believed = made[0]._fairness._means.mean
    assert run.summary["fallback_fraction"] > 0.3
    assert believed == pytest.approx(faded.groupby(run.rates.group).sum().to_numpy(), rel=0.1)


def test_a_group_that_comes_back_from_offloading_does_not_crowd_the_others_out(simulate):
    outages = [{"cell": cell, "start_slot": 1500, "end_slot": 2000} for cell in range(1, 7)]
    keys = {
        "coordination": {"scheme": "offload", "gamma": 0.05},
        "control.outages": outages,
        "run.slots": 1650,
    }
    rates = simulate(FAIR | keys).rates.query("tier == 'macro'")
    before, after = (rates.query(f"{start} <= slot < {start + 100}").group for start in (1400, 1545))
    turns = after[~after.isin(before)].value_counts()
    assert len(turns) > 3
    assert turns.max() < 75  # with the mean that it left with, it would be picked in all 100 slots
