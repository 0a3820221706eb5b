"""The macro's beams in one slot, and what they mean for everyone, from statistics alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.compiled import compiled
from netsim.radio.block_diagonal import project_beams
from netsim.radio.jsdm import Beam
from netsim.radio.network import MACRO, Network
from netsim.radio.overlap import clear_of


@dataclass(slots=True)
class SlotBeams:
    """Small cells read single entries of macro_inr and harm, which a memoryview gives as plain floats."""

    groups: np.ndarray
    streams: np.ndarray  # [beam]
    snr: np.ndarray  # [beam]: D_g P_0/S
    macro_inr: Any  # [group]: from every beam but the group's own
    harm: Any  # [cell]: the most interference it would cause in a beam, over that beam's snr
    projected: list[Beam] | None  # None where the beams are the codebook's


class Beamformer:
    def __init__(self, network: Network) -> None:
        self._network, self._codebook = network, network._codebook
        self._keys = network.scenario.macro
        self._macro_path_gain = np.ascontiguousarray(network.path_gain[:, MACRO])

    def form(self, groups: np.ndarray) -> SlotBeams:
        book = self._codebook
        beams = self._radiate(groups, groups, book.streams, book.direct_gain, book.leakage, None)
        if self._keys.prebeamformer != "block_diagonal" or not len(groups):
            return beams
        projected = project_beams(book, groups.tolist(), self._most_exposed(beams).tolist())
        equivalents = map(book.equivalent, groups, projected)
        streams, direct_gain, footprints = (np.array(part) for part in zip(*equivalents, strict=True))
        streams.flags.writeable = False  # as the codebook's is, so that one compiled kernel serves both
        rows = np.arange(len(groups))
        return self._radiate(groups, rows, streams, direct_gain, book.leakage_of(footprints), projected)

    def _most_exposed(self, beams: SlotBeams) -> np.ndarray:
        """The home groups to null: those that the plain beams hit hardest from outside their supports."""
        homes = self._network.home_groups
        clear = homes[clear_of(self._codebook.support, homes, beams.groups)]
        return clear[
            np.argsort(-np.asarray(beams.macro_inr)[clear], kind="stable")[: self._keys.nulled_cells]
        ]

    def _radiate(
        self,
        groups: np.ndarray,
        rows: np.ndarray,
        streams: np.ndarray,
        direct_gain: np.ndarray,
        leakage: np.ndarray,
        projected: list[Beam] | None,
    ) -> SlotBeams:
        network = self._network
        powers = network.macro_power, network.small_power
        gains = self._macro_path_gain, network.path_gain
        sent, snr, macro_inr, harm = _radiate(groups, rows, streams, direct_gain, leakage, *gains, *powers)
        return SlotBeams(groups, sent, snr, macro_inr.data, harm.data, projected)


@compiled
def _radiate(
    groups: np.ndarray,
    rows: np.ndarray,
    streams: np.ndarray,
    direct_gain: np.ndarray,
    leakage: np.ndarray,
    macro_path_gain: np.ndarray,
    path_gain: np.ndarray,
    macro_power: float,
    small_power: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of SlotBeams. Beam i is described by row rows[i] of streams, direct_gain and leakage."""
    sent = np.empty(len(groups), np.int64)
    for beam, row in enumerate(rows):
        sent[beam] = streams[row]
    stream_power = macro_power / max(sent.sum(), 1)
    snr = np.empty(len(groups))
    macro_inr = np.zeros(len(macro_path_gain))
    harm = np.zeros(path_gain.shape[1])
    for beam, group in enumerate(groups):
        snr[beam] = direct_gain[rows[beam]] * macro_path_gain[group] * stream_power
        from_others, leaks, power = macro_inr[group], leakage[rows[beam]], sent[beam] * stream_power
        for victim in range(len(macro_inr)):
            macro_inr[victim] += leaks[victim] * macro_path_gain[victim] * power
        macro_inr[group] = from_others
        scale = small_power / snr[beam]
        for cell in range(1, len(harm)):
            harm[cell] = max(harm[cell], path_gain[group, cell] * scale)
    return sent, snr, macro_inr, harm
