"""Gains can change during a run, and nothing that was derived from them stays behind."""

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.mac.equal_airtime import JointSelection
from netsim.mac.pool import Ranking
from tests import textbook
from tests.helpers import GRID, drop_of, network_of

CHANGED = np.array([9, 2, 30, 17])


def new_gains(network):
    """Lower for small cells, and alike for all macros, so that no group would choose another."""
    gains = network.path_gain[CHANGED] * np.array([[0.01], [30], [0.1], [100]])
    gains[:, network.small_cells] *= 0.2
    return gains


def gain_table(network):
    gains = network.path_gain.copy()
    gains[CHANGED] = new_gains(network)
    group, cell = np.indices(gains.shape).reshape(2, -1)
    pd.DataFrame({"group": group, "cell": cell, "path_gain_db": 10 * np.log10(gains.ravel())}).to_parquet(
        "g.parquet"
    )
    return {"propagation.file": "g.parquet"}


@pytest.mark.parametrize(
    "more", [{}, {"macro.prebeamformer": "block_diagonal"}, {"link.direction": "uplink"}], ids=str
)
def test_refreshed_gains_are_those_of_a_network_that_began_with_them(more):
    network = network_of(GRID | more)
    fresh = network_of(GRID | more | gain_table(network))
    links = [(network.macro_of[9], 9), ((network.macro_of[2] + 1) % 7, 2), (7, 30), (network.macro_of[4], 4)]
    before = network.evaluate(links)
    drop_of(network).refresh(12, CHANGED, new_gains(network))
    assert network.refreshed_slot == 12
    for name in ("gain_matrix", "macro_snr", "macro_gain"):
        np.testing.assert_allclose(getattr(network, name), getattr(fresh, name), rtol=1e-5)
    np.testing.assert_allclose(network.evaluate(links), fresh.evaluate(links), rtol=1e-5)
    assert not np.allclose(before.rate_bps_hz, fresh.evaluate(links).rate_bps_hz, rtol=0.1)


def refresh(network, slot=1):
    drop_of(network).refresh(slot, CHANGED, new_gains(network))


def test_tin_picks_by_the_new_gains():
    network, scheme = network_of(), netsim.shipped("tin")()
    priority, candidates = np.ones(40, np.int64), np.ones(40, bool)
    before = scheme.select(network, priority, candidates).tolist()
    refresh(network)
    assert (
        scheme.select(network, priority, candidates).tolist()
        == textbook.tin_selection(network, priority)
        != before
    )


def test_macros_that_take_turns_avoid_the_new_clashes():
    network = network_of(GRID)
    drop = drop_of(network)
    groups = [drop.association.groups_of(macro) for macro in network.macros]
    rankings = [Ranking(own, np.ones_like(own), np.ones(len(own), bool), 0.5) for own in groups]
    selection = JointSelection(drop, 0.003)
    before = selection.pick(0, rankings).tolist()
    drop.refresh(
        1, np.arange(56), drop.path_gain * np.where(drop.best_macro[:, None] == np.arange(21), 1, 30)
    )
    assert (
        selection.pick(0, rankings).tolist()
        == JointSelection(drop, 0.003).pick(0, rankings).tolist()
        != before
    )


@pytest.mark.parametrize(
    ("key", "name", "hook"),
    [("coordination.scheme", "max_utility", "assign"), ("macro.scheduler", "proportional_fair", "pick")],
)
def test_the_utility_search_expects_the_new_rates(simulate, key, name, hook):
    def checked(self, view):
        if view.slot == 2:
            refresh(view.network)
        answer = getattr(netsim.shipped(name), hook)(self, view)
        links = self._search.best_links(np.isin(np.arange(40), CHANGED).astype(float), reachable=range(1, 7))
        true = view.network.evaluate(links[["cell", "group", "power"]].tolist()).rate_bps_hz
        view.log(error=abs(links["rate_bps_hz"] / true - 1).max())
        return answer

    log = simulate({key: type("Checked", (netsim.shipped(name),), {hook: checked}), "run.slots": 4}).log
    assert log.value.tolist() == pytest.approx([0] * 4, abs=1e-5)


def test_a_small_cell_measures_the_new_gains(simulate):
    class Watched(netsim.Scheme):
        def macro_transmits(self, slot):
            if slot == 2:
                network = networks[0]
                drop_of(network).refresh(slot, np.arange(40), network.path_gain * 3)
            return True

        def decide(self, view):
            networks.append(view.network)
            view.log(snr=view.snr, macro_inr=view.macro_inr)
            return netsim.Decision(True, "on")

    networks = []
    run = simulate({"coordination.scheme": Watched, "run.slots": 4})
    traced = run.rates[run.rates.tier == "small"]
    assert traced.snr.iloc[-1] == pytest.approx(3 * traced.snr.iloc[5])
    for name in ("snr", "macro_inr"):
        np.testing.assert_allclose(run.log.value[run.log.name == name], traced[name])
