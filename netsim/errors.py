"""The failures that reach the user as a sentence, not as a traceback."""

import difflib
from collections.abc import Iterable


class ScenarioError(ValueError):
    """Bad input. The message names the file, the key and the mend."""


class RunError(RuntimeError):
    """Valid input whose run failed: a scheme raised, a worker died, a cluster is out of reach."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM, with a message that says what was kept."""

    def __init__(self, message: str, signal_number: int = 2) -> None:
        super().__init__(message)
        self.status = 128 + signal_number


def stop_at_once(signal_number: int, frame: object) -> None:
    """A handler that makes a signal unwind the stack, as Ctrl-C does."""
    raise Interrupted("stopped.", signal_number)


SCHEME_FAULTS = (Exception, SystemExit)  # what a user's code may raise to fail


def suggest(word: str, options: Iterable[str]) -> str:
    """The end of an error message: the nearest option if there is one, else all of them."""
    options = list(options)
    nearest = difflib.get_close_matches(word.lower(), options, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(options)}." if options else "Remove it."
