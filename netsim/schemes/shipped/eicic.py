"""eICIC: range expansion, with slots in which the macro is silent."""

import functools

from netsim.schemes.base import without_measurements
from netsim.schemes.decision import NO_DATA, Decision
from netsim.schemes.shipped.offload import Offload
from netsim.schemes.views import CellView

_PATTERN_SLOTS = 40


class Eicic(Offload):
    def __init__(self, gamma: float, blank_fraction: float) -> None:
        super().__init__(gamma)
        blanks = round(blank_fraction * _PATTERN_SLOTS)
        self._blank = [
            (slot + 1) * blanks // _PATTERN_SLOTS > slot * blanks // _PATTERN_SLOTS
            for slot in range(_PATTERN_SLOTS)
        ]

    def macro_transmits(self, slot: int) -> bool:
        return not self._blank[slot % _PATTERN_SLOTS]

    @without_measurements
    def decide(self, view: CellView) -> Decision:
        home = view.home_group
        if self.macro_transmits(view.slot):
            return _serve("normal_slot", home) if home in view.groups else NO_DATA
        for group in view.groups:
            if group != home:
                return _serve("blank_slot", group)
        return _serve("blank_slot", home)


@functools.cache
def _serve(reason: str, group: int) -> Decision:
    return Decision(True, reason, group)
