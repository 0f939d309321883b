import numpy as np
import pytest

from sppsim.scoring.restarts import error_by_age


def test_each_age_gathers_one_error_from_each_start():
    age_s = np.tile([0.0, 30.0, 60.0], 3)
    rows = error_by_age(age_s, np.array([9, 3, 1, 7, np.nan, 2, 8, 5, 6]))
    assert [(row["minutes"], row["median_3d_m"], row["starts"]) for row in rows] == [
        (0, 8, 3),
        (0.5, 4, 2),
        (1, 2, 3),
    ]
    assert rows[0]["p90_3d_m"] == pytest.approx(8.8)


def test_fast_data_give_a_short_table():
    age_s = np.arange(7200.0) % 3600
    rows = error_by_age(age_s, age_s)
    assert len(rows) == 240
    assert all(
        row["median_3d_m"] == pytest.approx(60 * row["minutes"]) and row["starts"] == 2 for row in rows
    )


def test_nothing_solved():
    assert error_by_age(np.arange(3.0), np.full(3, np.nan)) == []
