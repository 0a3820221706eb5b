"""Where the groups are, and which of them hold a small cell. The macro stands at the origin."""

from dataclasses import dataclass

import numpy as np

from netsim.radio.randomness import Stream, generator
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.schema import LayoutKeys, Scenario

_DISTANCE_POWER = {"interior": -1, "uniform": 0, "edge": 1}  # a group's weight is its distance to this


@dataclass(frozen=True)
class Layout:
    """Arrays over groups: the hotspots first, then the isolated users."""

    x_m: np.ndarray
    y_m: np.ndarray
    ring_radius_m: np.ndarray
    isolated: np.ndarray
    home_groups: np.ndarray  # ascending, in the order of the small cells

    @property
    def place_m(self) -> np.ndarray:
        return self.x_m + 1j * self.y_m


def draw_layout(scenario: Scenario, sites: Hotspots | None) -> Layout:
    keys, run = scenario.layout, scenario.run
    if sites is None:
        sites = Hotspots(*_uniform_over_annulus(keys, keys.groups, generator(run, Stream.POSITIONS)))
    hotspots = len(sites.x_m)
    users = _uniform_over_annulus(keys, keys.isolated_users, generator(run, Stream.ISOLATED_USERS))
    x_m, y_m = np.hstack([(sites.x_m, sites.y_m), users])

    largest_m = keys.ring_radius_max_m or keys.ring_radius_m
    ring_radius_m = generator(run, Stream.RINGS).uniform(keys.ring_radius_m, largest_m, len(x_m))
    if sites.ring_radius_m is not None:
        ring_radius_m[:hotspots] = sites.ring_radius_m

    if sites.has_small_cell is None:
        home_groups = _deploy(keys, np.hypot(sites.x_m, sites.y_m), generator(run, Stream.HOME_GROUPS))
    else:
        home_groups = np.flatnonzero(sites.has_small_cell)
    return Layout(x_m, y_m, ring_radius_m, np.arange(len(x_m)) >= hotspots, home_groups)


def _uniform_over_annulus(
    keys: LayoutKeys, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    area, turn = rng.random((count, 2)).T  # by rows, so that adding groups moves none
    distance_m = np.sqrt(keys.exclusion_radius_m**2 + area * (keys.radius_m**2 - keys.exclusion_radius_m**2))
    return distance_m * np.cos(2 * np.pi * turn), distance_m * np.sin(2 * np.pi * turn)


def _deploy(keys: LayoutKeys, distance_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A weighted draw without replacement: the winners of a race of exponential clocks."""
    weight = np.maximum(distance_m, 1e-9) ** _DISTANCE_POWER[keys.deployment]
    finish = rng.standard_exponential(len(weight)) / weight
    return np.sort(np.argsort(finish)[: keys.small_cells])
