"""A scenario that has passed every check, with the files that it names already read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netsim.errors import ScenarioError
from netsim.scenario import limits, rules
from netsim.scenario.loading import Origin, blaming, with_overrides
from netsim.scenario.schema import Scenario
from netsim.scenario.sites import Sites, read_sites
from netsim.scenario.text import LEGACY_ENCODING, decode, read_bytes
from netsim.scenario.writing import to_toml
from netsim.schemes.registry import SchemeClass, find_scheme

LAYOUT_COPY = "layout.csv"


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    sites: Sites | None
    scheme: SchemeClass


@dataclass(frozen=True)
class CheckedJob:
    job: Job
    layout_file: bytes | None
    notes: tuple[str, ...]
    idle_keys: tuple[str, ...]  # notes on keys that have no effect

    def inputs(self) -> dict[str, bytes]:
        """By name, the files that repeat the run."""
        scenario, inputs = self.job.scenario, dict(self.job.scheme.sources)
        if self.layout_file is not None:
            scenario = with_overrides(scenario, {"layout.file": LAYOUT_COPY})
            inputs[LAYOUT_COPY] = self.layout_file
        return inputs | {"scenario.toml": to_toml(scenario).encode()}


class Checker:
    """Checks scenarios from one origin. Each file is read once, however many grid points name it."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._schemes: dict[str | type, SchemeClass] = {}
        self._files: dict[Path, bytes] = {}
        self._sites: dict[tuple[Any, ...], tuple[Sites, tuple[str, ...]]] = {}

    def check(self, scenario: Scenario, where: str = "") -> CheckedJob:
        with blaming(self._origin.name + where):
            _refuse(list(rules.contradictions(scenario)))
            sites, content, notes = self._read_layout(scenario)
            _refuse(list(rules.misfits(scenario, sites)))
            choice = scenario.coordination.scheme
            if choice not in self._schemes:
                self._schemes[choice] = find_scheme(choice, self._origin.folder)
            scheme = self._schemes[choice]
            scheme.create(scenario.coordination, scenario.run, 0)
            idle_keys = rules.idle_keys(scenario, sites, scheme.keys_used(scenario.coordination))
        notes += tuple(rules.cautions(scenario))
        return CheckedJob(Job(scenario, sites, scheme), content, notes, tuple(idle_keys))

    def _read_layout(self, scenario: Scenario) -> tuple[Sites | None, bytes | None, tuple[str, ...]]:
        layout = scenario.layout
        if layout.file is None:
            return None, None, ()
        path = self._origin.folder / Path(layout.file).expanduser()
        if self._origin.layout_overridden and Path(layout.file).exists():
            if path.exists() and not path.samefile(layout.file):
                raise ScenarioError(
                    f"'layout.file' could be {path} or {Path.cwd() / layout.file}. Give its whole path."
                )
            path = Path(layout.file)
        key = (path, layout.center, layout.columns, layout.radius_m, layout.exclusion_radius_m)
        if key not in self._sites:
            with blaming("'layout.file'"):
                if path not in self._files:
                    self._files[path] = read_bytes(path, limits.LAYOUT_BYTES)
                text, encoding = decode(self._files[path], str(path))
                with blaming(str(path)):
                    sites = read_sites(text, layout)
            notes = list(sites.notes)
            if encoding == LEGACY_ENCODING and sites.names:
                notes.append("it is not UTF-8, so its names are read as Windows-1252.")
            self._sites[key] = sites, tuple(f"{path.name}: {text}" for text in notes)
        return self._sites[key][0], self._files[path], self._sites[key][1]


def _refuse(problems: list[str]) -> None:
    if problems:
        raise ScenarioError("\n".join(problems))
