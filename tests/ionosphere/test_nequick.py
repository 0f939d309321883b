import csv
import dataclasses

import numpy as np
import pytest

from sppsim.core import geodesy, time
from sppsim.core.rays import Rays
from sppsim.ionosphere.nequick import NeQuickG, maps, slant
from tests.ionosphere import vectors
from tests.ionosphere.helpers import START_S, looking


@pytest.mark.parametrize(("exact", "limit_tecu"), [(False, 0.25), (True, 1e-4)])
def test_official_cases(spec, exact, limit_tecu):
    assert vectors.worst(vectors.nequick_errors_tecu(spec, exact)) < limit_tecu


def test_shipped_tables_equal_those_of_the_reference_software(spec):
    tables = maps.tables()
    modip_deg = np.loadtxt(spec / "nequick-g-modip.csv", delimiter=",", skiprows=1)[:, 1:]
    assert np.array_equal(tables["modip_deg"], modip_deg)
    with (spec / "nequick-g-ccir.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    assert len(rows) == 12 * 2 * (76 + 49)
    for month, name, sunspots, k, *values in rows:
        shipped = tables[name.lower()][int(month) - 1, int(sunspots) // 100, int(k)]
        assert shipped.tolist() == [float(value) for value in values if value]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flux_sfu", [0.25, 70, 250])
def test_fixed_nodes_are_enough_in_every_month_and_place(flux_sfu, monkeypatch):
    low, high = np.array([[0, -90, -180, 0, 1], [3.2e7, 90, 180, 360, 90]])
    seconds, *angles = np.random.default_rng(1).uniform(low, high, (400, 5)).T
    rays = looking(START_S + seconds, *angles)
    fast = NeQuickG([flux_sfu, 0, 0]).slant_tec(rays).stec_tecu
    # At its own tolerances the standard's rule is itself up to 1 TECU off.
    monkeypatch.setattr(slant, "_ADAPTIVE_TOLERANCES", np.full(3, 1e-5))
    assert fast == pytest.approx(NeQuickG([flux_sfu, 0, 0], exact=True).slant_tec(rays).stec_tecu, abs=0.25)


def test_a_ray_with_a_nan_is_nan_and_leaves_the_others_alone():
    rays = looking(START_S + np.arange(3), 50, 10, 0, 30)
    broken = dataclasses.replace(rays, satellite_m=rays.satellite_m * [[1], [np.nan], [1]])
    model = NeQuickG([100, 0, 0], exact=True)
    expected = model.slant_tec(rays).stec_tecu * [1, np.nan, 1]
    assert model.slant_tec(broken).stec_tecu == pytest.approx(expected, nan_ok=True)


def test_the_month_turns_at_midnight_ut_and_not_gps_time():
    march_s = float(time.from_calendar(2024, 3, 1))
    before, still, after = (
        NeQuickG([100, 0, 0]).slant_tec(looking(march_s + np.array([-1, 17, 19]), 0, 180)).stec_tecu
    )
    assert abs(still - before) < 0.1 < 1 < abs(after - still)


def test_a_ray_splits_into_parts_that_add_up():
    ground_m, middle_m, top_m = geodesy.from_geodetic(0.7, 0.2, np.array([0, 4e5, 2e7]))
    starts_m, ends_m = np.array([ground_m, middle_m, ground_m]), np.array([middle_m, top_m, top_m])
    rays = Rays.between(np.full(3, START_S + 4e4), np.full(3, "E01"), starts_m, ends_m)
    low, high, whole = NeQuickG([120, 0, 0]).slant_tec(rays).stec_tecu
    assert min(low, high) > 5
    assert low + high == pytest.approx(whole, abs=0.02)
