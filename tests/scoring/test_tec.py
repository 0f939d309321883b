import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.scoring.tec import dstec_errors, pool, score


def test_a_worked_example():
    scores = score(np.array([12.0, 15.0, 3.5, np.nan]), np.array([10.0, 20.0, 0.5, 7.0]), floor_tecu=2.0)
    assert (scores["samples"], scores["pct_samples"]) == (3, 2)
    assert scores["bias_tecu"] == pytest.approx(0.0)
    assert scores["rms_tecu"] == scores["std_tecu"] == pytest.approx((38 / 3) ** 0.5)
    assert (scores["aapd_pct"], scores["correction_pct"]) == pytest.approx((22.5, 77.5))
    assert scores["rms_removed_pct"] == pytest.approx(100 * (1 - (38 / 500.25) ** 0.5))


@given(st.integers(0, 99), st.integers(0, 30))
def test_pooled_parts_score_as_the_whole(seed, cut):
    model, reference = np.random.default_rng(seed).uniform(0, 9, (2, 30))
    parts = [score(model[part], reference[part], 2.0) for part in (slice(cut), slice(cut, None))]
    assert pool(parts) == pytest.approx(score(model, reference, 2.0))


def test_dstec_is_taken_from_the_highest_ray_and_ignores_an_arcs_constant():
    arc, elevation = np.array([0, 1, 0, 1, 0, -1]), np.array([0.2, 0.9, 0.8, 0.3, 0.5, 1.0])
    error = np.array([1.0, 5.0, 2.0, 9.0, 2.5, 3.0])
    expected = pytest.approx([-1.0, np.nan, np.nan, 4.0, 0.5, np.nan], nan_ok=True)
    assert dstec_errors(error, arc, elevation) == expected
    assert dstec_errors(error + 40 * arc, arc, elevation) == expected
