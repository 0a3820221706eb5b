"""Fractional power control in the uplink: a user sends P_u min(1, (T / (P_u c))^α).

This is the open loop of 3GPP TS 38.213, with other parameters. `nominal_power` gives that standard's P0.
"""

from typing import Any, NamedTuple

import numpy as np

from netsim.channel.propagation import transmit_powers
from netsim.scenario.schema import Scenario


class PowerControl(NamedTuple):
    full_power: float  # P_u, over the noise at a cell
    compensation: float  # α
    macro_target: float  # T
    small_target: float


def power_control(scenario: Scenario) -> PowerControl:
    keys, offset_db = scenario.uplink, scenario.uplink.power_offset_db
    if scenario.propagation.model == "3gpp":  # P_0 is over the noise at a user
        if keys.max_power_dbm is not None:
            offset_db = keys.max_power_dbm - scenario.macro.power_dbm
        offset_db += scenario.propagation.noise_figure_db - keys.noise_figure_db
    targets = 10 ** (keys.macro_target_snr_db / 10), 10 ** (keys.small_target_snr_db / 10)
    return PowerControl(transmit_powers(scenario)[0] * 10 ** (offset_db / 10), keys.compensation, *targets)


def nominal_power(control: PowerControl, target: float) -> float:
    """P0 over the whole band, with which a user sends min(P_u, P0 / c^α)."""
    return target**control.compensation * control.full_power ** (1 - control.compensation)


def user_power(control: PowerControl, target: Any, coupling: Any) -> Any:
    """For numbers or arrays. `coupling` is c, the coupling gain to the serving cell."""
    return (
        control.full_power * np.maximum(control.full_power * coupling / target, 1.0) ** -control.compensation
    )
