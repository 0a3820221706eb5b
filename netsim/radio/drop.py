"""Everything about one drop that stays the same from slot to slot."""

from collections.abc import Hashable

import numpy as np

from netsim.radio.coverage import Coverage
from netsim.radio.gains import make_gains
from netsim.radio.jsdm import Codebook, codebook_key
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.schema import Scenario
from netsim.scenario.territory import Territory


class Drop(Coverage):
    """The coverage, with each group's beam and the gains that follow."""

    def __init__(
        self,
        scenario: Scenario,
        territory: Territory,
        hotspots: Hotspots | None,
        own_gains: np.ndarray | None,
        codebooks: dict[Hashable, Codebook],
    ) -> None:
        """`codebooks` carries the latest beams from one drop to the next, which may share them."""
        super().__init__(scenario, territory, hotspots, own_gains)
        key = codebook_key(self.layout, territory, scenario.macro), self.macro_of.tobytes()
        if key not in codebooks:
            codebooks.clear()
            codebooks[key] = Codebook(self.layout, territory, self.macro_of, scenario.macro)
        self.codebook = codebooks[key]
        self.gains = make_gains(self, self.codebook)
