"""The links of one slot over drawn Rayleigh channels: the paper's received-signal equations."""

import numpy as np

from netsim.channel.draws import ERROR, TRUE, user_keys
from netsim.channel.one_ring import real_span
from netsim.channel.rayleigh import draw_at_macro, draw_at_small_cell
from netsim.compiled import compiled
from netsim.phy.beamforming import Beams
from netsim.phy.drop import Drop
from netsim.phy.gains import MACRO_TIER, SMALL_TIER
from netsim.phy.links import rate_model
from netsim.phy.reception import Reception, Streams, close, open_reception, serve
from netsim.randomness import Stream, generator


class Fading:
    """`links` settles who is served, with how many streams and at what power. This draws the channels."""

    def __init__(self, drop: Drop) -> None:
        self._drop, self._model = drop, rate_model(drop.scenario)
        self._run_key = int(generator(drop.scenario.run, Stream.FADING).integers(2**63))

    def redraw(self, slot: int, links: np.ndarray, beams: Beams) -> Streams:
        """Replaces the links' large-array figures."""
        drop, keys = self._drop, user_keys(self._run_key, slot, links)
        books = open_reception(links, keys, drop.gains.uplink, drop.scenario.link.csi_error)
        macros = links["cell"][links["tier"] == MACRO_TIER].tolist()
        for macro in dict.fromkeys(macros):
            own = range(macros.index(macro), macros.index(macro) + macros.count(macro))
            self._at_macro(books, macro, own, len(macros), beams)
        _at_small_cells(books, drop.path_gain, drop.scenario.small_cell.antennas)
        return close(books, self._model)

    def _at_macro(self, books: Reception, macro: int, own: range, of_macros: int, beams: Beams) -> None:
        """`own` are its links, and the first `of_macros` are those of all macros."""
        book, groups, first = self._drop.codebook, books.links["group"].tolist(), books.first
        factors = [book.real_factor(macro, group) for group in groups]
        spans = [
            real_span(beams.projected[row].beam.vectors) if beams.projected else book.real_span(groups[row])
            for row in own
        ]
        bases = np.vstack(spans)

        def draw(start: int, stop: int, kind: int) -> np.ndarray:
            return draw_at_macro(books.keys, first[start : stop + 1], factors[start:stop], bases, macro, kind)

        channels = np.empty((len(bases), 2, len(books.keys)), np.float32)
        # Tier by tier, so that not even round-off in a macro's signal depends on the small cells.
        for start, stop in ((0, of_macros), (of_macros, len(groups))):
            channels[..., first[start] : first[stop]] = draw(start, stop, TRUE)
        errors = draw(own.start, own.stop if books.csi_error else own.start, ERROR)
        reach = self._drop.reach(macro, books.links["group"][own], books.links["group"])
        end = 0
        for row, span, gains in zip(own, spans, reach, strict=True):
            dimensions = slice(end, end := end + len(span))
            users = slice(first[row] - first[own.start], first[row + 1] - first[own.start])
            serve(books, row, channels[dimensions], errors[dimensions, :, users].copy(), gains.copy())


@compiled
def _at_small_cells(books: Reception, path_gain: np.ndarray, antennas: int) -> None:
    channels, reach = np.empty((antennas, 2, len(books.keys)), np.float32), np.empty(len(books.links))
    for row, link in enumerate(books.links):
        if link.tier == SMALL_TIER:
            errors = np.empty((antennas, 2, link.streams if books.csi_error else 0), np.float32)
            draw_at_small_cell(books.keys, link.cell, TRUE, channels)
            draw_at_small_cell(books.keys[books.first[row] :], link.cell, ERROR, errors)
            for index, other in enumerate(books.links):
                reach[index] = path_gain[other.group, link.cell]
            serve(books, row, channels, errors, reach)
