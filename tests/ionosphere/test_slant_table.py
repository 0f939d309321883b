import numpy as np
import pytest

from sppsim.ionosphere.slant_table import SlantTable
from tests.ionosphere.helpers import START_S, looking


def test_rows_are_interpolated_but_gaps_blanks_and_other_satellites_are_not():
    seconds = np.array([300.0, 0, 600, 900, 1500, 1800, 2100, 0])
    stec_tecu = np.array([20, 10, 30, 40, 50, np.nan, 70, 5])
    table = SlantTable(START_S + seconds, np.array(["G01"] * 7 + ["G02"]), stec_tecu, stec_tecu / 10)
    asked = [
        (-30, np.nan),
        (-0.001, 10),
        (150, 15),
        (900, 40),
        (1200, np.nan),
        (1500.001, 50),
        (1600, np.nan),
    ]
    asked += [(2100, 70), (2130, np.nan)]
    at_s, expected = np.array(asked).T
    answer = table.slant_tec(looking(START_S + at_s, 0, 0))
    assert answer.stec_tecu == pytest.approx(expected, nan_ok=True)
    assert answer.sigma_tecu == pytest.approx(expected / 10, nan_ok=True)
    others = looking(START_S + np.array([0, 30, 0]), 0, 0, satellite=["G02", "G02", "G03"])
    assert table.slant_tec(others).stec_tecu == pytest.approx([5, np.nan, np.nan], nan_ok=True)
