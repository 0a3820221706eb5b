"""Holds a user's table of path gains to the one layout that its ids belong to."""

from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netsim.errors import ScenarioError
from netsim.feedback import about, warning
from netsim.radio.buildings import draw_buildings, has_buildings
from netsim.radio.cells import make_cells
from netsim.radio.layout import Layout, draw_layout
from netsim.radio.propagation import transmit_powers
from netsim.scenario import limits
from netsim.scenario.files import InputFile, locate
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.loading import Origin, blaming
from netsim.scenario.schema import Scenario
from netsim.scenario.size import Size, size_of
from netsim.scenario.territory import Territory
from netsim.scenario.text import read_bytes

KEY = "propagation.file"

_HOPELESS_SNR = 1e-3


class OwnGains(NamedTuple):
    path_gain: np.ndarray  # [group, cell]
    file: InputFile
    notes: tuple[str, ...]
    layout: Hashable


def what_a_drop_moves(scenario: Scenario, hotspots: Hotspots | None) -> str | None:
    """The part of the layout that is drawn at random, with the way to fix it in place."""
    keys = scenario.layout
    if hotspots is None:
        return "the groups' positions (list them in 'layout.file')"
    if keys.isolated_users:
        return "the isolated users (remove 'layout.isolated_users')"
    if hotspots.has_small_cell is None and 0 < keys.small_cells < len(hotspots.x_m):
        return "the small cells (give the list a small_cell column)"
    if has_buildings(scenario.propagation) and scenario.propagation.indoor_fraction:
        return "the groups' heights (remove 'propagation.indoor_fraction')"
    return None


class GainsReader:
    """Each file is read once."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._read: dict[Path, OwnGains] = {}

    def read(
        self, name: str, scenario: Scenario, territory: Territory, hotspots: Hotspots | None
    ) -> OwnGains:
        path, layout = locate(KEY, name, self._origin), draw_layout(scenario, territory, hotspots)
        places = layout.place_m, layout.home_groups, territory.site_m[territory.site_of], territory.shifts_m
        mark = tuple(part.tobytes() for part in (*places, draw_buildings(scenario, layout).height_m))
        if path not in self._read:
            path_gain, file, notes = _read(path, size_of(scenario.layout, territory, hotspots))
            notes += _remarks(path_gain, scenario, territory, layout)
            if moved := what_a_drop_moves(scenario, hotspots):
                notes.append(
                    "it fits only the 'run.seed' and 'run.drop' that it was made for, since they draw "
                    f"{moved}."
                )
            self._read[path] = OwnGains(
                path_gain, file, tuple(about(path.name, text) for text in notes), mark
            )
        if self._read[path].layout != mark:
            raise ScenarioError(
                f"the ids in '{KEY}' belong to one layout, but here the positions or the cells differ from "
                "those at the first grid point. Run a study for each layout, with its own table."
            )
        return self._read[path]


def _read(path: Path, size: Size) -> tuple[np.ndarray, InputFile, list[str]]:
    from netsim.lists.containers import suffix_of
    from netsim.lists.path_gains import read_path_gains

    notes: list[str] = []
    with blaming(f"'{KEY}'"):
        content = read_bytes(path, limits.GAINS_BYTES)
        with blaming(str(path)):
            path_gain = read_path_gains(content, size.groups, size.macros + size.small_cells, notes)
    return path_gain, InputFile(content, suffix_of(content)), notes


def _remarks(
    path_gain: np.ndarray, scenario: Scenario, territory: Territory, layout: Layout
) -> Iterator[str]:
    cells, best = (
        make_cells(territory, layout, *transmit_powers(scenario)),
        path_gain[:, territory.macros].max(axis=1),
    )
    if cut_off := int((best == 0).sum()):
        yield (
            f"{cut_off:,} of the groups have no path to any macro. They belong to macro 0, and get nothing "
            "from it."
        )
    group, cell = np.nonzero(path_gain == 1)
    if len(far := np.flatnonzero(np.abs(layout.place_m[group] - cells.place_m[cell]) > 10)):
        yield warning(
            f"{len(far):,} pairs that stand apart have 0 dB, which is a path without loss, first group "
            f"{group[far[0]]} and cell {cell[far[0]]}. For no path, write -inf."
        )
    if scenario.propagation.model == "cutoff" and 0 < np.median(best) * cells.power[0] < _HOPELESS_SNR:
        yield warning(
            "its gains are far below those of the cutoff law, which still sets the power. For real path "
            'gains, set propagation.model = "3gpp", whose powers are in dBm.'
        )
