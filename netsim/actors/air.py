"""The air: takes what every cell really transmits in a slot, and works out the rates."""

from collections.abc import Callable

import numpy as np

from netsim.actors.clock import Clock, Process, Step
from netsim.radio.beamforming import Beamformer
from netsim.radio.fading import FadedLinks
from netsim.radio.links import SILENT, EquivalentLinks
from netsim.radio.network import Network
from netsim.radio.randomness import Stream, generator
from netsim.radio.traffic import FileQueues
from netsim.traces.recorder import Recorder


class Air:
    def __init__(self, network: Network, clock: Clock, recorder: Recorder) -> None:
        scenario, groups = network.scenario, len(network.x_m)
        self._clock, self.recorder = clock, recorder
        self._links = EquivalentLinks(network)
        if scenario.link.fading == "rayleigh":
            self._links = FadedLinks(network, generator(scenario.run, Stream.FADING))
        self.queues = FileQueues(scenario, groups) if scenario.traffic.model == "ftp" else None
        self.has_data = self.queues.has_data if self.queues else np.ones(groups, dtype=bool)
        self.beamformer = Beamformer(network)

        # The cells set these in each slot.
        self.picks = np.empty(0, dtype=np.int64)
        self.beams = self.beamformer.form(self.picks)
        self.serving = np.full(1 + len(network.home_groups), SILENT)  # [cell]: its group
        self.reason = np.zeros(len(self.serving), dtype=np.int16)  # [cell]: a code from the recorder

    def run(self, finished: Callable[[int], bool]) -> Process:
        """Ends when `finished`, which is told how many slots are done, says so."""
        tick, recorder = self._clock.every(Step.AIR), self.recorder
        while True:
            slot = yield tick
            if slot < 0:
                continue
            links = recorder.next_links()
            count = self._links.fill(links, self.beams, self.serving, self.picks)
            if self.queues:
                self.queues.serve(slot, links[:count])
            recorder.end_slot(count, self.serving, self.reason, self._links.stream_sinr)
            if finished(slot + 1):
                return
