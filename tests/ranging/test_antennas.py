"""Choosing and applying antenna calibrations."""

import numpy as np
import pytest

from sppsim.core.products import Antenna, AntennaPattern, Antennas
from sppsim.core.rays import Rays
from sppsim.core.signals import B1I_HZ, L1_HZ
from sppsim.core.time import from_calendar
from sppsim.ranging.antenna_patterns import pattern_at, variation_m
from sppsim.ranging.attitude import nominal_attitude
from sppsim.ranging.receiver_antenna import choose_receiver_antenna, receiver_ranges_m
from sppsim.ranging.satellite_antennas import SatelliteAntennas

SUN_M = np.array([0.0, 1.5e11, 0.0])


def year_s(year):
    return float(from_calendar(year, 1, 1))


def pattern(offset_m, edge_m=0.01):
    return AntennaPattern(np.array(offset_m), np.array([0.0, 90.0]), np.array([0.0, edge_m]))


def satellite(name, z_m, **span):
    return Antenna("BLOCK IIF", {"G01": pattern([0.4, 0.0, z_m])}, name, **span)


def rays_to(*names, receiver_m=(6378137.0, 0.0, 0.0)):
    satellite_m = np.tile([26.56e6, 0.0, 0.0], (len(names), 1))
    return Rays.between(np.full(len(names), year_s(2020)), np.array(names), np.array(receiver_m), satellite_m)


def test_satellite_offset_is_the_change_of_range():
    rays = rays_to("G01", receiver_m=(4.5e6, 4.5e6, 0.0))
    chosen = SatelliteAntennas.choose(rays, [Antennas([satellite("G01", 1.5)])])
    offset_m, _ = chosen.ranges_m(rays, nominal_attitude(rays.satellite_m, SUN_M), np.array([L1_HZ]))
    path_m = rays.satellite_m[0] - rays.receiver_m[0]
    # z points to the Earth and x to the Sun's side.
    expected_m = np.linalg.norm(path_m + np.array([-1.5, 0.4, 0.0])) - np.linalg.norm(path_m)
    assert offset_m == pytest.approx([expected_m], abs=1e-6)


def test_an_old_file_serves_the_receiver_but_not_the_satellites():
    receiver = Antenna("TEST            NONE", {"G01": pattern([0, 0, 0.1])})
    old = Antennas([satellite("G01", 2.5), receiver], "igs08_1719", year_s(2013))
    chosen = SatelliteAntennas.choose(rays_to("G01"), [old], "IGS14")
    assert not chosen.known.any()
    assert "over a year older than the day: igs08_1719" in chosen.notes[0]
    antenna, notes = choose_receiver_antenna("TEST", [old], "IGS14")
    assert antenna is receiver
    assert "another frame" in notes[0]


def test_the_entry_of_the_day_and_the_file_of_the_frame_win():
    wanted = satellite("G01", 1.0, start_s=year_s(2011))
    igs14 = Antennas([wanted, satellite("G01", 2.0, end_s=year_s(2011))], "igs14_2136", year_s(2021))
    igs20 = Antennas([satellite("G01", 3.0)], "igs20_2290", year_s(2024))
    chosen = SatelliteAntennas.choose(rays_to("E11", "G01", "G02"), [igs20, igs14], "IGb14")
    assert chosen.antennas[1] is wanted
    assert chosen.known.tolist() == [False, True, False]
    assert len(chosen.notes) == 1
    assert "for Galileo, G02 " in chosen.notes[0]
    assert "another frame" in SatelliteAntennas.choose(rays_to("G01"), [igs20], "IGb14").notes[0]


def test_radomes_and_individual_calibrations():
    bare = Antenna("TEST            NONE", {"G01": pattern([0, 0, 0.1])})
    domed = Antenna("TEST            SCIS", {"G01": pattern([0, 0, 0.2])})
    individual = Antenna("TEST            LEIS", {"G01": pattern([0, 0, 0.3])}, serial="12345")
    files = [Antennas([individual, bare, domed])]
    assert choose_receiver_antenna("TEST SCIS", files)[0] is domed
    antenna, notes = choose_receiver_antenna("TEST            LEIS", files)
    assert antenna is bare
    assert "radome LEIS" in notes[0]
    assert choose_receiver_antenna("OTHER", files)[0] is None


def test_receiver_offset_and_variation():
    antenna = Antenna("TEST", {"G01": pattern([0.01, 0.02, 0.1])})
    station_m = np.array([6378137.0, 0.0, 0.0])
    up_north_east = station_m + 2e7 * np.array([[1.0, 0, 0], [0, 0, 1.0], [0, 1.0, 0]])
    rays = Rays.between(np.zeros(3), np.array(["G01", "G02", "G03"]), station_m, up_north_east)
    offset_m, pattern_m = receiver_ranges_m(antenna, rays, np.full(3, L1_HZ))
    assert offset_m == pytest.approx([-0.1, -0.01, -0.02])
    assert pattern_m == pytest.approx([0.0, 0.01, 0.01])


def test_only_a_near_carrier_stands_in():
    l1, l2 = pattern([0, 0, 0.1]), pattern([0, 0, 0.2])
    assert pattern_at(Antenna("A", {"G01": l1, "G02": l2, "R01": l2}), B1I_HZ) is l1
    assert pattern_at(Antenna("A", {"G01": l1, "G02": l2}), 1176.45e6) is l2
    assert pattern_at(Antenna("A", {"G01": l1}), 1227.6e6) is None


def test_variation_by_azimuth_is_bilinear():
    zenith, azimuth = np.array([0.0, 40.0, 80.0]), np.array([0.0, 180.0, 360.0])
    grid = AntennaPattern(np.zeros(3), zenith, np.zeros(3), azimuth, np.outer(azimuth, zenith))
    assert variation_m(grid, np.array([10.0, 85.0]), np.array([200.0, 360.0])) == pytest.approx([2000, 28800])
