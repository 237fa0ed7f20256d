"""A trend, an intervention, a change and a correlation, each in one call."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy import stats

import permlm
from cases import table
from permlm import (
    AutoAR,
    PermlmWarning,
    changepoint_test,
    correlation_test,
    interrupted_series,
    reference,
    trend_test,
)
from permlm._common import checks
from permlm._model.hypothesis import Hypothesis
from permlm._permutation.resampling import Resampling
from permlm._questions import ranks
from permlm._validation.replay import draws_of

FEW = {"n_resamples": 99, "rng": 0}
T = np.arange(48)
YEARS = pd.date_range("1970", periods=48, freq="YS")
MONTHS = pd.date_range("2001-01", periods=48, freq="MS")


def noise(seed, rows=48, rho=0.4):
    return permlm.AR1(rho).recolour(np.random.default_rng(seed).normal(size=rows))


Y = noise(0) + 0.05 * T


@pytest.mark.parametrize(
    ("y", "options", "unit", "factor"),
    [
        (Y, {}, "step", 1),
        (list(Y), {"time": 2.0 * T, "per": 10}, "10 unit of time", 5),
        (pd.Series(Y, YEARS), {}, "year", 1),
        (pd.Series(Y, YEARS)[::-1], {"per": "decade"}, "decade", 10),
        (pd.Series(Y, YEARS.to_period()), {"per": "century"}, "century", 100),
        (pd.Series(Y, T + 1900), {"per": "decade"}, "decade", 10),
        (pd.Series(Y, MONTHS), {"period": 1}, "year", 12),
        (xr.DataArray(Y, {"time": YEARS}), {}, "year", 1),
        (
            pl.Series(Y),
            {"time": pl.Series(pd.date_range("2001", periods=48, freq="2D")), "per": "week"},
            "week",
            3.5,
        ),
        ("y", {"data": pl.DataFrame({"y": Y, "year": T + 1950}), "time": "year"}, "year", 1),
        (
            "y",
            {
                "data": {"y": Y, "when": MONTHS.strftime("%Y%m").astype(int)},
                "time": "when",
                "period": 1,
            },
            "year",
            12,
        ),
        (
            "a b",
            {
                "data": {"a b": Y, "year": MONTHS.year, "month": MONTHS.month},
                "time": ["year", "month"],
                "period": 1,
            },
            "year",
            12,
        ),
    ],
)
def test_a_slope_is_that_of_polyfit_in_the_stated_unit(y, options, unit, factor):
    found, plain = trend_test(y, **options, **FEW), trend_test(Y, **FEW)
    assert found.unit == unit
    assert found.slope == pytest.approx(np.polyfit(T, Y, 1)[0] * factor)
    assert (found.pvalue, found.low / factor) == pytest.approx((plain.pvalue, plain.low), rel=1e-3)


def test_seasons_are_taken_out():
    season = 5 * np.sin(MONTHS.month.to_numpy() ** 2.0)
    peer = sm.OLS(Y, np.c_[T / 12, pd.get_dummies(MONTHS.month)].astype(float)).fit()
    for found in (
        trend_test(Y + season, time=MONTHS, **FEW),
        trend_test(Y + season, period=12, per=12, **FEW),
    ):
        assert found.slope == pytest.approx(peer.params[0])
        assert "Seasons are taken out" in str(found)
    weeks = pd.date_range("2001-03", periods=130, freq="W")
    cycle = 9 * np.sin(2 * np.pi * np.arange(130) * 7 / 365.25)
    one, other = (trend_test(noise(1, 130) + k * cycle, time=weeks, n_resamples=19) for k in (0, 1))
    assert one.slope == pytest.approx(other.slope)


def test_the_ladder_and_the_limit_are_what_each_memory_gives():
    y = noise(3) + 0.05 * T
    found = trend_test(y, time=YEARS, **FEW)
    assert 1 < found.memory_limit < np.inf
    limit = f"{found.memory_limit:.2g} years"
    assert f"would be significant only if the noise forgot within {limit}" in found.sentence
    within, beyond = (trend_test(y, memory=found.memory_limit * k, **FEW) for k in (1, 1.06))
    assert within.pvalue <= 0.05 < beyond.pvalue
    assert "is significant unless the noise remembers longer than" in within.sentence
    asked = [{"errors": None}, {"memory": 2}, {"memory": 10}, {}]
    assert list(found.ladder.values()) == [trend_test(y, **own, **FEW).pvalue for own in asked]
    assert (within.low > 0, beyond.low > 0) == (True, False)
    assert trend_test(noise(2), **FEW).memory_limit == 0
    assert trend_test(noise(2) + T, **FEW).memory_limit == np.inf


def test_a_bend_is_told_of():
    assert "a bend in the trend looks the same" in str(
        trend_test(np.abs(T - 20) + noise(0) / 9, **FEW)
    )
    assert "bend" not in str(trend_test(Y, **FEW))


@pytest.mark.parametrize("y", [Y, np.round(Y), np.where(T % 16 == 3, 500, Y), np.exp(T / 9)])
def test_ranks_give_sens_slope_and_an_interval_that_agrees(y):
    found = trend_test(y, ranks=True, **FEW)
    assert found.slope == pytest.approx(stats.theilslopes(y, T).slope)
    assert -np.inf < found.low <= found.slope <= found.high < np.inf
    assert (found.low > 0) == (found.pvalue <= 0.05)
    assert trend_test(np.cbrt(y), ranks=True, **FEW).pvalue == found.pvalue


def test_sens_slope_needs_no_list_of_pairs_and_keeps_to_the_seasons(monkeypatch):
    y, groups = np.round(3 * Y)[:, None], T % 4
    slopes = [(y[j, 0] - y[i, 0]) / (j - i) for i in T for j in T if j > i and (j - i) % 4 == 0]
    assert trend_test(y[:, 0], period=4, ranks=True, **FEW).slope == pytest.approx(
        np.median(slopes)
    )
    monkeypatch.setattr(ranks, "MOST_PAIRS", 1)
    assert ranks.sen_slopes(y, 1.0 * T, groups) == pytest.approx(np.median(slopes))
    assert ranks.sen_slopes(Y[:, None], 1.0 * T, 0 * T) == pytest.approx(
        stats.theilslopes(Y, T).slope
    )


@pytest.fixture(scope="module")
def belts():
    data = table("seatbelts.csv")
    return data.assign(
        drivers=np.exp(data.log_drivers), date=pd.date_range("1969", periods=192, freq="MS")
    )


def test_a_segmented_regression_is_that_of_statsmodels(belts):
    found = interrupted_series("log(drivers)", at="1983-02", time="date", data=belts, **FEW)
    since = (belts.t - 170) / 12
    X = np.c_[belts.law, belts.law * since, since, pd.get_dummies(belts.date.dt.month)].astype(
        float
    )
    params = sm.OLS(belts.log_drivers.to_numpy(), X).fit().params
    assert (found.level.estimate, found.slope.estimate) == pytest.approx(params[:2])
    np.testing.assert_allclose(found.counterfactual, X[:, 2:] @ params[2:])
    assert found.effect.estimate == pytest.approx(
        (belts.log_drivers - found.counterfactual)[169:].mean(), abs=1e-9
    )
    assert found.level.percent[0] == pytest.approx(100 * np.expm1(params[0]))
    assert found.at == pd.Timestamp("1983-02-01")
    assert "-21.02" in str(found)
    for own in (found.level, found.slope, found.effect):
        assert (own.low > 0 or own.high < 0) == (own.pvalue <= 0.05)


@pytest.mark.parametrize(
    ("time", "at"),
    [
        (None, 24),
        (YEARS, 1994),
        (YEARS, "1993-06-30"),
        (YEARS.to_period(), pd.Period("1994")),
        (YEARS.tz_localize("Europe/Oslo"), "1994"),
        (YEARS.strftime("%Y-%m-%d"), np.datetime64("1994")),
        (T + 1970, "1994"),
    ],
)
def test_the_time_of_an_intervention_may_be_written_in_any_way(time, at):
    expected = np.linalg.lstsq(np.c_[T >= 24, np.maximum(T - 24, 0), T, T * 0 + 1], Y)[0]
    found = interrupted_series(Y, at=at, time=time, n_resamples=19)
    assert (found.level.estimate, found.slope.estimate) == pytest.approx(expected[:2])


def test_a_control_takes_out_what_both_series_underwent():
    shared = noise(4, rho=0.9) + 6 * (T >= 24)
    y = shared + noise(5) / 5 + 2 * (T >= 24)
    same = interrupted_series(y, at=24, control=shared + noise(6) / 5, **FEW)
    scaled = interrupted_series(y, at=24, control=pd.Series(100 * shared, name="other"), **FEW)
    assert "The control control is subtracted" in str(same)
    assert "The control other is a regressor" in str(scaled)
    for found in (same, scaled):
        assert found.level.low < 2 < found.level.high < 3.5
        np.testing.assert_allclose(found.counterfactual, shared, atol=1)


def test_the_nile_changes_in_1899():
    nile = sm.datasets.nile.load_pandas().data
    found = changepoint_test("volume", time="year", data=nile, n_resamples=999, rng=0)
    assert (found.at, found.pvalue < 0.05) == (1899, True)
    assert found.size == pytest.approx(nile.volume[28:].mean() - nile.volume[:28].mean())
    assert 1880 < found.low <= 1899 <= found.high < 1930
    assert found.at in found.times
    less, greater = (
        changepoint_test(nile.volume, alternative=side, **FEW) for side in ("less", "greater")
    )
    assert less.pvalue <= 0.05 < greater.pvalue


@pytest.mark.parametrize("scale", [0.3, 0])
@pytest.mark.filterwarnings("ignore:the standard errors mean nothing")
def test_a_change_of_slope_is_found_across_a_gap_and_in_a_series_without_noise(scale):
    y = pd.Series(scale * noise(7) + np.maximum(T - 30, 0) + 5 * (T >= 30), YEARS).drop(YEARS[8:11])
    found = changepoint_test(y, change="both", per="decade", **FEW)
    assert (found.at, found.pvalue) == (YEARS[30], 0.01)
    assert found.size == pytest.approx((5, 10), abs=0.6)


def test_a_correlation_is_the_same_both_ways_and_finds_its_lag():
    x, y = noise(8), np.roll(noise(8), 2) + noise(9) / 2
    one, other = correlation_test(x, y, lags=4, **FEW), correlation_test(y, x, lags=4, **FEW)
    assert (one.lag, other.lag, one.pvalue, other.pvalue) == (2, -2, 0.01, 0.01)
    assert one.r == pytest.approx(other.r) == pytest.approx(np.corrcoef(x[:-2], y[2:])[0, 1])
    assert "when x leads y by 2 steps" in one.sentence
    assert "when y leads x by 2 steps" in other.sentence
    plain = correlation_test(x, y, **FEW)
    each = [
        permlm.fit_arrays(a, np.c_[T * 0 + 1, b], errors="auto", ols=True)
        for a, b in ((x, y), (y, x))
    ]
    assert plain.pvalue == max(permlm.permutation_test(model, 1, **FEW).pvalue for model in each)
    assert correlation_test(x, np.exp(y), ranks=True, **FEW).r == pytest.approx(
        stats.spearmanr(x, y).statistic
    )


def test_a_shared_season_is_no_correlation_and_series_are_paired_by_their_dates():
    season = 9 * np.sin(MONTHS.month.to_numpy())
    x, y = pd.Series(noise(10) + season, MONTHS), pd.Series(noise(11) + season, MONTHS)
    expected = np.corrcoef([own - own.groupby(MONTHS.month).transform("mean") for own in (x, y)])[
        0, 1
    ]
    assert correlation_test(x, y[::-1], **FEW).r == pytest.approx(expected)
    undated = correlation_test(x.to_numpy(), y.to_numpy(), **FEW)
    assert undated.r == pytest.approx(expected)
    assert "Both series show that season" in str(undated)
    for one, options in ((x.to_numpy(), {"period": 1}), (Y, {})):
        with checks.collecting_warnings():
            found = correlation_test(one, y.to_numpy(), **options, **FEW)
        assert found.r == pytest.approx(np.corrcoef(one, y)[0, 1])
    with pytest.warns(PermlmWarning, match="6 of 48 rows"):
        assert correlation_test(x[3:], y[:-3], **FEW).model.nobs == 42
    assert correlation_test(x, 2 * x, **FEW).pvalue == 0.01


CALLS = {
    "trend": lambda y, **options: trend_test(y, **options),
    "interruption": lambda y, **options: interrupted_series(y, **{"at": 24} | options),
    "change": lambda y, **options: changepoint_test(y, **options),
    "correlation": lambda y, **options: correlation_test(noise(1, len(y)), y, lags=1, **options),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y[:5], {}, "at least 8 rows with values, not 5"),
        (np.where(T < 44, np.nan, Y), {}, "rows with values, not 4"),
        (0 * Y, {}, "'y' is constant"),
        (Y, {"time": T // 2}, "time 0 is repeated; remove the duplicate$"),
        (np.where(T == 3, np.inf, Y), {}, "y is inf in row 3"),
        (Y, {"period": 30}, "needs two cycles"),
        (Y, {"time": "year"}, "give its table as data="),
        (Y, {"memory": 5, "errors": None}, "bounds an unknown process"),
    ],
)
def test_bad_series_get_a_clear_error(name, y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CALLS[name](y, **options)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        (2050, "is outside the data, which run from 1970 to 2017.*from 1973 to 2015"),
        (1970, "too near the edge"),
        (2016, "too near the edge"),
        ("soon", "at must be a time such as 1970"),
    ],
)
def test_a_bad_time_of_intervention_gets_one_too(at, message):
    with pytest.raises(ValueError, match=message):
        interrupted_series(Y, time=YEARS, at=at)


def test_a_table_whose_dates_run_backwards_is_warned_of():
    with pytest.warns(PermlmWarning, match="'date'") as said:
        trend_test("y", data=pd.DataFrame({"y": Y, "date": YEARS[::-1]}), **FEW)
    assert said[0].filename == __file__


@pytest.mark.parametrize("name", CALLS)
def test_an_answer_is_stored_whole_and_is_the_same_on_an_executor(name):
    found = CALLS[name](Y, **FEW)
    with ThreadPoolExecutor(2) as executor:
        assert str(CALLS[name](Y, executor=executor, workers=2, **FEW)) == str(found)
    opened = pickle.loads(pickle.dumps(found))
    assert (str(opened), opened.model.names) == (str(found), found.model.names)
    assert found.to_pandas().pvalue.iloc[0] == getattr(
        getattr(found, "level", None), "pvalue", found.pvalue
    )


@pytest.mark.filterwarnings("ignore::permlm.PermlmWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"errors": None},
        {"errors": permlm.AR1(0.4), "time": np.cumsum(1 + T % 7 // 6)},
        {"time": T + np.sin(T) / 3},
        {"ols": False},
        {"robust": True},
    ],
)
def test_a_plain_effect_is_found_under_other_errors_and_times(options):
    step = noise(0) + 8 * (T >= 24)
    assert trend_test(noise(0) + T, **options, **FEW).pvalue <= 0.05
    assert (
        interrupted_series(step, at=options.get("time", T)[24], **options, **FEW).level.pvalue
        <= 0.05
    )
    assert changepoint_test(step, **options, **FEW).at == options.get("time", T)[24]
    assert correlation_test(Y, Y + noise(1) / 3, **options, **FEW).pvalue <= 0.05


SAME = {"errors": AutoAR(order=2), "n_resamples": 19, "rng": 3}


@pytest.fixture(scope="module")
def draws():
    model = permlm.fit_arrays(Y, np.vander(T, 2), errors=SAME["errors"], ols=True)
    return draws_of(
        Hypothesis("", (0,), (0.0,)), Resampling.of(model, {"n_resamples": 19, "rng": 3})
    )[:2]


@pytest.mark.parametrize("options", [{}, {"ranks": True}, {"memory": 2, "alternative": "greater"}])
def test_a_trend_is_that_of_the_reference(draws, options):
    y = noise(12) + 0.02 * T
    fast, slow = (
        trend_test(y, **SAME, **options),
        reference.trend_test(y, *draws, order=(2, 0), **options),
    )
    assert (fast.slope, fast.pvalue) == pytest.approx((slow.estimate, slow.pvalue))


def test_an_interruption_is_that_of_the_reference(draws):
    fast, slow = (
        interrupted_series(Y, at=30, **SAME),
        reference.interrupted_series(Y, *draws, at=30, order=(2, 0)),
    )
    assert fast.pvalue == slow.pop("both").pvalue
    for name, own in slow.items():
        assert (getattr(fast, name).estimate, getattr(fast, name).pvalue) == pytest.approx(
            (own.estimate[0], own.pvalue)
        )


@pytest.mark.parametrize("change", ["level", "slope", "both"])
def test_a_change_is_that_of_the_reference_draw_by_draw(draws, change):
    slow = reference.changepoint_test(Y, *draws, change=change, order=(2, 0))
    fast = changepoint_test(Y, change=change, **SAME)
    assert (fast.at, fast.statistic, fast.pvalue) == pytest.approx(
        (slow.estimate, slow.statistic, slow.pvalue)
    )
    null = permlm.fit_arrays(Y, np.vander(T, 1 + (change != "level")), errors=SAME["errors"])
    test = Resampling.of(null, {"n_resamples": 19, "rng": 3})
    search = ("level", "slope", "both").index(change), 0.15, "two-sided", 0.95
    drawn = test.run(test.model.changepoint_test(search, test.core))["null_distribution"]
    np.testing.assert_allclose(drawn, slow.null_distribution, rtol=1e-4)


@pytest.mark.parametrize(
    ("lags", "side"), [([0], "two-sided"), ([-1, 0, 3], "two-sided"), ([1, 2], "less")]
)
def test_a_correlation_is_that_of_the_reference(draws, lags, side):
    x = noise(13)
    slow = reference.correlation_test(x, Y, *draws, lags=lags, alternative=side, order=(2, 0))
    fast = correlation_test(x, Y, lags=lags, alternative=side, **SAME)
    assert (fast.lag, fast.r, fast.pvalue) == pytest.approx((*slow.estimate, slow.pvalue))
