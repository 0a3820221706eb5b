"""Figures and self-contained HTML pages, drawn from a result's folder alone."""

import contextlib
import os
import sys


def _import_matplotlib() -> None:
    """Importing it fails if MPLBACKEND names a backend that is not installed here. netsim uses none."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend  # as the import would have, for the user's own plots


_import_matplotlib()
