"""Predictions, forecasts, and the other things that a fitted model gives."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import permlm
from cases import each_group_case, expected, table
from permlm import AR1, ARMA, CAR1, PermlmWarning, fit, fit_arrays, reference
from problems import ICECREAM, icecream, quietly, regression
from released import calls

ICE = permlm.datasets.icecream().assign(g=list("abc") * 10, unit=np.arange(30) % 10)
NEW = ICE.iloc[[2, 7, 28]].assign(temp=[30.5, 45, 60], cons=np.nan)


@each_group_case("predict", "forecast")
def test_it_matches_r(case):
    options, values, data = case["options"], expected(case), table(case["data"])
    if case["kind"] == "predict":
        model, new = fit(case["formula"], data), pd.DataFrame(options["newdata"])
        mean, single = model.predict(new), model.predict(new, observation=True)
        found = [mean.mean, mean.std_error, mean.low, mean.high, single.low, single.high]
        keys = ["fit", "se_fit", "mean_lower", "mean_upper", "new_lower", "new_upper"]
        np.testing.assert_allclose(found, [values[key] for key in keys], rtol=1e-6)
        return
    rows, seasonal = options["n_train"], (options["seasonal"][0], 0, options["period"])
    errors = ARMA(options["order"][0], 0, seasonal=seasonal, method="ml")
    model = fit(case["formula"], data[:rows], errors=errors, time="t")
    found = model.predict(data[rows : rows + options["horizon"]])
    np.testing.assert_allclose(found.mean, values["forecast"], rtol=1e-6)
    # R divides by the rows, and we by the degrees of freedom.
    wanted = case["cross_check"]["se_with_coefficient_uncertainty"]
    np.testing.assert_allclose(found.std_error * (model.df_resid / rows) ** 0.5, wanted, rtol=1e-6)


@pytest.mark.parametrize(
    "right",
    [
        "g * temp + np.log(price)",
        "C(unit) + center(temp):g",
        "0 + C(unit) + standardize(temp) + I(temp > 50)",
        "bs(temp, df=4) + C(g, Helmert)",
        "cr(temp, df=3, constraints='center')",
    ],
)
def test_it_matches_statsmodels(right):
    model, peer = fit(f"cons ~ {right}", ICE), smf.ols(f"cons ~ {right}", ICE).fit()
    wanted = peer.get_prediction(NEW).summary_frame(alpha=0.1).to_numpy().T
    mean, single = (model.predict(NEW, level=0.9, observation=flag) for flag in (False, True))
    found = [mean.mean, mean.std_error, mean.low, mean.high, single.low, single.high]
    np.testing.assert_allclose(found, wanted)
    np.testing.assert_allclose(model.fitted, peer.fittedvalues)
    # Statsmodels does not count sigma.
    assert (model.aic, model.bic) == pytest.approx((peer.aic + 2, peer.bic + np.log(30)))


@pytest.mark.parametrize(
    "right",
    [
        "poly(temp, 3) + scale(price)",
        "ns(temp, df=3) + I(price - mean(price)) + I(income / income.max())",
        "cut(temp, 3) + I(price > median(price)) + as.numeric(factor(g))",
        "cut(temp, quantile(temp), include.lowest=TRUE) + ordered(g)",
        "interaction(g, unit > 4) + offset(price / 2) + I(temp - temp.iloc[0])",
        ". - unit - g",
        "1",
    ],
)
def test_a_row_is_predicted_as_it_was_fitted_whatever_rows_come_with_it(right):
    data = ICE.assign(cons=ICE.cons.mask(ICE.index == 29))
    model = pickle.loads(pickle.dumps(quietly(fit, f"cons ~ {right}", data)))
    np.testing.assert_allclose(model.fitted + model.residuals, ICE.cons[:29])
    np.testing.assert_allclose(model.predict().mean, model.fitted)
    for rows in ([5], [20, 3, 3]):
        found = model.predict(ICE.iloc[rows].drop(columns="cons"))
        np.testing.assert_allclose(found.mean, model.fitted[rows])


def test_splines_beyond_their_range():
    beyond = {"temp": [80.0, 90, 100]}
    assert np.diff(fit("cons ~ ns(temp, df=4)", ICE).predict(beyond).mean, 2) == pytest.approx(0)
    with pytest.warns(PermlmWarning, match="outside the range of bs"):
        found = fit("cons ~ bs(temp)", ICE).predict(beyond)
    assert found.mean == pytest.approx(
        np.polyval(np.polyfit(ICE.temp, ICE.cons, 3), beyond["temp"])
    )


def panels():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.repeat(np.arange(12), 10), "t": np.tile(np.arange(10), 12)})
    data = data.assign(x=rng.normal(size=120), w=rng.uniform(1, 3, 120), g=data.id % 2)
    data["y"] = AR1(0.6).recolour(rng.normal(size=120)) + np.sin(data.id) * 2
    past = data.query("t < 7").sample(frac=0.9, random_state=0)
    return past, data.query("t >= 8 or (t == 7 and id < 5)").sample(frac=1, random_state=1)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + t", {"errors": AR1()}),
        ("y ~ x + C(id)", {"errors": ARMA(ar=[0.5], ma=[0.4]), "weights": "w"}),
        ("y ~ x + (1 | id)", {}),
        ("y ~ x + (1 | id)", {"errors": AR1(), "variance_groups": "g"}),
        ("y ~ x", {"errors": CAR1()}),
    ],
)
def test_forecasts_of_panels_with_gaps_equal_the_reference(formula, options):
    past, future = panels()
    future = pd.concat([future, future[:2].assign(x=5.0)])
    model = quietly(fit, formula, past, time="t", panel="id", **options)
    both, errors = pd.concat([past, future]), model.errors
    process = {"decay": -np.log(errors.rho)} if isinstance(errors, CAR1) else {}
    process = process or ({"ar": errors.ar, "ma": errors.ma} if errors else {})
    sds = both.g.map(model.group_sds) / model.sigma if model.group_sds else 1 + 0 * both.w
    cov = reference.covariance(
        both.t.to_numpy(),
        panel=both.id.to_numpy(),
        sds=(sds / (both.w**0.5 if "weights" in options else 1)).to_numpy(),
        intercept_sd=(model.intercept_sd or 0) / model.sigma,
        **process,
    )
    X = smf.ols(formula.removesuffix(" + (1 | id)"), both).exog
    wanted = reference.predict(past.y, X[: len(past)], X[len(past) :], cov)
    found = model.predict(future)
    assert found.forecast.all()
    np.testing.assert_allclose([found.mean, found.std_error], [wanted.mean, wanted.std_error])
    peer = sm.GLS(past.y, X[: len(past)], cov[: len(past), : len(past)]).fit()
    order = np.argsort([not name.startswith(("I", "C")) for name in model.names], kind="stable")
    np.testing.assert_allclose(
        model.cov_params[np.ix_(order, order)], peer.cov_params(), atol=1e-12
    )


def test_only_rows_after_the_last_are_forecasts():
    lake = permlm.datasets.lake_huron()
    lake["when"] = pd.to_datetime(lake.year.astype(str))
    model = fit("level ~ year", lake, errors=AR1(0.8), time="when")
    new = pd.DataFrame(
        {"year": [1900, 1972, 1975], "when": ["1900-07-03", "1972-01-01", "1975-01-01"]}
    )
    found, line = model.predict(new), model.predict(new, forecast=False)
    assert found.forecast.tolist() == [False, False, True]
    assert found.mean - line.mean == pytest.approx([0, 0, 0.8**3 * model.residuals[-1]])
    assert "1 rows come after" in str(found)
    with pytest.raises(ValueError, match=r"row 0, 1 \(counting from 0\) of the new data does not"):
        model.predict(new, forecast=True)
    with pytest.raises(ValueError, match="on the model's grid"):
        model.predict(new.assign(when=["1973-01-01", "1973-04-01", "1975-01-01"]))


def test_rows_without_times_continue_the_series_on_request():
    y, X = regression(30, 3, rho=0.7)
    model = fit_arrays(y[:27], X[:27], errors=AR1(0.7))
    timed = fit_arrays(y[:27], X[:27], errors=AR1(0.7), time=range(0, 135, 5))
    line = model.predict(X[27:])
    assert line.mean == pytest.approx(X[27:] @ model.params)
    assert "none is a forecast" in str(line)
    wanted = line.mean + model.residuals[-1] * 0.7 ** np.arange(1, 4)
    assert model.predict(X[27:], forecast=True).mean == pytest.approx(wanted)
    assert timed.predict(X[27:], forecast=True).mean == pytest.approx(wanted)
    assert timed.predict(X[29], time=[145]).mean == pytest.approx(wanted[2])


def test_dropped_rows_count_in_the_distance_ahead():
    data = ICE.assign(t=np.arange(30), cons=ICE.cons.where(ICE.index % 2 == 0))
    model = quietly(fit, ICECREAM, data, errors=AR1(0.5), time="t")
    for t in (29, 30, 31):
        found, line = (model.predict(NEW[:1].assign(t=t), forecast=flag) for flag in (None, False))
        assert found.mean - line.mean == pytest.approx(0.5 ** (t - 28) * model.residuals[-1])


def test_criteria_count_the_error_parameters():
    model = icecream(ARMA(1, 1, method="ml"))
    X = sm.add_constant(ICE[["income", "price", "temp"]].to_numpy())
    point = [*model.params, *model.errors.ar, *model.errors.ma, model.sigma**2 * 26 / 30]
    peer = sm.tsa.ARIMA(ICE.cons.to_numpy(), X, (1, 0, 1), trend="n").filter(point)
    assert (model.aic, model.bic) == pytest.approx((peer.aic, peer.bic))
    restricted = icecream(AR1())
    assert restricted.bic - restricted.aic == pytest.approx(6 * (np.log(26) - 2))


def test_a_model_stored_by_the_first_version_predicts():
    file = Path(calls.__file__).with_name("stored-pandas2.pickle.gz")
    model = pickle.loads(pickle.loads(gzip.decompress(file.read_bytes()))["empty cell"][0])
    data = calls.frame().query("not (a == 'p' and b == 'u')")
    np.testing.assert_allclose(model.predict(data).mean, data.y - model.residuals)
    assert "Aliased by empty cells" in str(model)


@pytest.mark.parametrize(
    ("right", "change", "words"),
    [
        ("g + temp", {"g": ["a", "z", "b"]}, "the level 'z' of 'g'.*its levels are 'a', 'b', 'c'"),
        ("C(unit)", {"unit": [1, 2, 77]}, r"the level 77 of 'C\(unit\)'"),
        ("g + temp", {"temp": [1, None, 3]}, "'temp' is missing in row 1"),
        ("g + temp", {"temp": ["cold"] * 3}, "column 'temp' of the new data is of the kind text"),
        ("log(temp)", {"temp": [1, 2, -3]}, "nan in column 'log.temp.', row 2"),
        ("rank(temp)", {}, r"'rank\(temp\)' depends on the other rows"),
        ("seq_along(temp)", {}, "depends on the other rows"),
        ("g * I(temp > 68)", {"g": list("abc"), "temp": 70}, "of the new data cannot be estimated"),
    ],
)
def test_new_rows_that_cannot_be_predicted_are_named(right, change, words):
    data = ICE.assign(g=ICE.g.where(ICE.temp <= 68, "a"))
    with pytest.raises((ValueError, TypeError), match=words):
        quietly(fit, f"cons ~ {right}", data).predict(NEW.assign(**change))


def test_what_a_prediction_lacks_is_named():
    past, future = panels()
    model = quietly(fit, "y ~ x", past, errors=AR1(), time="t", panel="id", weights="w")
    for column, words in {
        "x": "names 'x'",
        "id": "need their panel",
        "w": "on its weights",
    }.items():
        with pytest.raises(ValueError, match=words):
            model.predict(future.drop(columns=column))
    assert not model.predict(future.assign(id=99)).forecast.any()
    with pytest.raises(ValueError, match="a column for each of 'x0', 'x1', 'x2', not 2"):
        fit_arrays(*regression(9, 3)).predict(np.ones((4, 2)))
