"""Seeded combinations of every feature, through public names alone, so that any version can run them."""

import numpy as np

import netsim
from netsim import Decision, Link

BASE = {
    "run": {"slots": 130},
    "layout": {"groups": 30, "small_cells": 5, "radius_m": 400},
    "macro": {"antennas": 16, "groups_per_slot": 3},
    "coordination": {"gamma": 0.01},
    "output": {"report": False, "traces": ["rates", "decisions", "messages", "gains"]},
}


def log_view(view, **more):
    """Everything that every view shows."""
    arrays = ("rate_bps_hz", "known_slot", "mean_rate_bps_hz", "queued_bits")
    sums = {
        name: np.nansum(np.minimum(getattr(view, name), 1e9) * np.arange(1, len(view.network.x_m) + 1))
        for name in arrays
    }
    view.log(mail=sum(sender + content for sender, content in view.mail), **sums, **more)


def log_cell(view):
    measured = {name: getattr(view, name) for name in ("snr", "macro_inr", "harm", "small_inr", "granted")}
    log_view(view, beams=sum(view.macro_groups), turn=view.groups[0], groups=len(view.groups), **measured)


class Chatty(netsim.Scheme):
    handles_many_macros, patience = True, 3

    def claim(self, network, cell):
        return np.setdiff1d(np.flatnonzero(network.snr(cell) > 0.01 * network.macro_snr), network.home_groups)

    def macro_transmits(self, slot):
        return slot % 7 > 0

    def decide(self, view):
        log_cell(view)
        view.send(self.rng.integers(-1, view.network.small_cells.stop), view.slot)
        group = view.groups[-1] if view.slot % 3 else None
        return Decision(
            view.harm < 2, "loud" if view.slot % 2 else "soft", group, 1.0 if view.slot % 2 else 0.5
        )


class Selecting(Chatty):
    def select(self, network, priority, candidates):
        return [group for group in np.argsort(-priority, kind="stable") if candidates[group]][:3]

    def decide(self, view):
        log_cell(view)
        return Decision(view.granted, "told")


class Shuffling(netsim.Planner):
    def assign(self, view):
        network = view.network
        heard = sum(slot + groups @ rates for slot, groups, rates in view.feedback)
        log_view(view, heard=heard, reachable=sum(view.reachable_cells))
        view.send(network.small_cells[0], 1)
        outdoors = self.rng.permutation(np.setdiff1d(np.arange(len(network.x_m)), network.home_groups))
        links = [Link(network.macro_of[group], group, 0.7) for group in outdoors[:2]]
        for cell, other in zip(network.small_cells, outdoors[2:], strict=False):
            links += [[], [Link(cell, other, 0.5)], [Link(cell, network.home_of[cell])]][self.rng.integers(3)]
        return links


class Vetoing(Shuffling):
    def decide(self, view):
        log_cell(view)
        return Decision(view.harm < 5, "harm", power=0.8)


class Longest(netsim.Scheduler):
    def pick(self, view):
        log_view(view, outside=view.outside_inr.sum())
        view.send(view.network.small_cells[-1], 2)
        return sorted(view.groups, key=lambda group: np.nan_to_num(view.mean_rate_bps_hz[group]))[:2]


_CENTRAL = ("tin", "max_utility", Selecting, Shuffling, Vetoing)
_SCHEMES = ("none", "onoff", "offload", "offload_onoff", "eicic", Chatty, *_CENTRAL)
_GRID = {"layout.macro_sites": 7, "layout.groups": 8, "layout.small_cells": 2}
_FTP = {"traffic.model": "ftp", "traffic.files_per_s": 40, "traffic.file_mb": 0.05}
_OUTAGES = [{"cell": 0, "start_slot": start, "end_slot": end} for start, end in ((0, 4), (20, 75), (70, 90))]
_FEATURES = (  # of each, one is drawn
    ({}, _GRID, {"layout.sectors": 3, "macro.rows": 4}, _GRID | {"layout.sectors": 3}),
    ({}, {"link.direction": "uplink"}),
    ({}, {}, {"link.fading": "rayleigh"}, {"link.fading": "rayleigh", "link.csi_error": 0.1}),
    (
        {},
        {},
        {"macro.prebeamformer": "dft"},
        {"macro.prebeamformer": "block_diagonal", "macro.nulled_cells": 1},
    ),
    ({}, _FTP, _FTP | {"traffic.sharing": "per_user"}),
    ({}, {"control.delay_ms": 2}, {"control.delay_ms": 1, "control.jitter_ms": 2.5}),
    ({}, {"control.loss": 0.2}),
    ({}, {"control.lookahead_slots": 3}),
    ({}, {}, {"control.fallback": "on"}, {"control.fallback": "off"}),
    ({}, {"control.outages": _OUTAGES}),
    ({}, {"propagation.model": "3gpp"}, {"propagation.model": "3gpp", "propagation.indoor_fraction": 0.5}),
    ({}, {"small_cell.backhaul_mbps": 300}, {"link.rate_model": "attenuated"}, {"layout.isolated_users": 2}),
    ({}, {}, {"run.warmup_slots": 20}, {"run.warmup_slots": 5, "run.rounds": 8}),
)
_SCHEDULERS = ({}, {}, {"macro.scheduler": "proportional_fair"}, {"macro.scheduler": Longest})


def case(number, with_epsilon=False):
    """The overrides of one case. Version 1.1 had another order of turns under `macro_epsilon`."""
    rng, scheme = np.random.default_rng(number), _SCHEMES[number % len(_SCHEMES)]
    keys = {"coordination.scheme": scheme, "run.drop": number}
    schedulers = (*_SCHEDULERS, {"coordination.macro_epsilon": 0.05} if with_epsilon else {})
    for options in (*_FEATURES, ({},) if scheme in _CENTRAL else schedulers):
        keys |= options[rng.integers(len(options))]
    first_small_cell = keys.get("layout.macro_sites", 1) * keys.get("layout.sectors", 1)
    keys["control.outages"] = [
        outage | {"cell": first_small_cell + 1} for outage in keys.get("control.outages", ())
    ]
    if "link.fading" in keys:
        keys["output.traces"] = [*BASE["output"]["traces"], "streams"]
    return keys


def tables_of(keys):
    """Every table of a run, with its summary as one more."""
    import pandas as pd

    run = netsim.run(BASE, keys)
    names = ["groups", "cells", "log", *run.scenario.output.traces, *["files"] * ("traffic.model" in keys)]
    return {name: getattr(run, name) for name in names} | {
        "summary": pd.DataFrame([run.summary]).astype(float)
    }
