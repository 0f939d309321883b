import numpy as np
import pymap3d
import pytest

from sppsim.core import geodesy
from sppsim.core.rays import Rays, match_rays
from sppsim.ionosphere.shell import Shell


def test_angles_equal_pymap3ds():
    receiver_m = geodesy.from_geodetic(np.radians(-33.0), np.radians(151.0), 50.0)
    satellite_m = np.array(
        [pymap3d.aer2ecef(az, el, 2e7, -33.0, 151.0, 50.0) for az, el in ((10, 80), (250, 5))]
    )
    rays = Rays.between(np.zeros(2), np.array(["G01", "G02"]), receiver_m, satellite_m)
    assert np.degrees(rays.azimuth_rad) == pytest.approx([10, 250])
    assert np.degrees(rays.elevation_rad) == pytest.approx([80, 5])
    assert rays.take(slice(1, 2)).height_m == pytest.approx([50.0])


def test_pierce_point_equals_the_spherical_formula_on_the_equator():
    shell, elevation_rad = Shell(450.0, radius_km=6378.137), np.radians(20.0)
    satellite_m = np.array([pymap3d.aer2ecef(90, 20, 2e7, 0, 0, 0)])
    rays = Rays.between(np.zeros(1), np.array(["G01"]), np.array([6378137.0, 0, 0]), satellite_m)
    expected_rad = np.pi / 2 - elevation_rad - np.arcsin(6378.137 / 6828.137 * np.cos(elevation_rad))
    assert np.ravel(shell.pierce_point(rays)) == pytest.approx([0, expected_rad], abs=1e-9)


def test_rays_match_by_time_and_satellite():
    time_s, satellite = np.array([30.0, 0.0, 0.0]) + 1.4e9, np.array(["G01", "G02", "G01"])
    wanted_s, wanted = np.array([0.0, 30.0, 30.0]) + 1.4e9, np.array(["G02", "G02", "G01"])
    assert match_rays(time_s, satellite, wanted_s, wanted).tolist() == [1, -1, 0]
    assert match_rays(time_s[:0], satellite[:0], wanted_s, wanted).tolist() == [-1, -1, -1]
