import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import permlm
from permlm import AR1, PermlmWarning
from problems import icecream, regression


def test_a_joint_test_with_values_matches_statsmodels():
    y, X = regression(rho=0.5)
    peer = sm.GLS(y, X, sigma=0.5 ** np.abs(np.subtract.outer(np.arange(20), np.arange(20)))).fit()
    peer = peer.f_test((np.eye(4)[[3, 1]], [0.2, -0.4]))
    result = permlm.f_test(permlm.fit_arrays(y, X, errors=AR1(0.5)), [3, 1], value=[0.2, -0.4])
    assert (result.statistic, result.pvalue) == pytest.approx((peer.fvalue, peer.pvalue))
    assert result.df == (2, 16)


def test_cochrane_orcutt_tests_agree_with_its_own_table():
    model = icecream(AR1(method="cochrane-orcutt"))
    t = model.params[3] / model.std_errors[3]
    assert permlm.f_test(model, "temp").statistic == pytest.approx(t**2)
    result = permlm.permutation_test(model, "temp", refit=False, n_resamples=9)
    assert (result.statistic, result.df) == (pytest.approx(t), (1, 25))


def test_chi2_is_statsmodels_wald_statistic_at_the_ml_variance():
    y, X = regression(400)
    peer = (
        sm.OLS(y, X).fit().wald_test(np.eye(4)[2:], use_f=False, scalar=True).statistic * 400 / 396
    )
    result = permlm.chi2_test(permlm.fit_arrays(y, X), [2, 3])
    assert (result.statistic, result.pvalue) == pytest.approx((peer, stats.chi2.sf(peer, 2)))


@pytest.mark.parametrize(("rows", "size"), [(12, "29.7%"), (20, "16.0%")])
def test_chi2_warns_of_its_true_size(rows, size):
    # With two tested columns the size is (1 + 5.991 / n) ** (-(n - 6) / 2).
    with pytest.warns(PermlmWarning, match=f"rejects {size}"):
        permlm.chi2_test(permlm.fit_arrays(*regression(rows, 6)), [4, 5])


@pytest.mark.parametrize(
    ("test", "rows", "effect"), [(permlm.f_test, 15, 0.4), (permlm.chi2_test, 500, 0.06)]
)
@pytest.mark.filterwarnings("ignore:the errors are more correlated")
def test_power_agrees_with_simulation(test, rows, effect):
    model = permlm.fit_arrays(*regression(rows), errors=AR1(0.5))
    simulated = permlm.simulate(
        model, [2, 3], test=test, effect=[effect, -effect], sigma=1, n_datasets=1500, rng=0
    )
    result = test(model, [2, 3])
    assert result.power([effect, -effect], sigma=1) == pytest.approx(
        simulated.rate, abs=3.5 * simulated.mc_error
    )
    assert (result.power(0, alpha=0.1), result.power(1e9)) == (0.1, 1)
