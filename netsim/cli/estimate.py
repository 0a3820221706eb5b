"""Rough time and memory of one run, for `check`.

The terms follow the code's loops. Their constants were measured on an AMD EPYC (Zen 3), and `make bench`
prints how far off they are.
"""

from typing import NamedTuple

import numpy as np

from netsim.phy.zero_forcing import stream_count
from netsim.simulation.job import Job
from netsim.topology.paths import refresh_m, tick_slots


class Estimate(NamedTuple):
    set_up_s: float
    slot_s: float
    memory_mb: float
    static_slot_s: float  # if nothing moved
    movers: float
    refreshes_a_slot: float


def estimate(job: Job) -> Estimate:
    scenario, antennas = job.scenario, job.scenario.macro.antennas
    macros, _, groups, cells = job.size
    beams = min(scenario.macro.groups_per_slot * macros, groups - cells)
    links, width = beams + cells, antennas / 256

    set_up_s = groups * (2.5e-4 + 4e-4 * width**1.8)  # the eigendecompositions
    set_up_s += (macros - 1) * groups * (3e-6 + 1.7e-5 * width)  # the covariances toward other macros
    set_up_s += groups * (groups * (1.6e-8 + 3e-8 * width) + cells * 1.5e-7)  # the gains
    slot_s = 2.3e-6 * cells + 3.5e-5 * macros + 5e-9 * links**2
    memory = 2.3e8 + 8 * groups * (groups + 2 * cells + 8 * antennas + 10 * macros)
    designs = min(4e8, 8e4 * groups * width**2)  # kept for the runs that need them in every slot

    if job.scheme.selects:
        slot_s += 4e-8 * beams * groups + 1e-10 * cells**3
    if job.scheme.plans:  # as max_utility; a user's planner may take any time
        slot_s += 7e-6 * links + 1.2e-7 * links**2
        memory += 8 * groups**2
    if job.scheduler.picks:
        slot_s += 1e-4 * macros + 1e-7 * groups
    if scenario.pilots.coherence_symbols:
        slot_s += 2e-8 * (beams**2 / scenario.pilots.macro_reuse + cells**2 / scenario.pilots.small_reuse)
    if scenario.link.fading == "rayleigh":
        streams = stream_count(scenario.small_cell.antennas, scenario.small_cell.loading)
        slot_s += macros * links * (5e-6 + 4e-5 * width) + 4e-9 * links * cells * streams**2
        memory += designs + 48 * links * streams * antennas
    if scenario.macro.prebeamformer == "block_diagonal":
        slot_s += beams * (2e-4 + 1.2e-3 * width**1.5) + groups * (3e-9 * antennas * macros + 8e-9 * cells)
        memory += designs + min(2e9, 16 * macros * groups * antennas)
    movers, refreshes = _movement(job)
    tick_s = refresh_s = 0.0
    if movers:
        has_fields = scenario.propagation.model == "3gpp"
        tick_s = (
            3e-4 + 6e-5 * macros + 4e-4 * has_fields + movers * (macros + cells) * (6e-8 + 1e-6 * has_fields)
        )
        refresh_s = 2.5e-4 + 4e-4 * width**1.8 + 2e-5 * macros * width + 1e-7 * groups * width
        tick_s += min(refreshes, 1) * (3e-4 + 3e-4 * macros)  # for those that are refreshed together
        memory += min(2e9, 16 * macros * groups * antennas) * (macros > 1)
    moving_s = (tick_s + refreshes * refresh_s) / tick_slots(scenario)
    return Estimate(
        set_up_s, slot_s + moving_s, memory / 1e6, slot_s, movers, refreshes / tick_slots(scenario)
    )


def _movement(job: Job) -> tuple[float, float]:
    """How many groups move, and how many of them are refreshed in a tick."""
    keys, tick_s = job.scenario.mobility, tick_slots(job.scenario) * job.scenario.run.slot_ms / 1000
    drawn = (
        (job.size.groups - job.size.small_cells - len(job.tracks))
        * keys.moving_fraction
        * (keys.model != "none")
    )
    speeds_m_s = [abs(np.diff(path.place_m)).sum() / (np.ptp(path.time_s) or 1) for _, path, *_ in job.tracks]
    shares = np.minimum(
        np.array([keys.speed_kmh / 3.6, *speeds_m_s]) * tick_s / max(refresh_m(job.scenario), 1e-9), 1
    )
    return drawn + len(job.tracks), float(drawn * shares[0] + shares[1:].sum())
