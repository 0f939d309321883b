import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.ionosphere.gim import Gim, mapping_header, mapping_of
from sppsim.ionosphere.shell import Shell
from tests.ionosphere.helpers import LEAP_S, START_S, looking, maps_of

EUROPE = {"lat_deg": range(35, 66, 5), "lon_deg": range(-15, 31, 5)}


def sun_fixed(hour, lat, lon):
    return 30 + 20 * np.cos(np.radians(lon + 15 * hour)) + lat / 10


def constant(tecu):
    return lambda hour, lat, lon: tecu


def vertical(model, hour, lat_deg, lon_deg):
    time_s = START_S + LEAP_S + 3600 * np.atleast_1d(hour)
    return model.vertical_tecu(time_s, np.radians(lat_deg), np.radians(lon_deg))


@given(st.floats(0, 24), st.floats(-87.5, 87.5), st.floats(-540, 540))
def test_rotated_maps_follow_a_field_that_moves_with_the_sun(hour, lat, lon):
    for lon_deg in (np.arange(-180, 181, 5), np.arange(0, 360, 5)):
        model = Gim(maps_of(sun_fixed, lon_deg=lon_deg))
        assert vertical(model, hour, lat, lon) == pytest.approx(sun_fixed(hour, lat, lon), abs=0.02)


def test_linear_and_nearest_interpolation():
    maps = maps_of(sun_fixed)
    early, late = sun_fixed(0, 0, 0), sun_fixed(2, 0, 0)
    assert vertical(Gim(maps, interpolation="linear"), 0.5, 0, 0) == pytest.approx(0.75 * early + 0.25 * late)
    assert vertical(Gim(maps, interpolation="nearest"), [0.9, 1.1], 0, 0) == pytest.approx([early, late])


def test_maps_are_in_ut_yet_cover_the_whole_gps_day_and_no_more():
    model = Gim(maps_of(lambda hour, lat, lon: 10 + 100 * hour))
    rays = looking(START_S + np.array([-120, 0, 3600 + LEAP_S, 86400, 86400 + LEAP_S, 86520]), 0, 0)
    expected = [np.nan, 10, 110, 2409.5, 2410, np.nan]
    assert model.slant_tec(rays).stec_tecu == pytest.approx(expected, nan_ok=True)


def test_polar_caps_take_the_last_row():
    assert vertical(Gim(maps_of(sun_fixed)), 0, [90, -89], 0) == pytest.approx([58.75, 41.25])


def test_a_regional_map_serves_all_its_area_smoothly_and_nothing_outside():
    model = Gim(maps_of(sun_fixed, **EUROPE))
    lon = np.linspace(-15, 30, 451)
    vtec_tecu = vertical(model, 0.7, 50, lon)
    assert vtec_tecu == pytest.approx(sun_fixed(0.7, 50, lon), abs=0.7)
    assert np.abs(np.diff(vtec_tecu)).max() < 0.05
    assert np.isnan(vertical(model, 1, [50, 50, 34.9, 65.1], [-15.1, 30.1, 0, 0])).all()
    assert model.describe() == (
        "2024-02-04 00:00 to 2024-02-05 00:00 over latitude 35° to 65°, longitude -15° to 30°"
    )


def test_a_regional_map_across_the_date_line():
    model = Gim(maps_of(sun_fixed, lon_deg=range(160, 201, 5)))
    assert vertical(model, 0, 0, [-170, 0]) == pytest.approx([sun_fixed(0, 0, 190), np.nan], nan_ok=True)


def test_a_hole_stays_where_it_is():
    maps = maps_of(lambda hour, lat, lon: np.where((np.abs(lat - 50) < 6) & (np.abs(lon) < 6), np.nan, 20))
    expected = [20, 20, np.nan, np.nan, 20, 20]
    assert vertical(Gim(maps), 1, 50, [-15, -10, -9, 0, 10, 15]) == pytest.approx(expected, nan_ok=True)


def test_files_of_several_days_join_and_the_first_given_wins():
    today, tomorrow = maps_of(constant(10)), maps_of(constant(30), range(24, 49, 2))
    assert vertical(Gim([today, tomorrow]), [23, 24, 25], 0, 0) == pytest.approx([10, 10, 30])
    today, tomorrow = maps_of(constant(10), range(1, 24, 2)), maps_of(constant(30), range(25, 48, 2))
    assert vertical(Gim([today, tomorrow]), [0.5, 23.5], 0, 0) == pytest.approx([np.nan, 15], nan_ok=True)


def test_a_long_gap_is_not_bridged():
    model = Gim(maps_of(constant(10), [0, 1, 2, 4, 5, 20, 21]))
    assert vertical(model, [3, 5, 12, 20], 0, 0) == pytest.approx([10, 10, np.nan, 10], nan_ok=True)


def test_layers_add_up_each_at_its_own_height_and_rms_is_mapped():
    maps = maps_of(constant(10), height_km=(300.0, 1500.0))
    rays = looking(START_S, 40, 0, 90, 10)
    answer = Gim(dataclasses.replace(maps, rms_tecu=maps.vtec_tecu / 5)).slant_tec(rays)
    low, high = (
        Shell(height_km, "single-layer").slant_factor(rays.elevation_rad) for height_km in (300, 1500)
    )
    assert answer.stec_tecu == pytest.approx(10 * (low + high))
    assert answer.sigma_tecu == pytest.approx(2 * np.hypot(low, high))
    assert Gim(maps).slant_tec(rays).sigma_tecu is None


def test_a_shell_given_by_its_radius_is_the_same_shell():
    assert Gim(maps_of(constant(1), height_km=(0.0,), radius_km=6821.0)).shell == Shell(450.0)


def test_the_mapping_function_is_the_makers():
    assert mapping_of(maps_of(constant(1), mapping="COSZ")) == "single-layer"
    assert mapping_of(maps_of(constant(1), mapping="NONE")) == "modified"
    assert mapping_of(maps_of(constant(1), mapping="NONE", height_km=(350.0,))) == "single-layer"
    assert (
        mapping_of(maps_of(constant(1), mapping="COSZ", comments=("a modified ", "single-layer one")))
        == "modified"
    )
    for mapping in ("single-layer", "modified", "klobuchar"):
        line, comment = mapping_header(mapping)
        assert mapping_of(maps_of(constant(1), mapping=line, comments=(comment,))) == mapping
