from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.dates import is_date, read_times

DAY = (date(2024, 2, 13) - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    "spelling",
    ["2024-02-13", "2024/2/13", "13.2.2024", "13. 02. 24", "13/02/2024", "2/13/24", "20240213",
     "13 Feb 2024", "13-FEB-24", "13feb2024", "Tuesday, February 13th, 2024", "2024-Feb-13",
     "13th of February 2024", "13 février 2024", "13 de febrero de 2024", "2024年2月13日",
     "2024-02-13T00:00:00.000Z", "13FEB2024:00:00:00", "2/13/2024 12:00 AM", "2024-02-12 24:00",
     "2024-02-13 02:00+02:00", "2024-02-12T18:30:00-0530", date(2024, 2, 13), datetime(2024, 2, 13),
     np.datetime64("2024-02-13", "ns"), pd.Timestamp("2024-02-13 01:00", tz="Europe/Paris"),
     pd.Period("2024-02-13")],
    ids=str,
)  # fmt: skip
def test_spellings_of_one_moment(spelling):
    assert read_times(spelling).values == DAY


@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
    st.sampled_from(
        [("%d/%m/%Y %H:%M:%S", "dmy"), ("%m/%d/%Y %I:%M:%S %p", "mdy"), ("%Y%m%dT%H%M%S", None),
         ("%a %d %b %Y %H:%M:%S", "mdy"), ("%B %d, %Y at %I:%M:%S%p", "dmy")]
    ),
)  # fmt: skip
def test_what_strftime_writes_is_read_back(moment, form):
    seconds = moment.replace(microsecond=0, tzinfo=UTC).timestamp()
    days = read_times(moment.strftime(form[0]), form[1]).values
    assert days * 86400 == pytest.approx(seconds, abs=1e-3, rel=0)


@pytest.mark.parametrize("label", ["1 North 10", "2 Marsh 2010", "1 Set 10", "3 Decoy 12", "12-7"])
def test_labels_are_no_dates(label):
    assert not is_date(label, terse=True)


def test_times_follow_the_order_of_the_survey():
    for days, expected in ((["13/02/2024"], DAY - 12), (["02/13/2024"], DAY - 42)):
        assert read_times("01/02/2024", like=read_times(days)).values == expected


@pytest.mark.parametrize(
    ("survey", "asked", "cause"),
    [
        ([2017, 2018], "2018-01-01", "is a date, but .* numbers"),
        (["2017", "2018"], date(2018, 1, 1), "is a date, but .* numbers"),
        (["2017-01-01", "2018-01-01"], 2018, "is a number, but .* dates"),
        (["1974-01-01", "1976-01-01"], "1975", "is a number, but .* dates"),
        (["2024-02-13"], ["2024-02-14", 2024], "mix dates with numbers"),
        (["2024-02-13"], "01/02/2024", "day or the month first"),
        (["13/02/2024"], "02/14/2024", "not a date of the calendar in the order dmy"),
        (["2024-02-13"], datetime(2024, 2, 13, tzinfo=timezone(timedelta(hours=2))), "time zone"),
        (["2024-02-13"], np.datetime64("NaT"), "missing"),
        (["2024-02-13"], [pd.NaT], "missing"),
        (["2024-02-13"], "today", "numbers or dates"),
        ([1, 2], True, "numbers or dates"),
    ],
)
def test_times_of_another_kind_are_refused(survey, asked, cause):
    with pytest.raises(ss.InputError, match=cause):
        read_times(asked, like=read_times(survey))


def test_doubtful_numbers_warn():
    with pytest.warns(ss.DoubtfulResultWarning, match="days since 1970"):
        assert read_times(DAY + 0.5, like=read_times(["2024-02-13"])).values == DAY + 0.5
    with pytest.warns(ss.DoubtfulResultWarning, match="count as numbers"):
        read_times([20240131, 20240201])
