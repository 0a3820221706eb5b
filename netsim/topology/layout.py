"""Where the groups are, and which of them hold a small cell."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netsim.randomness import Stream, generator
from netsim.scenario.schema import RunKeys, Scenario
from netsim.topology.hotspots import Hotspots
from netsim.topology.paths import Paths, Track, draw_paths
from netsim.topology.sites import SiteLayout, in_hexagon

_DISTANCE_POWER = {"interior": -1, "uniform": 0, "edge": 1}  # a group's weight is its distance to this
_LEAST_TRIED = 256  # places, at once


@dataclass(frozen=True)
class Layout:
    """Arrays over groups: the hotspots and then the isolated users, each site by site, and last the tracks.

    A mover's place is that for which its gains were last made.
    """

    x_m: np.ndarray
    y_m: np.ndarray
    ring_radius_m: np.ndarray
    isolated: np.ndarray
    home_groups: np.ndarray  # ascending, in the order of the small cells
    paths: Paths | None = None

    @functools.cached_property
    def movers(self) -> np.ndarray:
        """Ascending."""
        return self.paths.groups if self.paths else np.empty(0, dtype=np.int64)

    @functools.cached_property
    def is_mover(self) -> np.ndarray:
        return np.isin(np.arange(len(self.x_m)), self.movers)

    def move(self, groups: np.ndarray, place_m: np.ndarray) -> None:
        self.place_m[groups], self.x_m[groups], self.y_m[groups] = place_m, place_m.real, place_m.imag

    @functools.cached_property
    def place_m(self) -> np.ndarray:
        return self.x_m + 1j * self.y_m

    @functools.cached_property
    def spot(self) -> np.ndarray:
        """[group]: the first group on its spot, whose draws it shares."""
        _, first, place = np.unique(self.place_m, return_index=True, return_inverse=True)
        return first[place]


def draw_layout(
    scenario: Scenario, site_layout: SiteLayout, listed: Hotspots | None, tracks: Sequence[Track] = ()
) -> Layout:
    keys, run = scenario.layout, scenario.run
    hotspots_m = (
        listed.x_m + 1j * listed.y_m if listed else _scatter(site_layout, keys.groups, run, Stream.POSITIONS)
    )
    place_m = np.append(hotspots_m, _scatter(site_layout, keys.isolated_users, run, Stream.ISOLATED_USERS))

    largest_m = keys.ring_radius_max_m or keys.ring_radius_m
    ring_radius_m = generator(run, Stream.RINGS).uniform(
        keys.ring_radius_m, largest_m, len(place_m) + len(tracks)
    )
    if listed and listed.ring_radius_m is not None:
        ring_radius_m[: len(hotspots_m)] = listed.ring_radius_m

    distance_m = np.abs(site_layout.from_nearest_site_m(hotspots_m))
    if listed and listed.has_small_cell is not None:
        added = _deploy(scenario, distance_m[None, listed.candidates], keys.added_cells)
        home_groups = np.union1d(listed.standing, listed.candidates[added])
    else:
        home_groups = _deploy(
            scenario, distance_m.reshape(1 if listed else site_layout.tiles, -1), keys.small_cells
        )
    paths = draw_paths(scenario, site_layout, place_m, ~np.isin(np.arange(len(place_m)), home_groups), tracks)
    isolated = np.append(np.arange(len(place_m)) >= len(hotspots_m), np.zeros(len(tracks), dtype=bool))
    place_m = np.append(place_m, np.zeros(len(tracks)))
    if paths:
        place_m[paths.groups] = paths.at(0.0).place_m
    return Layout(place_m.real.copy(), place_m.imag.copy(), ring_radius_m, isolated, home_groups, paths)


def _scatter(site_layout: SiteLayout, count: int, run: RunKeys, stream: Stream) -> np.ndarray:
    """`count` places in each tile, uniformly: they are drawn over an annulus, and kept where they may lie."""
    centres_m = site_layout.site_m if site_layout.tiled else [0j]
    inner_m, outer_m = site_layout.exclusion_radius_m * (not site_layout.listed), site_layout.radius_m
    tiles = []
    for tile, centre_m in enumerate(centres_m):
        rng, kept_m = generator(run, stream, tile), np.empty(0, complex)
        while len(kept_m) < count:
            # By rows, so that adding groups moves none.
            area, turn = rng.random((max(count, _LEAST_TRIED), 2)).T
            distance_m, angle = np.sqrt(inner_m**2 + area * (outer_m**2 - inner_m**2)), 2 * np.pi * turn
            tried_m = distance_m * np.cos(angle) + 1j * (distance_m * np.sin(angle))
            fits = in_hexagon(tried_m, outer_m) if site_layout.tiled else site_layout.contains(tried_m)
            kept_m = np.append(kept_m, tried_m[fits])
        tiles.append(centre_m + kept_m[:count])
    return np.concatenate(tiles)


def _deploy(scenario: Scenario, distance_m: np.ndarray, count: int) -> np.ndarray:
    """In each row, a weighted draw without replacement: the winners of a race of exponential clocks."""
    weights, homes = np.maximum(distance_m, 1e-9) ** _DISTANCE_POWER[scenario.layout.deployment], []
    for tile, weight in enumerate(weights):
        finish = generator(scenario.run, Stream.HOME_GROUPS, tile).standard_exponential(len(weight)) / weight
        homes.append(tile * len(weight) + np.sort(np.argsort(finish)[:count]))
    return np.concatenate(homes)
