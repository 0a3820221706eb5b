"""The tables and images of paper.md."""

from pathlib import Path

from docs.generate.experiments import OPEN_SETTINGS, SENSITIVITY_DROPS
from docs.generate.pages import markdown, save
from netsim.paper.claims import claims
from netsim.paper.evidence import Evidence
from netsim.paper.figures import paper_pictures
from netsim.paper.verdicts import Verdict, as_markdown, judge

_IMAGES = ("tradeoff", "rate_cdf_g10", "toy_example", "offloaded_fraction")


def tables(out: Path) -> dict[str, str]:
    evidence = Evidence(out / "paper")
    for picture in paper_pictures(evidence):
        if picture.name in _IMAGES:
            save(picture.name, picture.figure)
    verdicts = as_markdown(_verdicts(evidence))

    for part in (evidence.runs, evidence.groups):
        part.update({name: rows[rows["drop"] < SENSITIVITY_DROPS] for name, rows in part.items()})
    columns = {"M = 256, 30 m": _verdicts(evidence)}
    columns |= {heading: _verdicts(Evidence(out / folder)) for heading, (folder, _) in OPEN_SETTINGS.items()}
    rows = (
        [row[0].claim, *map(_brief, row)]
        for row in zip(*columns.values(), strict=True)
        if len({one.verdict for one in row}) > 1
    )
    return {"verdicts": verdicts, "sensitivity": markdown(["Claim", *columns], rows)}


def _verdicts(evidence: Evidence) -> list[Verdict]:
    return [judge(claim) for claim in claims(evidence)]


def _brief(one: Verdict) -> str:
    return (
        "holds"
        if one.verdict == "holds"
        else f"{one.verdict.removeprefix('holds ')}, {one.supporting}/{len(one.cases)}"
    )
