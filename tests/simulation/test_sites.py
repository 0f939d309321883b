import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core.errors import InputError
from sppsim.simulation.settings import Group, SimulationSettings
from sppsim.simulation.sites import place


def points_deg(seed=1, **keys):
    sites = place(SimulationSettings(seed=seed, groups=(Group(**keys),)), {})
    return np.array([(site.station.latitude_deg, site.station.longitude_deg) for site in sites.values()])


@given(st.integers(1, 30), st.floats(-90, 80), st.floats(-180, 180), st.floats(1, 170))
def test_random_stations_stay_in_their_box_even_over_the_date_line(count, south, west, width):
    east = (west + width + 180) % 360 - 180
    lat, lon = points_deg(count=count, latitude_deg=(south, south + 10), longitude_deg=(west, east)).T
    assert len(lat) == count and np.all(np.abs(lat - south - 5) <= 5 + 1e-9)
    assert np.all((lon - west) % 360 <= width + 1e-9)


def test_random_stations_are_even_in_area_and_more_of_them_moves_none():
    many = points_deg(count=900)
    assert np.mean(np.abs(many[:, 0]) < 30) == pytest.approx(0.5, abs=0.05)
    assert np.array_equal(points_deg(count=10), many[:10])
    assert not np.array_equal(points_deg(2, count=10), many[:10])


def test_a_grid_includes_its_edges_and_repeats_no_place():
    box = points_deg(spacing_deg=10, latitude_deg=(0, 10), longitude_deg=(170, -170))
    assert box.tolist() == [[lat, lon] for lat in (0, 10) for lon in (170, -180, -170)]
    assert len(points_deg(spacing_deg=90)) == 6


def test_a_polygon_holds_its_stations():
    lat, lon = points_deg(count=200, polygon_deg=((0, 170), (20, 170), (0, 190))).T
    assert len(lat) == 200 and np.all(lat + (lon - 170) % 360 < 20)
    with pytest.raises(InputError, match=r"groups\[0\].polygon_deg"):
        points_deg(count=5, polygon_deg=((0, 0), (1, 1), (2, 2)))
