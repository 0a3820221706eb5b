import numpy as np
import pytest

import netsim
from netsim import Link
from tests.helpers import GRID, SMALL, write_layout


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(
    "keys",
    [
        {"coordination.scheme": "tin", "link.rate_model": "attenuated", "small_cell.backhaul_mbps": 100},
        GRID
        | {
            "layout.sectors": 3,
            "coordination": {"scheme": "offload_onoff", "gamma": 0.01},
            "layout.isolated_users": 2,
        },
        GRID | {"macro.prebeamformer": "block_diagonal", "macro.nulled_cells": 1},
    ],
)
def test_a_runs_traced_links_give_its_traced_rates_in_any_order(simulate, keys, direction):
    keys = keys | {"link.direction": direction, "run.slots": 5}
    network = netsim.build_network(SMALL, keys)
    for _, rows in simulate(keys).rates.sample(frac=1, random_state=1).groupby("slot"):
        found = network.evaluate(map(Link, rows.cell.to_numpy(), rows.group.to_numpy()))
        for name, values in found._asdict().items():
            np.testing.assert_allclose(values, rows[name], rtol=1e-6)


@pytest.fixture
def network():
    """Three macros, of which the first has groups 0 to 2 and the second group 3. Cells 3 and 4 are small."""
    rows = [(200, 100, 0), (300, 100, 0), (200, 200, 0), (-200, 100, 0), (0, -200, 1), (50, -300, 1)]
    keys = {"layout.sectors": 3, "macro.groups_per_slot": 2, "small_cell.antennas": 4}
    return netsim.build_network(SMALL, write_layout(rows) | keys)


def test_a_share_scales_a_links_signal_and_what_it_causes_and_nothing_else(network):
    full, less = (network.evaluate([Link(0, 0, share), Link(0, 1), (3, 2, share)]) for share in (1, 0.25))
    assert less.snr == pytest.approx(full.snr * [0.25, 1, 0.25])
    assert [less.macro_inr[:2], less.small_inr] == [
        pytest.approx(full.macro_inr[:2] * [1, 0.25]),
        pytest.approx(full.small_inr / 4),
    ]
    assert network.evaluate([]).rate_bps_hz.tolist() == []


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ([Link(0, 0), Link(3, 0)], r"links\[1\] is Link\(cell=3, group=0, power=1.0\).*served twice"),
        ([Link(3, 0), Link(3, 1), Link(3, 4), Link(3, 5)], r"links\[3\].*at most S̄ = 3"),
        ([Link(0, 0), Link(0, 3), Link(0, 4)], r"links\[2\].*at most G = 2"),
        *(([Link(cell, 0)], "cells are 0 to 4") for cell in (5, -1, 10**400)),
        ([Link(0, -1)], "groups are 0 to 5"),
        *(([Link(0, 0, power)], "above 0 and at most 1") for power in (0, 1.01, -1, np.nan, np.inf)),
        *(
            ([link], "a link is netsim.Link")
            for link in (Link(0.0, 0), Link(True, 0), Link(0, 0, "1"), (0,), None)
        ),
        (Link(0, 0), "Give a list"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_invalid_set_is_refused_with_the_link_and_the_rule(network, links, words):
    for method in (network.evaluate, network.interference):
        with pytest.raises(ValueError, match=words):
            method(links)
