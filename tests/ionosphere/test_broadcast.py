import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core import time
from sppsim.core.signals import B1I_HZ, L1_HZ, metres_per_tecu
from sppsim.ionosphere import bdgim, ntcm
from sppsim.ionosphere.bdgim import Bdgim
from sppsim.ionosphere.coefficients import MESSAGES, fault
from sppsim.ionosphere.klobuchar import Klobuchar, KlobucharBds
from sppsim.ionosphere.nequick import NeQuickG
from sppsim.ionosphere.schedule import Schedule
from sppsim.ionosphere.shell import Shell
from tests.ionosphere import vectors
from tests.ionosphere.helpers import START_S, looking

KLOBUCHAR = (2e-8, 1e-8, -6e-8, -6e-8, 120e3, 16e3, -2e5, 6e4)
GALILEO = (140.0, 0.2, 0.004)
BDGIM = (25.0, -2.0, 8.0, 8.0, -10.0, 1.0, 0.5, 1.0, 0.5)
SHELL_MODELS = [(Klobuchar, KLOBUCHAR), (KlobucharBds, KLOBUCHAR), (ntcm.NtcmG, GALILEO), (Bdgim, BDGIM)]
MODELS = [*SHELL_MODELS, (NeQuickG, GALILEO)]


def test_both_klobuchars_match_their_vectors(spec):
    assert vectors.worst(vectors.klobuchar_errors_m(spec, "GPS")) < 1e-5
    assert vectors.worst(vectors.klobuchar_errors_m(spec, "BDS")) < 1e-5


def test_ntcm_g_matches_the_official_cases(spec):
    assert vectors.worst(vectors.ntcm_errors_tecu(spec)) < 1e-4


def test_bdgim_matches_its_vectors_with_and_without_the_floor(spec):
    assert vectors.worst(vectors.bdgim_errors_tecu(spec)) < 1e-5
    assert vectors.worst(vectors.bdgim_errors_tecu(spec, floor=True)) < 1e-5


def test_bdgim_prediction_table_is_the_standards(spec):
    with (spec / "bdgim-prediction.csv").open() as file:
        for row in csv.DictReader(file):
            k, j = int(row["k"]), int(row["j"]) - 1
            assert bdgim._PREDICTION_TECU[max(2 * k - 1, 0), j] == float(row["a_tecu"])
            assert k == 0 or bdgim._PREDICTION_TECU[2 * k, j] == float(row["b_tecu"])


@pytest.mark.parametrize(
    ("model", "carrier_hz", "factor"), [(Klobuchar, L1_HZ, 1.000432), (KlobucharBds, B1I_HZ, 1)]
)
def test_night_is_five_nanoseconds_on_the_models_own_carrier(model, carrier_hz, factor):
    stec_tecu = model(KLOBUCHAR).slant_tec(looking(START_S + 7200, 10, 0)).stec_tecu
    assert stec_tecu * metres_per_tecu(carrier_hz) == pytest.approx(1.49896229 * factor)


def test_ntcm_bc_with_galileos_shape_is_ntcm_g():
    rays = looking(START_S + np.arange(100, 86000, 500), -20, 40, 100, 25)
    same = ntcm.NtcmBc(ntcm.bc_from_galileo(np.array(GALILEO), rays.time_s[0]))
    assert same.slant_tec(rays).stec_tecu == pytest.approx(ntcm.NtcmG(GALILEO).slant_tec(rays).stec_tecu)


@pytest.mark.parametrize(("model", "values"), MODELS)
def test_each_epoch_uses_the_last_set_sent_and_the_first_holds_before_it(model, values):
    sets = np.array([values, np.multiply(values, 1.5)])
    schedule = Schedule(START_S + np.array([40000.0, 50000.0]), sets)
    rays = looking(START_S + np.array([36000, 40000, 49999, 50000, 56000]), 30, 0, 45, 40)
    first, second = (model(one).slant_tec(rays).stec_tecu for one in sets)
    assert np.all(second > 1.05 * first)
    assert model(schedule).slant_tec(rays).stec_tecu == pytest.approx([*first[:3], *second[3:]], rel=1e-5)


@pytest.mark.parametrize(("model", "values"), MODELS)
def test_no_rays_and_rays_below_the_horizon(model, values):
    assert len(model(values).slant_tec(looking(np.zeros(0), 0, 0)).stec_tecu) == 0
    assert np.isnan(model(values).slant_tec(looking(START_S, 0, 0, 0, [-20, 20])).stec_tecu).tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize(("model", "values"), SHELL_MODELS)
def test_a_rows_mapping_changes_only_the_slant_factor_and_its_height_the_pierce_point(model, values):
    rays = looking(START_S + 50000, 40, 10, 180, 12)
    own, changed = model(values), model(values, mapping="modified")
    factor = Shell(own.shell.height_km, "modified", own.shell.radius_km).slant_factor(rays.elevation_rad)
    vertical_tecu = own.slant_tec(rays).stec_tecu / own.slant_factor(rays.elevation_rad)
    assert changed.slant_tec(rays).stec_tecu == pytest.approx(vertical_tecu * factor)
    latitude_rad, _ = model(values, height_km=800).pierce_point(rays)
    assert latitude_rad == pytest.approx(Shell(800).pierce_point(rays)[0], abs=0.006)


@given(st.floats(0, 4e8), st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 360), st.floats(0, 90))
@pytest.mark.filterwarnings("error")
def test_every_model_answers_anywhere_and_for_either_spelling_of_longitude(
    seconds, lat, lon, azimuth, elevation
):
    rays = looking(float(time.from_calendar(2015, 1, 1)) + seconds, lat, [lon, lon + 360], azimuth, elevation)
    for model, values in MODELS:
        one, other = model(values).slant_tec(rays).stec_tecu
        assert -30 < one < 600
        assert one == pytest.approx(other, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "values", "reason"),
    [
        ("klobuchar", (0,) * 8, "all coefficients are zero"),
        ("klobuchar", (0,) * 4 + KLOBUCHAR[4:], "all alpha"),
        ("klobuchar", KLOBUCHAR[:4] + (0,) * 4, "all beta"),
        ("klobuchar", KLOBUCHAR[4:] + KLOBUCHAR[:4], "alpha0 is 120000"),
        ("klobuchar", (1e-7, 9e-7, 7e-6, 0, *KLOBUCHAR[4:]), "TECU at the zenith"),
        ("klobuchar-bds", KLOBUCHAR[:5], "5 numbers where 8"),
        ("galileo", (100, np.nan, 0), "ai1 is blank"),
        ("galileo", (400, 3.9, 0.2), "solar flux"),
        ("bdgim", (*BDGIM[:4], 10.0, *BDGIM[5:]), "alpha5 is 10"),
        ("bdgim", (2.0, *BDGIM[1:]), "global mean of 2"),
    ],
)
def test_implausible_sets_are_told_why(kind, values, reason):
    assert reason in fault(kind, values)


@pytest.mark.parametrize(
    ("kind", "values"), [("klobuchar", KLOBUCHAR), ("galileo", GALILEO), ("bdgim", BDGIM)]
)
def test_plausible_sets_stay_so_when_quantised(kind, values):
    rounded = MESSAGES[kind].quantise(values)
    assert fault(kind, values) == fault(kind, rounded) == ""
    assert np.all(np.abs(rounded - values) <= np.divide(MESSAGES[kind].scale, 2))
