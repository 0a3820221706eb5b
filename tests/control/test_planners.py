import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from tests.helpers import GRID, SMALL


def restless(plans):
    """A planner that moves groups anew in every slot, which is the hardest case. It notes its plans."""

    class Restless(netsim.Planner):
        def assign(self, view):
            network = view.network
            free = self.rng.permutation(
                np.setdiff1d(np.arange(len(network.x_m)), network.home_groups)
            ).tolist()
            links = []
            for cell in network.small_cells:
                group = network.home_of[cell] if self.rng.random() < 0.4 or not free else free.pop()
                links += [netsim.Link(cell, group, self.rng.uniform(0.1, 1))] * (self.rng.random() < 0.8)
            links += [netsim.Link(network.macro_of[group], group, 0.5) for group in free[:4]]
            plans[view.slot] = {
                cell: (group, power) for cell, group, power in links if cell in network.small_cells
            }
            plans[view.slot, "macros"] = set(free[:4])
            return links

    return {"coordination.scheme": Restless}


@settings(max_examples=60)
@given(
    control=st.fixed_dictionaries(
        {
            "delay_ms": st.sampled_from([0, 0.5, 2, 5]),
            "jitter_ms": st.sampled_from([0, 4]),
            "loss": st.sampled_from([0, 0.2, 0.7]),
            "lookahead_slots": st.sampled_from([0, 2, 6]),
            "fallback": st.sampled_from(["hold", "on", "off"]),
        }
    ),
    outages=st.lists(st.tuples(st.integers(0, 5), st.integers(0, 60), st.integers(1, 60)), max_size=3),
    seed=st.integers(0, 100),
    shipped=st.booleans(),
    grid=st.booleans(),
    traffic=st.sampled_from(["full_buffer", "ftp"]),
)
def test_no_delay_loss_or_outage_serves_a_group_twice(
    simulate, control, outages, seed, shipped, grid, traffic
):
    plans, first = {}, 7 if grid else 1
    down = [
        {"cell": first + cell, "start_slot": start, "end_slot": start + length}
        for cell, start, length in outages
    ]
    run = simulate(
        (GRID if grid else {"layout.groups": 12})
        | ({"coordination.scheme": "max_utility"} if shipped else restless(plans))
        | {"control": control | {"outages": down}, "run": {"seed": seed, "slots": 80}}
        | {"traffic": {"model": traffic, "files_per_s": 100, "file_mb": 0.05}}
    )
    assert not run.rates.duplicated(["slot", "group"]).any()
    guests = run.rates[(run.rates.tier == "small") & ~run.groups.has_small_cell[run.rates.group].to_numpy()]
    for link in () if shipped else guests.itertuples():
        assert plans[link.slot][link.cell] == (link.group, link.power)


def test_the_air_carries_the_plan_and_adds_nothing(simulate):
    plans = {}
    run = simulate(restless(plans) | {"control": {"delay_ms": 2, "lookahead_slots": 2}})
    network = netsim.build_network(SMALL)
    for slot, rows in run.rates.groupby("slot"):
        small = rows[rows.tier == "small"]
        assert {link.cell: (link.group, link.power) for link in small.itertuples()} == plans[slot]
        assert set(rows.group[rows.tier == "macro"]) == plans[slot, "macros"]
        figures = network.evaluate(map(netsim.Link, rows.cell, rows.group, rows.power))
        assert rows.rate_bps_hz.tolist() == pytest.approx(figures.rate_bps_hz)


@pytest.mark.parametrize("fallback", ["on", "off", "hold"])
def test_without_its_word_a_cell_serves_at_most_its_home_group(simulate, fallback):
    plans = {}
    run = simulate(restless(plans) | {"control": {"delay_ms": 2, "fallback": fallback}})
    homes = run.cells.home_group.dropna().astype(int).to_dict()
    expected = {
        (slot, cell, home): 1 if fallback == "on" else plans[slot - 2][cell][1]
        for slot in range(run.slots)
        for cell, home in homes.items()
        if fallback == "on" or (fallback == "hold" and plans.get(slot - 2, {}).get(cell, [-1])[0] == home)
    }
    small = run.rates[run.rates.tier == "small"]
    assert small.set_index(["slot", "cell", "group"]).power.to_dict() == expected
    assert set(run.decisions.reason) == {f"fallback_{fallback}"}
