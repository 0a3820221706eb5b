import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from tests import textbook
from tests.helpers import GRID, SCHEMES, drop_of, network_of, write_layout

NETWORKS = st.fixed_dictionaries(
    {
        "run.drop": st.integers(0, 1000),
        "layout.groups": st.integers(10, 22),
        "layout.small_cells": st.integers(0, 9),
        "macro.groups_per_slot": st.integers(1, 12),
        "macro.airtime_slack": st.integers(0, 3),
        "macro.antennas": st.sampled_from([16, 64]),
        "coordination.gamma": st.sampled_from([0.01, 0.3]),
    }
)


@pytest.mark.slow
@given(NETWORKS, st.sampled_from(["none", "onoff", "offload"]))
def test_each_pick_is_the_models_and_picked_groups_never_overlap(simulate, network_keys, scheme):
    keys = network_keys | {"coordination.scheme": scheme, "run.slots": 25}
    run, network = simulate(keys), network_of(keys)
    support, streams = drop_of(network).codebook.support, network.macro_streams
    pool = run.groups.query("serving_cell == 0").group.tolist()
    for slot, priority in enumerate(run.priorities().to_numpy()):
        picks = run.rates.query(f"slot == {slot} and cell == 0").sort_values("pick").group.tolist()
        left = [
            group for group in pool if priority[group] >= priority[pool].max() - keys["macro.airtime_slack"]
        ]
        for count, pick in enumerate(picks):
            tied = [group for group in left if priority[group] == priority[left].max()]
            assert pick in tied
            if earlier := picks[:count]:
                shares = streams[tied] / (streams[earlier].sum() + streams[tied])
                assert (
                    pick
                    == tied[np.argmin(shares * [network.leakage(group)[earlier].max() for group in tied])]
                )
            left = [group for group in left if not textbook.overlap(support[group], support[pick])]
        assert not left or len(picks) == keys["macro.groups_per_slot"]
        assert not any(textbook.overlap(*support[list(pair)]) for pair in itertools.combinations(picks, 2))


@pytest.mark.slow
@settings(max_examples=15)
@given(NETWORKS, st.sampled_from([10, 25, 40]))
def test_a_tin_set_meets_the_condition_and_leaves_no_candidate(simulate, network_keys, edge_snr_db):
    keys = network_keys | {
        "coordination.scheme": "tin",
        "run.slots": 8,
        "propagation.cell_edge_snr_db": edge_snr_db,
    }
    run, network = simulate(keys), network_of(keys)
    for slot, priority in enumerate(run.priorities().to_numpy()):
        picks = run.rates.query(f"slot == {slot}").sort_values("pick").group.tolist()
        assert (textbook.kappas(network, picks) > 1).all()
        assert picks == textbook.tin_selection(network, priority)  # which ends only when no candidate is left


def test_tin_ranks_sets_whose_product_of_kappas_overflows(simulate):
    keys = {"layout.groups": 26, "layout.small_cells": 24, "propagation.wall_loss_db": 70, "run.slots": 1}
    network = network_of(keys | {"coordination.scheme": "tin"})
    picks = simulate(keys | {"coordination.scheme": "tin"}).rates.sort_values("pick").group.tolist()
    assert np.log10(textbook.kappas(network, picks[:-5])).sum() > 310
    assert picks == textbook.tin_selection(network, np.ones(26))


@pytest.mark.parametrize("drop", range(4))
def test_tin_picks_as_the_textbook_where_beams_and_small_cells_take_turns(drop):
    """In a run the beams nearly always come first, so a new beam seldom meets the small cells' links."""
    keys = {"layout.groups": 5, "layout.small_cells": 2, "macro.airtime_slack": 3, "macro.groups_per_slot": 2}
    network = network_of(GRID | keys | {"run.drop": drop})
    priority = np.random.default_rng(drop).integers(3, size=35)
    picks = netsim.shipped("tin")().select(network, priority, np.ones(35, bool)).tolist()
    assert picks == textbook.tin_selection(network, priority)


def test_tin_ranks_beams_whose_sharing_of_power_raises_the_product_of_kappas_out_of_range():
    """The macro's first beam has one stream, so a second one cuts its interference at 400 small cells.

    Together those cuts are too large for a float, and version 1.1 then missed the best beam.
    """
    keys = {"layout.groups": 420, "layout.small_cells": 400, "layout.isolated_users": 1}
    network = network_of(keys | {"macro.antennas": 128, "propagation.wall_loss_db": 70})
    first = [*network.home_groups.tolist(), 420]
    priority = np.zeros(421, int)
    priority[first] = np.arange(401, 0, -1)
    picks = netsim.shipped("tin")().select(network, priority, np.ones(421, bool)).tolist()

    def log_product(groups):
        kappas = textbook.kappas(network, groups)
        return np.log10(kappas).sum() if (kappas > 1).all() else -np.inf

    assert picks[:401] == first
    assert picks[401] == max(set(range(421)) - set(first), key=lambda group: log_product([*first, group]))


@pytest.mark.slow
@given(NETWORKS, st.sampled_from(SCHEMES))
def test_one_seed_gives_one_trace_in_which_no_group_is_served_twice(simulate, network_keys, scheme):
    keys = network_keys | {"coordination.scheme": scheme, "run.slots": 40, "control.jitter_ms": 1}
    first, again, uncoordinated = simulate(keys), simulate(keys), simulate(network_keys | {"run.slots": 1})
    assert not first.rates.duplicated(["slot", "group"]).any()
    for table in ("groups", "rates", "decisions", "messages"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(again, table), check_exact=True)
    same = ["x_m", "y_m", "has_small_cell", "rank", "streams"]
    pd.testing.assert_frame_equal(first.groups[same], uncoordinated.groups[same], check_exact=True)


def test_the_first_pick_is_uniform(simulate):
    layout = write_layout([(300, 0, 0), (300, 150, 0), (300, -150, 0)])
    counts = simulate(layout | {"run.slots": 900}).rates.query("pick == 0").group.value_counts()
    assert counts.tolist() == pytest.approx([300] * 3, abs=45)


def test_rounds_end_the_run_as_soon_as_every_macro_group_has_had_them(simulate):
    run = simulate({"run.rounds": 5, "run.slots": 10_000, "coordination.scheme": "offload"})
    macro = run.rates.query("cell == 0")
    assert run.complete
    assert macro.group.value_counts().min() == 5
    assert macro[macro.slot < run.slots - 1].group.value_counts().min() == 4
