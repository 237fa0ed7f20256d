import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import permlm
from cases import table
from permlm import AR1, absolute_value_test, reference


def sample(rows=120):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(rows), rng.normal(0.5, 1, (rows, 2))])
    return AR1(0.4).recolour(rng.normal(size=rows)), X


def test_the_advertising_example():
    model = permlm.fit("y ~ x1 + x2", table("advertising.csv"))
    result = absolute_value_test(model, sigma=1)
    assert_allclose(result.scores, [157.5838, 1770.9811, 872.8348], atol=5e-5, rtol=0)
    assert result.statistic == pytest.approx(27371.81, abs=0.005)
    assert (result.df, result.pvalue) == (3, 0)
    assert result.efficiency() == pytest.approx(1)
    assert "M  df" in repr(pickle.loads(pickle.dumps(result)))
    with pytest.warns(permlm.PermlmWarning, match="with 6 rows"):
        absolute_value_test(model)


def test_agrees_with_the_reference_across_gaps_and_panels():
    y, X = sample()
    time, panel = np.arange(120) * 5 // 4, np.arange(120) // 50
    cov = reference.covariance(time, ar=[0.4], panel=panel)
    kernel = np.maximum(0, 1 - np.abs(time[:, None] - time) / 4) * np.equal.outer(panel, panel)
    model = permlm.fit_arrays(y[::-1], X[::-1], errors=AR1(0.4), time=time[::-1], panel=panel[::-1])
    for options, twin in [({}, {}), ({"hac": True, "lags": 3}, {"kernel": kernel})]:
        result = absolute_value_test(model, **options)
        want = reference.absolute_value_test(y, X, cov=cov, **twin)
        assert_allclose([result.statistic, result.pvalue], [want, stats.chi2.sf(want, 3)])


def test_with_no_negative_regressor_it_is_the_wald_test_of_statsmodels():
    from statsmodels.regression.linear_model import OLS

    y, X = sample()
    peer = OLS(y, X**2).fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": True})
    result = absolute_value_test(permlm.fit_arrays(y, X**2), hac=True)
    assert result.lags == 4
    assert_allclose(result.statistic, peer.params @ np.linalg.solve(peer.cov_params(), peer.params))


def test_a_column_of_signs_costs_a_degree_of_freedom():
    y, X = sample()
    X[:, 1] = np.sign(X[:, 1])
    result = absolute_value_test(permlm.fit_arrays(y, X))
    assert result.df == 2
    assert_allclose(result.statistic, reference.absolute_value_test(y, X))


def test_noncentrality_power_and_efficiency():
    y, X = sample()
    beta, A = np.array([0.1, 0.3, -0.4]), np.abs(X)
    result = absolute_value_test(permlm.fit_arrays(y, X), sigma=2)
    mean = A.T @ X @ beta
    noncentrality = mean @ np.linalg.solve(A.T @ A, mean) / 4
    assert_allclose(result.noncentrality(beta), noncentrality)
    assert_allclose(result.efficiency(beta), noncentrality / (np.sum((X @ beta) ** 2) / 4))
    assert_allclose(result.power(beta), stats.ncx2.sf(stats.chi2.isf(0.05, 3), 3, noncentrality))
    assert_allclose([result.power(0, alpha=0.1), result.power(1e9)], [0.1, 1])
    with pytest.raises(ValueError, match="direction"):
        result.efficiency(0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sigma": 0}, "sigma"),
        ({"sigma": 1, "hac": True}, "no sigma"),
        ({"lags": 2}, "hac=True"),
        ({"hac": True, "lags": -1}, "lags"),
        ({"hac": True}, "singular"),
    ],
)
def test_bad_options_are_refused(options, words):
    y, X = sample()
    X[:, 2] = np.arange(120) == 7
    with pytest.raises(ValueError, match=words):
        absolute_value_test(permlm.fit_arrays(y, X), **options)


def test_a_constant_response_is_refused():
    with pytest.warns(permlm.PermlmWarning):
        model = permlm.fit_arrays(np.ones(120), sample()[1])
    with pytest.raises(ValueError, match="constant"):
        absolute_value_test(model)
