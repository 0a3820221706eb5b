"""A drop before any beam: its groups and cells, the gains between them, and each group's best macro."""

import itertools
from collections.abc import Iterator

import numpy as np

from netsim.channel.antennas import antennas_of, relative_powers
from netsim.channel.buildings import draw_buildings, has_buildings
from netsim.channel.panel import Panels
from netsim.channel.propagation import cell_powers, path_gains
from netsim.scenario.schema import Scenario
from netsim.topology.cells import make_cells
from netsim.topology.hotspots import Hotspots
from netsim.topology.layout import draw_layout
from netsim.topology.sites import SiteLayout

_COLUMNS_AT_ONCE = 32


class Coverage:
    def __init__(
        self,
        scenario: Scenario,
        site_layout: SiteLayout,
        hotspots: Hotspots | None,
        own_gains: np.ndarray | None = None,
    ) -> None:
        """`own_gains` takes the place of the law's path gains, except where it is NaN."""
        self.scenario, self.site_layout = scenario, site_layout
        self.layout = layout = draw_layout(scenario, site_layout, hotspots)
        self.cells = cells = make_cells(site_layout, layout)
        self.power = cell_powers(scenario, site_layout, len(cells.small_cells))  # [cell]
        buildings = draw_buildings(scenario, layout)
        self.path_gain = self._empty_path_gain()  # [group, cell]
        if own_gains is None or np.isnan(own_gains).any():
            _fill_columns(self.path_gain, path_gains(scenario, site_layout, layout, buildings))
        if own_gains is not None:
            np.copyto(self.path_gain, own_gains, where=~np.isnan(own_gains))
        self.antennas = antennas_of(scenario, site_layout)
        self._panels = Panels(site_layout, self.antennas, scenario.macro.rows, layout, buildings.height_m)

        self.coupling = self._couplings()  # [macro, group]: a E V, with the beam meant for that group
        powers = relative_powers(scenario, site_layout) * ~site_layout.is_repeat
        self.best_macro = (powers[:, None] * self.coupling).argmax(axis=0)  # [group]
        self.height_m = buildings.height_m
        is_home = np.isin(np.arange(len(layout.x_m)), layout.home_groups)
        self.indoor = buildings.inside if has_buildings(scenario.propagation) else is_home

    @property
    def best_coupling(self) -> np.ndarray:
        """[group]"""
        return self.coupling[self.best_macro, np.arange(len(self.best_macro))]

    def _empty_path_gain(self) -> np.ndarray:
        return np.empty((len(self.layout.x_m), len(self.cells)))

    def _couplings(self) -> np.ndarray:
        return np.array([self.path_gain[:, macro] * self._panels.aimed(macro) for macro in self.cells.macros])

    def large_scale_gain(self, macro: int, beams: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """[beam, group]: a E V, which is all of a gain but the part that the macro's columns give."""
        gain = self.path_gain[groups, macro] * self._panels.gain(macro, beams, groups)
        return np.broadcast_to(gain, (len(beams), len(groups)))

    def geometry_db(self) -> dict[str, np.ndarray]:
        """Over groups, as in 3GPP's calibration: without small cells, and without the gain of the columns."""
        in_use = ~self.site_layout.is_repeat
        received = self.coupling * (self.power[self.cells.macros] * in_use)[:, None]
        is_own = np.array(self.cells.macros)[:, None] == self.best_macro
        own, others = received.max(axis=0), np.where(is_own, 0, received).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):  # a user's table may give a group no path
            return {
                "coupling_loss_db": -10 * np.log10(self.best_coupling),
                "geometry_db": 10 * np.log10(own / (1 + others)),
                "geometry_sir_db": 10 * np.log10(own / (others if in_use.sum() > 1 else np.nan)),
            }


def _fill_columns(table: np.ndarray, columns: Iterator[np.ndarray]) -> None:
    """Some at a time, since one alone would touch a page of memory for each number."""
    for start in range(0, table.shape[1], _COLUMNS_AT_ONCE):
        some = list(itertools.islice(columns, _COLUMNS_AT_ONCE))
        table[:, start : start + len(some)] = np.array(some).T
