"""A cell's heights, powers and angles, in whatever unit it or its heading gives.

Infinity is an unreadable one.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from netsim.lists.angles import MISSING
from netsim.lists.numbers import parse_number
from netsim.lists.vocabulary import DBM_OVER, DEGREES_IN, METRES_IN, MILLIWATTS_IN, Words

OMNI_FROM_DEG = 300  # of beamwidth

_WITH_UNIT = re.compile(r"(.*?[\d.,])\s*(°|º|deg(?:rees?)?|'|[a-z]{1,6})?\.?", re.IGNORECASE)
_ANGLE_UNITS = ("", "°", "º", "deg", "degree", "degrees")


def _as_metres(value: float, unit: str) -> float:
    return value * METRES_IN.get("ft" if unit == "'" else unit or "m", math.inf)


def _as_dbm(value: float, unit: str) -> float:
    if unit in MILLIWATTS_IN:
        return 10 * math.log10(value * MILLIWATTS_IN[unit]) if value > 0 else math.inf
    return value + DBM_OVER.get(unit or "dbm", math.inf)


def _as_degrees(value: float, unit: str) -> float:
    return value * DEGREES_IN.get(unit, 1 if unit in _ANGLE_UNITS else math.inf)


class Quantity(NamedTuple):
    words: str  # its name, and the values that can be meant
    convert: Callable[[float, str], float]  # from a value and its unit
    units: tuple[str, ...]  # those that a heading may give
    is_possible: Callable[[float], bool]


_ANGLES = (*DEGREES_IN,)
QUANTITIES = {
    "azimuth_deg": Quantity(
        "azimuth from −360° to 360°", _as_degrees, _ANGLES, lambda deg: abs(deg) <= 360.5
    ),
    "height_m": Quantity("height from 2 to 700 m", _as_metres, (*METRES_IN,), lambda m: 2 <= m <= 700),
    "downtilt_deg": Quantity("tilt from −90° to 90°", _as_degrees, _ANGLES, lambda deg: abs(deg) <= 90),
    "power_dbm": Quantity(
        "power above 0 and up to 80 dBm", _as_dbm, (*MILLIWATTS_IN, *DBM_OVER), lambda dbm: 0 < dbm <= 80
    ),
    "beamwidth_deg": Quantity(
        "beamwidth from 10° to 180°, or from 300° to 360°",
        _as_degrees,
        _ANGLES,
        lambda deg: 10 <= deg <= 180 or OMNI_FROM_DEG <= deg <= 360,
    ),
}


def heading_unit(heading: str, quantity: Quantity, cells: Iterable[str]) -> tuple[float, str]:
    """A factor and a unit, such as 0.1 and nothing for tenths of a degree."""
    words = Words(heading)
    unit = words.unit if words.unit in quantity.units else ""
    if unit.startswith("rad") and any(7 < abs(parse_number(text)) < math.inf for text in cells):
        unit = ""  # as in "Azimuth of max rad."
    is_in_tenths = words.any("tenths") or re.search(r"[(\[] ?(0[.,]1|1/10)(?!\d)", heading)
    return 0.1 if is_in_tenths and quantity is not QUANTITIES["azimuth_deg"] else 1, unit


def parse_values(text: str, quantity: Quantity, scale: float, unit: str) -> list[float]:
    """A cell's values. A unit in the cell goes before that of the heading."""
    if text.casefold() in MISSING:
        return []
    text = text.strip("[] ")
    parts = re.split(r"\s*[|/;]\s*|,\s+", text)
    for mark in ", ":  # two numbers with a comma between are one decimal
        parts = text.split(mark) if len(parts) == 1 and text.count(mark) > 1 else parts
    found = [_WITH_UNIT.fullmatch(part) for part in parts]
    return [
        quantity.convert(scale * parse_number(one[1]), (one[2] or unit).casefold()) if one else math.inf
        for one in found
    ]
