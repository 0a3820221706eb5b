"""The links of one slot over drawn Rayleigh channels: the paper's received-signal equations.

One shortcut is taken, and it is exact in distribution. A user's channel h from a cell that does not serve
it is i.i.d. and used nowhere else, so ‖hᴴQ‖² is a sum of unit exponentials weighted by the eigenvalues
of QᴴQ. Those are drawn in place of h.
"""

import math

import numpy as np

from netsim.compiled import compiled
from netsim.radio.beamforming import SlotBeams
from netsim.radio.links import EquivalentLinks, stream_rate
from netsim.radio.network import MACRO, Network

_RIDGE = 1e-15  # relative to the Gram matrix's trace: keeps a singular draw finite


def zero_force(estimate: np.ndarray) -> np.ndarray:
    """H (HᴴH)⁻¹, not yet normalised, for a stack of channels of shape (…, antennas, users)."""
    gram = _adjoint(estimate) @ estimate
    _add_ridge(gram.reshape(-1, *gram.shape[-2:]))
    return estimate @ np.linalg.inv(gram)


def macro_precoder(prebeamformer: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """B P, with one power factor for the group, so that ‖P‖² is the number of streams."""
    inner = zero_force(prebeamformer.conj().T @ estimate)
    inner *= math.sqrt(inner.shape[1] / max(np.vdot(inner, inner).real, 1e-300))
    return prebeamformer.dot(inner)


def small_cell_precoder(estimate: np.ndarray) -> np.ndarray:
    """Q, with columns of unit norm."""
    precoder = zero_force(estimate)
    return precoder / np.sqrt(np.maximum(_power(precoder).sum(axis=-2, keepdims=True), 1e-300))


class FadedLinks(EquivalentLinks):
    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        super().__init__(network)
        self._network, self._rng = network, rng
        self._csi_error = network.scenario.link.csi_error

    def fill(self, links: np.ndarray, beams: SlotBeams, serving: np.ndarray, picks: np.ndarray) -> int:
        count = super().fill(links, beams, serving, picks)  # settles who is served, with how many streams
        links = links[:count]
        first_stream = np.concatenate([[0], np.cumsum(links["streams"])])
        snr, macro_inr, small_inr = powers = np.zeros((3, first_stream[-1]))
        if len(beams.groups):
            self._from_macro(links, first_stream, beams, snr, macro_inr)
        if count > len(beams.groups):
            self._from_small_cells(links, first_stream, snr, small_inr)
        self.stream_sinr = snr / (1 + macro_inr + small_inr)
        _summarise(links, powers, self.stream_sinr, self._attenuated, self._cap_bps_hz)
        return count

    def _from_macro(
        self, links: np.ndarray, first: np.ndarray, beams: SlotBeams, snr: np.ndarray, inr: np.ndarray
    ) -> None:
        network, sent = self._network, int(first[len(beams.groups)])
        antennas = network.scenario.macro.antennas
        channels = np.empty((first[-1], antennas), dtype=complex)  # a row for each user
        precoders = np.empty((antennas, sent), dtype=complex)
        designs = [network._codebook.design(group) for group in links["group"].tolist()]
        sizes = links["streams"] * [len(covariance.eigenvalues) for covariance, _ in designs]
        has_error = (np.arange(len(links)) < len(beams.groups)) & (self._csi_error > 0)
        starts = np.concatenate([[0], np.cumsum(sizes * (1 + has_error))]).tolist()
        draws, bounds = (
            self._draw(starts[-1]),
            first.tolist(),
        )  # one call, since a call costs more than a draw
        for row, (covariance, beam) in enumerate(designs):
            start, end = bounds[row], bounds[row + 1]
            weights = draws[starts[row] : starts[row + 1]].reshape(-1, len(covariance.eigenvalues))
            estimate = np.dot(weights[: end - start], covariance.root.T, out=channels[start:end])
            if start < sent:
                if self._csi_error:
                    estimate = self._blend(estimate, weights[end - start :] @ covariance.root.T)
                vectors = (beams.projected[row] if beams.projected else beam).vectors
                precoders[:, start:end] = macro_precoder(vectors, estimate.T)
        received = _power(channels @ precoders.conj())  # [user, stream]
        scale = np.repeat(network.path_gain[links["group"], MACRO], links["streams"])
        scale *= network.macro_power / sent
        snr[:sent] = received.diagonal() * scale[:sent]
        np.fill_diagonal(received[:sent], 0)
        inr[:] = received.sum(axis=1) * scale

    def _from_small_cells(
        self, links: np.ndarray, first: np.ndarray, snr: np.ndarray, inr: np.ndarray
    ) -> None:
        network = self._network
        small = links["cell"] != MACRO
        for streams in np.unique(links["streams"][small]).tolist():  # isolated users take a single one
            rows = np.flatnonzero(small & (links["streams"] == streams))
            cells, stream_power = links["cell"][rows], network.small_power / streams
            channels = self._draw(len(rows), network.scenario.small_cell.antennas, streams)
            estimate = self._blend(channels, self._draw(*channels.shape)) if self._csi_error else channels
            precoders = small_cell_precoder(estimate)

            received = _power(_adjoint(channels) @ precoders)  # [cell, user, stream]
            received *= stream_power * network.path_gain[links["group"][rows], cells][:, None, None]
            users = first[rows, None] + np.arange(streams)
            snr[users] = received.diagonal(axis1=1, axis2=2)
            inr[users] += (received * (1 - np.eye(streams))).sum(axis=2)

            mode_power = stream_power * np.maximum(np.linalg.eigvalsh(_adjoint(precoders) @ precoders), 0)
            _add_cross_interference(inr, links, cells, mode_power, network.path_gain, self._rng)

    def _draw(self, *shape: int) -> np.ndarray:
        """Independent CN(0, 1) entries."""
        return (self._rng.standard_normal((*shape, 2)) * math.sqrt(0.5)).view(complex)[..., 0]

    def _blend(self, channel: np.ndarray, error: np.ndarray) -> np.ndarray:
        """The channel as it is estimated."""
        return math.sqrt(1 - self._csi_error) * channel + math.sqrt(self._csi_error) * error


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _power(amplitudes: np.ndarray) -> np.ndarray:
    return amplitudes.real**2 + amplitudes.imag**2


@compiled
def _add_ridge(grams: np.ndarray) -> None:
    for gram in grams:
        trace = 0.0
        for user in range(len(gram)):
            trace += gram[user, user].real
        for user in range(len(gram)):
            gram[user, user] += _RIDGE * trace + 1e-100


@compiled
def _add_cross_interference(
    inr: np.ndarray,
    links: np.ndarray,
    cells: np.ndarray,
    mode_power: np.ndarray,
    path_gain: np.ndarray,
    rng: np.random.Generator,
) -> None:
    user = 0
    for link in links:
        for _ in range(link.streams):
            for index, cell in enumerate(cells):
                if cell != link.cell:
                    faded = 0.0
                    for mode in range(mode_power.shape[1]):
                        faded += mode_power[index, mode] * rng.standard_exponential()
                    inr[user] += path_gain[link.group, cell] * faded
            user += 1


@compiled
def _summarise(
    links: np.ndarray, powers: np.ndarray, sinr: np.ndarray, attenuated: bool, cap_bps_hz: float
) -> None:
    """Give each link the mean of its streams' powers, and the sum of their rates."""
    end = 0
    for link in links:
        start, end = end, end + link.streams
        link.snr = powers[0, start:end].mean()
        link.macro_inr = powers[1, start:end].mean()
        link.small_inr = powers[2, start:end].mean()
        rate = 0.0
        for user in range(start, end):
            rate += stream_rate(sinr[user], attenuated)
        link.rate_bps_hz = rate if link.cell == MACRO else min(rate, cap_bps_hz)
