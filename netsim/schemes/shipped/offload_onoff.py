"""OFFLOAD, then the ON/OFF tests on the group whose turn it is."""

from netsim.schemes.shipped.offload import Offload
from netsim.schemes.shipped.onoff import OnOff


class OffloadOnOff(Offload, OnOff):
    """A group in whose turns the cell is nearly always off would starve, so it goes back to the macro."""

    per_slot = True
    patience = 10

    def __init__(self, gamma: float, epsilon_1: float, epsilon_2: float) -> None:
        Offload.__init__(self, gamma)
        OnOff.__init__(self, epsilon_1, epsilon_2)
