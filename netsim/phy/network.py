"""What a user's scheme sees of a drop."""

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netsim.channel.propagation import transmit_powers
from netsim.phy.gains import MACRO_TIER, SMALL_TIER

if TYPE_CHECKING:
    from netsim.phy.drop import Drop
    from netsim.phy.evaluation import Evaluator


class Link(NamedTuple):
    """A cell serves a group, with each stream at this share of its power."""

    cell: int
    group: int
    power: float = 1.0


class LinkFigures(NamedTuple):
    """Arrays over links. The powers are those of one stream, linear and over the noise."""

    streams: np.ndarray
    snr: np.ndarray
    macro_inr: np.ndarray
    small_inr: np.ndarray
    rate_bps_hz: np.ndarray


class Network:
    """The channel statistics, in read-only arrays. Powers are linear and relative to the noise."""

    def __init__(self, drop: "Drop") -> None:
        layout, gains = drop.layout, drop.gains
        self._drop, self.scenario = drop, drop.scenario.model_copy(deep=True)  # its params are dicts
        self.macros, self.small_cells = drop.cells.macros, drop.cells.small_cells  # ranges of cell ids
        self.macro_power, self.small_power = transmit_powers(drop.scenario)  # P_0 and P_1
        self.cell_power = _read_only(drop.power)  # [cell]: a listed macro may have its own
        self.x_m, self.y_m = _read_only(layout.x_m), _read_only(layout.y_m)  # [group]
        self.home_groups = _read_only(layout.home_groups)  # in the order of the small cells
        self.home_of = _read_only(drop.cells.home_of)  # [cell]: −1 for a macro
        self.macro_of = _read_only(drop.macro_of)  # [group]
        self.path_gain = _read_only(drop.path_gain)  # [group, cell]: a, with walls
        self.macro_streams = _read_only(gains.streams[MACRO_TIER])  # [group]: S_g
        self.macro_gain = _read_only(gains.direct[MACRO_TIER])  # [group]: D_g
        self.macro_snr = _read_only(
            self.macro_gain * self.cell_power[self.macro_of] / self.macro_streams
        )  # [group]
        self.small_streams = _read_only(gains.streams[SMALL_TIER])  # [group]: S̄, or 1 for an isolated user
        self.small_gain = _read_only(gains.direct[SMALL_TIER].astype(np.int64))  # [group]: L − S̄ + 1

    def snr(self, cell: int) -> np.ndarray:
        """[group]: the SNR of one stream if the cell served that group alone; 0 for another macro's."""
        if cell in self.macros:
            return np.where(self.macro_of == cell, self.macro_snr, 0.0)
        return self.path_gain[:, cell] * self.small_gain * self.small_power / self.small_streams

    def leakage(self, beam: int) -> np.ndarray:
        """[group]: I, the gain from one stream of its macro's beam for `beam` to each group."""
        gains = self._drop.gains
        return np.take(gains.outward, gains.port_of_beam[beam], axis=0)

    def evaluate(self, links: Iterable[Link]) -> LinkFigures:
        """What these links would carry if they alone were on: the large-array values, without queues."""
        return self._evaluator.evaluate(links)

    @functools.cached_property
    def _evaluator(self) -> "Evaluator":
        from netsim.phy.evaluation import Evaluator  # late, so that `check` needs no numba

        return Evaluator(self._drop)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a Network is shared by all actors, so '{name}' can't be changed.")
        super().__setattr__(name, value)


def drop_of(network: Network) -> "Drop":
    """For netsim's own kernels."""
    return network._drop  # noqa: SLF001


def _read_only(array: np.ndarray) -> np.ndarray:
    """Unlike a plain view, it can't be made writeable again."""
    return np.asarray(array.data.toreadonly())
