import datetime
import json

import numpy as np
import pandas as pd
import pytest

import permlm
from permlm import AR1, CAR1
from reading import command

KEPT = np.array([0, 1, 2, 5, 6, 9, 10, 11, 13, 14])
VALUES = np.random.default_rng(0).normal(size=len(KEPT))


def dates(freq, start="2019-12-31", **options):
    return pd.date_range(start, periods=15, freq=freq, **options)[KEPT]


def somewhere(freq, days):
    """A date in each period, whatever its day."""
    return dates(freq) + pd.to_timedelta(np.random.default_rng(1).integers(0, days, len(KEPT)), "D")


def restarting(first, step, start):
    """Composites that start again on the same day of each year."""
    days = [
        np.datetime64(f"{y}-01-01") + d for y in (2003, 2004, 2005) for d in range(first, 365, step)
    ]
    return np.array(days)[start + KEPT]


def days_of_months(*days):
    every = pd.date_range("2020-01-01", "2021-12-31")
    return every[every.day.isin(days)][KEPT]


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
        *map(dates, ["B", "WOM-1MON", "WOM-3FRI", "SMS", "SME"]),
        dates("B", tz="America/New_York") + pd.Timedelta(hours=16),
        somewhere("MS", 28),
        somewhere("QS", 90),
        somewhere("YS", 365),
        dates("W-FRI") - pd.to_timedelta(1 * (KEPT == 9), "D"),
        restarting(0, 16, 18),
        restarting(8, 16, 40),
        restarting(0, 8, 40),
        days_of_months(1, 11, 21),
        2001 + KEPT // 4 + (KEPT % 4 + 1) / 10,
        np.float32(2001 + KEPT // 12 + (KEPT % 12 + 1) / 100),
        20011 + KEPT // 4 * 10 + KEPT % 4,
        *(
            dates(freq).strftime(form).astype(int)
            for freq, form in [("MS", "%Y%m"), ("B", "%Y%m%d"), ("D", "%Y%j"), ("6h", "%Y%m%d%H")]
        ),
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
        (
            {"time": [43466, 43497, 43525]},
            ValueError,
            "spreadsheet dates: 43466 would be 2019-01-01",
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


def same_as(time, periods, errors=None, **options):
    values = np.random.default_rng(0).normal(size=len(periods))
    found, expected = (
        (errors or AR1(0.6)).whiten(values, time=t, **options) for t in (time, periods)
    )
    return np.allclose(found, expected)


def test_a_week_of_rest_days_needs_evidence():
    days = pd.date_range("2024-01-07", periods=60)
    sunday_to_thursday = days[~days.day_of_week.isin([4, 5])]
    assert same_as(sunday_to_thursday, np.arange(len(sunday_to_thursday)))
    assert same_as(days[:10].delete(4), np.delete(np.arange(10), 4))


def test_each_panel_may_have_its_own_day_of_the_month():
    time = [pd.Timestamp(2020, month, day) for day in (3, 20) for month in range(1, 7)]
    assert same_as(time, [*range(6)] * 2, panel=np.repeat([0, 1], 6))


def test_continuous_errors_keep_the_days_between_dates():
    time = somewhere("MS", 28)
    assert same_as(time, (time - time[0]).days.to_numpy(), CAR1(0.98))


def test_the_command_and_the_api_read_packed_quarters_alike(tmp_path):
    data = permlm.datasets.icecream()
    data["quarter"] = 2001 + data.index // 4 + (data.index % 4 + 1) / 10
    data.to_csv(path := tmp_path / "data.csv")
    by_row = permlm.fit("cons ~ temp", data, errors=AR1()).errors.rho
    assert permlm.fit("cons ~ temp", data, errors=AR1(), time="quarter").errors.rho == by_row
    flags = ["--time", "quarter", "--errors", "ar1", "--draws", 9, "--json"]
    record = json.loads(command("test", path, "cons ~ temp", *flags)[1])
    assert record["model"]["errors"]["ar"] == [pytest.approx(by_row)]
    assert "it is a plain number" in command("test", path, "cons ~ quarter", *flags)[2]
