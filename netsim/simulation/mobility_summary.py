"""The metrics of handover, and a remark on how far to trust them."""

from collections.abc import Iterator

from netsim.nodes.mobility import Mobility
from netsim.simulation.summary import Summary, ratio
from netsim.traces.handover_log import BAD_TARGET, DONE, LINK_FAILURE, PING_PONG, TOO_LATE, UNANSWERED
from netsim.traces.metrics import MOBILITY_METRICS

_FEW_HANDOVERS = 20


def summarise(mobility: Mobility | None) -> Summary:
    """All are null if no group came to move."""
    if not mobility:
        return dict.fromkeys(MOBILITY_METRICS)
    counts, movers = mobility.log.counts, mobility.movers_log
    km, failures = movers.travelled_m.sum() / 1000, counts[TOO_LATE] + counts[BAD_TARGET]
    present_slots = movers.present_slots.sum()
    return {
        "handovers_per_km": ratio(counts[DONE], km),
        "handover_failure_fraction": ratio(failures, failures + counts[DONE]),
        "ping_pong_fraction": ratio(counts[PING_PONG], counts[DONE]),
        "link_failures_per_km": ratio(counts[LINK_FAILURE], km),
        "interrupted_fraction": ratio(present_slots - movers.attached_slots.sum(), present_slots),
    }


def remarks(mobility: Mobility | None) -> Iterator[str]:
    if not mobility:
        yield "no group moved. Raise 'mobility.moving_fraction'."
        return
    if mobility.log.counts[UNANSWERED]:
        yield (
            "some handover requests got no answer within a second, so their movers stayed. These count in no "
            "metric. The cause is the backhaul's delay or loss, or an outage."
        )
    if sum(mobility.log.counts[outcome] for outcome in (DONE, TOO_LATE, BAD_TARGET)) < _FEW_HANDOVERS:
        yield (
            f"there were fewer than {_FEW_HANDOVERS} handovers, which is too few for their metrics. Make "
            "the run longer, or let more groups move."
        )
