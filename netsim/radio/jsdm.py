"""Each group's own macro beam (JSDM with per-group zero forcing), and how it leaks into every group.

All of it is at unit path gain, so drops that share positions share it, whatever their small cells.
"""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from netsim.radio import one_ring
from netsim.radio.layout import Layout
from netsim.radio.zero_forcing import deterministic_equivalent, stream_count
from netsim.scenario.schema import MacroKeys

_KEPT_BYTES = 400e6  # of covariance roots and beams, for the runs that need them in every slot


class Beam(NamedTuple):
    vectors: np.ndarray  # (M, b): the pre-beamformer B, turned so that Bᴴ R B is diagonal
    eigenvalues: np.ndarray  # (b,): that diagonal

    @classmethod
    def through(cls, basis: np.ndarray, covariance: one_ring.Covariance) -> "Beam":
        """The beam that spans some orthonormal columns."""
        seen = basis.conj().T @ covariance.root
        values, turn = np.linalg.eigh(seen @ seen.conj().T)
        return cls(basis @ turn, np.maximum(values, 1e-12))


class Codebook:
    """The beam that the macro has for each group, before it knows who else it will serve."""

    def __init__(self, layout: Layout, macro: MacroKeys) -> None:
        self._macro, self._isolated = macro, layout.isolated
        self._arcs_rad = one_ring.arcs_rad(layout.x_m, layout.y_m, layout.ring_radius_m)
        self.support = one_ring.supports(*self._arcs_rad)

        groups = len(layout.x_m)
        self.rank = np.empty(groups, dtype=np.int64)
        self.streams = np.empty(groups, dtype=np.int64)
        self.direct_gain = np.empty(groups)
        self._first_columns = np.empty((groups, 2 * macro.antennas))
        footprints = np.empty_like(self._first_columns)
        stored_bytes = 0
        for group in range(groups):
            covariance, beam = self._design(group)
            self._first_columns[group] = covariance.first_column.view(float)
            self.rank[group] = len(beam.eigenvalues)
            self.streams[group], self.direct_gain[group], footprints[group] = self.equivalent(group, beam)
            stored_bytes += covariance.root.nbytes + beam.vectors.nbytes
        self.leakage = self.leakage_of(footprints)  # [beam, victim]: the transpose of I
        self.design = functools.lru_cache(int(_KEPT_BYTES * groups / stored_bytes))(self._design)

    @functools.cached_property
    def leakage_into(self) -> np.ndarray:
        """[victim, beam]. The selections read it by rows, which is several times faster than by columns."""
        return np.ascontiguousarray(self.leakage.T)

    def equivalent(self, group: int, beam: Beam) -> tuple[int, float, np.ndarray]:
        """A beam's streams, its direct gain, and the footprint from which its leakage follows."""
        streams = 1 if self._isolated[group] else stream_count(len(beam.eigenvalues), self._macro.loading)
        direct_gain, shares = deterministic_equivalent(beam.eigenvalues, streams)
        return streams, direct_gain, one_ring.diagonal_sums(beam.vectors, shares)

    def leakage_of(self, footprints: np.ndarray) -> np.ndarray:
        """Shape (beams, groups): the gain from one stream of each beam to each group."""
        leakage = footprints @ self._first_columns.T
        return np.maximum(leakage, 0, out=leakage)

    def _design(self, group: int) -> tuple[one_ring.Covariance, Beam]:
        antennas = self._macro.antennas
        covariance = one_ring.covariance(antennas, *(float(part[group]) for part in self._arcs_rad))
        if self._macro.prebeamformer == "dft":
            return covariance, Beam.through(_dft_columns(antennas, *self.support[group]), covariance)
        held = np.cumsum(covariance.eigenvalues)
        rank = 1 + int(np.searchsorted(held, self._macro.rank_energy * held[-1]))
        return covariance, Beam(covariance.eigenvectors(rank), covariance.eigenvalues[:rank])


def codebook_key(layout: Layout, macro: MacroKeys) -> Hashable:
    """Equal for the runs that can share a codebook."""
    places = (layout.x_m, layout.y_m, layout.ring_radius_m, layout.isolated)
    return (*(part.tobytes() for part in places), *beam_settings(macro))


def beam_settings(macro: MacroKeys) -> tuple[Hashable, ...]:
    return macro.antennas, macro.loading, macro.rank_energy, macro.prebeamformer == "dft"


def _dft_columns(antennas: int, low: float, high: float) -> np.ndarray:
    """The DFT columns whose direction, sin α = 2k/M, lies in the support; or else the nearest one."""
    steps = np.arange(np.ceil(low * antennas / 2), np.floor(high * antennas / 2) + 1)[:antennas]
    if not len(steps):
        steps = np.array([np.round((low + high) * antennas / 4)])
    return one_ring.steering_vectors(antennas, 2 * steps / antennas, antennas**-0.5).T
