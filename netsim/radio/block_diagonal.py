"""Block diagonalisation: beams that keep out of other groups' dominant eigenspaces."""

import numpy as np

from netsim.radio.jsdm import Beam, Codebook

_RIDGE = 1e-10  # lets eigenspaces overlap; what stays in them is below a quarter of this, in power
_LEAST_SURVIVING = 0.01  # a direction that keeps less of its power than this is given up


def project_beams(codebook: Codebook, groups: list[int], avoided: list[int]) -> list[Beam]:
    """The beam of each of `groups`, projected away from the other ones and from those of `avoided`.

    With U = [B_1 … B_n] and Γ = (UᴴU)⁻¹, the part of B_g outside all the others is U Γ[:, g] Γ[g, g]⁻¹.
    So one inverse serves every group. A beam of which nothing survives is sent as it was.
    """
    designs = [codebook.design(group) for group in groups + avoided]
    stacked = np.hstack([beam.vectors for _, beam in designs])
    ends = np.cumsum([0] + [len(beam.eigenvalues) for _, beam in designs[: len(groups)]])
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
