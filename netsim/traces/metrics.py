"""What each metric of the summary is called in print, and its unit."""

import math
from typing import Any

import numpy as np

from netsim.statistics import (
    Interval,
    mean_interval,
    paired_share_interval,
    relative_interval,
    share_interval,
)

GEOMEAN_FLOOR_BPS_HZ = 0.001  # so that one group can't zero a geometric mean

METRICS = {
    "macro_throughput_bps_hz": ("Macro throughput", "bit/s/Hz"),
    "small_throughput_bps_hz": ("Small-cell throughput", "bit/s/Hz"),
    "macro_throughput_per_site_bps_hz": ("Macro throughput per site", "bit/s/Hz"),
    "small_throughput_per_site_bps_hz": ("Small-cell throughput per site", "bit/s/Hz"),
    "rate_p5_bps_hz": ("5th-percentile group rate", "bit/s/Hz"),
    "rate_median_bps_hz": ("Median group rate", "bit/s/Hz"),
    "rate_geomean_bps_hz": ("Geometric-mean group rate", "bit/s/Hz"),
    "starved_groups": ("Never served", "groups"),
    "low_rate_groups": (f"Under {GEOMEAN_FLOOR_BPS_HZ} bit/s/Hz", "groups"),
    "airtime_spread_slots": ("Macro air-time spread", "slots"),
    "airtime_jain": ("Macro air-time fairness", "Jain index"),
    "small_on_fraction": ("Small cells on", "%"),
    "offloaded_fraction": ("Groups offloaded", "%"),
    "messages_per_slot": ("Messages", "per slot"),
    "messages_lost_fraction": ("Backhaul messages lost", "%"),
    "fallback_fraction": ("Fallback decisions", "%"),
    "carried_mbps": ("Carried traffic", "Mbit/s"),
}
SITE_METRICS = {  # only with several sites; each with the total that it shares out
    "macro_throughput_per_site_bps_hz": "macro_throughput_bps_hz",
    "small_throughput_per_site_bps_hz": "small_throughput_bps_hz",
}
FEATURE_METRICS = {  # each only with a listed demand, with pilots, with link adaptation or with sleep
    "demand_met_fraction": ("Hotspots whose demand is met", "%"),
    "pilot_overhead_fraction": ("Pilot overhead", "%"),
    "first_try_bler": ("Block errors of counted first tries", "%"),
    "small_asleep_fraction": ("Small cells asleep", "%"),
}
EFFICIENCY = "energy_efficiency_mbit_per_j"
ENERGY_METRICS = {
    "macro_power_w": ("Macro power", "W"),
    "small_power_w": ("Small-cell power", "W"),
    EFFICIENCY: ("Energy efficiency", "Mbit/J"),
}
MOBILITY_METRICS = {  # only with movement
    "handovers_per_km": ("Handovers", "per km"),
    "handover_failure_fraction": ("Handovers that failed", "%"),
    "ping_pong_fraction": ("Ping-pong handovers", "%"),
    "link_failures_per_km": ("Link failures", "per km"),
    "interrupted_fraction": ("Movers' time without a cell", "%"),
}
FEATURE_METRICS |= MOBILITY_METRICS
FILE_METRICS = {  # only with file traffic
    "offered_mbps": ("Offered traffic", "Mbit/s"),
    "file_delay_median_ms": ("Median file delay", "ms"),
    "file_delay_p95_ms": ("95th-percentile file delay", "ms"),
    "file_throughput_median_mbps": ("Median file throughput", "Mbit/s"),
    "file_throughput_p5_mbps": ("5th-percentile file throughput", "Mbit/s"),
    "backlog_mb": ("Backlog at the end", "MB"),
    "files_finished": ("Finished", "files"),
    "files_unfinished": ("Unfinished", "files"),
    "overloaded": ("Overloaded", "%"),
    "settled": ("Delays settled", "%"),
}
METRICS |= FEATURE_METRICS | FILE_METRICS | ENERGY_METRICS
FILE_THROUGHPUTS = ("file_throughput_median_mbps", "file_throughput_p5_mbps")
DELAY_METRICS = ("file_delay_median_ms", "file_delay_p95_ms", *FILE_THROUGHPUTS)  # which need `settled`
LOWER_IS_BETTER = (
    *("starved_groups", "low_rate_groups", "file_delay_median_ms", "file_delay_p95_ms", "backlog_mb"),
    *("files_unfinished", "overloaded", "macro_power_w", "small_power_w", "pilot_overhead_fraction"),
    *MOBILITY_METRICS,
)
YES_OR_NO = ("overloaded", "settled")  # in each drop, so that a study has a share of drops

UNSETTLED, POOLED = "not settled", "a whole hotspot's"
ROUND_OFF = 1e-9  # an interval or a difference this small, relative to the value, is none


def counted_first_tries(tries: np.ndarray) -> tuple[int, int]:
    """How many failed, and how many there were, from counts [MCS, whether a retry, whether decoded].

    Like the outer loop, it leaves out the failures at the lowest MCS and the successes at the highest.
    """
    failed, decoded = int(tries[1:, 0, 0].sum()), int(tries[:-1, 0, 1].sum())
    return failed, failed + decoded


def interval_of(metric: str, samples: np.ndarray) -> Interval:
    if metric in YES_OR_NO and not np.isnan(samples).any():
        return share_interval(int(samples.sum()), len(samples))
    return _mean_of(metric, samples)


def difference_of(metric: str, differences: np.ndarray) -> Interval:
    """From one point's metric minus another's, drop by drop."""
    if metric in YES_OR_NO and not np.isnan(differences).any():
        only_first, only_second = int((differences > 0).sum()), int((differences < 0).sum())
        return paired_share_interval(only_first, only_second, len(differences))
    return _mean_of(metric, differences)


def relative_difference_of(metric: str, samples: np.ndarray, bases: np.ndarray) -> Interval:
    """The same as a share of the second point's mean."""
    difference = difference_of(metric, samples - bases)
    if metric in YES_OR_NO or math.isnan(difference.mean):  # the interval of a ratio needs more than 0 and 1
        return difference.times(1 / bases.mean() if bases.any() else math.nan)
    return relative_interval(samples, bases)


def _mean_of(metric: str, samples: np.ndarray) -> Interval:
    """A file metric is missing where too few files finished. A mean of the other drops would flatter."""
    interval = mean_interval(samples)
    if metric in FILE_METRICS and interval.drops < len(samples):
        return Interval(math.nan, math.nan, math.nan, interval.drops)
    return interval


def name_and_unit(metric: str) -> tuple[str, str]:
    """A user's own metric goes by the name that it was given, and has no unit."""
    return METRICS.get(metric, (metric, ""))


def scale_of(metric: str) -> int:
    """What a stored value is multiplied by to have its printed unit."""
    return 100 if name_and_unit(metric)[1] == "%" else 1


def range_of(metric: str) -> tuple[float, float]:
    """The least and the most that a stored value can be."""
    is_share = name_and_unit(metric)[1] in ("%", "Jain index")
    return (0 if metric in METRICS else -math.inf), (1 if is_share else math.inf)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def axis_label(metric: str) -> str:
    return with_unit(*name_and_unit(metric))


def number(value: Any) -> str:
    """Four significant digits, or all of those before the point."""
    if value is None or value != value:
        return "n/a"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def summary_rows(summary: dict[str, Any], is_pooled: bool) -> list[tuple[str, str, str]]:
    """The name, value and unit of each metric of a run. A caveat follows the unit."""
    rows = []
    for metric, value in summary.items():
        name, unit = name_and_unit(metric)
        if isinstance(value, bool):
            rows.append((name, "yes" if value else "no", ""))
        elif value is None:
            rows.append((name, "n/a", ""))
        else:
            caveats = [POOLED] if is_pooled and metric in FILE_THROUGHPUTS else []
            if metric in DELAY_METRICS and not is_settled(summary):
                caveats += [UNSETTLED]
            caveats += [_price_of_efficiency(summary)] if metric == EFFICIENCY else []
            rows.append((name, number(value * scale_of(metric)), ", ".join([unit, *caveats])))
    return rows


def is_settled(summary: dict[str, Any]) -> bool:
    """Of a run with files. Version 1.0 knew only whether it was overloaded."""
    return bool(summary.get("settled", not summary["overloaded"]))


def beside_efficiency(has_files: bool) -> str:
    """The metric that is always shown with bits per joule, which alone would reward the least fair scheme."""
    return "file_delay_median_ms" if has_files else "rate_geomean_bps_hz"


def _price_of_efficiency(summary: dict[str, Any]) -> str:
    metric = beside_efficiency(summary.get("file_delay_median_ms") is not None)
    name, unit = METRICS[metric]
    return f"at a {name.lower()} of {number(summary[metric])} {unit}"


def decimals(mean: float, half_width: float) -> int | None:
    """How many an interval supports: up to its own second digit. None if there is none, or only round-off."""
    if not half_width > ROUND_OFF * abs(mean):
        return None
    return 1 - math.floor(math.log10(float(f"{half_width:.2g}")))


def rounded(value: float, places: int | None, sign: str = "") -> str:
    if places is None:
        return ("+" if sign == "+" and value > 0 else "") + number(value)
    return f"{round(value, places) + 0.0:{sign},.{max(places, 0)}f}"


def with_interval(mean: float, ci_high: float, sign: str = "") -> str:
    places = decimals(mean, ci_high - mean)
    return rounded(mean, places, sign) + ("" if places is None else f" ± {rounded(ci_high - mean, places)}")


def with_range(mean: float, ci_low: float, ci_high: float) -> str:
    """For an interval that is not symmetric about its mean."""
    places = decimals(mean, ci_high - ci_low)
    ends = "" if places is None else f" ({rounded(ci_low, places)} to {rounded(ci_high, places)})"
    return rounded(mean, places) + ends
