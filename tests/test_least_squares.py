"""What serial correlation does to s² and to the ordinary tests."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import permlm
from cases import table
from permlm import AR1, ARMA, reference

PROCESS = {"ar": [0.7, -0.2], "ma": [0.3]}
LAYOUT = {"time": np.r_[0:8, 11:16, 3:12], "panel": np.arange(22) >= 13}
COV = reference.covariance(**LAYOUT, **PROCESS)
X = np.column_stack([np.ones(22), LAYOUT["time"], np.sin(np.arange(22))])
TREND = np.vander(np.arange(21), 2)


def simulated(count):
    return np.linalg.cholesky(COV) @ np.random.default_rng(0).normal(size=(len(COV), count))


def fitted(y):
    return permlm.fit_arrays(y, X, errors=ARMA(**PROCESS), **LAYOUT)


def assert_rate(events, probability):
    error = np.sqrt(probability * (1 - probability) / len(events))
    assert np.mean(events) == pytest.approx(probability, abs=3.5 * error)


def column_with_autocorrelation(rows, r, phase):
    def wave(frequency):
        values = np.cos(frequency * np.arange(rows) + phase)
        return values - values.mean()

    def excess(frequency):
        values = wave(frequency)
        return values[1:] @ values[:-1] / (values @ values) - r

    return wave(optimize.brentq(excess, 0.3, 2))


def test_jeongs_table_of_effective_degrees_of_freedom():
    for row in table("jeong_effective_df.csv").itertuples():
        columns = (column_with_autocorrelation(row.n, row.r, phase) for phase in (0, 1.5))
        design = np.column_stack([np.ones(row.n), *columns])
        form = permlm.residual_variance(design, errors=AR1(row.rho)).closed_form
        assert_allclose([form.d1, form.d2], [row.d1, row.d2], atol=1e-4, rtol=0)
        assert form.effective_df == pytest.approx(row.f, abs=0.01)
        assert form.naive_size() == pytest.approx(row.true_size, abs=0.003)


@pytest.mark.parametrize(
    ("rho", "bound", "exact"), [(0.3, 18.81, 18.76), (0.5, 19.99, 19.72), (0.7, 19.27, 18.18)]
)
def test_jeongs_traces_for_a_trend(rho, bound, exact):
    result = permlm.residual_variance(TREND, errors=AR1(rho))
    traces = np.array([result.variance_bound, result.variance]) * 19**2 / 2
    assert_allclose(traces, [bound, exact], atol=0.005)
    printed = [2, 3.62, 3.24, 2.87, 2.50, 2.15, 1.81, 1.48]
    assert_allclose(result.minor_traces[:8], printed, atol=0.005)


def test_residual_variance_agrees_with_the_reference_and_its_minor_traces():
    result = permlm.residual_variance(fitted(simulated(1)))
    weights = reference.residual_variance(X, COV)
    assert_allclose(result.distribution.weights, weights, rtol=1e-10)
    assert_allclose(result.effective_df, weights.sum() ** 2 / (weights @ weights))
    assert_allclose(result.bias, -result.minor_traces[1:] @ ARMA(**PROCESS).acf(21)[1:] / 19)
    assert result.closed_form is None


@pytest.mark.parametrize("gamma", [0.5, -0.8])
def test_the_moving_average_form_is_close_to_the_exact_law(gamma):
    design = np.c_[np.ones(150), AR1(0.6).recolour(np.random.default_rng(0).normal(size=(150, 2)))]
    exact = permlm.residual_variance(design, errors=ARMA(ma=[gamma]))
    assert exact.closed_form.bias == pytest.approx(exact.bias, rel=0.03)
    assert exact.closed_form.effective_df == pytest.approx(exact.effective_df, rel=0.01)
    rho = gamma / (1 + gamma**2)
    assert exact.large_sample.effective_df == pytest.approx(147 / (1 + 2 * rho**2))


def test_the_large_sample_form_is_the_limit_for_any_process():
    found = [permlm.residual_variance(TREND, errors=AR1(rho)).large_sample for rho in (0.9, 0.999)]
    assert (found[0].effective_df, found[1]) == (pytest.approx(19 * 0.19 / 1.81), None)
    exact = permlm.residual_variance(np.ones(600), errors=ARMA(ar=[0.5, -0.3], ma=[0.4]))
    assert exact.large_sample.effective_df == pytest.approx(exact.effective_df, rel=0.005)


def test_the_closed_form_is_left_out_where_it_breaks_down():
    assert permlm.residual_variance(TREND, errors=AR1(0.95)).closed_form is None


def test_independent_errors_give_the_textbook_results():
    result = permlm.residual_variance(TREND)
    for law in (result, result.closed_form):
        found = [law.bias, law.variance, law.effective_df, law.naive_size(0.1)]
        assert_allclose(found, [0, 2 / 19, 19, 0.1], atol=1e-10)
    for alternative in ("two-sided", "less"):
        size = permlm.ols_test_size(TREND, 0, alternative=alternative)
        assert_allclose([size.size, size.approximate_size], 0.05)
    model = permlm.fit_arrays(np.sin(np.arange(21)), TREND)
    test = permlm.variance_test(model, 0.3, alternative="greater")
    rss = model.residuals @ model.residuals
    assert_allclose([test.pvalue, test.naive_pvalue], stats.chi2.sf(rss / 0.3, 19))
    assert_allclose([test.low, test.high], [rss / stats.chi2.isf(0.05, 19), np.inf])


@pytest.mark.parametrize("tested", [[1], [0], [1, 2], [0, 1, 2]])
def test_ols_test_size_agrees_with_simulation_and_the_reference(tested):
    errors = simulated(100_000)
    full, reduced = (
        np.sum((errors - design @ np.linalg.pinv(design) @ errors) ** 2, axis=0)
        for design in (X, np.delete(X, tested, axis=1))
    )
    f = (reduced - full) / len(tested) / (full / 19)
    result = permlm.ols_test_size(fitted(errors[:, 0]), tested)
    assert_rate(f > stats.f.isf(0.05, len(tested), 19), result.size)
    assert_allclose(result.size, reference.ols_test_size(X, tested, COV), atol=1e-9)
    assert result.approximate_size == pytest.approx(result.size, abs=0.02)


def test_one_sided_size_agrees_with_simulation():
    errors = simulated(100_000)
    estimates, rss = np.linalg.lstsq(X, errors)[:2]
    t = estimates[1] / np.sqrt(np.linalg.inv(X.T @ X)[1, 1] * rss / 19)
    result = permlm.ols_test_size(fitted(errors[:, 0]), "x1", alternative="greater")
    assert_rate(t > stats.t.isf(0.05, 19), result.size)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_variance_test_agrees_with_simulation(alternative):
    errors, variance = simulated(100_000), COV[0, 0]
    rss = np.linalg.lstsq(X, errors)[1]
    result = permlm.variance_test(fitted(errors[:, 0]), variance, alternative=alternative)
    # The interval and the estimate are multiples of the residual sum of squares.
    scale = rss / rss[0]
    assert_rate((result.low * scale < variance) & (variance < result.high * scale), 0.95)
    assert_allclose(np.mean(result.estimate * scale), variance, rtol=0.005)
    lower = stats.chi2.cdf(rss / variance, 19)
    naive = {"less": lower, "greater": 1 - lower, "two-sided": 2 * np.minimum(lower, 1 - lower)}
    assert_rate(naive[alternative] < 0.05, result.naive_size)
    assert_allclose(result.naive_pvalue, naive[alternative][0])


def test_variance_test_agrees_with_the_reference_and_its_interval():
    y = simulated(1)[:, 0]
    result = permlm.variance_test(fitted(y), 1.5, level=0.9)
    assert_allclose(result.pvalue, reference.variance_test(y, X, 1.5, COV), atol=1e-9)
    for end in (result.low, result.high):
        assert_allclose(permlm.variance_test(fitted(y), end).pvalue, 0.1)


def test_results_pickle_and_say_what_they_assume():
    model = permlm.fit("level ~ year", permlm.datasets.lake_huron(), errors=AR1())
    results = [
        permlm.residual_variance(model),
        permlm.ols_test_size(model, "year"),
        permlm.autocorrelation_power(model),
        permlm.variance_test(model, 1),
    ]
    for result in results:
        assert f"ar = {model.errors.rho:.4g}." in repr(pickle.loads(pickle.dumps(result)))
    assert "estimated errors as known" in repr(results[-1])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: permlm.residual_variance(np.ones(5001)), "limit is 5,000"),
        (lambda: permlm.residual_variance(np.ones((9, 2))), "aliased"),
        (lambda: permlm.residual_variance(np.eye(3)), "no residual degrees"),
        (lambda: permlm.residual_variance([1, np.nan, 2]), "row 1"),
        (lambda: permlm.ols_test_size(TREND, [0, 1], alternative="less"), "single column"),
        (lambda: permlm.ols_test_size(TREND, 0, alpha=1), "alpha"),
        (lambda: permlm.variance_test(fitted(simulated(1)), 0), "value"),
        (lambda: permlm.variance_test(fitted(simulated(1)), 1, level=95), "level"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_perfect_fit_is_refused():
    with pytest.warns(permlm.PermlmWarning):
        model = fitted(X[:, 1])
    with pytest.raises(ValueError, match="perfect fit"):
        permlm.variance_test(model, 1)
