"""The links of one slot over drawn Rayleigh channels: the paper's received-signal equations.

The shortcuts are exact in distribution. A user's channel h from a cell that does not serve
it is i.i.d. and used nowhere else, so ‖hᴴQ‖² is a sum of unit exponentials weighted by the eigenvalues
of QᴴQ. Those are drawn in place of h. In the uplink, Qᴴh is drawn as Tᴴz, where Q = UT and z is i.i.d.
Only Σ z zᴴ over a link's users matters, so it is drawn by its triangular root (Bartlett), in half the draws.

In the uplink a cell listens through the columns that it would send with, each scaled to a norm of 1.
"""

import math
from typing import Any

import numpy as np

from netsim.compiled import compiled, inlined
from netsim.radio import one_ring
from netsim.radio.beamforming import Beams
from netsim.radio.drop import Drop
from netsim.radio.gains import MACRO_TIER, SMALL_TIER
from netsim.radio.links import RateModel, capped, rate_model, stream_rate
from netsim.radio.precoding import adjoint, macro_precoder, power_of, small_cell_precoder, unit_columns
from netsim.radio.randomness import Stream, generator

# A CN(0, 1) draw as a length and one of these takes half the time, and has the same moments up to order 511.
_PHASES = np.exp(2j * np.pi * np.arange(512) / 512)


class Fading:
    """`links` settles who is served, with how many streams and at what power. This draws the channels."""

    def __init__(self, drop: Drop) -> None:
        self._drop, self._rng = drop, generator(drop.scenario.run, Stream.FADING)
        self._uplink = drop.gains.uplink
        self._csi_error, self._model = drop.scenario.link.csi_error, rate_model(drop.scenario)

    def redraw(self, links: np.ndarray, beams: Beams) -> np.ndarray:
        """Replace the links' large-array figures, and return each stream's SINR."""
        first_stream = np.concatenate([[0], np.cumsum(links["streams"])])
        snr, macro_inr, small_inr = powers = np.zeros((3, first_stream[-1]))
        for macro in np.unique(links["cell"][links["tier"] == MACRO_TIER]).tolist():
            self._at_macro(macro, links, first_stream, beams, powers)
        self._at_small_cells(links, first_stream, powers)
        stream_sinr = snr / (1 + macro_inr + small_inr)
        _summarise(links, powers, stream_sinr, self._model)
        return stream_sinr

    def _at_macro(
        self, macro: int, links: np.ndarray, first: np.ndarray, beams: Beams, powers: np.ndarray
    ) -> None:
        """Between one macro's streams and all users. `powers` has the rows snr, macro_inr and small_inr."""
        drop, own = self._drop, np.flatnonzero(links["cell"] == macro)
        channels, estimates = self._channels(macro, links, first)
        vectors = [
            (beams.projected[row].beam if beams.projected else drop.codebook.design(macro, group)[1]).vectors
            for row, group in zip(own.tolist(), links["group"][own].tolist(), strict=True)
        ]
        precoders = np.hstack(list(map(macro_precoder, vectors, estimates)))
        scale = drop.reach(macro, links["group"][own], links["group"]).T  # [link, beam]
        if self._uplink:
            precoders, scale = unit_columns(precoders), scale * links["stream_power"][:, None]
        else:
            scale = scale * links["stream_power"][own]
        received = power_of(channels @ precoders.conj())  # [user, stream]
        received *= np.repeat(np.repeat(scale, links["streams"][own], axis=1), links["streams"], axis=0)
        served = np.s_[first[own[0]] : first[own[-1] + 1]]
        powers[0, served] = received[served].diagonal()
        np.fill_diagonal(received[served], 0)
        if self._uplink:
            of_macros = first[np.count_nonzero(links["tier"] == MACRO_TIER)]  # their links come first
            powers[1:, served] += received[:of_macros].sum(axis=0), received[of_macros:].sum(axis=0)
        else:
            powers[1] += received.sum(axis=1)

    def _channels(
        self, macro: int, links: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Toward one macro: a row for each user, and what it knows of its own links' users, as columns."""
        roots = [self._root(macro, group) for group in links["group"].tolist()]
        is_own, bounds = links["cell"] == macro, first.tolist()
        sizes = links["streams"] * [len(root) for root in roots] * (1 + (is_own & (self._csi_error > 0)))
        starts = np.concatenate([[0], np.cumsum(sizes)]).tolist()
        draws = self._draw(starts[-1])  # one call, since a call costs more than a draw
        channels, estimates = np.empty((bounds[-1], roots[0].shape[1]), dtype=complex), []
        for row, root in enumerate(roots):
            weights, users = (
                draws[starts[row] : starts[row + 1]].reshape(-1, len(root)),
                bounds[row + 1] - bounds[row],
            )
            channel = np.dot(weights[:users], root, out=channels[bounds[row] : bounds[row + 1]])
            if is_own[row]:
                estimates.append(
                    (self._blend(channel, weights[users:] @ root) if self._csi_error else channel).T
                )
        return channels, estimates

    def _root(self, macro: int, group: int) -> np.ndarray:
        """Aᵀ for some A with R = A Aᴴ. Toward another macro the quadrature's own will do."""
        book = self._drop.codebook
        if self._drop.macro_of[group] == macro:
            return book.design(macro, group)[0].root.T
        return one_ring.steering_factor(
            self._drop.scenario.macro.antennas, *book.arcs_rad[macro, :, group].tolist()
        )

    def _at_small_cells(self, links: np.ndarray, first: np.ndarray, powers: np.ndarray) -> None:
        path_gain, small = self._drop.path_gain, links["tier"] == SMALL_TIER
        for streams in np.unique(links["streams"][small]).tolist():  # isolated users take a single one
            rows = np.flatnonzero(small & (links["streams"] == streams))
            cells, stream_power = links["cell"][rows], links["stream_power"][rows, None]
            channels = self._draw(len(rows), self._drop.scenario.small_cell.antennas, streams)
            estimate = self._blend(channels, self._draw(*channels.shape)) if self._csi_error else channels
            precoders = small_cell_precoder(estimate)

            received = power_of(adjoint(channels) @ precoders)  # [cell, user, stream]
            received *= (stream_power * path_gain[links["group"][rows], cells][:, None])[:, None]
            users = first[rows, None] + np.arange(streams)
            powers[0, users] = received.diagonal(axis1=1, axis2=2)
            powers[2, users] += (received * (1 - np.eye(streams))).sum(axis=1 if self._uplink else 2)

            if self._uplink:
                triangles = np.ascontiguousarray(adjoint(np.asarray(np.linalg.qr(precoders, mode="r"))))
                powers[1:, users] += _from_other_users(links, cells, triangles, path_gain, self._rng)
            else:
                mode_power = stream_power * np.maximum(np.linalg.eigvalsh(adjoint(precoders) @ precoders), 0)
                _add_cross_interference(powers[2], links, cells, mode_power, path_gain, self._rng)

    def _draw(self, *shape: int) -> np.ndarray:
        """Independent CN(0, 1) entries."""
        return (self._rng.standard_normal((*shape, 2)) * math.sqrt(0.5)).view(complex)[..., 0]

    def _blend(self, channel: np.ndarray, error: np.ndarray) -> np.ndarray:
        """The channel as it is estimated."""
        return math.sqrt(1 - self._csi_error) * channel + math.sqrt(self._csi_error) * error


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
def _from_other_users(
    links: np.ndarray,
    cells: np.ndarray,
    triangles: np.ndarray,
    path_gain: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """[tier, cell, stream]: what small cells hear from other links' users. `triangles` has each Tᴴ."""
    streams = triangles.shape[1]
    inr, draw = np.zeros((2, len(cells), streams)), np.empty(streams, np.complex128)
    for index, cell in enumerate(cells):
        triangle = triangles[index]
        for link in links:
            power, heard_by = link.stream_power * path_gain[link.group, cell], inr[link.tier, index]
            for column in range(min(link.streams, streams) if link.cell != cell else 0):
                squared = 0.0
                for _ in range(link.streams - column):
                    squared += rng.standard_exponential()
                draw[column] = math.sqrt(squared)
                for mode in range(column + 1, streams):
                    draw[mode] = (
                        math.sqrt(rng.standard_exponential()) * _PHASES[int(rng.random() * len(_PHASES))]
                    )
                _add_heard(heard_by, triangle, draw, np.uint64(column), power)
    return inr


@inlined
def _add_heard(
    heard_by: np.ndarray, triangle: np.ndarray, draw: np.ndarray, first: Any, power: float
) -> None:
    """Of a draw whose entries start at `first`."""
    for stream in range(first, np.uint64(len(draw))):
        heard = 0j
        for mode in range(first, stream + np.uint64(1)):
            heard += triangle[stream, mode] * draw[mode]
        heard_by[stream] += power * (heard.real**2 + heard.imag**2)


@compiled
def _summarise(links: np.ndarray, powers: np.ndarray, sinr: np.ndarray, model: RateModel) -> None:
    """Give each link the mean of its streams' powers, and the sum of their rates."""
    end = 0
    for link in links:
        start, end = end, end + link.streams
        link.snr = powers[0, start:end].mean()
        link.macro_inr = powers[1, start:end].mean()
        link.small_inr = powers[2, start:end].mean()
        rate = 0.0
        for user in range(start, end):
            rate += stream_rate(sinr[user], model)
        link.rate_bps_hz = capped(rate, link.tier, model)
