import datetime

import numpy as np
import pandas as pd
import pytest

from permlm import AR1, PermlmWarning

KEPT = np.array([0, 1, 2, 5, 6, 9, 10, 11, 13, 14])
VALUES = np.random.default_rng(0).normal(size=len(KEPT))


def dates(freq, start="2019-12-31", **options):
    return pd.date_range(start, periods=15, freq=freq, **options)[KEPT]


@pytest.mark.parametrize(
    "time",
    [
        1990 + KEPT,
        1950 + 5 * KEPT,
        KEPT.astype(float),
        KEPT.astype(object),
        np.round(1990 + KEPT / 12, 3),
        KEPT * np.timedelta64(15, "m"),
        np.datetime64("2020-11") + KEPT,
        *map(dates, ["D", "W", "MS", "ME", "BME", "BMS", "QS", "QE", "YS", "YE", "h", "28D"]),
        dates("MS") + pd.Timedelta(days=14),
        [pd.Timestamp("2020-01-30") + pd.DateOffset(months=int(k)) for k in KEPT],
        dates("D", "2021-03-20", tz="Europe/Berlin"),
        dates("h", "2021-10-30 22:00", tz="Europe/Berlin"),
        dates("ME").to_period("M"),
        dates("QE").to_period("Q"),
        [datetime.date(2020, 1, 1) + datetime.timedelta(weeks=int(k)) for k in KEPT],
    ],
)
def test_every_kind_of_time_gives_the_same_gaps(time):
    rho, steps = 0.6, np.diff(KEPT)
    later = (VALUES[1:] - rho**steps * VALUES[:-1]) * np.sqrt(
        (1 - rho**2) / (1 - rho ** (2 * steps))
    )
    np.testing.assert_allclose(AR1(rho).whiten(VALUES, time=time), [0.8 * VALUES[0], *later])


def test_interleaved_panels_keep_their_own_order():
    whitened = AR1(0.6).whiten([10, 20, 10, 20], panel=["b", "a", "b", "a"])
    np.testing.assert_allclose(whitened, [8, 16, 4, 8])


@pytest.mark.parametrize(
    ("when", "error", "words"),
    [
        ({"time": [1, 2, 2]}, ValueError, "time 2 is repeated; .*give the panel"),
        ({"time": [1, 7, 7], "panel": list("abb")}, ValueError, "time 7 is repeated in panel b"),
        ({"time": pd.to_datetime(["2020-01-05"] * 3)}, ValueError, "time 2020-01-05 is repeated"),
        ({"time": [0, 1, 2.4142]}, ValueError, "no common step"),
        (
            {"time": pd.to_datetime(["2020-01-01", "2020-01-08", "2020-01-19"])},
            ValueError,
            "no common step: 2020-01-08 to 2020-01-19",
        ),
        ({"time": [0, 1, 10**12]}, ValueError, "gap of 999,999,999,999 periods"),
        ({"time": [0, 1, np.nan]}, ValueError, "missing in row 2"),
        ({"time": [0, 1, np.inf]}, ValueError, "finite"),
        ({"panel": ["a", None, "b"]}, ValueError, "missing in row 1"),
        ({"panel": pd.array(["a", "b", None], dtype="string")}, ValueError, "missing in row 2"),
        ({"time": ["jan", "feb", "mar"]}, TypeError, "not text such as 'jan'"),
        ({"time": [1, 2]}, ValueError, "each of 3 rows"),
    ],
)
def test_bad_times_are_refused_with_the_cause(when, error, words):
    with pytest.raises(error, match=words):
        AR1(0.5).whiten([1, 2, 3], **when)


def test_dates_packed_into_integers_get_a_warning():
    with pytest.warns(PermlmWarning, match="yyyymm"):
        AR1(0.5).whiten([1, 2, 3], time=[202011, 202012, 202101])
