"""`make bench`: speed and memory, as ratios within one run. docs/performance.md gives the method."""

import argparse
import functools
import importlib.util
import os
import statistics
from unittest import mock

import numpy as np
from measure import (
    clock_of_the_main_job,
    command,
    crrm_slot,
    dense_eigendecompositions,
    environment,
    evaluation,
    floor,
    own_gains,
    papers,
    peak_of_resets,
    peak_with_its_report,
    placed,
    process,
    released,
    site_list,
    timer_of,
)
from threadpoolctl import threadpool_limits
from timer import ROOT, checked, cpu_time, set_up, set_up_and_slot, slot

from netsim.cli.estimate import estimate
from netsim.traces.tallies import Tallies

PAPER_DROPS = int(os.environ.get("PAPER_DROPS", 20))
LARGE = {"layout.groups": 5000, "layout.small_cells": 500}
SECTORS_57 = {"layout.macro_sites": 19, "layout.sectors": 3, "macro.antennas": 64}
MOVING = {"mobility.model": "line"}
LOSSY = {"control.delay_ms": 5, "control.loss": 0.1}
JITTERY = LOSSY | {"control.jitter_ms": 3}
BUSY = {"traffic.model": "ftp", "traffic.files_per_s": 20}
FADED = {"link.fading": "rayleigh", "coordination.scheme": "none"}


def scheme(name):
    return {"coordination.scheme": name}


def show(name, value, most=None, least=None, remark=""):
    missed = (most and value > most) or (least and value < least)
    target = f"at most {most}" if most else f"at least {least}" if least else ""
    print(f"  {name:<58}{value:8.2f}  {target:<14}{'MISSED ' if missed else ''}{remark}".rstrip(), flush=True)


def compare(name, work, base, rounds, **target):
    """Each round times the base before and after the work, since a shared machine's speed drifts."""
    work()
    bases, works = [base()], []
    for _ in range(rounds):
        works.append(work())
        bases.append(base())
    ratios = [
        2 * time / (before + after) for time, before, after in zip(works, bases, bases[1:], strict=False)
    ]
    remark = f"({statistics.median(works) * 1e3:,.3f} ms / {statistics.median(bases) * 1e3:,.3f} ms)"
    show(name, statistics.median(ratios), remark=remark, **target)


def slots(rounds):
    print("A slot at the default size, with all traces written, over the SimPy floor")
    for name in ("none", "onoff", "offload", "tin", "offload_onoff", "eicic"):
        compare(name, lambda name=name: slot(scheme(name)), floor, 3 * rounds)


def release(rounds):
    print("A slot, or set-up, over that of version 1.1")
    with released("1.1") as folder:
        if not folder:
            print("  skipped: it needs the project's git history")
            return
        with timer_of(ROOT) as now, timer_of(folder) as then:

            def in_turn(name, call, rounds, most):
                then(*call)
                compare(name, lambda: now(*call), lambda: then(*call), rounds, most=most)

            for name in ("none", "onoff", "offload", "tin", "offload_onoff", "eicic"):
                in_turn(name, ("slot", scheme(name)), 3 * rounds, 1.2)
            for name, keys in (
                *((f"{name} with delay and loss", scheme(name) | LOSSY) for name in ("none", "onoff", "tin")),
                ("onoff with delay, loss and jitter", scheme("onoff") | JITTERY),
                ("offload with heavy file traffic", BUSY),
                ("tin in the uplink", scheme("tin") | {"link.direction": "uplink"}),
                ("a user's scheme that sets powers", scheme("own_schemes:NewPower")),
                ("the same with delay and loss", scheme("own_schemes:NewPower") | LOSSY),
                ("a user's planner", scheme("own_schemes:Halves")),
            ):
                in_turn(name, ("slot", keys), 2 * rounds, 1.2)
            for name, keys, length in (
                ("max_utility", scheme("max_utility"), 300),
                ("proportional_fair", {"macro.scheduler": "proportional_fair"}, 1000),
                ("drawn channels", FADED, 100),
                ("7 sites", {"layout.macro_sites": 7}, 300),
            ):
                in_turn(name, ("slot", keys, length), rounds, 1.2)
            in_turn("19 sites of 3 sectors, 64 columns: set-up", ("set_up", SECTORS_57), 2, 0.8)
            in_turn("19 sites of 3 sectors, 64 columns: a slot", ("slot", SECTORS_57, 100), 2, 1.2)


def ideas(rounds):
    print("A slot, or an environment's step, at the default size, over the SimPy floor")
    planned, fair = scheme("max_utility"), {"macro.scheduler": "proportional_fair"}
    compare("max_utility", lambda: slot(planned), floor, rounds, most=20)
    compare("proportional_fair, with offload", lambda: slot(fair), floor, rounds, most=6)
    for actions in ("on_off", "power"):
        compare(f"a Gymnasium step, {actions}", environment(actions), floor, rounds, most=6)
    print("A slot under max_utility, over that of one site")
    for count, length in ((7, 100), (19, 30)):
        many = functools.partial(slot, planned | {"layout.macro_sites": count}, length)
        compare(f"{count} sites", many, lambda: slot(planned, 500), 1)


def energy_share(rounds):
    """Of the lightest scheme's slot.

    It includes the whole tallies of links and decisions, from which the cells' power and states follow.
    """
    spent = []

    def timed(method):
        return lambda *arguments: spent.append(cpu_time(lambda: method(*arguments)))

    names = "add_links", "add_decisions"
    with mock.patch.multiple(Tallies, **{name: timed(getattr(Tallies, name)) for name in names}):
        total = sum(2000 * slot(scheme("none"), 2000) for _ in range(rounds))
    return sum(spent) / total


def features(rounds):
    print("A slot with a feature, over one without")
    for name, plain, feature, most in (
        ("onoff with delay and loss", scheme("onoff"), LOSSY, 2),
        ("offload with delay and loss", scheme("offload"), LOSSY, 2),
        ("tin with delay and loss", scheme("tin"), LOSSY, 2),
        ("onoff with delay, loss and jitter", scheme("onoff"), JITTERY, None),
        ("offload with heavy file traffic", scheme("offload"), BUSY, 2),
        (
            "light file traffic with deep sleep",
            BUSY | {"traffic.files_per_s": 0.3},
            {"energy.sleep": "deep"},
            None,
        ),
        *(
            (f"{name} with MCS", scheme(name), {"link.rate_model": "mcs"}, 1.3)
            for name in ("none", "offload")
        ),
        *(
            (f"{name} with pilots", scheme(name), {"pilots.coherence_symbols": 200}, 2)
            for name in ("none", "offload")
        ),
    ):
        compare(
            name, lambda both=plain | feature: slot(both), lambda plain=plain: slot(plain), rounds, most=most
        )
    show("counting energy, in % of a slot", 100 * energy_share(rounds), most=5)
    print("A slot with drawn channels or projected beams, over the SimPy floor")
    small = FADED | {
        "macro.antennas": 100,
        "small_cell.antennas": 4,
        "small_cell.loading": 0.5,
        "macro.loading": 0.5,
    }
    compare("rayleigh, M = 100, L = 4, loading 0.5", lambda: slot(small, 300), floor, rounds, most=30)
    compare("rayleigh at the default size", lambda: slot(FADED, 100), floor, rounds, most=45)
    compare("block_diagonal", lambda: slot({"macro.prebeamformer": "block_diagonal"}, 100), floor, rounds)


def movement(rounds):
    print("A simulated minute with a tenth of the groups at 30 km/h, over a static one")
    for name, keys, slots, most in (
        ("one site", {}, 60_000, 2),
        ("one site under 3gpp, with five times the refreshes", {"propagation.model": "3gpp"}, 60_000, 2),
        ("7 sites of 3 sectors, 64 columns, for 3 s", SECTORS_57 | {"layout.macro_sites": 7}, 3000, None),
    ):
        slot(keys | MOVING, 100)
        moving, static = slot(keys | MOVING, slots), slot(keys, slots)
        guess = estimate(checked(keys | MOVING).job)
        show(name, moving / static, most=most, remark=f"(estimate {guess.slot_s / guess.static_slot_s:.1f})")
    short, long = (command("mobility.model=line", f"run.slots={count}")[1] for count in (20_000, 200_000))
    show("peak memory of 200 s, over 20 s", long / short, most=1.15, remark=f"({long:.0f} MB)")


def placement(rounds):
    print("`place` under offload with γ = 0.01, by the clock")
    sectors = {"macro_sites": 7, "sectors": 3, "groups": 715}
    for name, cells, keys in (
        ("20 of 500 hotspots", 20, {}),
        ("100 of 5,005 among 21 sectors", 100, {"layout": sectors}),
    ):
        search_s, total_s, over_edge = placed(cells, keys)
        show(f"{name}: the search (s)", search_s, most=None if keys else 20)
        show(f"{name}: with all its simulations (s)", total_s, most=600 if keys else None)
        show(f"{name}: the rate over that at the edge", over_edge, least=None if keys else 1.6)


def peer(rounds):
    print("A slot of CRRM over one of netsim. CRRM does scalar SINR with no MIMO, scheduler or messages,")
    print("but for all 500 users; netsim computes only the served groups")
    if not importlib.util.find_spec("CRRM"):
        print("  skipped: install netsim's extra 'bench'")
        return
    for name in ("none", "onoff", "offload"):
        compare(name, crrm_slot, lambda name=name: slot(scheme(name)), 2 * rounds, least=1.4)


def start_up(rounds):
    def imports():
        return process("-c", "import simpy, numba, pyarrow.parquet, scipy.linalg")[0]

    print("Set-up")
    compare(
        "500 dense eigendecompositions, over set-up",
        dense_eigendecompositions,
        lambda: set_up({}),
        rounds,
        least=15,
    )
    print("A whole process, over importing simpy, numba, pyarrow.parquet and scipy.linalg")
    compare("paper_offload.toml without the report", lambda: command()[0], imports, rounds, most=2.5)
    compare("--help", lambda: process("-m", "netsim", "--help")[0], imports, rounds, most=1)
    compare("a scenario error", lambda: command("run.slots=-1", status=2)[0], imports, rounds, most=1)


def waiting(rounds):
    print("By the clock")
    plain, reported = (functools.partial(clock_of_the_main_job, report) for report in (False, True))
    compare("the main job with its report, over the same without", reported, plain, rounds, most=2)


def paper(rounds):
    print(f"`paper --drops {PAPER_DROPS}`, over version 1.0, by the clock")
    if seconds := papers(PAPER_DROPS):
        show(
            "now over then",
            seconds[0] / seconds[1],
            most=0.8,
            remark="({:.0f} s / {:.0f} s)".format(*seconds),
        )
    else:
        print("  skipped: it needs the project's git history")


def growth(rounds):
    print("A slot with 5,000 groups and 500 small cells, over the default one")
    for name, most in (("offload", 20), ("tin", None)):
        default = statistics.median(slot(scheme(name)) for _ in range(rounds))
        slot(scheme(name) | LARGE, 10)
        large = statistics.median(slot(scheme(name) | LARGE, 500) for _ in range(rounds))
        default = statistics.median([default, *(slot(scheme(name)) for _ in range(2))])
        show(name, large / default, most=most, remark=f"({large * 1e3:.3g} ms / {default * 1e3:.3g} ms)")
    print("Set-up, over the default one")
    for name, size in (
        ("5,000 groups and 500 small cells", LARGE),
        ("2,048 antennas", {"macro.antennas": 2048}),
    ):
        compare(name, lambda size=size: set_up(size), lambda: set_up({}), 1)


def sites(rounds):
    print("A slot of 7 sites, over one of a single site")
    seven = {"layout.macro_sites": 7}
    for name, more, most in (
        ("none", {}, 12),
        ("onoff", {}, 12),
        ("offload", {}, 12),
        ("onoff", {"coordination.macro_epsilon": 0.1}, None),
        ("offload", {"layout.sectors": 3}, None),
        ("tin", {}, None),
    ):
        title, length = " ".join([name, *map(str, more)]), 100 if name == "tin" else 1000
        many = functools.partial(slot, scheme(name) | seven | more, length)
        compare(title, many, lambda name=name: slot(scheme(name)), rounds, most=most)
    print("Set-up and a slot under offload, over those of one site; and each over the estimate of `check`")
    first = None
    for count in (1, 7, 19, 37):
        keys = {"layout.macro_sites": count}
        times, guess = set_up_and_slot(keys, 2000 if count == 1 else 300), estimate(checked(keys).job)
        first = first or times
        for name, time, base, guessed in zip(("set-up", "a slot"), times, first, guess, strict=False):
            show(
                f"{count} sites: {name}",
                time / base,
                remark=f"({time * 1e3:,.2f} ms, {time / guessed:.1f} × the estimate)",
            )


def links(rounds):
    print("network.evaluate on a default slot's 60 links, over the SimPy floor")
    uplink = {"link.direction": "uplink"}
    for name, keys in (("downlink", {}), ("uplink", uplink)):
        compare(name, evaluation(keys), floor, rounds, most=3)
    print("An uplink slot, over the same downlink slot")
    for name, keys, length in (
        *((name, scheme(name), 2000) for name in ("none", "onoff", "offload", "tin")),
        ("7 sites", {"layout.macro_sites": 7}, 500),
        ("drawn channels", FADED, 60),
    ):
        up, down = (functools.partial(slot, keys | way, length) for way in (uplink, {}))
        compare(name, up, down, rounds, most=1.3)
    print("Reading a table of 10 million gains from Parquet")
    for name, value in zip(
        ("seconds more than `check` takes with a table of 100,000", "MB more"), own_gains(), strict=True
    ):
        show(name, value)


def lists(rounds):
    print("A site list")
    small, large = (np.median([site_list(rows) for _ in range(3)], axis=0) for rows in (100_000, 1_000_000))
    show("a million rows, over splitting them with csv", large[0] / large[1], remark=f"({large[0]:.2f} s)")
    show("a million rows, over 100,000", large[0] / small[0], most=13)


def memory(rounds):
    print("Peak memory")
    short = command("run.slots=20000")[1]
    show("20,000 slots (MB)", short, most=500)
    show("the default run with its report (MB)", peak_with_its_report(), most=500)
    show("1,000,000 slots, over 20,000", command("run.slots=1000000")[1] / short, most=1.15)
    faded = [
        command("link.fading=rayleigh", "macro.antennas=32", f"run.slots={count}")[1]
        for count in (5000, 20_000)
    ]
    show("rayleigh, M = 32: 20,000 slots, over 5,000", faded[1] / faded[0], most=1.15)
    show("7 sites: 30 resets of an environment, over 10", peak_of_resets(30) / peak_of_resets(10), most=1.15)
    for name, keys, most in (
        ("5,000 groups and 500 small cells", LARGE, 2000),
        ("19 sites of 3 sectors, 64 columns", SECTORS_57 | {"run.slots": 300}, 1200),
        (
            "37 sites of 3 sectors, 64 columns",
            SECTORS_57 | {"layout.macro_sites": 37, "run.slots": 100},
            4000,
        ),
    ):
        peak_mb = command(*(f"{key}={value}" for key, value in keys.items()))[1]
        remark = f"({peak_mb / estimate(checked(keys).job).memory_mb:.1f} × the estimate)"
        show(f"{name} (MB)", peak_mb, most=most, remark=remark)
    with_report = peak_with_its_report(
        *(f"{key}={value}" for key, value in SECTORS_57.items()), "run.slots=300"
    )
    show("19 sites of 3 sectors, 64 columns, with the report (MB)", with_report)


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            slots,
            release,
            ideas,
            features,
            movement,
            placement,
            peer,
            start_up,
            waiting,
            growth,
            sites,
            links,
            lists,
            memory,
            paper,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of: {', '.join(parts)}")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with threadpool_limits(1):
        for name in options.parts:
            parts[name](options.rounds)
