"""Each claim of the paper's toy example and results section, as differences that it says are positive."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.paper.evidence import Evidence
from netsim.paper.experiments import DENSITIES, DEPLOYMENTS, GAMMAS, GROUPS_PER_SLOT, SCHEMES, TOY_DISTANCES_M

Cases = dict[str, np.ndarray | float]  # by setting: the difference in each drop, or an exact one

_THROUGHPUT, _RATE, _SHARE = "bit/s/Hz", "dB", "points"
_ENDS = (1, 10)  # the values of G at which the paper shows rate CDFs
_LOWER_GAMMA = ((0.1, 1.0), (0.01, 0.1))
_NETWORKS: dict[str, Sequence[Any]] = {"cells": DENSITIES, "deployment": DEPLOYMENTS}


class Claim(NamedTuple):
    claim: str
    test: str
    unit: str
    cases: Cases


def claims(evidence: Evidence) -> Iterator[Claim]:
    yield from _toy(evidence)
    yield from _tradeoff(evidence)
    yield from _rates(evidence)
    yield from _gamma(evidence)


def _over(difference: Callable[..., Any], **settings: Sequence[Any]) -> Cases:
    points = (dict(zip(settings, values, strict=True)) for values in itertools.product(*settings.values()))
    return {
        ", ".join(f"{key} = {value}" for key, value in point.items()): difference(**point) for point in points
    }


def _exceeds(
    evidence: Evidence, figure: str, key: str, pairs: Sequence[tuple[Any, Any]], **settings: Any
) -> Cases:
    """For each pair, the figure with `key` at its first value, minus the figure at its second."""
    scale = 100 if figure == "offloaded" else 1
    cases: Cases = {}
    for more, less in pairs:
        first = _over(lambda more=more, **point: evidence.drops(figure, **point, **{key: more}), **settings)
        second = _over(lambda less=less, **point: evidence.drops(figure, **point, **{key: less}), **settings)
        cases |= {f"{key} {more} − {less} at {at}": scale * (first[at] - second[at]) for at in first}
    return cases


def _toy(evidence: Evidence) -> Iterator[Claim]:
    def turned(column: str, angle_deg: int, scale: Callable[[float], float] = float) -> Cases:
        return _over(
            lambda r_m: (
                scale(evidence.toy_at(column, r_m, angle_deg)) - scale(evidence.toy_at(column, r_m, 0))
            ),
            r_m=TOY_DISTANCES_M,
        )

    yield Claim(
        "Toy example: a small cell's throughput rises as it leaves the macro's beam.",
        "Its rate at θ = 30° minus its rate at 0°.",
        _THROUGHPUT,
        turned("small_rate_bps_hz", 30),
    )
    fall_db = turned("macro_inr", 30, lambda inr: -10 * math.log10(max(inr, 1e-300)))
    yield Claim(
        "Toy example: away from the beam, the macro's interference almost vanishes.",
        "Its fall from θ = 0° to 30°, beyond 20 dB.",
        "dB",
        {at: fall - 20 for at, fall in fall_db.items()},
    )
    yield Claim(
        "Toy example: the macro group's rate drops as the small cell comes closer.",
        "Its rate with the small cell at θ = 60° minus its rate at 0°.",
        _THROUGHPUT,
        turned("macro_rate_bps_hz", 60),
    )


def _tradeoff(evidence: Evidence) -> Iterator[Claim]:
    def claim(text: str, test: str, figure: str, key: str, *pairs: tuple[Any, Any]) -> Claim:
        settings = _NETWORKS | {"scheme": SCHEMES, "G": GROUPS_PER_SLOT}
        del settings[key]
        return Claim(text, test, _THROUGHPUT, _exceeds(evidence, figure, key, pairs, **settings))

    def beats(winner: str, *losers: str) -> list[tuple[str, str]]:
        return [(winner, loser) for loser in losers]

    def macro_gain(**point: Any) -> np.ndarray:
        return evidence.drops("macro", scheme="offload", **point) - evidence.drops(
            "macro", scheme="none", **point
        )

    def over_time_sharing(**point: Any) -> np.ndarray:
        none, onoff, offload = (
            np.array([evidence.drops(tier, scheme=scheme, **point) for tier in ("macro", "small")])
            for scheme in ("none", "onoff", "offload")
        )
        share = np.clip((none[1] - offload[1]) / np.maximum(none[1] - onoff[1], 1e-12), 0, 1)
        return offload[0] - (none[0] + share * (onoff[0] - none[0]))

    edge = beats("edge", "uniform", "interior")
    yield claim(
        "More small cells raise small-cell throughput.", "50 cells minus 20.", "small", "cells", (50, 20)
    )
    yield claim("More small cells lower macro throughput.", "20 cells minus 50.", "macro", "cells", (20, 50))
    yield claim(
        "ON/OFF gives the highest macro throughput.",
        "ON/OFF minus each other scheme.",
        *("macro", "scheme"),
        *beats("onoff", "none", "offload", "tin"),
    )
    yield claim(
        "TIN comes second in macro throughput.",
        "TIN minus no coordination, and minus OFFLOAD.",
        *("macro", "scheme"),
        *beats("tin", "none", "offload"),
    )
    yield claim(
        "ON/OFF pays for it in small-cell throughput.",
        "No coordination minus ON/OFF.",
        "small",
        "scheme",
        ("none", "onoff"),
    )
    yield Claim(
        "At high G, OFFLOAD gives a good trade-off between the tiers.",
        "At G = 10: its macro throughput minus no coordination's, and minus what sharing time between no "
        "coordination and ON/OFF gives at the same small-cell throughput.",
        _THROUGHPUT,
        _exceeds(evidence, "macro", "scheme", [("offload", "none")], **_NETWORKS, G=(10,))
        | {
            f"offload − time sharing at {at}": gain
            for at, gain in _over(over_time_sharing, **_NETWORKS, G=(10,)).items()
        },
    )
    yield Claim(
        "OFFLOAD does better at high G than at low G.",
        "Its gain in macro throughput over no coordination at G = 10, minus that gain at G = 1.",
        _THROUGHPUT,
        _over(lambda **point: macro_gain(G=10, **point) - macro_gain(G=1, **point), **_NETWORKS),
    )
    yield claim(
        "Almost always, small cells at the edge are best for the macro.",
        "Edge minus each other deployment.",
        "macro",
        "deployment",
        *edge,
    )
    yield claim(
        "Almost always, the edge is also best for the small cells.",
        "Edge minus each other deployment.",
        "small",
        "deployment",
        *edge,
    )
    yield claim("A higher G lowers small-cell throughput.", "G = 1 minus G = 10.", "small", "G", (1, 10))


def _rates(evidence: Evidence) -> Iterator[Claim]:
    def claim(text: str, test: str, figure: str, *pairs: tuple[str, str]) -> Claim:
        return Claim(text, test, _RATE, _exceeds(evidence, figure, "scheme", pairs, **_NETWORKS, G=_ENDS))

    def gap_db(**point: Any) -> np.ndarray:
        return evidence.drops("home_groups_db", **point) - evidence.drops("macro_groups_db", **point)

    def edge_gain(baseline: str, **point: Any) -> np.ndarray:
        return evidence.offload_gain(deployment="edge", **point) - evidence.offload_gain(
            deployment=baseline, **point
        )

    yield claim(
        "No coordination is worst for the macro groups' rates.",
        "Each other scheme minus no coordination.",
        "macro_groups_db",
        *((scheme, "none") for scheme in SCHEMES[1:]),
    )
    yield claim(
        "ON/OFF is best for the macro groups' rates.",
        "ON/OFF minus each other scheme.",
        "macro_groups_db",
        *(("onoff", scheme) for scheme in SCHEMES if scheme != "onoff"),
    )
    outward = list(itertools.pairwise(DEPLOYMENTS))
    yield Claim(
        "In general, macro groups' rates fall from the interior deployment to the edge.",
        "Interior minus uniform, and uniform minus edge.",
        _RATE,
        _exceeds(
            evidence, "macro_groups_db", "deployment", outward, cells=DENSITIES, scheme=SCHEMES, G=_ENDS
        ),
    )
    yield claim(
        "TIN raises the macro groups' rates.",
        "TIN minus no coordination.",
        "macro_groups_db",
        ("tin", "none"),
    )
    yield Claim(
        "TIN degrades the home groups' rates only a little.",
        "1 dB (21%) minus their loss against no coordination.",
        _RATE,
        {
            at: 1 + change_db
            for at, change_db in _exceeds(
                evidence, "home_groups_db", "scheme", [("tin", "none")], **_NETWORKS, G=_ENDS
            ).items()
        },
    )
    yield Claim(
        "Home groups have drastically higher rates than macro groups.",
        "The gap between them, beyond 10 dB.",
        _RATE,
        _over(lambda **point: gap_db(**point) - 10, **_NETWORKS, scheme=SCHEMES, G=_ENDS),
    )
    yield Claim(
        "That gap shrinks as G grows.",
        "The gap at G = 1 minus the gap at G = 10.",
        _RATE,
        _over(lambda **point: gap_db(G=1, **point) - gap_db(G=10, **point), **_NETWORKS, scheme=SCHEMES),
    )
    yield Claim(
        "OFFLOAD raises the rates of the groups that it offloads.",
        "Their summed rates minus the same groups' under no coordination.",
        _THROUGHPUT,
        _over(evidence.offload_gain, **_NETWORKS, G=_ENDS),
    )
    yield Claim(
        "That gain is greatest with small cells at the edge.",
        "The gain at the edge minus the gain in each other deployment.",
        _THROUGHPUT,
        _over(edge_gain, baseline=DEPLOYMENTS[:2], cells=DENSITIES, G=_ENDS),
    )
    yield claim(
        "OFFLOAD lowers the home groups' rates.",
        "No coordination minus OFFLOAD.",
        "home_groups_db",
        ("none", "offload"),
    )


def _gamma(evidence: Evidence) -> Iterator[Claim]:
    def claim(text: str, test: str, figure: str, key: str, *pairs: tuple[Any, Any]) -> Claim:
        settings = _NETWORKS | {"gamma": GAMMAS}
        del settings[key]
        unit = _SHARE if figure == "offloaded" else _RATE
        return Claim(text, test, unit, _exceeds(evidence, figure, key, pairs, **settings))

    yield claim("More small cells offload more groups.", "50 cells minus 20.", "offloaded", "cells", (50, 20))
    yield claim(
        "A higher γ offloads fewer groups.",
        "Each γ minus the next higher.",
        "offloaded",
        "gamma",
        *itertools.pairwise(GAMMAS),
    )
    yield claim(
        "Small cells nearer the edge offload more groups.",
        "Edge minus uniform, and uniform minus interior.",
        *("offloaded", "deployment"),
        *itertools.pairwise(reversed(DEPLOYMENTS)),
    )
    yield claim(
        "A lower γ raises the macro groups' rates.",
        "γ = 0.1 minus 1, and 0.01 minus 0.1.",
        *("macro_groups_db", "gamma"),
        *_LOWER_GAMMA,
    )
    yield claim(
        "A lower γ lowers the home groups' rates.",
        "γ = 1 minus 0.1, and 0.1 minus 0.01.",
        *("home_groups_db", "gamma"),
        *(pair[::-1] for pair in _LOWER_GAMMA),
    )
