"""From a claim's differences to its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netsim.paper.claims import Claim
from netsim.statistics import Interval, mean_interval
from netsim.traces.metrics import decimals, rounded

METHOD = (
    "Each claim is read as a difference that should be positive, in every setting that the paper shows. A "
    "case supports it if the 95% interval of the difference, paired over drops, lies above 0, and is against "
    "it if that lies below. A claim holds if all its cases support it, holds in part if at least a quarter "
    "do, and is otherwise not supported, which with few drops may only mean too little evidence. Where the "
    "paper hedges, holding in part can be all that it claims. The intervals are not corrected for the number "
    "of cases. The toy example draws nothing, so its differences are exact. Groups' rates are compared by "
    "their geometric mean, in dB; macro groups are those without a small cell, offloaded or not."
)


@dataclass(frozen=True)
class Verdict:
    claim: str
    test: str
    unit: str
    overall: Interval  # of the mean over the cases
    cases: dict[str, Interval]

    @property
    def supporting(self) -> int:
        return sum(case.ci_low > 0 for case in self.cases.values())

    @property
    def against(self) -> int:
        return sum(case.ci_high < 0 for case in self.cases.values())

    @property
    def verdict(self) -> str:
        if self.supporting == len(self.cases):
            return "holds"
        return "holds in part" if 4 * self.supporting >= len(self.cases) else "not supported"

    @property
    def evidence(self) -> str:
        text = f"{_signed(self.overall)} {self.unit}; {self.supporting} of {len(self.cases)} cases for"
        if self.verdict == "holds":
            return f"{text}."
        weakest = min(self.cases, key=lambda at: _weakness(self.cases[at]))
        return f"{text}, {self.against} against. Weakest: {weakest}: {_signed(self.cases[weakest])}."


def judge(claim: Claim) -> Verdict:
    cases = {at: _interval(difference) for at, difference in claim.cases.items()}
    overall = _interval(np.mean(np.array(list(claim.cases.values())), axis=0))
    return Verdict(claim.claim, claim.test, claim.unit, overall, cases)


def as_markdown(verdicts: Sequence[Verdict]) -> str:
    rows = [f"| {one.claim} | {one.test} | **{one.verdict}** | {one.evidence} |" for one in verdicts]
    return "\n".join(
        ["| Claim | Difference | Verdict | Mean [95% interval], and cases |", "|---|---|---|---|", *rows, ""]
    )


def _weakness(case: Interval) -> tuple[bool, bool, float]:
    """Sorts the cases against a claim first, then the open ones."""
    return not case.ci_high < 0, case.ci_low > 0, case.mean


def _interval(difference: np.ndarray | float) -> Interval:
    if np.ndim(difference):
        return mean_interval(difference)
    return Interval(float(difference), float(difference), float(difference), 0)


def _signed(interval: Interval) -> str:
    places = decimals(interval.mean, interval.ci_high - interval.mean)
    mean, low, high = (rounded(value, places, "+") for value in interval[:3])
    return mean if places is None else f"{mean} [{low}, {high}]"
