"""The air: takes what every cell really transmits in a slot, and works out the rates."""

from typing import Any

import numpy as np

from netsim.compiled import compiled, pinned
from netsim.mac.allocation import Slate
from netsim.mac.history import Ledger
from netsim.mac.queues import FileQueues
from netsim.phy.beamforming import Beamformer, joined
from netsim.phy.drop import Drop
from netsim.phy.fading import Fading
from netsim.phy.gains import Gains
from netsim.phy.links import RateModel, fill_rate, fill_signal, list_beams, rate_model
from netsim.topology.cells import NOBODY


class Air:
    def __init__(
        self,
        drop: Drop,
        beamformer: Beamformer,
        slate: Slate,
        queues: FileQueues | None,
        ledger: Ledger,
        one_selection: bool,
    ) -> None:
        """With `one_selection`, picks are numbered across the network and not within each macro."""
        self._beamformer, self._slate, self._model = beamformer, slate, rate_model(drop.scenario)
        self._fading = Fading(drop) if drop.scenario.link.fading == "rayleigh" else None
        self._of_cells = np.frombuffer(slate.serving, np.int64), np.frombuffer(slate.power)
        self._owners = np.array([drop.macro_of, drop.macro_of * (not one_selection)])
        self._queues, self._ledger, self._carry = queues, ledger, pinned(_carry)
        self._users = queues.users if queues else np.empty(0, dtype=np.int64)

    def carry(self, slot: int, room: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The slot's links, written at the start of `room`, and with drawn channels each stream's SINR."""
        beams = joined(self._slate.beams)
        gains = self._beamformer.gains_under(beams)
        sent = beams.groups, beams.powers, *self._of_cells, self._slate.selections.popleft()
        links = room[: self._carry(gains, self._model, room, sent, self._owners, self._users)]
        streams = self._fading.redraw(slot, links, beams) if self._fading else None
        if self._queues:
            self._queues.serve(slot, links, streams and streams.rate_bps_hz)
        if self._ledger.is_kept:
            self._ledger.record(slot, gains, links)
        return links, streams and streams.sinr


@compiled
def _carry(
    gains: Gains, model: RateModel, links: np.ndarray, sent: Any, owners: np.ndarray, users: np.ndarray
) -> int:
    """Lists and evaluates the macros' links, and then the small cells'. Returns their number.

    `users[group]` is the most streams that it can use. It is empty where any group can use them all.
    """
    beams, beam_powers, serving, powers, picks = sent
    macro_of, selector_of = owners
    place, picked = np.full(len(macro_of), NOBODY, np.int32), np.zeros(len(serving), np.int32)
    for group in picks:
        place[group] = picked[selector_of[group]]
        picked[selector_of[group]] += 1
    list_beams(links, beams, beam_powers, macro_of)
    count = len(beams)
    for cell, group in enumerate(serving):
        if group != NOBODY:
            links[count].cell, links[count].group, links[count].power = cell, group, powers[cell]
            count += 1
    fill_signal(gains, links[:count])
    for link in links[:count]:
        link.pick = place[link.group]
        if len(users):
            link.used = min(link.streams, users[link.group])
    fill_rate(gains, links[:count], model)
    return count
