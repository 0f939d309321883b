import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core.time import DAY_S, from_date, leap_seconds
from sppsim.formats import identify
from sppsim.ionosphere.gim import Gim
from sppsim.ionosphere.shell import Shell
from sppsim.simulation import survey
from sppsim.simulation.settings import Ionosphere, SimulationSettings
from sppsim.simulation.true_ionosphere import TrueIonosphere, quadrature

START = dt.date(2024, 3, 20)
DAY = from_date(START)
RAYS = survey.rays_through(*survey.lattice_rad(150), DAY + 3600.0 * np.array([1, 9, 17]))


def truth(seed=1, start=START, maps=None, **keys):
    return TrueIonosphere(SimulationSettings(start=start, seed=seed, ionosphere=Ionosphere(**keys)), maps)


def climate(**keys):
    return truth(variability=0, structure=0, **keys)


def vertical(model, local_h, latitude_deg, longitude_deg=110.0, day=DAY):
    time_s = day + (np.asarray(local_h) - np.asarray(longitude_deg) / 15) * 3600.0
    return model.vertical_tecu(time_s, np.radians(latitude_deg), np.radians(longitude_deg))


def test_quadrature_agrees_with_one_ten_times_as_fine():
    coarse, fine = truth(f107=180), truth(f107=180)
    fine.height_km, fine.weight_km = quadrature(0.03)
    assert coarse.slant_tec(RAYS).stec_tecu == pytest.approx(fine.slant_tec(RAYS).stec_tecu, rel=0.005)


def test_a_ray_does_not_depend_on_its_company():
    model, order = truth(), np.random.default_rng(0).permutation(len(RAYS))[:77]
    assert model.slant_tec(RAYS.take(order)).stec_tecu == pytest.approx(
        model.slant_tec(RAYS).stec_tecu[order], abs=1e-4
    )


def test_it_is_no_thin_shell_but_is_near_one():
    model = truth()
    thin = model.vertical_tecu(RAYS.time_s, *survey.SHELL.pierce_point(RAYS))
    ratio = model.slant_tec(RAYS).stec_tecu / (thin * survey.SHELL.slant_factor(RAYS.elevation_rad))
    assert 0.01 < ratio.std() < 0.06
    low_shell = Shell(350.0, "single-layer").slant_factor(RAYS.elevation_rad)
    assert 1 < ratio.mean() < np.mean(low_shell / survey.SHELL.slant_factor(RAYS.elevation_rad))


def test_day_flux_season_and_crests():
    model = climate(f107=170)
    assert vertical(model, 14, 45) > 2.5 * vertical(model, 3, 45)
    assert vertical(model, 14, 45) > 2.5 * vertical(climate(f107=70), 14, 45)
    june, december = (from_date(dt.date(2024, month, 21)) for month in (6, 12))
    assert vertical(model, 2, 55, day=june) > 1.5 * vertical(model, 2, 55, day=december)
    south, equator, north = vertical(model, 18, [-6, 8, 22])  # the dip equator is at 8° N here
    assert min(south, north) > 1.15 * equator


def test_days_differ_unless_told_to_repeat():
    tomorrow = survey.rays_through(*survey.lattice_rad(150), DAY + DAY_S + 3600.0 * np.array([1, 9, 17]))
    varying, repeating = truth(), truth(repeat_daily=True, bubbles=0.5, travelling=0.05)
    assert (
        0.07 < np.log(varying.slant_tec(tomorrow).stec_tecu / varying.slant_tec(RAYS).stec_tecu).std() < 0.25
    )
    assert np.array_equal(repeating.slant_tec(tomorrow).stec_tecu, repeating.slant_tec(RAYS).stec_tecu)


@pytest.mark.parametrize("keys", [{"storm": 1.0}, {"repeat_daily": True}])
def test_no_jump_at_midnight(keys):
    model = truth(bubbles=0.8, travelling=0.05, **keys)
    before, after = (
        model.vertical_tecu(DAY + DAY_S + step, *survey.lattice_rad(400)) for step in (-0.01, 0.01)
    )
    assert before == pytest.approx(after, abs=0.02)


def test_a_storm_raises_and_then_depletes_the_middle_latitudes():
    stormy, quiet = climate(storm=1.0, storm_onset_h=8), climate()
    before, main, after = vertical(stormy, [7, 14, 36], 45, 0.0) / vertical(quiet, [7, 14, 36], 45, 0.0)
    assert before == 1 and main > 1.25 and after < 0.8


def test_bubbles_deplete_only_the_tropical_evening():
    longitude_deg = np.arange(60.0, 150.0, 0.5)

    def share(local_h, latitude_deg):
        with_them, without = (
            vertical(climate(bubbles=b), local_h, latitude_deg, longitude_deg) for b in (0.9, 0)
        )
        return (with_them / without).min()

    assert share(22, 10) < 0.5
    assert min(share(12, 10), share(22, 50)) > 0.99


def test_travelling_disturbances_have_periods_under_two_hours():
    hours = 8 + np.arange(480) / 60
    wave = vertical(climate(travelling=0.05), hours, 45) / vertical(climate(), hours, 45) - 1
    assert 0.01 < wave.std() < 0.06
    assert np.count_nonzero(np.diff(np.sign(wave))) > 8


def test_the_pattern_is_added_as_stated():
    lat, lon = survey.lattice_rad(500)
    plain, patterned = (climate(f107=200, pattern_tecu=p).vertical_tecu(DAY, lat, lon) for p in (0, 4))
    assert patterned - plain == pytest.approx(4 * np.sin(20 * lon) * np.cos(20 * lat), abs=0.03)


@given(
    st.integers(0, 1000),
    st.floats(60, 300),
    st.dates(dt.date(1981, 1, 1), dt.date(2060, 1, 1)),
    st.floats(0, 1),
)
def test_tec_is_positive_at_any_setting(seed, f107, date, size):
    model = truth(
        seed, date, f107=f107, storm=2 * size, bubbles=size, structure=size / 2, pattern_tecu=50 * size
    )
    lat, lon = survey.lattice_rad(60)
    lat[[0, -1]] = -np.pi / 2, np.pi / 2
    assert np.all(model.vertical_tecu(from_date(date) + np.linspace(-DAY_S, DAY_S, 60), lat, lon) > 0)


def test_scaled_to_a_real_map(data):
    maps = identify.read(data / "days/2024-035/IGS0OPSFIN_20240350000_01D_02H_GIM.INX.gz", "ionex")
    model, (lat, lon) = (
        truth(start=dt.date(2024, 2, 4), maps=maps, f107=170, structure=0),
        survey.lattice_rad(500),
    )
    noon_s = maps.time_s[6] + leap_seconds(maps.time_s[6])
    on_nodes = model.vertical_tecu(
        noon_s, np.radians(maps.latitude_deg)[:, None], np.radians(maps.longitude_deg)
    )
    assert on_nodes == pytest.approx(maps.vtec_tecu[6, 0], abs=0.01)
    between = model.vertical_tecu(noon_s + 3000, lat, lon) - Gim(maps).vertical_tecu(
        np.array(noon_s + 3000), lat, lon
    )
    assert between.std() < 1.5
