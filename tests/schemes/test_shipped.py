import numpy as np
import pytest

from tests.helpers import GRID, network_of


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid",
    [
        {},
        GRID
        | {
            "layout.sectors": 3,
            "macro.groups_per_slot": 1,
            "macro.rows": 4,
            "coordination.epsilon_1": 3,
            "coordination.epsilon_2": 0.003,
            "run.slots": 8,
        },
    ],
)
@pytest.mark.parametrize("scheme", ["onoff", "offload_onoff"])
def test_the_reason_names_the_test_that_turned_a_cell_off(simulate, scheme, grid):
    keys = {"coordination.scheme": scheme, "coordination.epsilon_1": 0.01, "run.slots": 60} | grid
    run, network = simulate(keys), network_of(keys)
    sharing = set(run.messages.query("kind == 'offload_confirm'").sender)
    names = {
        (0, 0): "clear",
        (1, 0): "receives_interference",
        (0, 1): "causes_interference",
        (1, 1): "receives_and_causes",
    }
    assert set(run.decisions.reason) == set(names.values())
    for slot, rows in run.rates.groupby("slot"):
        macro, served = rows[rows.tier == "macro"], dict(zip(rows.cell, rows.group, strict=True))
        power = macro.streams * network.macro_power / macro.groupby("cell").streams.transform("sum")
        macro_inr = sum(
            network.leakage(group) * share for group, share in zip(macro.group, power, strict=True)
        )
        for _, cell, on, reason, _ in run.decisions[run.decisions.slot == slot].itertuples(index=False):
            if on or cell not in sharing:  # otherwise the traces don't say whose turn it was
                group = served.get(cell, network.home_of[cell])
                receives = macro_inr[group] > keys["coordination.epsilon_1"] * network.snr(cell)[group]
                causes = (
                    network.path_gain[macro.group, cell] * network.small_power
                    > network.scenario.coordination.epsilon_2 * macro.snr
                ).any()
                assert (on, reason) == (not (receives or causes), names[receives, causes])


@pytest.mark.parametrize("scheme", ["offload", "eicic"])
def test_the_strongest_cell_that_passes_gamma_takes_a_group(simulate, scheme):
    keys = {"coordination.scheme": scheme, "coordination.gamma": 0.01}
    groups, network = simulate(keys).groups.query("not has_small_cell"), network_of(keys)
    small = network.path_gain[groups.group, 1:] * 3 * network.small_power / 8
    macro = (network.macro_gain * network.macro_power / network.macro_streams)[groups.group]
    assert ((small > 0.01 * macro[:, None]).sum(axis=1) > 1).any()
    assert (
        groups.serving_cell.tolist() == np.where(small.max(1) > 0.01 * macro, small.argmax(1) + 1, 0).tolist()
    )


@pytest.mark.parametrize("fraction", [0.025, 0.25, 0.6])
def test_eicic_serves_offloaded_groups_in_evenly_spread_blank_slots(simulate, fraction):
    run = simulate(
        {"coordination.scheme": "eicic", "coordination.gamma": 0.1, "coordination.blank_fraction": fraction}
    )
    blank = np.setdiff1d(np.arange(120), run.rates.query("cell == 0").slot)
    assert len(blank) == round(120 * fraction)
    assert np.ptp(np.diff(blank)) <= 1
    offloaded = run.groups.query("serving_cell > 0 and not has_small_cell")
    small = run.rates.query("cell > 0")
    expected = small.slot.isin(blank) & small.cell.isin(offloaded.serving_cell)
    assert small.group.isin(offloaded.group).tolist() == expected.tolist()
    assert offloaded.groupby("serving_cell").served_slots.agg(np.ptp).max() <= 1
    assert run.decisions.on.all()


def test_offload_onoff_hands_back_the_groups_that_would_starve(simulate):
    keys = {"coordination.gamma": 0.01, "run.slots": 1500, "coordination.scheme": "offload_onoff"}
    run = simulate(keys)
    returned = run.messages.query("kind == 'offload_return'").group.unique().astype(int)
    assert len(returned) > 0
    assert (run.groups.serving_cell[returned] == 0).all()
    assert set(run.rates.query("slot >= 750").group) >= set(run.groups.query("not has_small_cell").group)
