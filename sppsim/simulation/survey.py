"""Made-up tracking networks, whose error-free slant TEC the ionosphere products are fitted to."""

import numpy as np

from sppsim.core import geodesy
from sppsim.core.arrays import Floats, dot
from sppsim.core.constants import EARTH_MEAN_RADIUS_KM
from sppsim.core.rays import Rays
from sppsim.ionosphere.shell import Shell

SHELL = Shell(450.0, "modified")

_GOLDEN_TURN = (np.sqrt(5.0) - 1.0) / 2.0
_LOWEST_ELEVATION_RAD = np.radians(15.0)
_RANGE_M = 22_000e3


def lattice_rad(count: int) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of points spread evenly over the globe (a Fibonacci lattice)."""
    index = np.arange(count)
    return np.arcsin((2 * index + 1) / count - 1), 2 * np.pi * (index * _GOLDEN_TURN % 1.0 - 0.5)


def rays_through(latitude_rad: Floats, longitude_rad: Floats, time_s: Floats) -> Rays:
    """For each time in turn, a ray from the ground through each point of the shell, in mixed directions."""
    index = np.arange(len(latitude_rad))
    azimuth_rad = 2 * np.pi * (index * np.sqrt(2.0) % 1.0)
    lowest = np.sin(_LOWEST_ELEVATION_RAD)
    elevation_rad = np.arcsin(lowest + (1 - lowest) * (index * np.sqrt(3.0) % 1.0))
    shell_m = (SHELL.radius_km + SHELL.height_km) * 1e3
    level = EARTH_MEAN_RADIUS_KM * 1e3 / shell_m * np.cos(elevation_rad)
    local = np.stack([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sqrt(1 - level**2)], -1)
    direction = geodesy.from_enu(local, latitude_rad, longitude_rad)
    pierce_m = geodesy.from_enu(np.array([0.0, 0.0, shell_m]), latitude_rad, longitude_rad)

    ground_m = np.linalg.norm(geodesy.from_geodetic(latitude_rad, longitude_rad, 0.0), axis=-1)
    along_m = dot(pierce_m, direction)
    back_m = along_m - np.sqrt(along_m**2 - shell_m**2 + ground_m**2)
    receiver_m = pierce_m - back_m[:, None] * direction
    once = Rays.between(
        np.zeros(len(index)), np.full(len(index), "G01"), receiver_m, receiver_m + _RANGE_M * direction
    )
    rays = once.take(np.tile(index, len(time_s)))
    rays.time_s[:] = np.repeat(time_s, len(index))
    return rays
