"""Gains follow the movers, and nothing that was derived from them stays behind."""

import numpy as np
import pytest

import netsim
from netsim.mac.equal_airtime import JointSelection
from netsim.mac.pool import Ranking
from tests import textbook
from tests.helpers import GRID, drop_of, network_of, write_layout

MOVING = {"mobility": {"model": "line", "moving_fraction": 0.5, "speed_kmh": 500}}
DRIVING = MOVING | {"run": {"slots": 12, "slot_ms": 200}, "layout.sectors": 3}


def scatter(network, slot=1):
    """Each mover goes to the place of the next."""
    place_m = (network.x_m + 1j * network.y_m)[np.roll(network.movers, 1)]
    drop_of(network).move(slot, network.movers, 0.97 * place_m + 11)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"macro.prebeamformer": "block_diagonal", "layout.sectors": 3, "macro.rows": 4},
        {"link.direction": "uplink", "macro": {"prebeamformer": "dft", "rows": 2, "downtilt_deg": 8}},
        {"propagation.model": "3gpp", "layout.sectors": 3, "pilots.coherence_symbols": 200},
        {"layout.macro_sites": 1, "propagation": {"model": "3gpp", "indoor_fraction": 0}},
    ],
    ids=str,
)
@pytest.mark.slow
def test_refreshed_gains_are_those_of_a_new_drop_with_the_groups_in_those_places(more):
    keys = GRID | more | {"layout.exclusion_radius_m": 0}
    network = network_of(keys | MOVING)
    home, (mover, other) = network.home_groups[0], network.movers[:2]

    def links():
        foreign = [((network.macro_of[other] + 1) % len(network.macros), other)]
        return [(network.macro_of[mover], mover), (network.small_cells[0], home), *foreign]

    before, macros = network.evaluate(links()), network.macro_of.copy()
    scatter(network, 12)
    is_home = np.isin(np.arange(len(macros)), network.home_groups).astype(int)
    listed = write_layout(zip(network.x_m.tolist(), network.y_m.tolist(), is_home, strict=True))
    fresh = network_of(keys | listed | {"propagation.spatial_consistency": True})
    assert network.refreshed_slot == 12
    assert network.macro_of.tolist() == fresh.macro_of.tolist()
    assert len(network.macros) == 1 or (network.macro_of != macros).any()
    for name in ("gain_matrix", "macro_snr", "macro_gain", "macro_streams", "default_cell"):
        np.testing.assert_allclose(getattr(network, name), getattr(fresh, name), rtol=1e-6, atol=1e-24)
    np.testing.assert_allclose(drop_of(network).codebook.support, drop_of(fresh).codebook.support)
    np.testing.assert_allclose(network.evaluate(links()), fresh.evaluate(links()), rtol=1e-6)
    assert not np.allclose(before.snr, fresh.evaluate(links()).snr, rtol=0.1)


def test_within_the_exclusion_radius_the_gain_follows_the_true_distance_but_the_arc_does_not():
    network = network_of(MOVING)
    mover, ranks = network.movers[:1], []
    for distance_m in (100, 5):
        drop_of(network).move(1, mover, np.array([distance_m + 0j]))
        ranks.append(network.macro_streams[mover[0]])
        assert network.path_gain[mover[0], 0] == pytest.approx(1 / (1 + (distance_m / 50) ** 3.5))
    assert ranks[0] == ranks[1] >= 8


def test_drawn_channels_follow_a_mover(simulate):
    rows = [(400, 0, 0), (400, 0, 0.99), (0, 400, 1), (0, 400, 9)]
    write_layout(rows, "x_m,y_m,time", "tracks.csv")
    keys = {"link.fading": "rayleigh", "layout.small_cells": 0, "run": {"slots": 50, "slot_ms": 40}}
    moved = simulate(keys | write_layout([(-200, 100, 0)]) | {"mobility.file": "tracks.csv"}).rates
    there = simulate(keys | write_layout([(-200, 100, 0), (0, 400, 0)])).rates
    np.testing.assert_allclose(
        *(rows.query("slot >= 25").sort_values(["slot", "group"]).snr for rows in (moved, there))
    )


def test_tin_picks_by_the_new_gains():
    network, scheme = network_of(MOVING), netsim.shipped("tin")()
    priority, candidates = np.ones(40, np.int64), np.ones(40, bool)
    before = scheme.select(network, priority, candidates).tolist()
    scatter(network)
    assert (
        scheme.select(network, priority, candidates).tolist()
        == textbook.tin_selection(network, priority)
        != before
    )


def test_macros_that_take_turns_avoid_the_new_clashes():
    network = network_of(GRID | MOVING)
    drop, selection = drop_of(network), JointSelection(drop_of(network), 0.003)

    def picks(selection):
        groups = [drop.association.groups_of(macro) for macro in network.macros]
        return selection.pick(
            0, [Ranking(own, np.ones_like(own), np.ones(len(own), bool), 0.5) for own in groups]
        ).tolist()

    before = picks(selection)
    scatter(network)
    assert picks(selection) == picks(JointSelection(drop, 0.003)) != before


@pytest.mark.parametrize(
    ("key", "name", "hook"),
    [("coordination.scheme", "max_utility", "assign"), ("macro.scheduler", "proportional_fair", "pick")],
)
def test_the_utility_search_expects_the_new_rates(simulate, key, name, hook):
    def checked(self, view):
        answer, network = getattr(netsim.shipped(name), hook)(self, view), view.network
        links = self._search.best_links(
            np.isin(np.arange(40), network.movers).astype(float), reachable=range(3, 9)
        )
        true = network.evaluate(links[["cell", "group", "power"]].tolist()).rate_bps_hz
        view.log(error=abs(links["rate_bps_hz"] / true - 1).max(initial=0), refreshed=network.refreshed_slot)
        return answer

    log = simulate(DRIVING | {key: type("Checked", (netsim.shipped(name),), {hook: checked})}).log
    assert log.value[log.name == "refreshed"].nunique() == 12
    assert log.value[log.name == "error"].max() < 1e-5


def test_a_small_cell_measures_the_new_gains_also_of_the_movers_that_it_holds(simulate):
    class Watched(netsim.shipped("offload")):
        def decide(self, view):
            view.log(snr=view.snr, macro_inr=view.macro_inr)
            return netsim.Decision(True, "on")

    keys = {"coordination.scheme": Watched, "handover": {"small_cell_offset_db": 10, "time_to_trigger_ms": 0}}
    run = simulate(
        DRIVING | keys | {"run.slots": 40, "handover.interruption_ms": 0, "mobility.speed_kmh": 100}
    )
    traced = run.rates[run.rates.tier == "small"]
    assert (run.handovers.query("outcome == 'done'").source >= 3).any()
    for name in ("snr", "macro_inr"):
        np.testing.assert_allclose(run.log.value[run.log.name == name], traced[name])
