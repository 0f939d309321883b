import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppsim.core import time


def test_gps_week_2238_began_on_27_november_2022():
    assert time.from_date(dt.date(2022, 11, 27)) == 2238 * time.WEEK_S
    assert time.to_mjd(time.from_calendar(2000, 1, 1, 12)) == 51544.5


@given(st.datetimes(dt.datetime(1980, 1, 6), dt.datetime(2079, 1, 1)))
def test_calendar_round_trip(moment):
    moment = moment.replace(microsecond=0)
    time_s = time.from_calendar(*moment.timetuple()[:6])
    assert time.to_iso([time_s])[0] == moment.isoformat()
    assert time.to_date(time_s) == moment.date()
    assert int(time.day_of_year(time_s)) == moment.timetuple().tm_yday


def test_leap_seconds_equal_erfas():
    import erfa

    years = np.arange(1981, 2025)
    for month in (2, 8):
        tai_minus_utc_s = erfa.dat(years, month, 1, 0.0)
        assert np.array_equal(time.leap_seconds(time.from_calendar(years, month, 1)), tai_minus_utc_s - 19)


@pytest.mark.parametrize("text", ["2024-035", "2024-02-04", " 2024/2/4 ", "2024:035"])
def test_date_spellings(text):
    assert time.parse_date(text) == dt.date(2024, 2, 4)


@pytest.mark.parametrize("text", ["04/02/2024", "2023-366", "2024-02-30", "2024-000", "24-035", ""])
def test_ambiguous_or_impossible_dates_are_refused(text):
    with pytest.raises(ValueError, match="is not a"):
        time.parse_date(text)
