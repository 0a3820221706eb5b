"""What a small cell does in a slot, and why."""

from msgspec import Struct

from netsim.mac.allocation import NO_LINKS, CellLinks, entry_of
from netsim.scenario import limits
from netsim.schemes.decision import Decision
from netsim.schemes.plugin import InvalidAnswer
from netsim.topology.cells import NOBODY

OUTAGE, ABSENT = "outage", "absent"


class Action(Struct, frozen=True):
    reason: int  # its code
    links: CellLinks
    turn: int  # the group whose turn it was, served or not
    decision: Decision | None  # the scheme's, if it was asked
    entry: bytes  # in the allocation


def make_action(
    reason: int, links: CellLinks, turn: int = NOBODY, decision: Decision | None = None
) -> Action:
    """Packing the entry is slow beside a cell's other work, so callers keep the actions that recur."""
    return Action(reason, links, turn, decision, entry_of(links, reason))


class ReasonCodes(dict[tuple[str, str | None], int]):
    """Numbers each pair of a reason and what the scheme said, if it was asked, as they first occur."""

    def __init__(self) -> None:
        self._of_the_scheme: dict[str, int] = {}
        self._silences: dict[str, Action] = {}

    def __missing__(self, pair: tuple[str, str | None]) -> int:
        return self.setdefault(pair, len(self))

    def of_the_scheme(self, reason: str) -> int:
        if reason not in self._of_the_scheme:
            if reason == OUTAGE or reason.startswith("fallback_"):
                raise InvalidAnswer(f"the reason '{reason}' is netsim's own. Choose another.")
            if len(self._of_the_scheme) == limits.LABELS:
                raise InvalidAnswer(f"more than {limits.LABELS:,} reasons. Keep numbers out of them.")
            self._of_the_scheme[reason] = self[reason, reason]
        return self._of_the_scheme[reason]

    def silence(self, reason: str, said: str | None = None) -> Action:
        """The action of a cell that is off without asking its scheme. A reason has only one `said`."""
        if reason not in self._silences:
            self._silences[reason] = make_action(self[reason, said], NO_LINKS)
        return self._silences[reason]
