import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.fitting.forecast import gaps, holt

SHARE = st.floats(0.0, 1.0)


@given(SHARE, SHARE, st.sampled_from([1.0, 0.9, 0.8]), st.integers(3, 12), st.integers(0, 99))
def test_equals_statsmodels_for_the_same_constants_and_start(alpha, beta, damping, days, seed):
    from statsmodels.tsa.holtwinters import Holt

    values = np.random.default_rng(seed).normal(5, 10, (days, 2880)).cumsum(axis=0)
    ours = holt.forecast(values, holt.Constants(alpha, beta, damping))
    for epoch in (0, 1234, 2879):
        first, *rest = values[:, epoch]
        start = {"initialization_method": "known", "initial_level": first, "initial_trend": 0.0}
        model = Holt(np.array(rest), damped_trend=damping < 1, **start)
        with np.errstate(all="ignore"):
            fitted = model.fit(alpha, beta, damping_trend=damping if damping < 1 else None, optimized=False)
            assert ours[epoch] == pytest.approx(fitted.forecast(1)[0], abs=1e-9)


def test_a_steady_rise_is_continued_and_noise_is_averaged():
    rise = 2.0 * np.arange(6)[:, None] + np.zeros(2880)
    assert holt.forecast(rise, holt.choose(rise, damping=1.0)) == pytest.approx(12.0)
    assert (
        10.0 < holt.forecast(rise, holt.choose(rise))[0] < 12.0
    )  # damped: between the last day and the line
    noise = np.random.default_rng(1).normal(size=(7, 2880))
    error = holt.forecast(noise[:6], holt.choose(noise[:6])) - noise[6]
    assert error.std() < 0.8 * (noise[5] - noise[6]).std()


def test_given_constants_are_kept():
    values = np.random.default_rng(1).normal(size=(6, 50))
    assert holt.choose(values, 0.123, 0.9, 0.7) == holt.Constants(0.123, 0.9, 0.7)
    assert holt.choose(values, beta=0.33).beta == 0.33


def test_a_missing_day_is_stepped_over():
    nan = np.nan
    values = np.array([[0, 2, nan, 6], [nan, nan, 4, 6], [0, 2, 4, nan], [nan] * 4], float).T
    np.testing.assert_allclose(holt.forecast(values, holt.Constants(1.0, 1.0)), [8, 8, 8, nan])


def test_scattered_gaps_are_filled_as_by_a_cubic_spline():
    true_tecu = 20 + 15 * np.sin(np.arange(2880) / 100)
    values = true_tecu.copy()
    values[1 + np.random.default_rng(1).permutation(2878)[:2400]] = np.nan
    known = np.flatnonzero(np.isfinite(values))
    straight_tecu = np.abs(np.interp(np.arange(2880), known, values[known]) - true_tecu).max()
    assert np.abs(gaps.fill(values, 30.0) - true_tecu).max() < 0.1 * straight_tecu


@given(st.integers(0, 999), st.integers(2, 239))
def test_a_gap_in_noisy_values_cannot_swing(seed, length):
    values = np.random.default_rng(seed).normal(20, 2, 2880)
    ends = values[[999, 1000 + length]]
    values[1000 : 1000 + length] = np.nan
    inside = gaps.fill(values, 30.0)[1000 : 1000 + length]
    assert ends.min() - 1.001 <= inside.min() <= inside.max() <= ends.max() + 1.001


def test_long_gaps_are_left_to_the_other_days():
    values = np.ones(2880)
    values[:200] = values[1000:1300] = values[-100:] = np.nan
    assert np.flatnonzero(np.isnan(gaps.fill(values, 30.0))).tolist() == [*range(80), *range(1000, 1300)]
    assert np.isnan(gaps.fill(np.full(2880, np.nan), 30.0)).all()
