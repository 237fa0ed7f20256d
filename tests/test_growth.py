"""Data at sizes that a quadratic cost would not finish, and refusals of what is too large."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

import permlm
from permlm import AR1, ARMA, CAR1, fit, fit_arrays, permutation_test
from problems import quietly


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("errors", [AR1(0.999), CAR1(0.999)])
def test_a_forecast_of_very_many_steps(errors):
    rho, past, ahead = 0.999, 50, np.arange(1, 100_001)
    model = fit_arrays(noise(past), np.ones((past, 1)), errors=errors, time=np.arange(past))
    found = model.predict(np.ones((len(ahead), 1)), time=past - 1 + ahead)
    left = rho**ahead
    variance = model.sigma**2 / (1 - rho**2 if isinstance(errors, AR1) else 1)
    wanted = variance * (1 - left**2) + (model.std_errors[0] * (1 - left)) ** 2
    np.testing.assert_allclose(found.std_error**2, wanted)
    np.testing.assert_allclose(found.mean, model.params[0] + left * model.residuals[-1])


@pytest.mark.parametrize("past", [2, 5, 150])
@pytest.mark.parametrize("skipped", [0, 3])
@pytest.mark.parametrize(
    ("ar", "ma"), [([0.5, -0.3, 0.6], []), ([0.8], [0.4, 0.2]), ([], [-0.99]), ([], [])]
)
def test_a_forecast_has_the_variance_that_the_past_leaves(past, skipped, ar, ma):
    times = np.r_[: past + 4, past + 4 + skipped : past + 20]
    y, errors = noise(past), ARMA(ar=ar, ma=ma)
    model = quietly(fit_arrays, y, np.ones((past, 1)), errors=errors, time=times[:past])
    found = model.predict(np.ones((len(times) - past, 1)), time=times[past:], forecast=True)

    lags = arma_acovf(np.r_[1, np.negative(ar)], np.r_[1, ma], times[-1] + 1)
    covariance = toeplitz(lags)[np.ix_(times, times)]
    weights = np.linalg.solve(covariance[:past, :past], covariance[:past, past:])
    left = np.diag(covariance[past:, past:] - covariance[past:, :past] @ weights)
    wanted = model.sigma**2 * left + (model.std_errors[0] * (1 - weights.sum(axis=0))) ** 2
    np.testing.assert_allclose(found.std_error**2, wanted)


@pytest.mark.parametrize(("units", "periods"), [(10, 5_000), (10_000, 10)])
def test_long_clusters_and_many_of_them(units, periods):
    y, x = noise(2, units, periods)
    unit, t = np.divmod(np.arange(y.size), periods)
    data = {"y": y.ravel(), "x": x.ravel(), "unit": unit, "t": t}
    model = fit("y ~ x + factor(unit) + factor(t)", data)
    found = permutation_test(model, "x", clusters="unit", n_resamples=19, rng=0)

    y, x = (v - v.mean(axis=0) - v.mean(axis=1, keepdims=True) + v.mean() for v in (y, x))
    scores = (x * (y - x * (x * y).sum() / (x * x).sum())).sum(axis=1)
    wanted = (x * y).sum() / np.sqrt(scores @ scores * units / (units - 1))
    assert found.statistic == pytest.approx(wanted)


@pytest.mark.parametrize("ols", [False, True])
def test_the_effects_of_very_many_periods(ols):
    units, periods, rho = 10, 5_000, 0.9
    unit, t = np.divmod(np.arange(units * periods), periods)
    y = AR1(rho).recolour(noise(len(t)), panel=unit)
    data, formula = {"y": y, "unit": unit, "t": t}, "y ~ factor(unit) + factor(t)"
    model = fit(formula, data, errors=AR1(rho), ols=ols, time="t", panel="unit")

    means = y.reshape(units, periods).mean(axis=0)
    variances = 2 * (1 - rho ** np.arange(1, periods)) / (1 - rho**2) / units
    np.testing.assert_allclose(model.params[units:], means[1:] - means[0], atol=1e-9)
    np.testing.assert_allclose(model.std_errors[units:], model.sigma * np.sqrt(variances))


def test_a_factor_too_wide_to_build_is_refused_wherever_it_is_not_absorbed():
    y, x = noise(2, 6_003)
    data = {"y": y, "x": x, "g": pd.Categorical(np.arange(len(y)) % 2_001)}
    model = fit("y ~ x + g", data)
    for call in (
        lambda: fit("y ~ x + g", data, errors=AR1()),
        lambda: permutation_test(model, "g"),
        lambda: permlm.f_test(model, "g"),
    ):
        with pytest.raises(ValueError, match="a factor of over 2,000 levels must be absorbed"):
            call()
    with pytest.warns(permlm.PermlmWarning, match="'g' is left out of the table"):
        assert len(permlm.anova(model, n_resamples=9).to_pandas()) == 1


def test_far_more_variables_than_rows_are_refused_before_they_are_read():
    data = {f"x{k}": [object()] * 50 for k in range(10_000)} | {"y": noise(50)}
    with pytest.raises(ValueError, match="10,000 variables but the data only 50 rows"):
        fit("y ~ .", data)


def test_columns_built_in_stretches_are_whole():
    x, codes = noise(5_000), np.arange(5_000) % 50
    model = fit(
        "y ~ 0 + x:g", {"y": x * codes + noise(2, 5_000)[1], "x": x, "g": codes.astype(str)}
    )
    levels = [int(name.partition("[")[2][:-1]) for name in model.names]
    y = model.fitted + model.residuals
    slopes = np.bincount(codes, x * y) / np.bincount(codes, x * x)
    np.testing.assert_allclose(model.params, slopes[levels])


def test_a_robust_test_whose_products_are_taken_in_pieces():
    codes = np.arange(9_000) % 151
    y = noise(len(codes)) * (1 + codes % 3)
    model = fit("y ~ factor(g)", {"y": y, "g": codes})
    found = permutation_test(model, "factor(g)", robust=True, n_resamples=1, rng=0)
    groups = pd.Series(y).groupby(codes)
    means, weights = groups.mean(), groups.size() / groups.var()
    wald = (weights * (means - np.average(means, weights=weights)) ** 2).sum()
    assert found.statistic == pytest.approx(wald / 150)


def test_a_pca_whose_products_are_taken_in_pieces():
    data = noise(5_100, 200) + noise(5_100, 1)
    found = permlm.pca_test(data, n_resamples=2, rng=0)
    values, vectors = np.linalg.eigh(np.corrcoef(data.T))
    np.testing.assert_allclose(found.eigenvalues, values[::-1])
    loadings = np.abs(vectors * np.sqrt(values))[:, ::-1]
    np.testing.assert_allclose(np.abs(found.loadings), loadings, atol=1e-9)
    np.testing.assert_allclose(found.null_distribution.sum(axis=1), 200)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what memory is left")
def test_what_cannot_fit_in_memory_says_what_it_needs():
    script = """
import resource, numpy as np, permlm
x = np.random.default_rng(0).normal(size=100_000)
data = {"y": x**2, "x": x, "g": np.arange(len(x)) % 100}
wide = permlm.fit("y ~ x + factor(g)", data)
with open("/proc/self/statm") as sizes:
    used = int(sizes.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8, resource.getrlimit(resource.RLIMIT_AS)[1]))
for call in (
    lambda: permlm.fit("y ~ 0 + x:factor(g)", data),
    lambda: permlm.permutation_test(wide, "factor(g)"),
):
    try:
        call()
    except MemoryError as error:
        print(error.args[0].code, error)
"""
    said = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    # Twice 100,000 rows of 100 columns, and then of 101.
    for line, needed in zip(said, ["0.16", "0.162"], strict=True):
        assert line.startswith(f"no_memory this needs at least another {needed} GB of memory")
