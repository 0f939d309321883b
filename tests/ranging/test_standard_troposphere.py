import numpy as np
import pytest

from sppsim.ranging import troposphere


def test_zenith_delays_equal_rtklibs_and_the_mapping_is_near_gmf(spec):
    cases = np.genfromtxt(spec / "troposphere-vectors.csv", delimiter=",", names=True)
    cases = cases[cases["height_m"] >= 0]  # RTKLIB takes a negative height as zero
    hydrostatic_m, wet_m = troposphere.zenith_delays_m(np.radians(cases["lat_deg"]), cases["height_m"])
    assert hydrostatic_m == pytest.approx(cases["std_zhd_m"], abs=1e-7)
    assert wet_m == pytest.approx(cases["std_zwd_rh70_m"], abs=1e-7)
    high = cases[cases["el_deg"] >= 10]
    assert troposphere.slant_factor(np.radians(high["el_deg"])) == pytest.approx(high["gmf_h"], rel=0.007)
