"""Rays and maps for the tests of ionosphere models."""

import numpy as np

from sppsim.core import geodesy, time
from sppsim.core.products import TecMaps
from sppsim.core.rays import Rays

START_S = float(time.from_calendar(2024, 2, 4))
LEAP_S = 18.0


def read_vectors(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def looking(time_s, lat_deg, lon_deg, azimuth_deg=0.0, elevation_deg=90.0, satellite="G01"):
    """Rays from the ellipsoid in given directions."""
    time_s, *angles = np.broadcast_arrays(np.atleast_1d(time_s), lat_deg, lon_deg, azimuth_deg, elevation_deg)
    lat, lon, azimuth, elevation = np.radians(np.array(angles, float))
    enu = np.stack(
        [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)], -1
    )
    receiver_m = geodesy.from_geodetic(lat, lon, 0.0)
    satellite_m = receiver_m + geodesy.from_enu(2.2e7 * enu, lat, lon)
    names = np.broadcast_to(satellite, len(time_s)).astype("U3")
    return Rays(time_s.astype(float), names, receiver_m, satellite_m, lat, lon, 0 * lat, azimuth, elevation)


def between(ut_s, cases):
    """The rays of Galileo's validation cases."""
    receiver_m, satellite_m = (
        geodesy.from_geodetic(
            np.radians(cases[f"{end}_lat_deg"]), np.radians(cases[f"{end}_lon_deg"]), cases[f"{end}_height_m"]
        )
        for end in ("rx", "sat")
    )
    return Rays.between(ut_s + LEAP_S, np.full(len(cases), "E01"), receiver_m, satellite_m)


def maps_of(field, hours=range(0, 25, 2), lat_deg=None, lon_deg=None, height_km=(450.0,), **header):
    """Maps of `field(hour, lat_deg, lon_deg)`, the same in each layer."""
    lat_deg = np.arange(-87.5, 88, 2.5) if lat_deg is None else np.array(lat_deg, float)
    lon_deg = np.arange(-180.0, 181, 5) if lon_deg is None else np.array(lon_deg, float)
    hours = np.array(hours, float)
    hour, _, lat, lon = np.meshgrid(hours, height_km, lat_deg, lon_deg, indexing="ij")
    vtec_tecu = field(hour, lat, lon) + 0 * hour
    return TecMaps(START_S + 3600 * hours, np.array(height_km), lat_deg, lon_deg, vtec_tecu, **header)
