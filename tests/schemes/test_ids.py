"""Whether ids matter under `tin` and `max_utility`."""

import numpy as np
import pytest

import netsim

RADIUS_M = 500.0
SITES_M = np.append(0, 3**0.5 * RADIUS_M * np.exp(1j * np.radians(30 + 60 * np.arange(6))))
MACROS = [(site, facing) for site in SITES_M for facing in (30, 150, 270)]

_rng = np.random.default_rng(3)
PATTERN_M = _rng.uniform(120, 400, 6) * np.exp(1j * np.radians(_rng.uniform(-55, 55, 6)))
PLACES_M = np.concatenate([site + PATTERN_M * np.exp(1j * np.radians(facing)) for site, facing in MACROS])
HAS_CELL = np.tile(np.arange(6) < 2, 21)
BACKWARDS = slice(None, None, -1)


def moved(seed):
    """Each hotspot by 1 mm, which leaves no ties."""
    return PLACES_M + 1e-3 * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(PLACES_M)))


@pytest.fixture
def macro_rates(tmp_path):
    def run(scheme, places_m=PLACES_M, rows=slice(None), macros=None, slots=60):
        """[slot, macro], on the wrapped grid or else on a list of macros."""
        lines = [
            f"{z.real:.17g},{z.imag:.17g},{c:d}"
            for z, c in zip(places_m[rows], HAS_CELL[rows].tolist(), strict=True)
        ]
        (tmp_path / "hotspots.csv").write_text("\n".join(["x_m,y_m,small_cell", *lines]))
        layout = {"macro_sites": 7, "sectors": 3, "radius_m": RADIUS_M}
        if macros:
            lines = [f"{z.real:.17g},{z.imag:.17g},{(90 - facing) % 360}" for z, facing in macros]
            (tmp_path / "macros.csv").write_text("\n".join(["x_m,y_m,azimuth", *lines]))
            layout = {"macro_file": str(tmp_path / "macros.csv"), "radius_m": 3 * RADIUS_M}
        rates = netsim.run(
            {
                "run": {"slots": slots},
                "layout": {**layout, "file": str(tmp_path / "hotspots.csv")},
                "macro": {"antennas": 32, "groups_per_slot": 3},
                "coordination": {"scheme": scheme},
                "output": {"traces": ["rates"], "report": False},
            }
        ).rates
        beams, table = rates[rates.cell < 21], np.zeros((slots, 21))
        np.add.at(table, (beams.slot.to_numpy(), beams.cell.to_numpy()), beams.rate_bps_hz.to_numpy())
        return table

    return run


def test_tin_locks_identical_sectors_into_an_unequal_cycle_that_a_millimetre_changes(macro_rates):
    one, other = (macro_rates("tin", moved(seed))[30:] for seed in (1, 2))
    np.testing.assert_allclose(one[3:], one[:-3])
    assert one.mean(0).max() > 1.2 * one.mean(0).min()
    assert np.abs(one.mean(0) - other.mean(0)).max() > 2


def test_without_ties_tin_ignores_the_ids_of_groups_and_macros(macro_rates):
    listed = macro_rates("tin", moved(1), macros=MACROS)
    backwards = macro_rates("tin", moved(1), rows=BACKWARDS, macros=MACROS[BACKWARDS])
    np.testing.assert_allclose(backwards[:, BACKWARDS], listed)


def test_max_utility_depends_on_the_order_of_the_macros_more_than_on_a_millimetre(macro_rates):
    def means(seed, macros):
        return macro_rates("max_utility", moved(seed), macros=macros).mean(0)

    listed = means(1, MACROS)
    by_order = np.abs(means(1, MACROS[BACKWARDS])[BACKWARDS] - listed).mean()
    by_millimetre = np.abs(means(2, MACROS) - listed).mean()
    assert by_order > 0.3
    assert by_order > 3 * by_millimetre
