import numpy as np

from sppsim.core.observations import SystemObservations
from sppsim.ranging.signal_choice import choose_partner, choose_signal


def holding(**filled_pct):
    values = {code: np.where(np.arange(100) < share, 1.0, np.nan) for code, share in filled_pct.items()}
    return SystemObservations(np.arange(100), np.full(100, "G01"), values, {})


def test_the_clocks_own_code_is_taken_only_if_it_is_really_there():
    assert choose_signal("G", holding(C1C=100, C1W=99, L1C=100), "1") == ("C1W", "L1C")
    assert choose_signal("G", holding(C1C=100, C1W=40, L1C=100), "1") == ("C1C", "L1C")
    assert choose_signal("G", holding(C1C=100, C1W=100), "1", ["C1C"]) == ("C1C", "")
    assert choose_signal("G", holding(C2W=100), "1") is None


def test_the_partner_is_the_preferred_band_unless_another_is_far_fuller():
    assert choose_partner("C", holding(C2I=100, C6I=90, C7I=100), "2") == ("C6I", "")
    assert choose_partner("G", holding(C1C=100, C2L=20, C5Q=60), "1") == ("C5Q", "")
    assert choose_partner("G", holding(C1C=100, C2W=100, C5Q=60), "5") == ("C1C", "")
    assert choose_partner("G", holding(C1C=100), "1") is None
