"""Users' algorithms that do nearly nothing, so that a slot's time is netsim's own."""

import netsim


class NewPower(netsim.Scheme):
    """No decision repeats an earlier one."""

    def decide(self, view):
        return netsim.Decision(True, "scaled", power=1 / (1 + view.harm))


class Halves(netsim.Planner):
    """Each half of the small cells is on in every other slot."""

    links = None

    def assign(self, view):
        network = view.network
        self.links = self.links or [
            netsim.Link(cell, int(network.home_of[cell]), 0.5) for cell in network.small_cells
        ]
        return self.links[view.slot % 2 :: 2]
