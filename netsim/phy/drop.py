"""Everything about one drop that stays the same from slot to slot."""

from collections.abc import Hashable

import numpy as np

from netsim.channel.coverage import Coverage
from netsim.phy.codebook import Codebook, codebook_key
from netsim.phy.gains import make_gains
from netsim.scenario.schema import Scenario
from netsim.topology.hotspots import Hotspots
from netsim.topology.sites import SiteLayout


class Drop(Coverage):
    """The coverage, with each group's beam and the gains that follow."""

    def __init__(
        self,
        scenario: Scenario,
        site_layout: SiteLayout,
        hotspots: Hotspots | None,
        own_gains: np.ndarray | None,
        codebooks: dict[Hashable, Codebook],
    ) -> None:
        """`codebooks` carries the latest beams from one drop to the next, which may share them."""
        super().__init__(scenario, site_layout, hotspots, own_gains)
        key = codebook_key(self.layout, site_layout, scenario.macro), self.macro_of.tobytes()
        if key not in codebooks:
            codebooks.clear()
            codebooks[key] = Codebook(self.layout, site_layout, self.macro_of, scenario.macro)
        self.codebook = codebooks[key]
        self.gains = make_gains(self, self.codebook)
