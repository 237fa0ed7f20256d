import pickle

import numpy as np
import pytest

import permlm
from cases import each_case, expected, table
from permlm import AR1, ARMA, PermlmWarning, reference
from problems import ICECREAM, icecream, quietly, random_process, regression, trend


def fit_case(case, errors):
    data = table(case["data"])
    return quietly(
        permlm.fit, case["formula"], data, errors=errors, time=case["time"], panel=case.get("group")
    )


def assert_coefficients(model, values, tolerance):
    coef, se = (np.array(list(values[key].values())) for key in ("coef", "se"))
    assert [name.strip("()") for name in values["coef"]] == list(model.names)
    np.testing.assert_allclose(model.params / se, coef / se, rtol=0, atol=tolerance)
    np.testing.assert_allclose(model.std_errors, se, rtol=tolerance)


@each_case("ols")
def test_ols_matches_r(case):
    model, values = fit_case(case, None), expected(case)
    assert_coefficients(model, values, 1e-9)
    assert (model.sigma, model.loglik) == pytest.approx(
        (values["sigma"], values["loglik"]), rel=1e-9
    )


@each_case("prais_winsten", "prais_winsten_twostep", "prais_winsten_gretl", "cochrane_orcutt")
def test_iterated_estimators_match_prais_and_gretl(case):
    method = {"prais_winsten_twostep": "two-step", "cochrane_orcutt": "cochrane-orcutt"}.get(
        case["kind"], "prais-winsten"
    )
    model, values = fit_case(case, AR1(method=method)), expected(case)
    assert model.converged
    assert model.errors.rho == pytest.approx(values["rho"], abs=1e-8)
    assert_coefficients(model, values, 1e-7)
    if case["status"] == "ok":
        assert model.sigma == pytest.approx(values["sigma"], rel=1e-5)


@each_case("gls_fixed")
@pytest.mark.filterwarnings("ignore:the (errors are more correlated|panels)")
def test_fixed_errors_match_nlme(case):
    values = expected(case)
    model = fit_case(
        case, AR1(values["rho"]) if "rho" in values else ARMA(ar=values["ar"], ma=values["ma"])
    )
    assert_coefficients(model, values, 1e-9)
    assert model.loglik == pytest.approx(values["loglik"], abs=1e-9)
    for column, f in enumerate(values["marginal_f"].values()):
        assert permlm.f_test(model, column).statistic == pytest.approx(f, rel=1e-8)


@each_case("gls_ml", "gls_reml")
def test_estimated_errors_match_nlme(case):
    values, options = expected(case), case["options"]
    method = options["method"].lower()
    model = fit_case(
        case,
        AR1(method=method) if "rho" in values else ARMA(options["p"], options["q"], method=method),
    )
    boundary = case["status"] == "boundary"
    assert model.loglik == pytest.approx(values["loglik"], abs=1e-3 if boundary else 1e-6)
    assert ("boundary" in model.summary()) == boundary
    if "rho" in values and not boundary:
        assert model.errors.rho == pytest.approx(values["rho"], abs=1e-6)
        assert_coefficients(model, values, 1e-5)


@pytest.mark.parametrize(("order", "method"), [((1, 0), "reml"), ((0, 2), "ml"), ((2, 1), "reml")])
def test_estimates_match_the_reference_with_gaps_and_panels(order, method):
    rng = np.random.default_rng(sum(order))
    when = {"time": np.cumsum(rng.choice([1, 1, 1, 3], 40)), "panel": np.arange(40) // 20}
    X = regression(40, 2)[1]
    y = random_process(rng, *order).recolour(rng.normal(size=40), **when)
    fast = quietly(permlm.fit_arrays, y, X, errors=ARMA(*order, method=method), **when)
    slow = reference.fit(y, X, order=order, method=method, **when)
    np.testing.assert_allclose([*fast.errors.ar, *fast.errors.ma], [*slow.ar, *slow.ma], atol=1e-3)
    np.testing.assert_allclose(fast.params, slow.params, atol=1e-4)
    np.testing.assert_allclose(fast.std_errors, slow.std_errors, rtol=1e-3)


@pytest.mark.parametrize("method", ["prais-winsten", "two-step", "cochrane-orcutt", "reml"])
def test_explosive_levels_keep_rho_in_range_and_name_the_cause(method):
    with pytest.warns(PermlmWarning, match="non-stationary.*trending series in levels"):
        model = permlm.fit_arrays(1.3 ** np.arange(30), np.ones(30), errors=AR1(method=method))
    assert 0.99 < model.errors.rho < 1
    assert np.isfinite(model.std_errors).all()


def test_an_over_differenced_series_warns_of_the_ma_boundary():
    y = np.diff(np.random.default_rng(1).normal(size=41))
    with pytest.warns(PermlmWarning, match="MA part has a unit root"):
        permlm.fit_arrays(y, np.ones(40), errors=ARMA(0, 1, method="ml"))


def test_residuals_and_innovations_come_in_the_callers_order():
    data = permlm.datasets.icecream()
    order = np.random.default_rng(0).permutation(30)
    model = icecream(AR1(0.5))
    shuffled = permlm.fit(ICECREAM, data.iloc[order], errors=AR1(0.5), time="period")
    np.testing.assert_allclose(shuffled.residuals, model.residuals[order])
    np.testing.assert_allclose(shuffled.innovations, model.innovations[order])
    np.testing.assert_allclose(
        model.innovations[1:], model.residuals[1:] - 0.5 * model.residuals[:-1]
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(np.int32),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: a.tolist(),
    ],
)
def test_any_kind_of_array_gives_the_same_result_and_is_left_alone(convert):
    y, X = (np.round(10 * a) for a in regression())
    given = convert(y), convert(X)
    results = [
        permlm.permutation_test(permlm.fit_arrays(*a, errors=AR1()), 1, rng=0)
        for a in (given, (y, X))
    ]
    np.testing.assert_array_equal(*(result.null_distribution for result in results))
    np.testing.assert_array_equal(given[0], y)
    np.testing.assert_array_equal(given[1], X)


def test_a_model_is_immutable_and_survives_pickling():
    y, X = regression()
    model = permlm.fit_arrays(y, X, errors=AR1())
    before = permlm.permutation_test(model, 1, rng=0).pvalue
    y[:], X[:] = 0, 0
    copy = pickle.loads(pickle.dumps(model))
    assert permlm.permutation_test(copy, 1, rng=0).pvalue == before
    assert pickle.loads(pickle.dumps(model.summary())) == copy.summary()
    with pytest.raises(AttributeError):
        model.sigma = 1
    with pytest.raises(ValueError, match="read-only"):
        copy.params[0] = 1


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_values_that_are_not_finite_are_located(bad):
    y, X = regression()
    with pytest.raises(ValueError, match=r"y is .* in row 7"):
        permlm.fit_arrays(np.where(np.arange(20) == 7, bad, y), X)
    X[3, 2] = bad
    with pytest.raises(ValueError, match=r"X is .* in column 'c', row 3"):
        permlm.fit_arrays(y, X, names=list("abcd"))


def test_masked_values_are_missing_values():
    y, X = regression()
    with pytest.raises(ValueError, match="row 4"):
        permlm.fit_arrays(np.ma.array(y, mask=np.arange(20) == 4), X)


def test_aliased_columns_are_named():
    y, X = regression()
    dummies = np.eye(2)[np.arange(20) % 2]
    with pytest.raises(ValueError, match="'odd' is a combination of 'one', 'even'"):
        permlm.fit_arrays(y, np.c_[np.ones(20), dummies], names=["one", "even", "odd"])
    with pytest.raises(ValueError, match="'x4' is a combination of 'x2';"):
        permlm.fit_arrays(y, np.c_[X, X[:, 2]], errors=AR1())
    year = np.arange(2000.0, 2020)
    with pytest.raises(ValueError, match="'x3' is a combination"):
        permlm.fit_arrays(y, np.c_[np.ones(20), year, year**2, (year - 2010) ** 2])


@pytest.mark.parametrize("errors", [None, AR1(0.5), AR1(), ARMA(0, 1)])
def test_scale_and_origin_do_not_change_the_p_value(errors):
    y, X = regression(25, rho=0.4)
    year = np.arange(1996.0, 2021)

    def test(y, X):
        return permlm.permutation_test(
            quietly(permlm.fit_arrays, y, X, errors=errors), [1, 5], n_resamples=199, rng=0
        )

    tame = test(y, np.c_[X, year - 2008, (year - 2008) ** 2])
    wild = test(1e-200 * y, np.c_[X * [1, 1e9, 1e-9, 1e200], year, year**2])
    assert wild.pvalue == tame.pvalue
    assert wild.statistic == pytest.approx(tame.statistic, rel=1e-6)


TESTS = [
    lambda model: permlm.permutation_test(model, 1),
    lambda model: permlm.f_test(model, 1),
    lambda model: permlm.chi2_test(model, 1),
    lambda model: permlm.conf_int(model, 1),
    permlm.anova,
]


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("errors", [None, AR1(0.999), AR1()])
@pytest.mark.parametrize(
    ("y", "X", "cause"),
    [
        (np.full(9, 0.1), trend(9), "constant"),
        (np.full(9, 0.1), regression(9)[1][:, 1:], "constant"),
        (1e6 + 0.1 * np.arange(9), trend(9), "perfect fit"),
        ([1, 5], trend(2), "rows equals the rank"),
    ],
)
def test_degenerate_data_get_an_error_from_every_test(test, errors, y, X, cause):
    with pytest.raises(ValueError, match=cause):
        test(quietly(permlm.fit_arrays, y, X, errors=errors))


@pytest.mark.parametrize(
    ("arguments", "options", "error", "words"),
    [
        (([1, 2], trend(3)), {}, ValueError, "one value for each of X's 3 rows"),
        ((["a", "b", "c"], trend(3)), {}, TypeError, "y must be an array of real numbers"),
        (([1j, 2, 3], trend(3)), {}, TypeError, "complex"),
        (([], np.zeros((0, 2))), {}, ValueError, "X must be a matrix"),
        (([1, 2], np.eye(2, 3)), {}, ValueError, "3 columns but only 2 rows"),
        (([1, 2, 4], trend(3)), {"names": ["a", "a"]}, ValueError, "2 different names"),
        (([1, 2, 4], trend(3)), {"errors": "ar1"}, TypeError, r"errors must be None, AR1"),
        (([1, 2, 4], trend(3)), {"errors": AR1()}, ValueError, "too few rows"),
        (regression(), {"errors": AR1(), "panel": np.arange(20)}, ValueError, "single row"),
        (regression(), {"time": "t"}, TypeError, "only `fit` takes a column name"),
    ],
)
def test_bad_arguments_are_explained(arguments, options, error, words):
    with pytest.raises(error, match=words):
        permlm.fit_arrays(*arguments, **options)


def test_a_fit_that_is_perfect_without_its_first_row_is_degenerate():
    with pytest.warns(PermlmWarning, match="perfect fit"):
        model = permlm.fit_arrays(
            [9, 0, 0, 0, 0], [0, 1, 3, 2, 5], errors=AR1(method="cochrane-orcutt")
        )
    assert "No test is possible" in model.summary()
