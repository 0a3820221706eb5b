"""Tells from its heading whether a column is about a setting, and about which."""

import functools
from typing import NamedTuple

from netsim.lists.headings import BEAMWIDTH_WORDS, folded, words_of
from netsim.scenario.schema import MacroKeys, PropagationKeys, SmallCellKeys

NETWORK_TOPICS = ("operator", "band", "technology")  # what tells one network's rows from another's
TILT_PARTS = ("electrical tilt", "mechanical tilt")
ANTENNA_TOPICS = ("azimuth_deg", "height_m", "downtilt_deg", *TILT_PARTS, "power_dbm", "beamwidth_deg")

# Each unit's factor to metres or to milliwatts, or its offset to dBm.
METRES_IN = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048}
MILLIWATTS_IN = {"mw": 1.0, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}
DBM_OVER = {"dbm": 0.0, "dbw": 30.0}

NO_UNIT = "its heading gives neither dBm nor watts"
NO_MACRO_WORDS = (
    "indoor indoors das idas odas repeater smallcell smallcells micro microcell pico picocell femto femtocell"
)

_HEIGHT = "height heigh hgt ht agl centerline centreline hohe hoehe hauteur altura altezza hoogte wysokosc"
_ALTITUDE = "altitude alt elevation elev asl amsl masl msl sea terrain nn nhn ngf nap z"
_ANTENNA = "antenna ant antenne antennen antena aerial centerline centreline acl"
_MAST = "mast tower structure support pole"
_POWER = "power pwr txpower txpwr ptx pmax leistung sendeleistung puissance potencia potenza vermogen moc"
_PART_OF_POWER = (
    "rs crs ssb rsrp epre reference ref pilot cpich rx received ue uplink ul consumption supply offset"
)
_AZIMUTH = "azimuth az azi azm azim dir direction bearing heading orientation boresight richtung richting"
_KIND = "type typ tipo class kind category environment placement indoor omni"
_NO_ANTENNA = "cabinet equipment shelter licence license backhaul owner"
_OPERATOR = (
    "operator operateur operador operadora operatore exploitant betreiber netzbetreiber licensee mno mnc plmn"
)
_BAND = "band bande banda pasmo frequency freq frequenz frequence frecuencia earfcn arfcn nrarfcn uarfcn"
_TECHNOLOGY = "technology tech technologie tecnologia technologia rat generation systeme"
_OTHERS = (
    "gain dbi bandwidth bw antennas ports mimo mhz ghz loss status active demand traffic mbps weight "
    "population users radius floor floors backhaul sectors polarization polarisation"
)
_KEYS = {
    folded(key) for table in (MacroKeys, SmallCellKeys, PropagationKeys) for key in table.model_fields
} - {"file"}


class Setting(NamedTuple):
    topic: str  # a role, one of the topics above, "kind", or "other"
    rank: int = 0  # of several columns on one topic, the lowest counts
    reason: str = ""  # why a column on the topic "other" can't be used


@functools.lru_cache(4096)
def setting_of(heading: str) -> Setting | None:
    words, whole = _Words(heading), folded(heading)
    if words.any("eirp erp pire") or (words.any(_POWER) and words.any("radiated effective isotropic")):
        return Setting("other", reason="it has the antenna's gain in it")
    if "tilt" in whole or words.any("ret edt mdt neigung"):
        return _tilt(words, whole)
    if words.any(BEAMWIDTH_WORDS) and (not words.any("width") or words.any(f"beam {_AZIMUTH}")):
        if words.any("v vbw vert vertical el elev elevation") or whole.startswith("vbeam"):
            return Setting("other", reason="only the horizontal beamwidth is modelled")
        return Setting("beamwidth_deg", int(not words.any("h hbw hor horiz horizontal az azimuth deg")))
    if words.any(_HEIGHT) or words.any(_ALTITUDE) or whole.endswith(("height", "hohe")):
        return _height(words, whole)
    if words.any(_POWER) or whole in DBM_OVER:
        if words.any(_PART_OF_POWER):
            return Setting("other", reason="it is not the whole transmit power")
        if unit_of(heading) not in MILLIWATTS_IN | DBM_OVER:
            return Setting("other", reason=NO_UNIT)
        return Setting("power_dbm", (unit_of(heading) not in DBM_OVER) + 2 * (whole != "powerdbm"))
    if words.any(_AZIMUTH):
        return Setting("azimuth_deg", int(not words.any("az azi azm azim")))
    if topic := _network_topic(words, whole):
        return Setting(topic)
    if (words.any(_KIND) and not words.any(_NO_ANTENNA)) or whole.removeprefix(
        "is"
    ) in NO_MACRO_WORDS.split():
        return Setting("kind")
    return Setting("other") if words.any(_OTHERS) or whole in _KEYS else None


def unit_of(text: str) -> str:
    """The last unit that a heading or a cell names, or nothing."""
    known = {*METRES_IN, *MILLIWATTS_IN, *DBM_OVER, "rad", "radians"}
    return next((word for word in reversed(words_of(_one_case(text))) if word in known), "")


def _one_case(text: str) -> str:
    """So that no unit is split as camelCase."""
    for unit in ("dBm", "dBW", "mW", "kW"):
        text = text.replace(unit, f" {unit.lower()} ")
    return text


class _Words(set[str]):
    def __init__(self, heading: str) -> None:
        super().__init__(words_of(_one_case(heading)))

    def any(self, words: str) -> bool:
        return not self.isdisjoint(words.split())


def _tilt(words: _Words, whole: str) -> Setting:
    if words.any("min max minimum maximum range up uptilt"):
        return Setting("other", reason="it is not the downtilt that is set")
    if (
        words.any("e el ret edt")
        or whole.startswith(("etilt", "edowntilt"))
        or "elec" in whole
        or "elek" in whole
    ):
        return Setting(TILT_PARTS[0])
    if words.any("m mdt") or whole.startswith(("mtilt", "mdowntilt")) or "mec" in whole:
        return Setting(TILT_PARTS[1])
    return Setting("downtilt_deg", int(not (words.any("total") or whole.startswith("downtiltd"))))


def _height(words: _Words, whole: str) -> Setting:
    above_ground = words.any("agl") or "aboveground" in whole or "ubergrund" in whole
    if not above_ground and (words.any(_ALTITUDE) or words.any("ground")):
        return Setting("other", reason="it is no height above the ground")
    if words.any("building roof rooftop user ue rx receiver clutter panel size"):
        return Setting("other", reason="it is not the height of the antenna")
    if whole == "heightm":
        return Setting("height_m", 0)
    if words.any(_ANTENNA) or whole.startswith("ant"):
        return Setting("height_m", 1)
    return Setting("height_m", 4 if words.any(_MAST) or whole.startswith("mast") else 3 - above_ground)


def _network_topic(words: _Words, whole: str) -> str | None:
    if words.any("ref reference") or (words.any("site cell station") and words.any("id name code no number")):
        return None
    if words.any(_OPERATOR) or whole in (
        "net",
        "network",
        "provider",
        "carrier",
        "licenceholder",
        "admlbnom",
    ):
        return "operator"
    if (words.any(_BAND) and not words.any("width")) or whole in ("mhz", "ghz", "carrierghz", "carriermhz"):
        return "band"
    if words.any(_TECHNOLOGY) or whole in ("radio", "system", "standard", "networktype", "radiotype"):
        return "technology"
    return None
