"""Angles and points, in the ways that people write them. Infinity stands for text that is neither."""

import math
import re
from typing import NamedTuple

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n", "point empty"})

_SIGNS = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}
_TYPOGRAPHY = str.maketrans("−–º˚′’‘´`″”“\xa0", "--°°'''''\"\"\" ")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SIXTIETHS = r"(\d{1,2}(?:\.\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"""([-+]?)\s*(\d{{1,3}}(?:\.\d+)?)(?:[°:\s-]+{_SIXTIETHS}(?:[':\s-]+{_SIXTIETHS}\s*"?|\s*')?|\s*°)?"""
)
# DDMMSS, which only a hemisphere tells from metres.
_PACKED = re.compile(r"()(\d{2,3})(\d\d)(\d\d(?:\.\d+)?)")
_IN_LETTERS = re.compile(r"(\d) ?d(?:eg)? ?(\d[\d.]*) ?[m'](?: ?(\d[\d.]*) ?[s\"])?")  # 50d00m07.2s
_HEMISPHERE = re.compile(r"NORTH|SOUTH|EAST|WEST|[NSEW]")

_WKT = re.compile(
    rf"(?:SRID=\d+;\s*)?(?:MULTI)?POINT\s*[ZM]*[\s(]+({_NUMBER})\s+({_NUMBER})(?:\s+\S+?){{0,2}}[\s)]+", re.I
)
_GEOMETRY = re.compile(
    rf"""\{{.*["']coordinates["']\s*:\s*\[\s*({_NUMBER})\s*,\s*({_NUMBER})[^]]*].*}}""", re.S
)
_DECIMAL = r"([-+]?\d+\.\d+)"
_DECIMAL_PAIR = re.compile(rf"[(\[]?\s*{_DECIMAL}\s*[,;\s]\s*{_DECIMAL}(?:\s*[,;\s]\s*{_NUMBER})?\s*[)\]]?")
_IN_BRACKETS = re.compile(r"[(\[]([^][()]*)[)\]]$")
_SEAM = re.compile(r"\s*[,;/|]\s*|\s+|(?<=[NSEWnsew])|(?=[NSEWnsew])")


class Point(NamedTuple):
    first: float
    second: float
    lead: str | None  # "lat" or "lon", if the text itself says which comes first


_UNREADABLE = Point(math.inf, math.inf, None)


def hemisphere_sign(text: str, role: str) -> int | None:
    word = text.strip(" .").upper()
    return _SIGNS[role].get(word[0]) if _HEMISPHERE.fullmatch(word) else None


def parse_angle(text: str, role: str) -> float:
    """Degrees from decimals, or from degrees, minutes and seconds, with a hemisphere or a sign."""
    if text.casefold() in MISSING:
        return math.nan
    text = text.translate(_TYPOGRAPHY).replace(",", ".").replace("''", '"')
    text = _IN_LETTERS.sub(lambda found: "{}°{}'{} ".format(*found.groups("")), text).upper()
    letters = _HEMISPHERE.findall(text)
    sign = hemisphere_sign(letters[0], role) if len(letters) == 1 else None if letters else 1
    bare = _HEMISPHERE.sub(" ", text).strip()
    found = _SEXAGESIMAL.fullmatch(bare) or (_PACKED.fullmatch(bare) if letters else None)
    if not (found and sign):
        return math.inf
    minus, *parts = found.groups()
    if any("." in part for part in [part for part in parts if part][:-1]) or (
        minus == "-" and letters and sign > 0
    ):
        return math.inf
    degrees, minutes, seconds = (float(part or 0) for part in parts)
    if minutes >= 60 or seconds > 60:  # rounding can give 60 seconds
        return math.inf
    return (-1 if minus == "-" else sign) * (degrees + minutes / 60 + seconds / 3600)


def parse_point(text: str) -> Point:
    """Both coordinates from one cell: WKT, a GeoJSON geometry, or a pair with or without brackets."""
    if found := _DECIMAL_PAIR.fullmatch(text):
        return Point(float(found[1]), float(found[2]), None)
    if text.startswith("c("):  # as R writes a geometry
        return parse_point(text[1:])._replace(lead="lon")
    if found := _WKT.fullmatch(text) or _GEOMETRY.fullmatch(text):
        return Point(float(found[1]), float(found[2]), "lon")
    if text.casefold() in MISSING:
        return Point(math.nan, math.nan, None)
    bracketed = _IN_BRACKETS.search(text)  # alone, or after an address
    text = bracketed[1].strip() if bracketed else text
    if len(text) > 80 or re.fullmatch(r"[-+]?\d+,\d+", text):  # the second is one number with a decimal comma
        return _UNREADABLE
    if found := re.fullmatch(rf"({_NUMBER})\s*[,;]\s*({_NUMBER})", text):
        return Point(float(found[1]), float(found[2]), None)
    return _split_pair(text)


def _split_pair(text: str) -> Point:
    """The pair must fall into two angles in exactly one way, at the best seams that it has."""
    lettered = bool(_HEMISPHERE.search(text.upper()))
    ways: dict[bool, set[Point]] = {False: set(), True: set()}  # by whether the seam might be a decimal comma
    for seam in _SEAM.finditer(text):
        halves = text[: seam.start()].strip(), text[seam.end() :].strip()
        if lettered and not all(_HEMISPHERE.search(half.upper()) for half in halves):
            continue
        for roles in (("lat", "lon"), ("lon", "lat")):
            first, second = map(parse_angle, halves, roles)
            if math.isfinite(first + second):
                ways[seam[0] == "," or not (lettered or seam[0].strip())].add(
                    Point(first, second, roles[0] if lettered else None)
                )
    found = ways[False] or ways[True]
    return found.pop() if len(found) == 1 else _UNREADABLE
