import datetime as dt
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core.errors import InputError, Unavailable
from sppsim.core.time import from_day_of_year, leap_seconds
from sppsim.fitting.forecast import ntcm_set
from sppsim.fitting.forecast.ntcm_fit import VerticalTec, fit_coefficients
from sppsim.fitting.forecast.ntcm_set import CoefficientSet, Convention
from sppsim.ionosphere.ntcm import NtcmBc, NtcmG

C = (0.9, 0.2, -0.1, 0.07, 0.15, -0.4, 20.0, 22.0, 25.0)


def samples_of(model, day=100, latitude_deg=(-85, 85), longitude_deg=(-180, 180), hours=24):
    rng = np.random.default_rng(1)
    time_s = from_day_of_year(2021, day) + rng.uniform(30, hours * 3600, 3000)
    where = time_s, *(np.radians(rng.uniform(*span, 3000)) for span in (latitude_deg, longitude_deg))
    return VerticalTec(*where, model.vertical_tecu(*where))


def saved(coefficients=C, phases="diurnal", **more):
    convention = Convention(phases=phases, height_km=400.0, mapping="single-layer")
    return CoefficientSet(coefficients=coefficients, convention=convention, **more)


@pytest.mark.parametrize(
    "ai", [(236.831641, -0.39362878, 0.00402826613), (2.580271, 0.127628236, 0.0252748384)]
)
@pytest.mark.parametrize("day", [105, 200])
def test_a_fit_to_ntcm_g_returns_its_own_constants(ai, day):
    azpar = np.sqrt(ai[0] ** 2 + 1633.33 * ai[1] ** 2 + 4802000 * ai[2] ** 2 + 3266.67 * ai[0] * ai[2])
    year_rad = 2 * np.pi / 365.25
    season = 1 + 0.21289 * np.cos(year_rad * (day - 18)) - 0.15414 * np.cos(2 * year_rad * (day - 6))
    c7 = season * (1.41808 + 0.13985 * azpar)
    expected = [0.92519, 0.16951, 0.00443, 0.06626, 0.00899, -0.38439, c7, 1.14023 * c7, 1.20556 * c7]
    np.testing.assert_allclose(fit_coefficients(samples_of(NtcmG(ai), day))[0], expected, atol=1e-8)


@given(st.integers(0, 9999))
def test_a_fit_finds_coefficients_far_from_its_start(seed):
    true = np.array(C) * np.random.default_rng(seed).uniform(0.3, 1.8, 9)
    found, rms_tecu = fit_coefficients(samples_of(NtcmBc(true)))
    np.testing.assert_allclose(found, true, atol=1e-6)
    assert rms_tecu < 1e-6


def test_a_small_region_with_noise_keeps_the_crests_it_cannot_see_in_bounds():
    clean = samples_of(NtcmBc(C), latitude_deg=(45, 60), longitude_deg=(0, 20))
    noisy = clean.vtec_tecu + np.random.default_rng(2).normal(0, 2, 3000)
    found, rms_tecu = fit_coefficients(VerticalTec(*list(vars(clean).values())[:3], noisy))
    assert rms_tecu == pytest.approx(2, rel=0.05)
    assert np.all((found[6:] > 0) & (found[6:] < 50))


def test_part_of_a_day_is_refused():
    with pytest.raises(Unavailable, match="covers 6 hours of local time"):
        fit_coefficients(samples_of(NtcmBc(C), longitude_deg=(0, 0), hours=6))


def test_a_set_with_all_harmonics_from_14_h_follows_that_formula():
    """At an equinox on the equator, Yang's eq. 9 is 1.4 + c1 cos VD + ..., times a constant."""
    ut_s = from_day_of_year(2021, 81) + np.arange(24) * 3600.0
    model = saved((*C[:5], 0.0, 1.0, 0.0, 0.0), "all").model()
    angle = 2 * np.pi * (np.arange(24) - 14) / 24
    waves = [np.cos(angle), np.cos(2 * angle), np.sin(2 * angle), np.cos(3 * angle), np.sin(3 * angle)]
    found = model.vertical_tecu(ut_s + leap_seconds(ut_s), np.zeros(24), np.zeros(24))
    np.testing.assert_allclose(found, 1.4 + np.dot(C[:5], waves), atol=1e-4)


def test_a_set_is_never_negative_and_keeps_to_its_region():
    deep = (3.0, *C[1:])
    assert samples_of(NtcmBc(deep)).vtec_tecu.min() < -1
    assert samples_of(saved(deep).model()).vtec_tecu.min() == 0
    regional = samples_of(saved(region="box 0 90 -180 180").model())
    np.testing.assert_array_equal(np.isnan(regional.vtec_tecu), regional.latitude_rad < 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_set_comes_back(encoding):
    one = saved(region="cap 45 10 30", fitted_on=dt.date(2020, 1, 1), fitted_to="Ørland")
    assert ntcm_set.parse(ntcm_set.write(one).decode().encode(encoding), "a.json") == one


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "its version is 2"),
        ({"format": "other"}, "no set of NTCM-BC"),
        ({"coefficients": C[:8]}, "length >= 9"),
        ({"coefficients": [float("nan")] * 9}, "must be numbers"),
        ({"coefficients": [0] * 9}, "cannot all be zero"),
        ({"convention": {"height_km": 450, "mapping": None}}, "phases"),
        ({"region": "Europe"}, "not one of"),
        ({"fitted": "2020-01-01"}, "unknown field"),
    ],
)
def test_a_faulty_set_is_refused(change, words):
    with pytest.raises(InputError, match=f"a.json: .*{words}"):
        ntcm_set.parse(json.dumps(json.loads(ntcm_set.write(saved())) | change).encode(), "a.json")


@given(st.integers(0, 250))
def test_a_cut_off_set_names_its_line(length):
    with pytest.raises(InputError, match=r"a.json, line \d+: this is not JSON"):
        ntcm_set.parse(ntcm_set.write(saved())[:length], "a.json")
