"""netsim's curves for the two calibration networks, and their gaps to the companies' mean."""

import tomllib
from collections.abc import Iterator
from importlib import resources
from typing import NamedTuple

import numpy as np

from netsim.channel.coverage import Coverage
from netsim.feedback import Progress, no_progress
from netsim.scenario.loading import with_overrides
from netsim.scenario.schema import Scenario
from netsim.topology.sites import grid_of_sites

METRICS = {  # each with the gap that counts as agreement
    "coupling_loss_db": ("Coupling loss", 2.0),
    "geometry_db": ("Geometry", 1.0),
    "geometry_sir_db": ("Geometry without noise", 0.6),
}
_NETWORKS = {"UMa": (500, 35, 49), "UMi": (200, 10, 44)}  # metres between sites and around them, and dBm


class Curve(NamedTuple):
    network: str
    metric: str  # a key of METRICS
    samples_db: np.ndarray  # one for each user
    percentiles: np.ndarray
    companies_db: np.ndarray

    @property
    def netsim_db(self) -> np.ndarray:
        return np.percentile(self.samples_db, self.percentiles)

    @property
    def largest_gap(self) -> tuple[float, int]:
        """In dB, with the percentile at which it lies."""
        gaps_db = self.netsim_db - self.companies_db
        at = np.abs(gaps_db).argmax()
        return float(gaps_db[at]), int(self.percentiles[at])


def calibration_scenario(network: str) -> Scenario:
    """The same as scenarios/calibration_*.toml, which an installed netsim does not have."""
    distance_m, exclusion_m, power_dbm = _NETWORKS[network]
    return Scenario(
        run={"slots": 200},
        layout={"macro_sites": 19, "sectors": 3, "groups": 100, "small_cells": 0}
        | {"site_distance_m": distance_m, "exclusion_radius_m": exclusion_m},
        propagation={"model": "3gpp", "macro_environment": network, "indoor_fraction": 0.8, "carrier_ghz": 6},
        macro={"antennas": 1, "rows": 10, "downtilt_deg": 12, "power_dbm": power_dbm},
    )


def curves(drops: int, progress: Progress = no_progress) -> Iterator[Curve]:
    """From the same Coverage that a run starts with. No slot is needed."""
    companies = tomllib.loads(
        resources.files(__package__).joinpath("companies.toml").read_text(encoding="utf-8")
    )
    for network in _NETWORKS:
        scenario, found = calibration_scenario(network), []
        site_layout = grid_of_sites(scenario.layout)
        for drop in range(drops):
            found.append(
                Coverage(with_overrides(scenario, {"run.drop": drop}), site_layout, None).geometry_db()
            )
            progress(f"{network} drops", drop + 1, drops)
        for metric in METRICS:
            samples_db = np.concatenate([one[metric] for one in found])
            yield Curve(
                network,
                metric,
                samples_db,
                np.array(companies["percentiles"]),
                np.array(companies[network][metric]),
            )
