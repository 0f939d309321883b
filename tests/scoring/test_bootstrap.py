import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from sppsim.scoring.bootstrap import block_bins, paired_differences


def intervals(rmse_m, block=1):
    found = paired_differences(np.square(rmse_m), np.ones_like(rmse_m), block)
    return np.array([(d.difference_m, d.low_m, d.high_m) for d in found])


def share_holding_the_mean(repeats):
    difference_m, low_m, high_m = np.moveaxis(np.array(repeats), -1, 0)
    return ((low_m <= difference_m.mean(axis=0)) & (difference_m.mean(axis=0) <= high_m)).mean(axis=0)


def test_small_scatter_gives_the_paired_t_interval():
    rmse_m = 10 + np.random.default_rng(1).normal(0, 0.05, (8, 2))
    expected = stats.ttest_rel(*rmse_m.T).confidence_interval()
    assert intervals(rmse_m)[0, 1:] == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("days", [2, 4, 12])
def test_campaign_intervals_hold_the_mean_difference(days):
    rng = np.random.default_rng(days)

    def campaign():
        ionosphere_m = rng.lognormal(0, 0.3, (days, 1)) * [5, 2, 1.9] * rng.lognormal(0, 0.2, (days, 3))
        return intervals(np.hypot(1, ionosphere_m))

    assert share_holding_the_mean([campaign() for _ in range(200)]).min() >= 0.9


def test_errors_that_last_for_hours_need_the_blocks():
    rng, keep = np.random.default_rng(3), math.exp(-1 / 9)  # 90 minutes, in bins of 10
    noise = rng.normal(0, math.sqrt(1 - keep**2), (300, 200, 2))
    days = np.hypot(1, signal.lfilter([1], [1, -keep], noise, axis=1)[:, -144:])
    assert share_holding_the_mean([intervals(day, block_bins(144, recursive=True)) for day in days]) >= 0.88
    assert share_holding_the_mean([intervals(day) for day in days[:50]]) < 0.75


def test_equal_models_seldom_show_any_winner_among_many_pairs():
    rng = np.random.default_rng(4)
    found = np.array([intervals(rng.lognormal(0, 0.2, (7, 6))) for _ in range(150)])
    false_winners = ((found[..., 1] > 0) | (found[..., 2] < 0)).any(axis=1).sum()
    assert stats.binomtest(int(false_winners), len(found), 0.05, "greater").pvalue > 0.05


def test_a_model_better_on_every_day_wins_though_days_differ_tenfold():
    rmse_m = np.outer([1, 2, 10, 1.5, 3], [3, 1]) * np.random.default_rng(5).lognormal(0, 0.05, (5, 2))
    assert stats.ttest_rel(*rmse_m.T).pvalue > 0.05
    assert intervals(rmse_m)[0, 1] > 0


def test_one_block_gives_no_interval():
    assert intervals(np.array([[3.0, 1.0]]))[0] == pytest.approx([2, math.nan, math.nan], nan_ok=True)


@given(st.lists(st.tuples(st.floats(0, 100), st.floats(0, 100)), min_size=2, max_size=12))
def test_an_interval_holds_its_estimate_and_mirrors_with_the_order(days):
    difference_m, low_m, high_m = intervals(np.array(days))[0]
    assert low_m - 1e-9 <= difference_m <= high_m + 1e-9
    assert intervals(np.array(days)[:, ::-1])[0] == pytest.approx([-difference_m, -high_m, -low_m], abs=1e-6)
