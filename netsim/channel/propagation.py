"""Path gains, and transmit powers over the noise."""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np

from netsim.channel.antennas import antennas_of, macro_environment, relative_powers
from netsim.channel.buildings import Buildings, has_buildings
from netsim.channel.tr38901 import INDOOR_SHADOWING_DB, UMI, Environment
from netsim.randomness import Stream, generator
from netsim.scenario.schema import PropagationKeys, Scenario
from netsim.topology.layout import Layout
from netsim.topology.sites import SiteLayout, cell_radius_m

_THERMAL_NOISE_DBM_PER_HZ = -174.0


def noise_dbm(scenario: Scenario) -> float:
    bandwidth_db = 10 * math.log10(scenario.run.bandwidth_mhz * 1e6)
    return _THERMAL_NOISE_DBM_PER_HZ + bandwidth_db + scenario.propagation.noise_figure_db


def transmit_powers(scenario: Scenario) -> tuple[float, float]:
    """P_0 of a macro and P_1 of a small cell, over the noise."""
    keys = scenario.propagation
    if keys.model == "3gpp":
        macro = 10 ** ((scenario.macro.power_dbm - noise_dbm(scenario)) / 10)
    else:
        edge_gain = float(cutoff_gain(keys, np.array(cell_radius_m(scenario.layout))))
        macro = 10 ** (keys.cell_edge_snr_db / 10) / edge_gain
    return macro, macro * 10 ** (scenario.small_cell.power_offset_db / 10)


def cell_powers(scenario: Scenario, site_layout: SiteLayout, small_cells: int) -> np.ndarray:
    """[cell]: over the noise."""
    macro, small = transmit_powers(scenario)
    return np.append(macro * relative_powers(scenario, site_layout), np.full(small_cells, small))


def cutoff_gain(keys: PropagationKeys, distance_m: np.ndarray) -> np.ndarray:
    """The paper's law without walls: 1 / (1 + (d / d_0)^α)."""
    return 1 / (1 + (distance_m / keys.cutoff_m) ** keys.exponent)


def path_gains(
    scenario: Scenario, site_layout: SiteLayout, layout: Layout, buildings: Buildings
) -> Iterator[np.ndarray]:
    """Cell by cell, the gain a to each group, with walls and shadowing.

    A site's sectors share their draws.
    """
    keys, run = scenario.propagation, scenario.run
    wall = 1.0 if has_buildings(keys) else 10 ** (-keys.wall_loss_db / 10)  # around a home group and its cell
    group_wall = 10 ** (-buildings.loss_db / 10)
    group_wall[layout.home_groups] *= wall

    def outdoors(mast_m: complex, environment: Environment, stream: Stream, part: int) -> np.ndarray:
        """Each mast has a stream of its own, so that a link's draw does not depend on which others exist."""
        distance_m = np.abs(site_layout.offsets_m(layout.place_m, mast_m))
        if keys.model == "cutoff":
            return cutoff_gain(keys, distance_m)
        return _drawn_gain(keys, environment, distance_m, buildings, generator(run, stream, part))[
            layout.spot
        ]

    @functools.cache
    def from_site(site: int, height_m: float) -> np.ndarray:
        environment = dataclasses.replace(macro_environment(keys), mast_m=height_m)
        stream = Stream.OTHER_SITES if site else Stream.SHADOWING
        return outdoors(site_layout.site_m[site], environment, stream, site) * group_wall

    yield from map(
        from_site, site_layout.site_of.tolist(), antennas_of(scenario, site_layout).height_m.tolist()
    )
    for home in layout.home_groups.tolist():
        walls = wall * group_wall
        walls[home] = group_wall[home] if has_buildings(keys) else 1
        yield outdoors(layout.place_m[home], UMI, Stream.SHADOWING, 1 + int(layout.spot[home])) * walls


def _drawn_gain(
    keys: PropagationKeys,
    environment: Environment,
    distance_m: np.ndarray,
    buildings: Buildings,
    rng: np.random.Generator,
) -> np.ndarray:
    sight, shadow, clutter = rng.spawn(3)
    height_m, outdoors_m = buildings.height_m, np.maximum(distance_m - buildings.depth_m, 0)
    los = sight.random(len(distance_m)) < environment.los_probability(outdoors_m, height_m)
    clutter_m = environment.draw_clutter_m(distance_m, height_m, clutter) if environment.above_roofs else 1.0
    loss_db = environment.path_loss_db(distance_m, los, keys.carrier_ghz, height_m, clutter_m)
    if keys.shadowing:
        sigma_db = np.where(buildings.inside, INDOOR_SHADOWING_DB, np.where(los, *environment.shadowing_db))
        loss_db += sigma_db * shadow.standard_normal(len(distance_m))
    return 10 ** (-loss_db / 10)
