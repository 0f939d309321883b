"""Tides, mapping functions and wind-up against the IERS's and RTKLIB's values."""

import csv

import numpy as np
import pytest

from sppsim.core import geodesy
from sppsim.core.arrays import norm, unit
from sppsim.core.products import Antenna, AntennaPattern, Antennas, EarthRotation, OceanLoading
from sppsim.core.rays import Rays
from sppsim.core.time import from_calendar, from_datetime64, from_mjd, leap_seconds
from sppsim.ranging import gmf, sun_moon, tides
from sppsim.ranging.attitude import nominal_attitude, windup_cycles
from sppsim.ranging.terms import TermInputs, range_terms

STATION_M = geodesy.from_geodetic(np.radians([45.0]), 0.0, 0.0)


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def columns(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def vectors(rows, prefix):
    return columns(rows, *(f"{prefix}_{axis}" for axis in "xyz"))


def gps_time_s(rows):
    utc_s = from_datetime64([row["time_utc"] for row in rows])
    return utc_s + leap_seconds(utc_s + 60)


def ray_at(mjd, lat_rad, lon_rad, height_m, elevation_rad):
    receiver_m = geodesy.from_geodetic([lat_rad], lon_rad, height_m)
    path_m = 2e7 * np.array([[0.0, np.cos(elevation_rad), np.sin(elevation_rad)]])
    satellite_m = receiver_m + geodesy.from_enu(path_m, lat_rad, lon_rad)
    return Rays.between(from_mjd([mjd]), np.array(["G01"]), receiver_m, satellite_m)


def test_solid_tide_matches_the_iers_routine(spec):
    rows = table(spec / "solid-tide-vectors.csv")
    tide_m = tides.solid_tide_m(gps_time_s(rows), *(vectors(rows, name) for name in ("sta", "sun", "moon")))
    assert tide_m == pytest.approx(columns(rows, "dx_m", "dy_m", "dz_m"), abs=1e-6)


@pytest.mark.parametrize(("name", "body_m"), [("sun", sun_moon.sun_m), ("moon", sun_moon.moon_m)])
def test_sun_and_moon(spec, name, body_m):
    rows = [row for row in table(spec / "solid-tide-vectors.csv") if row["kind"] == "computed"]
    expected_m = vectors(rows, name)
    assert np.all(norm(body_m(gps_time_s(rows)) - expected_m) < 2e-5 * norm(expected_m))


@pytest.mark.parametrize(("station", "up_limit_m"), [("ONSALA", 0.00055), ("REYKJAVIK", 0.0033)])
def test_ocean_loading_is_near_hardisp(spec, station, up_limit_m):
    blq = [row for row in table(spec / "ocean-loading-blq.csv") if row["station"] == station]
    rows = [row for row in table(spec / "ocean-loading-vectors.csv") if row["station"] == station]
    amplitude_m = columns(blq, "amp_up_m", "amp_west_m", "amp_south_m").T
    phase_deg = columns(blq, "phase_up_deg", "phase_west_deg", "phase_south_deg").T
    on_equator_m = np.tile([6378137.0, 0.0, 0.0], (len(rows), 1))
    up_east_north_m = tides.ocean_loading_m(gps_time_s(rows), on_equator_m, amplitude_m, phase_deg)
    miss_m = np.abs(up_east_north_m * [1, -1, -1] - columns(rows, "up_m", "west_m", "south_m"))
    assert np.all(miss_m < [up_limit_m, 0.0007, 0.0007])


def test_pole_tide_by_hand():
    # 0.3″ from the secular pole of 2000.0 toward the station's meridian, at 45° north: 33 mm per arcsecond.
    tide_m = tides.pole_tide_m(
        from_calendar([2000], 1, 1, 12), STATION_M, np.array([0.355]), np.array([0.3205])
    )
    assert geodesy.to_enu(tide_m, np.pi / 4, 0.0)[0] == pytest.approx([0, 0, -0.0099], abs=1e-4)
    tide_m = tides.pole_tide_m(
        from_calendar([2000], 1, 1, 12), STATION_M, np.array([0.055]), np.array([0.6205])
    )
    assert geodesy.to_enu(tide_m, np.pi / 4, 0.0)[0] == pytest.approx([0.0019, 0, 0], abs=1e-4)


def test_gmf_matches_the_official_case():
    rays = ray_at(55055, 0.6708665767, -1.393397187, 844.715, np.pi / 2 - 1.278564131)
    assert np.ravel(gmf.mapping(rays)) == pytest.approx([3.425245519339139, 3.449589116182419], abs=1e-7)


def test_gmf_matches_the_iers_routine_around_the_world(spec):
    rows = table(spec / "troposphere-vectors.csv")
    for mjd, lat, lon, height_m, elevation, *expected in columns(
        rows, "mjd", "lat_deg", "lon_deg", "height_m", "el_deg", "gmf_h", "gmf_w"
    ):
        rays = ray_at(mjd, np.radians(lat), np.radians(lon), height_m, np.radians(elevation))
        assert np.ravel(gmf.mapping(rays)) == pytest.approx(expected, abs=1e-7)


def test_windup_matches_rtklib(spec):
    rows = table(spec / "windup-vectors.csv")
    names = np.array([f"G{number:02}" for number in range(len(rows))])
    rays = Rays.between(np.zeros(len(rows)), names, vectors(rows, "rx"), vectors(rows, "sat"))
    cycles = windup_cycles(rays, nominal_attitude(rays.satellite_m, vectors(rows, "sun")))
    assert cycles == pytest.approx(columns(rows, "windup_cycles")[:, 0], abs=1e-5)


def overhead_terms(**inputs):
    rays = ray_at(58849.55, np.pi / 4, 0.0, 0.0, np.pi / 2 - 1e-6)
    return rays, range_terms(rays, np.array([[0.0, 3000.0, 0.0]]), TermInputs(station="TEST", **inputs))


def test_a_station_that_the_tide_lifts_is_nearer_to_the_zenith():
    rays, terms = overhead_terms()
    bodies_m = sun_moon.sun_m(rays.time_s), sun_moon.moon_m(rays.time_s)
    lift_m = (tides.solid_tide_m(rays.time_s, STATION_M, *bodies_m) * unit(STATION_M)).sum()
    assert abs(lift_m) > 0.02
    assert terms.code_m(1575.42e6) == pytest.approx([-lift_m], abs=3e-4)


def test_every_missing_input_is_named():
    notes = " ".join(overhead_terms(antenna="TRM59800.00     NONE")[1].notes)
    for words in ("BLQ file that lists TEST", "ERP", "offsets for GPS", "TRM59800.00 NONE"):
        assert words in notes


def test_loading_of_another_station_and_a_pole_of_another_year_are_not_used():
    ones = np.ones((3, 11))
    other = OceanLoading({"TESTER": ones}, {"TESTER": ones})
    own = OceanLoading({"test00xyz": ones}, {"test00xyz": ones})
    stale = EarthRotation(from_mjd([58000.0]), *np.ones((3, 1)))
    _, terms = overhead_terms(ocean_loading=[other], earth_rotation=stale)
    assert terms.ocean_loading_m == 0
    assert terms.pole_tide_m == 0
    _, terms = overhead_terms(
        ocean_loading=[other, own], earth_rotation=EarthRotation(from_mjd([58849.5]), *np.ones((3, 1)))
    )
    assert terms.ocean_loading_m != 0
    assert terms.pole_tide_m != 0


def test_a_band_without_calibration_is_named():
    l1_only = Antenna("PATCH", {"G01": AntennaPattern(np.ones(3), np.array([0.0, 90.0]), np.zeros(2))})
    _, terms = overhead_terms(antenna="PATCH", antennas=[Antennas([l1_only])])
    assert terms.band_notes(np.array([1575.42e6, 1227.6e6])) == [
        "the receiver antenna has no calibration near 1228 MHz"
    ]


def test_terms_can_be_left_out():
    _, terms = overhead_terms(without=("solid-tide", "wind-up"))
    assert terms.phase_m(1575.42e6) == 0
    assert "left out on request: solid-tide, wind-up" in terms.notes
