"""Notes, warnings and the progress bar, on stderr."""

import contextlib
import logging
import sys
import time
from collections.abc import Iterator
from typing import Any

from netsim.feedback import Progress, is_warning, logger, no_progress, time_left

_LINE_EVERY_S = 30


class _Notes(logging.Handler):
    """Notes are printed at once, and warnings are kept for the end."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: dict[str, None] = {}
        self._remind_at: float | None = time.monotonic() + _LINE_EVERY_S

    def emit(self, record: logging.LogRecord) -> None:
        if is_warning(text := record.getMessage()):
            self._warnings[text] = None
        else:
            print(text, file=sys.stderr)  # looked up now, since the bar replaces it

    def print_warnings(self) -> None:
        for text in self._warnings:
            print(text, file=sys.stderr)

    def remind(self) -> None:
        """A long job also shows them early, while stopping it still saves time."""
        if self._remind_at and time.monotonic() > self._remind_at:
            self._remind_at = None
            self.print_warnings()


@contextlib.contextmanager
def terminal() -> Iterator[_Notes]:
    notes = _Notes()
    logger.addHandler(notes)
    try:
        yield notes
    finally:
        logger.removeHandler(notes)
        notes.print_warnings()


@contextlib.contextmanager
def progress_display(notes: _Notes, quiet: bool) -> Iterator[Progress]:
    with contextlib.closing(_Bar()) as bar:
        show = no_progress if quiet else bar.update if sys.stderr.isatty() else _Lines().update

        def progress(unit: str, done: int, total: int) -> None:
            notes.remind()
            show(unit, done, total)

        yield progress


class _Bar:
    def __init__(self) -> None:
        self._bar: Any = None
        self._tasks: dict[str, Any] = {}

    def update(self, unit: str, done: int, total: int) -> None:
        if self._bar is None:
            from rich import console, progress

            columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
            self._bar = progress.Progress(
                "{task.description}",
                *columns,
                "left",
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                refresh_per_second=4,
                speed_estimate_period=600,
            )
            self._bar.start()
        if unit not in self._tasks:
            self._tasks[unit] = self._bar.add_task(unit, completed=done, total=total)
        self._bar.update(self._tasks[unit], completed=done)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


class _Lines:
    """For a log file: a line now and then, and none for a short job."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[float, int]] = {}
        self._last_line = time.monotonic()

    def update(self, unit: str, done: int, total: int) -> None:
        now = time.monotonic()
        started, done_before = self._first.setdefault(unit, (now, done))
        if now - self._last_line > _LINE_EVERY_S and done > done_before:
            left = time_left(now - started, done - done_before, total - done)
            print(f"{done:,} of {total:,} {unit}, {left} left", file=sys.stderr)
            self._last_line = now
