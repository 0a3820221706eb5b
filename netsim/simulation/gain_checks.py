"""Holds a user's table of path gains against the positions, to find one that was made for something else."""

from collections.abc import Iterator

import numpy as np

from netsim.channel.propagation import cutoff_gain, transmit_powers
from netsim.feedback import warning
from netsim.scenario.schema import PropagationKeys, Scenario
from netsim.topology.cells import Cells, make_cells
from netsim.topology.layout import Layout
from netsim.topology.sites import SiteLayout

_HOPELESS_SNR = 1e-3
_NEAR_M = 10.0  # within this, any gain is possible
_WEAKEST = 1e-25  # a gain below this, such as −999 dB, stands for no path
_MOST_GROUPS, _MOST_CELLS = 1000, 200  # of a sample for the correlations
_FEWEST_GROUPS = 8
_MEND = "Check the order of its ids against groups.parquet and cells.parquet, or use names."


def remarks_on_gains(
    path_gain: np.ndarray, scenario: Scenario, site_layout: SiteLayout, layout: Layout
) -> Iterator[str]:
    """NaN is a gain that the law will give."""
    cells = make_cells(site_layout, layout)
    best = path_gain[:, site_layout.macros].max(axis=1)
    if cut_off := int((best == 0).sum()):
        text = (
            f"{cut_off:,} of the groups have no path to any macro. They belong to macro 0, and get nothing "
            "from it."
        )
        yield warning(text) if 2 * cut_off > len(best) else text
    known = best[~np.isnan(best)]
    if (
        scenario.propagation.model == "cutoff"
        and len(known)
        and 0 < np.median(known) * transmit_powers(scenario)[0] < _HOPELESS_SNR
    ):
        yield warning(
            "its gains are far below those of the cutoff law, which still sets the power. For real path "
            'gains, set propagation.model = "3gpp", whose powers are in dBm.'
        )
    misfit = _wrong_places(path_gain, site_layout, layout, cells) or _weak_homes(path_gain, cells)
    too_strong = _too_strong(path_gain, scenario.propagation, site_layout, layout, cells)
    yield from map(warning, filter(None, (misfit, too_strong)))


def _too_strong(
    path_gain: np.ndarray, keys: PropagationKeys, site_layout: SiteLayout, layout: Layout, cells: Cells
) -> str | None:
    """A placeholder such as 0 or −1 dB. No real path gains more than 1/d², which is free space at 24 MHz."""
    count, first = 0, ""
    for cell, place_m in enumerate(cells.place_m):
        distance_m, gains = np.abs(site_layout.offsets_m(layout.place_m, place_m)), path_gain[:, cell]
        most = np.maximum(distance_m, _NEAR_M) ** -2.0
        if keys.model == "cutoff":  # whose own gains are far higher
            most = 10 * np.maximum(cutoff_gain(keys, distance_m), keys.cutoff_m**2 * most)
        found = np.flatnonzero((distance_m > _NEAR_M) & ((gains > most) | (gains == 1)))
        if len(found) and not count:
            group = found[distance_m[found].argmax()]
            first = (
                f"{10 * np.log10(gains[group]):.4g} dB or the like, as group {group} and cell {cell} do at "
                f"{distance_m[group]:,.0f} m"
            )
        count += len(found)
    if not count:
        return None
    return (
        f"{count:,} pairs that stand apart have {first}. No path of that length loses so little. For no "
        "path, write -inf."
    )


def _wrong_places(path_gain: np.ndarray, site_layout: SiteLayout, layout: Layout, cells: Cells) -> str | None:
    """A cell's gains in dB should follow the log of the distance from its own place, and no other's."""
    groups, sample = _spread(len(path_gain), _MOST_GROUPS), _spread(len(cells), _MOST_CELLS)
    distances_m = [
        np.abs(site_layout.offsets_m(layout.place_m[groups], cells.place_m[cell])) for cell in sample
    ]
    nearness = -np.log10(np.maximum(distances_m, _NEAR_M))  # [place, group]
    misplaced, own_z, weights = [], [], []
    for place, cell in enumerate(sample):
        known = path_gain[groups, cell] > _WEAKEST
        if (count := np.count_nonzero(known)) < _FEWEST_GROUPS:
            continue
        correlation = (
            _standardised(nearness[:, known])
            @ _standardised(np.log10(path_gain[groups[known], cell]))
            / count
        )
        # Fisher's, of variance 1/(n − 3).
        z = np.arctanh(np.clip(correlation, -0.99, 0.99))
        best = correlation.argmax()
        if correlation[best] > max(0.5, 2 * correlation[place]) and z[best] - z[place] > 5 / np.sqrt(
            count - 3
        ):
            misplaced.append((cell, sample[best]))
        if nearness[place, known].std() > 0.15:  # else shadowing may hide the law
            own_z.append(z[place])
            weights.append(count - 3)
    if len(misplaced) >= 2:
        cell, other = misplaced[0]
        return (
            f"it does not fit the positions: the gains of {len(misplaced):,} cells fit another's place far "
            f"better than their own, as cell {cell}'s fit that of cell {other}. {_MEND}"
        )
    if weights and np.average(own_z, weights=weights) + 1.5 / np.sqrt(sum(weights)) < 0.25:
        return f"it does not fit the positions: its gains hardly fall with the distance. {_MEND}"
    return None


def _weak_homes(path_gain: np.ndarray, cells: Cells) -> str | None:
    """This shows in networks that are too small for a correlation."""
    weak = 0
    for cell in cells.small_cells:
        home = path_gain[cells.home_of[cell], cell]
        weak += bool(home > 0 and np.mean(path_gain[:, cell] > 100 * home) >= 0.25)
    if weak < max(2, len(cells.small_cells) / 2):
        return None
    return (
        f"it does not fit the positions: {weak:,} small cells reach many other groups far better than the "
        f"one that they stand in. {_MEND}"
    )


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-9)
