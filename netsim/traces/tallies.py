"""What the summary needs of a run's links and decisions, so that it can do without the traces."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from netsim.compiled import compiled
from netsim.traces.tables import TIERS

Reasons = Collection[tuple[str, str | None]]  # by code: the reason, and the scheme's own


class Tallies:
    """Over the slots after the warm-up, but for `warmup_turns`."""

    def __init__(self, groups: int, cells: int) -> None:
        self.slots = 0
        self.served_slots, self.warmup_turns = np.zeros((2, groups), dtype=np.int64)
        self.rate_sum, self.tier_rate_sum = np.zeros(groups), np.zeros(len(TIERS))
        self.reasons: Counter[str] = Counter()
        self.pilot_slots: Counter[int] = Counter()  # by their pilot symbols, which are 0 without pilots
        self.sending_slots, self.sent_power = np.zeros(cells, dtype=np.int64), np.zeros(cells)  # [cell]
        self._slots_with: dict[str, np.ndarray] = {}

    def add_warmup(self, links: np.ndarray) -> None:
        self.warmup_turns += np.bincount(links["group"], minlength=len(self.rate_sum))

    def add_links(self, counts: list[int], links: np.ndarray) -> None:
        """`counts` says how many are of each slot."""
        self.slots += len(counts)
        _add_links(links, self.served_slots, self.rate_sum, self.tier_rate_sum, self.sent_power)
        ends = np.cumsum([count for count in counts if count], dtype=int)
        self.pilot_slots += Counter(links["pilot_symbols"][ends - 1].tolist()) + Counter({0: counts.count(0)})

    def add_decisions(self, on: np.ndarray, codes: np.ndarray, reasons: Reasons) -> None:
        """`on` is [slot, cell], and `codes` is [slot, small cell]."""
        self.sending_slots += np.count_nonzero(on, axis=0)
        for code, ((reason, said), count) in enumerate(
            zip(reasons, np.bincount(codes.ravel()).tolist(), strict=False)
        ):
            self.reasons[reason] += count
            if said is None:
                slots = self._slots_with.setdefault(reason, np.zeros_like(self.sending_slots))
                slots[len(slots) - codes.shape[1] :] += np.count_nonzero(codes == code, axis=0)

    def slots_with(self, reason: str) -> np.ndarray:
        """[cell]: for one of netsim's own reasons. A scheme's reason of the same name does not count."""
        return self._slots_with.get(reason, np.zeros_like(self.sending_slots))


@compiled
def _add_links(
    links: np.ndarray, served_slots: np.ndarray, by_group: np.ndarray, by_tier: np.ndarray, sent: np.ndarray
) -> None:
    """These links are summed before they join the totals, which keeps the round-off of a long run small."""
    group_rate, tier_rate, cell_power = np.zeros_like(by_group), np.zeros_like(by_tier), np.zeros_like(sent)
    for link in links:
        served_slots[link.group] += 1
        group_rate[link.group] += link.delivered_bps_hz
        tier_rate[link.tier] += link.delivered_bps_hz
        cell_power[link.cell] += link.used * link.stream_power
    by_group += group_rate
    by_tier += tier_rate
    sent += cell_power
