"""Tells from its heading whether a column is about a setting, and about which."""

import functools
import re
from typing import NamedTuple

from netsim.lists import vocabulary as say
from netsim.lists.headings import BEAMWIDTH_WORDS, folded
from netsim.lists.vocabulary import DBM_OVER, METRES_IN, MILLIWATTS_IN, Words
from netsim.scenario.schema import MacroKeys, PropagationKeys, SmallCellKeys

NETWORK_TOPICS = ("operator", "band", "technology")  # what tells one network's rows from another's
TILT_PARTS = ("electrical tilt", "mechanical tilt")
ANTENNA_TOPICS = ("azimuth_deg", "height_m", "downtilt_deg", *TILT_PARTS, "power_dbm", "beamwidth_deg")
NO_UNIT = "its heading gives neither dBm nor watts"
KIND_FLAGS = (*say.NO_MACRO.split(), "omni", "outdoor")  # headings over yes or no

_KEYS = {
    folded(key) for table in (MacroKeys, SmallCellKeys, PropagationKeys) for key in table.model_fields
} - {"file"}
_IN_A_REGISTER = {  # headings that mean this among antennas, and something else in a list of bus stops
    "operator": "net network provider carrier licenceholder admlbnom",
    "band": "frequency mhz ghz carrierghz carriermhz",
    "technology": "radio system standard networktype radiotype",
}


class Setting(NamedTuple):
    topic: str  # one of those above, "kind", or "other"
    rank: int = 0  # of several columns on one topic, the lowest counts
    reason: str = ""  # why a column on the topic "other" can't be used


@functools.lru_cache(4096)
def setting_of(heading: str, of_macros: bool = True) -> Setting | None:
    words, whole = Words(heading), folded(heading)
    for topic, headings in _IN_A_REGISTER.items():
        if whole in headings.split():
            return Setting(topic if of_macros else "other")
    if setting := _of_an_antenna(words, whole):
        if words.any("unit units type code flag"):
            return Setting("other")
        return Setting("other", reason="it is about the receiver") if words.any(say.RECEIVER) else setting
    if of_network := _network_topic(words):
        return Setting(of_network)
    is_of_equipment = words.any("cabinet equipment shelter licence license backhaul owner")
    if (words.any(say.KIND) and not is_of_equipment) or whole.removeprefix("is") in KIND_FLAGS:
        return Setting("kind")
    return Setting("other") if words.any(say.OTHER_SETTINGS) or whole in _KEYS else None


def _of_an_antenna(words: Words, whole: str) -> Setting | None:
    if words.any("eirp erp pire") or (
        words.any(say.RADIATED) and words.any(say.POWER, *MILLIWATTS_IN, *DBM_OVER)
    ):
        return Setting("other", reason="it has the antenna's gain in it")
    if "tilt" in whole or words.any(say.TILT) or whole in ("electrical", "mechanical"):
        return _tilt(words, whole)
    if words.any(BEAMWIDTH_WORDS) and (not words.any("width") or words.any("beam", say.AZIMUTH)):
        return _beamwidth(words, whole)
    if words.any(say.HEIGHT, say.ALTITUDE) or whole.endswith(("height", "hohe")):
        return _height(words, whole)
    if words.any(say.POWER) or whole in DBM_OVER:
        return _power(words, whole)
    return (
        Setting("azimuth_deg", int(not words.any("azimuth az azi azm azim")))
        if words.any(say.AZIMUTH)
        else None
    )


def _tilt(words: Words, whole: str) -> Setting:
    if words.any("min max minimum maximum range up uptilt"):
        return Setting("other", reason="it is not the downtilt that is set")
    if words.any("e el ret edt") or re.search("^e(down)?tilt|ele[ck]", whole):
        return Setting(TILT_PARTS[0])
    if words.any("m mdt") or re.search("^m(down)?tilt|mec", whole):
        return Setting(TILT_PARTS[1])
    return Setting("downtilt_deg", int(not (words.any("total") or whole.startswith("downtiltd"))))


def _beamwidth(words: Words, whole: str) -> Setting:
    if words.any("v vbw vert vertical el elev elevation") or whole.startswith("vbeam"):
        return Setting("other", reason="only the horizontal beamwidth is modelled")
    if words.unit in METRES_IN:
        return Setting("other", reason="it is a length")
    return Setting("beamwidth_deg", int(not words.any("h hbw hor horiz horizontal az azimuth deg")))


def _height(words: Words, whole: str) -> Setting:
    above_ground = words.any("agl") or bool(
        re.search("(above|from|over)(the)?ground|ubergrund|aernbaltbas", whole)
    )
    if not above_ground and words.any(say.ALTITUDE, "ground"):
        return Setting("other", reason="it is no height above the ground")
    if words.any(say.NOT_THE_ANTENNA):
        return Setting("other", reason="it is not the height of the antenna")
    if whole == "heightm":
        return Setting("height_m", 0)
    return Setting(
        "height_m", 1 if words.any(say.ANTENNA) else 4 if words.any(say.MAST) else 3 - above_ground
    )


def _power(words: Words, whole: str) -> Setting:
    if words.any(say.PART_OF_POWER) or re.search("(dbm|dbw|w)(per)?mhz", whole):
        return Setting("other", reason="it is not the whole transmit power")
    if words.unit not in MILLIWATTS_IN | DBM_OVER:
        return Setting("other", reason=NO_UNIT)
    return Setting(
        "power_dbm", (words.unit not in DBM_OVER) + 2 * (whole != "powerdbm") + 2 * words.any("max")
    )


def _network_topic(words: Words) -> str | None:
    """ "Operator site id" is about a site, and "Site operator name" about an operator."""
    subjects = [word for word in words.in_order if word not in ("id", "name", "code", "no", "number")]
    if words.any("ref reference") or subjects[-1:] in (["site"], ["cell"], ["station"]):
        return None
    found = {
        "operator": say.OPERATOR,
        "band": say.BAND * (not words.any("width")),
        "technology": say.TECHNOLOGY,
    }
    return next((topic for topic, usual in found.items() if words.any(usual)), None)
