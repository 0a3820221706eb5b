"""Block diagonalisation: beams that keep out of other groups' dominant eigenspaces."""

import numpy as np

from netsim.channel.one_ring import Covariance
from netsim.phy.codebook import Beam

_RIDGE = 1e-10  # lets eigenspaces overlap; what stays in them is below a quarter of this, in power
_LEAST_SURVIVING = 0.01  # a direction that keeps less of its power than this is given up


def project_beams(designs: list[tuple[Covariance, Beam]], count: int) -> list[Beam]:
    """Each of the first `count` beams, projected away from all the others.

    With U = [B_1 … B_n] and Γ = (UᴴU)⁻¹, the part of B_g outside all the others is U Γ[:, g] Γ[g, g]⁻¹.
    So one inverse serves every group. A beam of which nothing survives is sent as it was.
    """
    stacked = np.hstack([beam.vectors for _, beam in designs])
    ends = np.cumsum([0] + [len(beam.eigenvalues) for _, beam in designs[:count]])
    gram = stacked.conj().T @ stacked + _RIDGE * np.eye(stacked.shape[1])
    inverse = np.linalg.solve(gram, np.eye(len(gram), ends[-1]))
    duals = stacked @ inverse

    beams = []
    for (covariance, beam), start, end in zip(designs, ends[:-1], ends[1:], strict=False):
        outside = duals[:, start:end] @ np.linalg.inv(inverse[start:end, start:end])
        surviving, turn = np.linalg.eigh(outside.conj().T @ outside)
        kept = surviving >= _LEAST_SURVIVING
        basis = outside @ (turn[:, kept] / np.sqrt(surviving[kept]))
        beams.append(Beam.through(basis, covariance) if kept.any() else beam)
    return beams
