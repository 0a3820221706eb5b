"""Tunes each scheme's own keys on one set of drops, and compares the schemes on another.

Run it with `python tuning.py`, or import `tune` into a script of your own.
"""

import itertools
from pathlib import Path

import numpy as np

import netsim

TUNING_DROP = 1000  # the first of those to tune on; a study reports on the drops from 0
LEAST_GAIN = 0.002  # a step must gain this share, so that a key without effect stays where it is

_DECADES = [float(f"{digit}e{power}") for power in range(-8, 5) for digit in (1, 3)]
LADDERS = {
    "coordination.epsilon_1": _DECADES,
    "coordination.epsilon_2": _DECADES,
    "coordination.gamma": _DECADES,
    "coordination.macro_epsilon": _DECADES,
    "coordination.blank_fraction": [0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975],
    "coordination.power_levels_db": [
        [0, -step, -2 * step] for step in (0.1, 0.3, 1, 3, 6, 9, 12, 18, 24, 36, 48)
    ],
}
WHOLE = {"coordination.blank_fraction"}  # its ladder runs from 1 slot in 40 to 39, and so can't be extended


def tune(scenario, cases, drops, metric="rate_geomean_bps_hz", lowest=False, ladders=LADDERS, out=None):
    """Each case with its keys at their best. A key is tuned if the case gives it a start on its ladder.

    In each round, a case tries each key one rung up and one down, and takes the best step. It stops where no
    step gains, so each value has been tried against both its neighbours. A best value at the end of a ladder
    that can be extended is an error. `lowest` is for a metric such as a delay. With `out`, the rounds are
    kept, and resume.
    """
    best, scores = {case["name"]: case for case in cases}, {}
    for round_number in itertools.count(1):
        steps = {name: [case, *neighbours(case, ladders)] for name, case in best.items()}
        new = {repr(case): case for tries in steps.values() if tries[1:] for case in tries}
        if new := {name: case for name, case in new.items() if name not in scores}:
            sweep = {
                "drops": drops,
                "vary": {},
                "cases": [case | {"name": name} for name, case in new.items()],
            }
            keys = {"run.drop": TUNING_DROP, "sweep": sweep, "output.report": False}
            study = netsim.run(scenario, keys, out and Path(out, f"round{round_number}"))
            means = study.summary[study.summary.metric == metric].set_index("case")["mean"]
            scores |= (1 / means if lowest else means).fillna(0).to_dict()
        before = dict(best)
        for name, (case, *others) in steps.items():
            step = max(others, key=lambda other: scores[repr(other)], default=None)
            if step and scores[repr(step)] > scores[repr(case)] * (1 + LEAST_GAIN):
                best[name] = step
        if best == before:
            break
    return [inside(case, ladders) for case in best.values()]


def neighbours(case, ladders):
    for key in (key for key in ladders if key in case):
        rung = ladders[key].index(case[key])
        yield from (
            case | {key: ladders[key][at]} for at in (rung - 1, rung + 1) if 0 <= at < len(ladders[key])
        )


def inside(case, ladders):
    for key in (key for key in ladders if key in case and key not in WHOLE):
        if case[key] in (ladders[key][0], ladders[key][-1]):
            raise ValueError(f"the best {key} of '{case['name']}' is {case[key]}. Extend its ladder.")
    return case


if __name__ == "__main__":
    scenario = {
        "run": {"slots": 300, "warmup_slots": 50},
        "layout": {"groups": 100, "small_cells": 15, "deployment": "edge", "radius_m": 500},
        "macro": {"antennas": 64, "groups_per_slot": 5},
    }
    onoff = {"coordination.scheme": "onoff", "coordination.epsilon_1": 0.1, "coordination.epsilon_2": 0.1}
    offload = {"coordination.scheme": "offload", "coordination.gamma": 0.1}
    tuned = tune(scenario, [onoff | {"name": "onoff"}, offload | {"name": "offload"}], drops=3)
    print(*tuned, sep="\n")

    study = netsim.run(scenario, {"sweep": {"drops": 8, "cases": [*tuned, onoff | {"name": "untuned"}]}})
    for baseline in ("untuned", "offload"):
        gain = study.difference({"case": "onoff"}, {"case": baseline}).loc["rate_geomean_bps_hz"]
        print(f"tuned onoff less {baseline}:", np.round(gain[["mean", "ci_low", "ci_high"]].to_numpy(), 3))
