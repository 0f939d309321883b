import numpy as np
import pytest

from sppsim.tec.ambiguities import fix_integers, fixed_tecu, on_code_level
from sppsim.tec.observables import observe
from sppsim.tec.settings import TecSettings
from sppsim.tec.slips import find_arcs
from tests.tec.synthetic import F1_HZ, F2_HZ, shifted, station

OPTIONS = {"hours": 24, "interval_s": 120, "multipath_m": 0.15}


def fix(seed, first_cycles, second_cycles, spoil_m=0.0):
    """Fixed and levelled TEC minus the truth, with the given phase biases left in."""
    measurements, truth = station(seed, **OPTIONS)
    number = np.array([int(name[1:]) - 1 for name in measurements.rays.satellite])
    biases = (np.broadcast_to(cycles, 24)[number] for cycles in (first_cycles, second_cycles))
    measurements = shifted(measurements, *biases)
    first, second, rays, arc = (
        measurements.first,
        measurements.second,
        measurements.rays,
        find_arcs(measurements),
    )

    clean = station(seed, code_m=0, phase_m=0, **OPTIONS | {"multipath_m": 0})[0]
    difference_m = F1_HZ**2 * (first.phase_m - clean.first.code_m) - F2_HZ**2 * (
        second.phase_m - clean.second.code_m
    )
    float_m = np.bincount(arc, difference_m / (F1_HZ**2 - F2_HZ**2)) / np.bincount(arc)
    float_m += np.random.default_rng(seed).normal(0.03, 0.008, len(float_m))
    float_m[5] += spoil_m
    integers = fix_integers(rays, arc, first, second, float_m, np.full(len(float_m), 0.005))
    levelled = observe("TEST", measurements, arc, TecSettings()).tec.levelled_tecu
    fixed = on_code_level(fixed_tecu(arc, first, second, integers), levelled, rays, arc, integers.family)
    return fixed - truth, levelled - truth, arc


@pytest.mark.parametrize("receiver_cycles", [(0.0, 0.0), (0.5, 0.0), (0.31, -0.44)])
def test_fixed_tec_is_as_good_as_the_phase_whatever_the_receivers_biases(receiver_cycles):
    fixed, levelled, _ = fix(1, *receiver_cycles)
    assert np.isfinite(fixed).mean() > 0.9
    assert np.nanstd(fixed) < 0.05 < np.std(levelled) / 3
    assert abs(np.nanmean(fixed)) < 0.2


def test_an_arc_half_a_cycle_off_stays_empty():
    fixed, _, arc = fix(2, 0.0, 0.0, spoil_m=0.053)
    assert np.isnan(fixed[arc == 5]).all()
    assert np.isfinite(fix(2, 0.0, 0.0)[0][arc == 5]).all()


@pytest.mark.parametrize("seed", range(5))
def test_nothing_is_fixed_while_satellite_phase_biases_are_left_in(seed):
    fixed, _, _ = fix(seed, *np.random.default_rng(seed).uniform(0, 1, (2, 24)))
    assert np.isnan(fixed).all()
