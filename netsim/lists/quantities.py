"""A cell's heights, powers and angles, in whatever unit it or its heading gives.

Infinity is an unreadable one.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from netsim.lists.angles import MISSING
from netsim.lists.headings import words_of
from netsim.lists.numbers import parse_number
from netsim.lists.settings import DBM_OVER, METRES_IN, MILLIWATTS_IN, unit_of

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
    return math.degrees(value) if unit in ("rad", "radians") else value if unit in _ANGLE_UNITS else math.inf


class Quantity(NamedTuple):
    words: str  # its name, and the values that can be meant
    convert: Callable[[float, str], float]  # from a value and its unit
    units: tuple[str, ...]  # those that a heading may give
    is_possible: Callable[[float], bool]


_RADIANS = ("rad", "radians")
QUANTITIES = {
    "azimuth_deg": Quantity("azimuth from −360° to 360°", _as_degrees, _RADIANS, lambda deg: abs(deg) <= 360),
    "height_m": Quantity("height from 2 to 700 m", _as_metres, (*METRES_IN,), lambda m: 2 <= m <= 700),
    "downtilt_deg": Quantity("tilt from −90° to 90°", _as_degrees, _RADIANS, lambda deg: abs(deg) <= 90),
    "power_dbm": Quantity(
        "power above 0 and up to 80 dBm", _as_dbm, (*MILLIWATTS_IN, *DBM_OVER), lambda dbm: 0 < dbm <= 80
    ),
    "beamwidth_deg": Quantity(
        "beamwidth from 10° to 180°, or from 300° to 360°",
        _as_degrees,
        _RADIANS,
        lambda deg: 10 <= deg <= 180 or OMNI_FROM_DEG <= deg <= 360,
    ),
}


def parse_values(text: str, heading: str, quantity: Quantity) -> list[float]:
    """A cell's values. A unit in the cell goes before that of the heading."""
    if text.casefold() in MISSING:
        return []
    text = text.strip("[] ")
    parts = re.split(r"\s*[|/;]\s*|,\s+", text)
    for mark in ", ":  # two numbers with a comma between are one decimal
        parts = text.split(mark) if len(parts) == 1 and text.count(mark) > 1 else parts
    unit = unit_of(heading) if unit_of(heading) in quantity.units else ""
    scale = 0.1 if "tenths" in words_of(heading) or re.search(r"(?<!\d)(0[.,]1|1/10)(?!\d)", heading) else 1
    found = [_WITH_UNIT.fullmatch(part) for part in parts]
    return [
        quantity.convert(scale * parse_number(one[1]), (one[2] or unit).casefold()) if one else math.inf
        for one in found
    ]
