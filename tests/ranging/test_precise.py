import dataclasses

import numpy as np
import pytest

from sppsim.core.arrays import dot, norm
from sppsim.core.constants import SPEED_OF_LIGHT_MPS
from sppsim.formats import identify
from sppsim.ranging.precise import PreciseOrbits


@pytest.fixture(scope="module")
def dense(data):
    return identify.read(data / "days/2024-035/COD0OPSFIN_20240350000_01D_05M_ORB.SP3.gz")


def epochs(orbits, index):
    cut = {name: getattr(orbits, name)[index].copy() for name in ("time_s", "position_m", "clock_s")}
    return dataclasses.replace(orbits, **cut)


def gps_states(source, dense, epoch):
    gps = np.flatnonzero(dense.satellites.astype("U1") == "G")
    row, column = (grid.ravel() for grid in np.meshgrid(epoch, gps))
    return source.states(dense.satellites[column], dense.time_s[row]), row, column


def test_fifteen_minute_nodes_give_back_the_five_minute_ones(dense):
    states, row, column = gps_states(
        PreciseOrbits([epochs(dense, slice(0, 288, 3))]), dense, np.arange(16, 270, 3)
    )
    assert np.nanmax(norm(states.position_m - dense.position_m[row, column])) < 0.005
    relativity_m = -2 * dot(states.position_m, states.velocity_mps) / SPEED_OF_LIGHT_MPS
    error_m = (states.clock_s - dense.clock_s[row, column]) * SPEED_OF_LIGHT_MPS - relativity_m
    assert 0.5 < np.nanstd(error_m / states.sigma_m) < 1.5


def test_the_last_step_of_a_day_is_bridged_to_centimetres_and_no_further(dense):
    source = PreciseOrbits([epochs(dense, slice(0, 241, 3))])
    states, row, column = gps_states(source, dense, np.array([241, 242, 243]))
    error_m = norm(states.position_m - dense.position_m[row, column])
    assert np.isfinite(error_m).mean() > 0.9
    assert np.nanmedian(error_m) < 0.03
    assert np.nanmax(error_m) < 0.3
    assert np.isnan(gps_states(source, dense, np.array([244]))[0].clock_s).all()


def test_nothing_is_interpolated_across_a_gap(dense):
    holed = epochs(dense, slice(None))
    column = list(dense.satellites).index("G05")
    holed.position_m[100, column], holed.clock_s[200, column] = np.nan, np.nan
    time_s = dense.time_s[[98, 99, 100, 101, 198, 199, 200, 201]] + 150
    known = np.isfinite(PreciseOrbits([holed]).states(np.full(8, "G05"), time_s).clock_s)
    assert known.tolist() == [True, False, False, True] * 2


def test_a_signal_may_leave_just_before_the_first_epoch_but_not_minutes_before(dense):
    states = PreciseOrbits([dense]).states(np.full(2, "G05"), dense.time_s[[0, 0]], np.array([-0.07, -120.0]))
    assert np.isfinite(states.clock_s).tolist() == [True, False]


def test_two_files_join_across_their_boundary(dense):
    joined = PreciseOrbits([epochs(dense, slice(100, 200)), epochs(dense, slice(0, 100))])
    satellite, time_s = np.array(["G05"]), dense.time_s[99:100] + 150
    expected_m = PreciseOrbits([dense]).states(satellite, time_s).position_m
    assert joined.states(satellite, time_s).position_m == pytest.approx(expected_m, abs=1e-6, rel=0)
