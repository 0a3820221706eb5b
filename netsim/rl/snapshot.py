"""What a pickled or copied environment is made from."""

import dataclasses
import pickle
from pathlib import Path
from typing import Any, Self

from netsim.scenario.loading import with_overrides
from netsim.schemes.registry import SchemeClass
from netsim.simulation.job import CheckedJob, Job


class Snapshot:
    """A checked job, whose files are already read, so that no later edit and no chdir can reach it."""

    def __init__(self, job: Job) -> None:
        self._job = _under(job, "none")  # an agent's class holds the switches of one environment

    def job_for(self, agent: type) -> Job:
        return _under(self._job, agent)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A scheduler that was read from a user's file travels by value, as it does to a study's workers."""
        if not self._job.scheduler.modules:
            return Snapshot, (self._job,)
        from netsim.study.task import pack

        return _unpack, (pack(CheckedJob(self._job, {}, (), (), {})),)


def _unpack(packed: bytes) -> Snapshot:
    return Snapshot(pickle.loads(packed).job)


def _under(job: Job, scheme: str | type) -> Job:
    scenario = with_overrides(job.scenario, {"coordination.scheme": scheme})
    return dataclasses.replace(job, scenario=scenario, scheme=SchemeClass.find(scheme, Path()))
