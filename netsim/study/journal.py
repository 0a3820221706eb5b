"""The finished runs of an unfinished study. Each is safe on disk as soon as it has ended."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from netsim.errors import RunError
from netsim.study.dispatch import Key
from netsim.study.grid import Grid
from netsim.study.task import Finished


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute(
            "create table if not exists runs "
            "(point, network, summary, notes, groups, primary key (point, network))"
        )

    def add(self, runs: Iterable[tuple[Key, Finished]]) -> None:
        """All of them, or none."""
        rows = ((*key, json.dumps(run.summary), json.dumps(run.notes), run.groups) for key, run in runs)
        with self._database:
            self._database.executemany("insert or ignore into runs values (?, ?, ?, ?, ?)", rows)

    def missing(self, grid: Grid) -> np.ndarray:
        """[point, drop]"""
        missing = np.ones((len(grid.points), len(grid.drops)), dtype=bool)
        for point, drop in self._database.execute("select point, network from runs"):
            missing[point, drop - grid.drops.start] = False
        return missing

    def runs_of(self, point: int) -> Iterator[tuple[int, Finished]]:
        query = "select network, summary, notes, groups from runs where point = ? order by network"
        for drop, summary, notes, groups in self._database.execute(query, (point,)):
            yield drop, Finished(json.loads(summary), groups, tuple(json.loads(notes)))


@contextlib.contextmanager
def open_journal(path: Path | None) -> Iterator[Journal]:
    try:
        with contextlib.closing(sqlite3.connect(path or ":memory:")) as database:
            yield Journal(database)
    except sqlite3.Error as error:
        raise RunError(
            f"{path}: {error}. If the disk is full, make room and repeat the command: finished runs are "
            "kept. If the file is damaged, start again with --overwrite."
        ) from None
