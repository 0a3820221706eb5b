"""How long jobs talk to the user: notes go to the `netsim` logger, progress to a callback."""

import logging
from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # what is counted, how many are done, how many there are

logger = logging.getLogger("netsim")


def note(text: str) -> None:
    logger.warning("note: %s", text)


def no_progress(unit: str, done: int, total: int) -> None:
    """The progress callback of a caller that shows none."""


def time_left(elapsed_s: float, done: int, left: int) -> str:
    seconds = round(left * elapsed_s / done)
    return f"{seconds // 60}:{seconds % 60:02}"
