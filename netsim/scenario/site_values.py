"""Reads a site list's cells as numbers and as flags, or says which cell it can't be sure of."""

import math
import re

import numpy as np

from netsim.scenario.site_table import DEGREES, SiteTable

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"}
_YES, _NO = {"1", "1.0", "1,0", "true", "yes", "t", "y"}, {"0", "0.0", "0,0", "false", "no", "f", "n"}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "°": None})
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_HEMISPHERES = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}


def read_numbers(table: SiteTable, role: str) -> np.ndarray:
    """A column as floats, with NaN where it is empty."""
    if role not in DEGREES:
        _refuse_ambiguous_marks(table, role)
    values = np.empty(len(table.lines))
    for row, text in enumerate(table.cells[role]):
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = _unusual_number(text, role)
        if math.isinf(value) or "_" in text:
            raise table.problem(role, row, "is not a number. Write plain decimals, such as -37.8136.")
        values[row] = value
    return values


def read_flags(table: SiteTable, role: str, rows: np.ndarray) -> np.ndarray:
    """The given rows of a yes-or-no column."""
    words = [table.cells[role][row].casefold() for row in rows]
    for row, word in zip(rows, words, strict=True):
        if word not in _YES and word not in _NO:
            raise table.problem(role, row, "is neither yes nor no. Write 1/0, true/false or yes/no.")
    return np.array([word in _YES for word in words], dtype=bool)


def _unusual_number(text: str, role: str) -> float:
    """NaN for a missing value, and infinity for an unreadable one."""
    if text.casefold() in _MISSING:
        return math.nan
    text = text.translate(_TYPOGRAPHY).replace(",", ".").strip()
    sign = _HEMISPHERES.get(role, {}).get(text[-1:].upper())
    try:
        return sign * float(text[:-1]) if sign and "-" not in text else float(text)
    except ValueError:
        return math.inf


def _refuse_ambiguous_marks(table: SiteTable, role: str) -> None:
    """In metres, 1,250 may be 1.25 or 1250. It is a decimal only if the file shows that mark as one."""
    lengths = [
        text.translate(_TYPOGRAPHY) if not text.isascii() else text
        for other in ("x_m", "y_m", "ring_radius_m")
        for text in table.cells.get(other, ())
    ]
    shown = {
        mark: any(mark in text and not _MAYBE_THOUSANDS.fullmatch(text) for text in lengths) for mark in ".,"
    }
    usual = "," if table.delimiter == ";" else "."
    for mark, other in (".,", ",."):
        if not shown[mark] and (shown[other] or mark != usual):
            for row, text in enumerate(table.cells[role]):
                if mark in text:
                    cause = (
                        f"is ambiguous: '{mark}' may mark decimals or thousands. Write it as 1250 or 1.25."
                    )
                    raise table.problem(role, row, cause)
