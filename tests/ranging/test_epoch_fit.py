import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core.arrays import unit
from sppsim.ranging.epoch_fit import EpochFit, passes_residual_test


def sky(seed, count):
    random = np.random.default_rng(seed)
    design = unit(random.normal(size=(count, 3)))
    design[:, 2] = -np.abs(design[:, 2])
    return random, design, random.uniform(0.2, 2.0, count)


@given(st.integers(0, 10**6), st.integers(7, 20))
def test_equals_least_squares_with_a_clock_for_each_system(seed, count):
    random, design, weight = sky(seed, count)
    clock, residual_m = np.arange(count) % 2, random.normal(size=count)
    full = np.column_stack([design, clock == 0, clock == 1])
    covariance = np.linalg.inv(full.T * weight @ full)
    fit = EpochFit(1, np.zeros(count, int), clock, design, weight)
    step = covariance @ full.T @ (weight * residual_m)
    assert fit.solve(residual_m + 3e5 * clock)[0] == pytest.approx(step[:3], abs=1e-6)
    assert fit.covariance_m2[0] == pytest.approx(covariance[:3, :3])
    variance = 1 / weight - np.diag(full @ covariance @ full.T)
    assert fit.normalised_residuals(residual_m) == pytest.approx(
        (residual_m - full @ step) / np.sqrt(variance)
    )


def test_an_epoch_with_three_satellites_or_none_is_unsolved():
    _, design, weight = sky(1, 7)
    fit = EpochFit(3, np.array([0, 0, 0, 2, 2, 2, 2]), np.zeros(7, int), design, weight)
    assert np.isfinite(fit.solve(np.ones(7))[:, 0]).tolist() == [False, False, True]


@given(st.integers(0, 10**6), st.integers(0, 9))
def test_the_residual_test_drops_the_bad_satellite_and_no_other(seed, bad):
    random, design, weight = sky(seed, 10)
    residual_m = 0.1 * random.normal(size=10)
    residual_m[bad] += 200.0
    kept = passes_residual_test(np.zeros(10, int), np.zeros(10, int), design, weight, residual_m, 5.0)
    assert np.flatnonzero(~kept).tolist() == [bad]


def test_a_fault_among_five_satellites_drops_the_epoch():
    _, design, weight = sky(2, 5)
    zeros = np.zeros(5, int)
    assert not passes_residual_test(zeros, zeros, design, weight, np.array([500.0, 0, 0, 0, 0]), 5.0).any()
