"""ON/OFF: a small cell stays on only while the macro's beams point elsewhere."""

from netsim.schemes.base import Scheme
from netsim.schemes.decision import Decision
from netsim.schemes.views import CellView

_CLEAR = Decision(True, "clear")
_RECEIVES = Decision(False, "receives_interference")
_CAUSES = Decision(False, "causes_interference")
_BOTH = Decision(False, "receives_and_causes")


class OnOff(Scheme):
    handles_many_macros = True

    def __init__(self, epsilon_1: float, epsilon_2: float) -> None:
        self.epsilon_1, self.epsilon_2 = epsilon_1, epsilon_2

    def decide(self, view: CellView) -> Decision:
        causes = view.harm > self.epsilon_2
        if view.macro_inr > self.epsilon_1 * view.snr:
            return _BOTH if causes else _RECEIVES
        return _CAUSES if causes else _CLEAR
