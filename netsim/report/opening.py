"""The first slots of a run, which the timeline and the replay show. No more than those is read."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.report.style import OFF_COLOURS, ON_COLOURS
from netsim.traces.archive import Archive

_MOST_SLOTS, _MOST_ROWS = 300, 120_000


@dataclass(frozen=True)
class Opening:
    slots: int
    states: list[dict[str, Any]]  # each pair of `on` and `reason` that occurs, with its label and colour
    state: np.ndarray  # [slot, cell − 1]: an index into states


def read_opening(run: Archive) -> Opening | None:
    """None without the decisions trace."""
    if not run.has("decisions"):
        return None
    cells = len(run.table("cells")) - 1
    rows_a_slot = cells + min(run.settings["macro"]["groups_per_slot"], len(run.table("groups")))
    slots = min(run.manifest["slots"], _MOST_SLOTS, max(_MOST_ROWS // rows_a_slot, 1))
    decisions = run.read("decisions", filters=[("slot", "<", slots)])
    pairs = list(zip(decisions["on"].tolist(), decisions["reason"].tolist(), strict=True))
    order = {
        pair: index for index, pair in enumerate(sorted(set(pairs), key=lambda pair: (not pair[0], pair[1])))
    }
    colours = {True: itertools.cycle(ON_COLOURS), False: itertools.cycle(OFF_COLOURS)}
    states = [
        {"on": on, "label": f"{'on' if on else 'off'}: {reason[:60]}", "colour": next(colours[on])}
        for on, reason in order
    ]
    return Opening(slots, states, np.array([order[pair] for pair in pairs], dtype=int).reshape(slots, cells))


def replay_data(run: Archive, opening: Opening) -> dict[str, Any] | None:
    """What templates/replay.js draws. None without the rates trace."""
    if not run.has("rates"):
        return None
    rates = run.read("rates", columns=["slot", "group", "cell"], filters=[("slot", "<", opening.slots)])
    groups, homes = run.table("groups"), run.table("cells")["home_group"][1:].astype(int).tolist()
    beams: list[list[int]] = [[] for _ in range(opening.slots)]
    links: list[list[list[int]]] = [[] for _ in range(opening.slots)]  # to offloaded groups
    for slot, group, cell in rates.to_numpy().tolist():
        if cell == 0:
            beams[slot].append(group)
        elif group != homes[cell - 1]:
            links[slot].append([cell, group])
    radius_m = run.settings["layout"]["radius_m"]
    return {
        "radius_m": radius_m,
        "exclusion": 1000 * run.settings["layout"]["exclusion_radius_m"] / radius_m,
        # Lengths are in thousandths of the radius.
        **{
            key: (groups[f"{key}_m"] * 1000 / radius_m).round(1).tolist() for key in ("x", "y", "ring_radius")
        },
        "names": groups["name"].fillna("").str.slice(0, 40).tolist() if "name" in groups else None,
        "homes": homes,
        "beams": beams,
        "links": links,
        "states": opening.states,
        "state": opening.state.tolist(),
    }
