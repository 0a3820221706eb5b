"""The air: takes what every cell really transmits in a slot, and works out the rates."""

import numpy as np

from netsim.actors.slate import Slate
from netsim.compiled import compiled
from netsim.radio.beamforming import Beamformer, joined
from netsim.radio.cells import NOBODY
from netsim.radio.drop import Drop
from netsim.radio.fading import Fading
from netsim.radio.gains import Gains
from netsim.radio.links import RateModel, evaluate, rate_model


class Air:
    def __init__(self, drop: Drop, beamformer: Beamformer, slate: Slate, one_selection: bool) -> None:
        """With `one_selection`, picks are numbered across the network and not within each macro."""
        self._beamformer, self._slate, self._model = beamformer, slate, rate_model(drop.scenario)
        self._fading = Fading(drop) if drop.scenario.link.fading == "rayleigh" else None
        self._serving = np.frombuffer(slate.serving, np.int64)
        self._owners = np.array([drop.macro_of, drop.macro_of * (not one_selection)])

    def carry(self, room: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The slot's links, written at the start of `room`, and with drawn channels each stream's SINR."""
        slate = self._slate
        beams = joined(slate.beams)
        sent = (
            beams.groups,
            self._serving,
            slate.selections.popleft(),
        )
        links = room[: _carry(self._beamformer.gains_under(beams), self._model, room, sent, self._owners)]
        return links, self._fading.redraw(links, beams) if self._fading else None


@compiled
def _carry(
    gains: Gains, model: RateModel, links: np.ndarray, sent: tuple[np.ndarray, ...], owners: np.ndarray
) -> int:
    """Lists and evaluates the macros' links, and then the small cells'. Returns their number."""
    beams, serving, picks = sent
    macro_of, selector_of = owners
    place, picked = np.full(len(macro_of), NOBODY, np.int32), np.zeros(len(serving), np.int32)
    for group in picks:
        place[group] = picked[selector_of[group]]
        picked[selector_of[group]] += 1
    count = 0
    for group in beams:
        links[count].cell, links[count].group = macro_of[group], group
        count += 1
    for cell, group in enumerate(serving):
        if group != NOBODY:
            links[count].cell, links[count].group = cell, group
            count += 1
    for link in links[:count]:
        link.power, link.pick = 1.0, place[link.group]
    evaluate(gains, links[:count], model)
    return count
