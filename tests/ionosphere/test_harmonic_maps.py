import re

import numpy as np
import pytest

from sppsim.core import time
from sppsim.core.harmonics import HarmonicMaps
from sppsim.formats import identify, source
from sppsim.ionosphere.harmonic_maps import HarmonicGim
from tests.ionosphere.helpers import LEAP_S, START_S, looking

LAT_RAD, LON_RAD = np.radians(np.mgrid[-60:60.1:1, -180:180:1.0])


def peak(model, ut_s):
    vtec_tecu = model.vertical_tecu(np.array(ut_s + LEAP_S), LAT_RAD, LON_RAD)
    return vtec_tecu.max(), np.degrees(LON_RAD.flat[vtec_tecu.argmax()])


def bulge(start_s, **options):
    """10 TECU rising to 30 over a day, and a bulge under the Sun."""
    cosine_tecu = np.array([[[10, 0], [0, 2]], [[30, 0], [0, 2]]], float)
    epochs_s = start_s + np.array([0.0, 86400.0])
    pole = np.full(2, 90.0), np.zeros(2)
    return HarmonicGim([HarmonicMaps(epochs_s, cosine_tecu, 0 * cosine_tecu, *pole, *epochs_s, **options)])


def test_sets_are_linear_in_time_fixed_to_the_sun_and_end_with_their_span():
    assert peak(bulge(START_S), START_S + 6 * 3600) == pytest.approx((15 + 2 * np.sqrt(3), 90))
    rays = looking(START_S + np.array([-600, 0, 86400, 87000]), 0, 0)
    assert np.isnan(bulge(START_S).slant_tec(rays).stec_tecu).tolist() == [True, False, False, True]


def test_the_true_sun_is_sixteen_minutes_early_in_november():
    start_s = float(time.from_calendar(2022, 11, 3))
    assert peak(bulge(start_s, true_sun=True), start_s + 43200)[1] == pytest.approx(-4)


def test_codes_sets_peak_at_the_value_that_the_file_states_and_after_noon(data):
    path = data / "network/code-harmonics/COD22350.ION.Z"
    stated_tecu = re.findall(rb"MAXIMUM TEC[^:]*: *([\d.]+)", source.read_bytes(path, []))
    maps = identify.read(path)
    for ut_s, expected in list(zip(maps.time_s, stated_tecu, strict=True))[::6]:
        most_tecu, lon_deg = peak(HarmonicGim([maps]), ut_s)
        assert most_tecu == pytest.approx(float(expected), rel=0.01)
        assert 12 < (ut_s / 3600 + lon_deg / 15) % 24 < 19
