"""Each model's errors on the test vectors of its standard; the benchmark prints them too."""

import numpy as np

from sppsim.core import time
from sppsim.core.signals import B1I_HZ, L1_HZ, metres_per_tecu
from sppsim.ionosphere.bdgim import Bdgim
from sppsim.ionosphere.klobuchar import Klobuchar, KlobucharBds
from sppsim.ionosphere.nequick import NeQuickG
from sppsim.ionosphere.ntcm import NtcmG
from tests.ionosphere.helpers import START_S, between, looking, read_vectors


def worst(errors):
    assert len(errors) >= 10
    return float(np.max(np.abs(errors)))


def _ray(time_s, case):
    return looking(time_s, case["lat_deg"], case["lon_deg"], case["az_deg"], case["el_deg"])


def klobuchar_errors_m(spec, variant):
    model, carrier_hz, lag_s = (Klobuchar, L1_HZ, 0) if variant == "GPS" else (KlobucharBds, B1I_HZ, 14)
    cases = read_vectors(spec / "klobuchar-vectors.csv")
    return [
        model(list(case)[1:9]).slant_tec(_ray(START_S + case["seconds_of_day"] + lag_s, case)).stec_tecu[0]
        * metres_per_tecu(carrier_hz)
        - case["delay_m"]
        for case in cases[cases["variant"] == variant]
    ]


def bdgim_errors_tecu(spec, floor=False):
    errors = []
    for case in read_vectors(spec / "bdgim-vectors.csv"):
        model = Bdgim(list(case)[1:10], floor=floor)
        rays = _ray(time.from_datetime64(str(case["time_bdt"])) + 14, case)
        stec_tecu = model.slant_tec(rays).stec_tecu[0]
        if floor:
            errors.append(stec_tecu / model.slant_factor(rays.elevation_rad)[0] - case["vtec_floored_tecu"])
        else:
            errors.append(stec_tecu - case["delay_b1c_m"] * L1_HZ**2 / 40.28e16)
    return errors


def _galileo_errors_tecu(cases, ut_s, make):
    errors = []
    for activity in np.unique(cases["activity"]):
        chosen = cases["activity"] == activity
        model = make(list(cases[chosen][0])[1:4])
        errors.extend(
            model.slant_tec(between(ut_s[chosen], cases[chosen])).stec_tecu - cases["stec_tecu"][chosen]
        )
    return errors


def ntcm_errors_tecu(spec):
    cases = read_vectors(spec / "ntcm-g-vectors.csv")
    return _galileo_errors_tecu(cases, time.from_calendar(2021, 1, cases["doy"], cases["ut_hours"]), NtcmG)


def nequick_errors_tecu(spec, exact):
    cases = read_vectors(spec / "nequick-g-vectors-all-months.csv")  # the 108 of April are among them
    ut_s = time.from_calendar(2021, cases["month"], 15, cases["ut_hours"])
    return _galileo_errors_tecu(cases, ut_s, lambda ai: NeQuickG(ai, exact))
