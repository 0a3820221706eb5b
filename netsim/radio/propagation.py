"""Path gains, and transmit powers over the noise."""

import math

import numpy as np

from netsim.radio.layout import Layout
from netsim.radio.randomness import Stream, generator
from netsim.radio.tr38901 import UMA, UMI, Environment
from netsim.scenario.schema import PropagationKeys, Scenario

_THERMAL_NOISE_DBM_PER_HZ = -174.0


def noise_dbm(scenario: Scenario) -> float:
    bandwidth_db = 10 * math.log10(scenario.run.bandwidth_mhz * 1e6)
    return _THERMAL_NOISE_DBM_PER_HZ + bandwidth_db + scenario.propagation.noise_figure_db


def transmit_powers(scenario: Scenario) -> tuple[float, float]:
    """P_0 of the macro and P_1 of a small cell, over the noise."""
    keys = scenario.propagation
    if keys.model == "3gpp":
        macro = 10 ** ((scenario.macro.power_dbm - noise_dbm(scenario)) / 10)
    else:
        edge_gain = float(cutoff_gain(keys, np.array(scenario.layout.radius_m)))
        macro = 10 ** (keys.cell_edge_snr_db / 10) / edge_gain
    return macro, macro * 10 ** (scenario.small_cell.power_offset_db / 10)


def cutoff_gain(keys: PropagationKeys, distance_m: np.ndarray) -> np.ndarray:
    """The paper's law without walls: 1 / (1 + (d / d_0)^α)."""
    return 1 / (1 + (distance_m / keys.cutoff_m) ** keys.exponent)


def path_gains(scenario: Scenario, layout: Layout) -> np.ndarray:
    """a[group, cell], with walls: a home group is indoors, and so is its small cell."""
    keys = scenario.propagation
    wall = 10 ** (-keys.wall_loss_db / 10)
    group_wall = np.ones(len(layout.x_m))
    group_wall[layout.home_groups] = wall

    _, first, place = np.unique(layout.x_m + 1j * layout.y_m, return_index=True, return_inverse=True)
    spot = first[place]  # [group]: the first group on its spot, whose draws it shares

    def outdoors(distance_m: np.ndarray, environment: Environment, site: int) -> np.ndarray:
        if keys.model == "cutoff":
            return cutoff_gain(keys, distance_m)
        # A stream for each site, so that a link's draw does not depend on which other cells exist.
        rng = generator(scenario.run, Stream.SHADOWING, site)
        return _drawn_gain(keys, environment, distance_m, rng)[spot]

    gain = np.empty((len(layout.x_m), 1 + len(layout.home_groups)))
    gain[:, 0] = outdoors(np.hypot(layout.x_m, layout.y_m), UMA, 0) * group_wall
    for cell, home in enumerate(layout.home_groups.tolist(), start=1):
        walls = wall * group_wall
        walls[home] = 1
        distance_m = np.hypot(layout.x_m - layout.x_m[home], layout.y_m - layout.y_m[home])
        gain[:, cell] = outdoors(distance_m, UMI, 1 + int(spot[home])) * walls
    return gain


def _drawn_gain(
    keys: PropagationKeys, environment: Environment, distance_m: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    sight, shadow = rng.spawn(2)
    los = sight.random(len(distance_m)) < environment.los_probability(distance_m)
    loss_db = environment.path_loss_db(distance_m, los, keys.carrier_ghz)
    if keys.shadowing:
        loss_db += np.where(los, *environment.shadowing_db) * shadow.standard_normal(len(distance_m))
    return 10 ** (-loss_db / 10)
