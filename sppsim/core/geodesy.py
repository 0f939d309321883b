"""WGS-84 coordinates and local frames. Vectors run along the last axis."""

import numpy as np
import pymap3d
from numpy.typing import ArrayLike

from sppsim.core.arrays import Floats


def to_geodetic(position_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude (rad), longitude (rad) and ellipsoidal height (m)."""
    x_m, y_m, z_m = np.asarray(position_m, float).reshape(-1, 3).T
    shape = np.shape(position_m)[:-1]
    lat_rad, lon_rad, height_m = pymap3d.ecef2geodetic(x_m, y_m, z_m, deg=False)
    return np.reshape(lat_rad, shape), np.reshape(lon_rad, shape), np.reshape(height_m, shape)


def from_geodetic(latitude_rad: ArrayLike, longitude_rad: ArrayLike, height_m: ArrayLike) -> Floats:
    parts = np.broadcast_arrays(latitude_rad, longitude_rad, height_m)
    return np.stack(pymap3d.geodetic2ecef(*parts, deg=False), axis=-1)


def to_enu(vector_m: Floats, latitude_rad: ArrayLike, longitude_rad: ArrayLike) -> Floats:
    """An Earth-fixed vector as east, north and up."""
    x, y, z = np.moveaxis(vector_m, -1, 0)
    parts = pymap3d.ecef2enuv(x, y, z, latitude_rad, longitude_rad, deg=False)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def from_enu(enu_m: Floats, latitude_rad: ArrayLike, longitude_rad: ArrayLike) -> Floats:
    """An east, north, up vector in Earth-fixed axes."""
    east, north, up = np.moveaxis(enu_m, -1, 0)
    parts = pymap3d.enu2uvw(east, north, up, latitude_rad, longitude_rad, deg=False)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def azimuth_elevation(enu: Floats) -> tuple[Floats, Floats]:
    """In radians; azimuth runs from north through east, 0 to 2π."""
    east, north, up = np.moveaxis(enu, -1, 0)
    return np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))
