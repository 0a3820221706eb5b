"""Turns Ctrl-C and SIGTERM into a flag, so that work stops where its files are whole."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

from netsim.errors import Interrupted, stop_at_once


class Stop:
    """Call it to learn whether a signal has come."""

    def __init__(self) -> None:
        self._signal: int | None = None

    def __call__(self) -> bool:
        return self._signal is not None

    def remember(self, number: int, frame: FrameType | None) -> None:
        """A second Ctrl-C is not deferred. SIGTERM often comes twice: to the process, and to its group."""
        if self() and number == signal.SIGINT:
            raise KeyboardInterrupt
        self._signal = self._signal or number

    def error(self, message: str) -> Interrupted:
        return Interrupted(message, self._signal or signal.SIGINT)


@contextlib.contextmanager
def deferred_interrupt() -> Iterator[Stop]:
    """A signal that the caller ignores, or handles in its own way, is left alone."""
    stop = Stop()
    with contextlib.ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL, stop_at_once):
                    handlers.callback(signal.signal, number, signal.signal(number, stop.remember))
        yield stop
