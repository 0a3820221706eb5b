"""The words of headings that are about settings, as registers and planning tools write them."""

import functools
import re

from netsim.lists.headings import BEAMWIDTH_WORDS, words_of

# Each unit's factor to metres, to milliwatts or to degrees, or its offset to dBm.
METRES_IN = dict.fromkeys(("ft", "feet", "foot", "pieds"), 0.3048) | {"dm": 0.1, "cm": 0.01}
METRES_IN |= dict.fromkeys(("m", "metres", "meters"), 1.0)
MILLIWATTS_IN = {"mw": 1.0, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}
DEGREES_IN = {"rad": 57.29577951308232, "radians": 57.29577951308232, "gon": 0.9}
DBM_OVER = {"dbm": 0.0, "dbw": 30.0}
UNITS = " ".join([*METRES_IN, *MILLIWATTS_IN, *DEGREES_IN, *DBM_OVER])

HEIGHT = "height hgt ht agl centerline centreline hohe hoehe hauteur altura altezza hoogte wysokosc"
ALTITUDE = (
    "altitude alt elevation elev asl amsl masl msl aod sea terrain nn nhn ngf nap npm terenu um mum meer "
    "gelande z"
)
NOT_THE_ANTENNA = "building gebaude batiment roof rooftop clutter panel size"
ANTENNA = "antenna ant antenne antennen antena aerial centerline centreline acl"
MAST = "mast tower structure support pole"
POWER = "power pwr ptx pmax leistung sendeleistung puissance potencia potenza vermogen moc"
RADIATED = "eirp erp pire par pra radiated isotropic strahlungsleistung"
PART_OF_POWER = (
    "rs crs ssb rsrp epre reference ref pilot cpich khz hz re rb prb subcarrier consumption supply offset"
)
RECEIVER = "rx receiver received ue user uplink ul"
AZIMUTH = (
    "azimuth az azi azm azim dir direction bearing heading orientation boresight richtung richting "
    "hoofdstraalrichting"
)
TILT = "tilt downtilt ret edt mdt neigung"
KIND = "type typ tipo class kind category environment placement pattern"
NO_MACRO = (
    "indoor indoors inbuilding ibs das idas odas repeater smallcell smallcells micro mikro microcell pico "
    "picocell femto femtocell"
)
OPERATOR = (
    "operator operatora operateur operador operadora operatore exploitant betreiber netzbetreiber licensee "
    "mno mnc plmn"
)
BAND = (
    "band bande banda pasmo frequency freq frequenz frequence frequentie frecuencia earfcn arfcn nrarfcn "
    "uarfcn"
)
TECHNOLOGY = "technology tech techno technologie tecnologia technologia rat generation systeme"
OTHER_SETTINGS = (
    "gain dbi bandwidth bw antennas ports mimo mhz ghz loss status active demand traffic mbps weight "
    "population users radius floor floors backhaul sectors polarization polarisation indoor outdoor"
)
_BETWEEN = (
    "tx trans site cell sector name id code max min total deg electrical mechanical elec mech horizontal "
    "vertical"
)

_WORDS = dict.fromkeys(  # a word that is cut short becomes the first that it begins
    " ".join(
        [
            HEIGHT,
            TILT,
            POWER,
            BEAMWIDTH_WORDS,
            ALTITUDE,
            NOT_THE_ANTENNA,
            ANTENNA,
            MAST,
            RADIATED,
            PART_OF_POWER,
            RECEIVER,
            AZIMUTH,
            KIND,
            NO_MACRO,
            OPERATOR,
            BAND,
            TECHNOLOGY,
            OTHER_SETTINGS,
            UNITS,
            _BETWEEN,
        ]
    ).split()
)
_SHAPEFILE_LETTERS, _LONGEST_RUN = 10, 40


class Words(set[str]):
    """Of a heading, also where they are run together, abbreviated with dots, or cut short by a Shapefile."""

    def __init__(self, heading: str) -> None:
        text = re.sub(
            r"\b[^\W\d]\.(?: ?[^\W\d]\b\.?)+",
            lambda dotted: re.sub(r"[. ]", "", dotted[0]).lower() + " ",
            heading,
        )
        text = re.sub(
            r"dBm|dBW|[mk]W\b|[kMG]Hz", lambda unit: f" {unit[0].lower()} ", text.replace("(')", " ft")
        )
        self.in_order = [part for word in words_of(text) for part in _parts(word) or (word,)]
        if (
            len(heading) == _SHAPEFILE_LETTERS
            and len(self.in_order) > 1
            and len(cut := self.in_order[-1]) > 1
            and cut not in _WORDS
        ):
            self.in_order[-1] = next((word for word in _WORDS if word.startswith(cut)), cut)
        super().__init__(self.in_order)

    def any(self, *lists: str) -> bool:
        return not self.isdisjoint(" ".join(lists).split())

    @property
    def unit(self) -> str:
        """The last that is named, or nothing."""
        return next((word for word in reversed(self.in_order) if word in UNITS.split()), "")


@functools.lru_cache(4096)
def _parts(word: str) -> tuple[str, ...]:
    """Known words that spell it whole, or none. Only the last may be a single letter."""
    if word in _WORDS:
        return (word,)
    for end in range(min(len(word), _LONGEST_RUN) - 1, 1, -1) if len(word) < _LONGEST_RUN else ():
        if word[:end] in _WORDS and (rest := _parts(word[end:])):
            return word[:end], *rest
    return ()
