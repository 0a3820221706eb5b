"""The links of one slot over drawn Rayleigh channels: the paper's received-signal equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.channel.draws import ERROR, TRUE, user_keys
from netsim.channel.one_ring import real_span
from netsim.channel.rayleigh import draw_at_macro, draw_independent
from netsim.compiled import compiled, pinned
from netsim.phy.drop import Drop
from netsim.phy.gains import BeamGains
from netsim.phy.links import MACRO_TIER, SMALL_TIER
from netsim.phy.reception import Reception, empty_reception, list_streams, zero_force
from netsim.randomness import Stream, generator


class Fading:
    """`sinr` settles each link's streams and their power. This draws the channels."""

    def __init__(self, drop: Drop) -> None:
        self._drop = drop
        self._run_key = int(generator(drop.scenario.run, Stream.FADING).integers(2**63))
        self._zero_force, self._at_small_cells = pinned(zero_force), pinned(_at_small_cells)
        self._list_streams = pinned(list_streams)

    def draw_streams(self, slot: int, links: np.ndarray, projected: Mapping[int, BeamGains]) -> np.ndarray:
        """Replaces the links' large-array powers, and returns a record for each stream that is sent.

        The links are in the cells' order.
        """
        drop, keys = self._drop, user_keys(self._run_key, slot, links)
        state = empty_reception(links, keys, drop.gains.tables, drop.scenario)
        macros = links["cell"][links["tier"] == MACRO_TIER].tolist()
        for macro in dict.fromkeys(macros):
            own = range(macros.index(macro), macros.index(macro) + macros.count(macro))
            self._at_macro(state, macro, own, len(macros), projected)
        self._at_small_cells(state, drop.scenario.small_cell.antennas)
        return self._list_streams(state)

    def _at_macro(
        self, state: Reception, macro: int, own: range, of_macros: int, projected: Mapping[int, BeamGains]
    ) -> None:
        """`own` are its links, and the first `of_macros` are those of all macros."""
        codebook, groups, first = self._drop.codebook, state.links["group"].tolist(), state.first
        factors = [codebook.real_factor(macro, group) for group in groups]
        spans = [
            real_span(projected[row].beam.vectors) if projected else codebook.real_span(macro, groups[row])
            for row in own
        ]
        bases = np.vstack(spans)

        def draw(start: int, stop: int, kind: int) -> np.ndarray:
            return draw_at_macro(state.keys, first[start : stop + 1], factors[start:stop], bases, macro, kind)

        channels = np.empty((len(bases), 2, len(state.keys)), np.float32)
        # Tier by tier, so that not even round-off in a macro's signal depends on the small cells.
        for start, stop in ((0, of_macros), (of_macros, len(groups))):
            channels[..., first[start] : first[stop]] = draw(start, stop, TRUE)
        csi_errors = draw(own.start, own.stop if state.csi_error else own.start, ERROR)
        scale = self._drop.large_scale_gain(macro, state.links["group"][own], state.links["group"])
        end = 0
        for row, span, gains in zip(own, spans, scale, strict=True):
            dimensions = slice(end, end := end + len(span))
            if state.has_pilots:  # the noise on them
                errors = np.empty((len(span), 2, first[row + 1] - first[row]), np.float32)
                draw_independent(state.keys[first[row] :], macro, ERROR, errors)
            else:
                users = slice(first[row] - first[own.start], first[row + 1] - first[own.start])
                errors = csi_errors[dimensions, :, users].copy()
            self._zero_force(state, row, row + 1, channels[dimensions], errors, gains.copy())


@compiled
def _at_small_cells(state: Reception, antennas: int) -> None:
    links = state.links
    row: Any = np.int64(0)  # with a plain 0, numba would compile `zero_force` twice
    channels, scale = np.empty((antennas, 2, len(state.keys)), np.float32), np.empty(len(links))
    for end, link in enumerate(links, 1):
        if end < len(links) and links[end].cell == link.cell:
            continue
        if link.tier == SMALL_TIER:
            users = state.first[end] - state.first[row]
            errors = np.empty((antennas, 2, users if state.csi_error or state.has_pilots else 0), np.float32)
            draw_independent(state.keys, link.cell, TRUE, channels)
            draw_independent(state.keys[state.first[row] :], link.cell, ERROR, errors)
            for index, other in enumerate(links):
                scale[index] = state.gains[other.group, link.port]
            zero_force(state, row, end, channels, errors, scale)
        row = end
