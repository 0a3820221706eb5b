"""A run's figures of merit, and remarks on how far to trust them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from netsim.radio.drop import Drop
from netsim.scenario.schema import Scenario
from netsim.traces.message_log import MessageLog
from netsim.traces.metrics import GEOMEAN_FLOOR_BPS_HZ, SITE_METRICS
from netsim.traces.recorder import Recorder
from netsim.traffic import FileQueues

Summary = dict[str, float | int | bool | None]

_FEW_TURNS = 10


def summarise(
    drop: Drop,
    groups: Mapping[str, np.ndarray],
    pools: list[np.ndarray],
    recorder: Recorder,
    log: MessageLog,
) -> Summary:
    """`pools` has the groups that each macro held throughout. Air time is judged in the least fair one."""
    scenario, rates = drop.scenario, groups["mean_rate_bps_hz"]
    turns = [groups["served_slots"][pool].astype(float) for pool in pools if len(pool)]
    fairness = [float(one.sum() ** 2 / (len(one) * (one**2).sum())) for one in turns if one.any()]
    macro_bps_hz, small_bps_hz = (recorder.tier_rate_sum / recorder.slots).tolist()
    p5, median = np.quantile(rates, [0.05, 0.5]).tolist()
    decisions = recorder.reasons.total()
    fallbacks = sum(count for reason, count in recorder.reasons.items() if reason.startswith("fallback_"))
    outdoors = groups["serving_cell"][~groups["has_small_cell"]]
    totals, sites = (
        {"macro_throughput_bps_hz": macro_bps_hz, "small_throughput_bps_hz": small_bps_hz},
        len(drop.territory.site_m),
    )
    return {
        **totals,
        **{name: totals[total] / sites for name, total in SITE_METRICS.items() if sites > 1},
        "rate_p5_bps_hz": p5,
        "rate_median_bps_hz": median,
        "rate_geomean_bps_hz": math.exp(np.log(np.maximum(rates, GEOMEAN_FLOOR_BPS_HZ)).mean()),
        "starved_groups": int((groups["served_slots"] == 0).sum()),
        "airtime_spread_slots": max((int(np.ptp(one)) for one in turns), default=None),
        "airtime_jain": min(fairness, default=None),
        "small_on_fraction": _ratio(recorder.cells_on, decisions),
        "offloaded_fraction": _ratio(drop.cells.is_small[outdoors].sum(), len(outdoors)),
        "messages_per_slot": log.total / recorder.slots,
        "messages_lost_fraction": _ratio(log.lost, log.on_backhaul),
        "fallback_fraction": _ratio(fallbacks, decisions),
        "carried_mbps": (macro_bps_hz + small_bps_hz) * scenario.run.bandwidth_mhz,
    }


def summarise_files(scenario: Scenario, queues: FileQueues, slots: int) -> Summary:
    """An unfinished file counts as slower than every finished one, so a delay is never understated."""
    end_ms = slots * scenario.run.slot_ms
    arrived_ms, finished_ms = queues.arrived_ms[: queues.arrived], queues.finished_ms[: queues.arrived]
    finished = ~np.isnan(finished_ms)
    delays_ms = np.sort((finished_ms - arrived_ms)[finished])
    ranks = (math.ceil(percent * queues.arrived / 100) for percent in (50, 95))
    median_ms, p95_ms = (float(delays_ms[rank - 1]) if 0 < rank <= len(delays_ms) else None for rank in ranks)

    # Overload is a backlog that grew in the second half by more than chance, and by more than a trifle.
    unfinished = int((~finished).sum())
    late_arrivals = int((arrived_ms > end_ms / 2).sum())
    growth = late_arrivals - int((finished_ms > end_ms / 2).sum())
    overloaded = growth > max(3 * math.sqrt(2 * unfinished - growth), 0.02 * late_arrivals)
    offered_bits, backlog_bits = queues.arrived * queues.file_bits, queues.backlog_bits
    overloaded |= unfinished >= 5 and backlog_bits > offered_bits / 2  # few, large files
    return {
        "offered_mbps": offered_bits / end_ms / 1000,
        "file_delay_median_ms": median_ms,
        "file_delay_p95_ms": p95_ms,
        "file_throughput_median_mbps": _ratio(queues.file_bits / 1000, median_ms),
        "file_throughput_p5_mbps": _ratio(queues.file_bits / 1000, p95_ms),
        "backlog_mb": backlog_bits / 8e6,
        "files_finished": int(finished.sum()),
        "files_unfinished": unfinished,
        "overloaded": overloaded,
    }


def remarks(
    scenario: Scenario,
    figures: Summary,
    groups: Mapping[str, np.ndarray],
    pool: np.ndarray,
    rounds_done: bool,
    handshake_share: float,
) -> Iterator[str]:
    pool_turns = groups["served_slots"][pool]
    if ((groups["served_slots"] > 0) & (groups["mean_rate_bps_hz"] == 0)).any():
        yield (
            "some groups were served but got nothing, since they have no path, or an SINR below the rate "
            "model's lowest."
        )
    if scenario.run.rounds and len(pool_turns) and not rounds_done:
        yield "'run.slots' ran out before every macro group had its 'run.rounds' turns. Raise 'run.slots'."
    if handshake_share > 0.1:
        yield "the first handshake took over a tenth of this run, so offloading shows too little."
    if figures.get("overloaded"):
        yield (
            "the load is more than the network carries: the backlog was still growing at the end, so file "
            "delays depend on the length of the run."
        )
    if scenario.traffic.model != "full_buffer":
        return
    if len(pool_turns) and pool_turns.min() < _FEW_TURNS:
        yield (
            f"some macro groups had fewer than {_FEW_TURNS} turns, which distorts their mean rates. "
            f"Raise 'run.slots', and set run.rounds = {_FEW_TURNS} to stop when they all have."
        )
    elif (groups["served_slots"][~groups["has_small_cell"]] < _FEW_TURNS).any():
        yield (
            f"some offloaded groups had fewer than {_FEW_TURNS} turns, which distorts their mean rates. "
            "Make the run longer: 'run.rounds' counts only the turns of the macro's pool."
        )
    elif figures["starved_groups"]:
        yield "some groups were never served. They have served_slots = 0 in groups.parquet."


def _ratio(part: float, whole: float | None) -> float | None:
    return float(part / whole) if whole else None
