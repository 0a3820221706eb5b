"""The decorator for numba kernels."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from netsim.feedback import note

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel meets a NaN, and saying so lets min and max vectorise. Sums keep their order.
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk wherever there is room to."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


@functools.cache
def _announce() -> None:
    note("compiling the inner loops, which takes some seconds. Later runs load them from numba's cache.")


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith("netsim."):
            _announce()

    def on_end(self, ended: Any) -> None:
        """Only the start is worth a note."""


event.register("numba:compile", _Announcer())
