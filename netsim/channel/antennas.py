"""Each macro's height, tilt, power and beamwidth: those of its row in a list, or else the scenario's."""

from collections.abc import Iterator

import numpy as np

from netsim.channel.tr38901 import ELEMENT_BEAMWIDTH_DEG, UMA, UMI, Environment
from netsim.scenario.schema import PropagationKeys, Scenario
from netsim.topology.sites import Antennas, SiteLayout

_FAR_FACTOR = 1.5  # between a mast's height and the one that the law was made for


def macro_environment(keys: PropagationKeys) -> Environment:
    """The cutoff law takes only its mast's height from it."""
    return UMI if keys.model == "3gpp" and keys.macro_environment == "umi" else UMA


def antennas_of(scenario: Scenario, site_layout: SiteLayout) -> Antennas:
    """NaN is left only for the tilt of a macro that aims its beams, and for the beamwidth of an omni."""
    tilt_deg = scenario.macro.downtilt_deg
    defaults = (
        macro_environment(scenario.propagation).mast_m,
        np.nan if tilt_deg is None else tilt_deg,
        scenario.macro.power_dbm,
        ELEMENT_BEAMWIDTH_DEG,
    )
    filled = Antennas(
        *(
            np.where(np.isnan(own), default, own)
            for own, default in zip(site_layout.antennas, defaults, strict=True)
        )
    )
    return filled._replace(beamwidth_deg=np.where(site_layout.is_sector, filled.beamwidth_deg, np.nan))


def relative_powers(scenario: Scenario, site_layout: SiteLayout) -> np.ndarray:
    """[macro]: its power over P_0."""
    return 10 ** ((antennas_of(scenario, site_layout).power_dbm - scenario.macro.power_dbm) / 10)


def remarks_on_antennas(scenario: Scenario, site_layout: SiteLayout) -> Iterator[str]:
    """On what a list of macros sets, and this scenario can't use as it may seem to."""
    listed, keys = site_layout.antennas, scenario.propagation
    if listed.has("downtilt_deg") and scenario.macro.rows == 1:
        yield (
            "the tilts in 'layout.macro_file' have no effect: a single row can't be tilted. Raise "
            "'macro.rows'."
        )
    if listed.has("power_dbm") and keys.model == "cutoff":
        yield (
            "under the cutoff law, the powers in 'layout.macro_file' count only relative to "
            f"'macro.power_dbm' ({scenario.macro.power_dbm:g} dBm), which gives the edge SNR."
        )
    if keys.model == "3gpp" and (not keys.file or keys.missing == "law"):
        mast_m = macro_environment(keys).mast_m
        if far := np.count_nonzero(np.abs(np.log(listed.height_m / mast_m)) > np.log(_FAR_FACTOR)):
            yield (
                f"{far:,} of the macros' masts are far from the {mast_m:g} m that TR 38.901's "
                f"'{keys.macro_environment}' law was made for, so their path losses are extrapolated."
            )
    elif listed.has("height_m") and scenario.macro.rows == 1 and not site_layout.is_sector.any():
        yield (
            "the heights in 'layout.macro_file' have no effect: here neither the path gain nor the antenna "
            "uses them."
        )
