import numpy as np
import pytest
from scipy import stats

import permlm
from permlm import AR1, ARMA, f_test, simulate
from problems import icecream, regression, trend


def test_an_exact_test_has_uniform_p_values():
    time, panel = np.cumsum(np.arange(16) % 3 + 1), np.arange(16) // 8
    result = simulate(
        trend(16), 1, test=f_test, errors=ARMA(ar=[0.8], ma=[0.4]), time=time, panel=panel, rng=0
    )
    assert stats.kstest(result.pvalues, "uniform").pvalue > 0.01
    peer = stats.binomtest(round(result.rate * 1000), 1000).proportion_ci(method="wilson")
    assert (result.low, result.high) == pytest.approx(tuple(peer))


def test_huh_jhun_has_its_gaussian_size():
    result = simulate(
        regression(10)[1], [2, 3], method="huh_jhun", n_resamples=99, n_datasets=3000, rng=0
    )
    assert result.low < 0.05 < result.high


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("normal", stats.norm()),
        ("uniform", stats.uniform(-(3**0.5), 12**0.5)),
        ("exponential", stats.expon(-1)),
        ("t", stats.t(4, scale=0.5**0.5)),
        (lambda rng, n: rng.laplace(size=n), stats.laplace()),
    ],
)
def test_innovations_follow_their_law(law, peer):
    def goodness(model):
        y = model.residuals + model.params[0]
        return stats.kstest(AR1(0.7).whiten(y - 3) / 2, peer.cdf).pvalue

    result = simulate(
        np.ones(2000),
        test=goodness,
        params=3,
        sigma=2,
        errors=AR1(0.7),
        innovations=law,
        n_datasets=20,
        rng=0,
    )
    assert stats.kstest(result.pvalues, "uniform").pvalue > 0.001


def test_a_data_set_depends_on_the_seed_and_its_number_alone():
    def design(rng):
        return np.c_[np.ones(12), rng.uniform(size=12)]

    runs = [
        simulate(design, 1, n_resamples=99, n_datasets=n, workers=w, rng=7)
        for n, w in ((150, 1), (200, 3))
    ]
    np.testing.assert_array_equal(runs[0].pvalues, runs[1].pvalues[:150])


def test_a_model_supplies_the_truth_and_the_way_of_fitting():
    result = simulate(icecream(AR1()), "temp", effect=0.003, n_resamples=99, n_datasets=100, rng=0)
    assert result.rate > 0.8
    assert "Fitted: AR(1), estimated" in str(result)
    assert "gave a warning" in str(result)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"errors": AR1()}, ValueError, "needs parameters"),
        ({"innovations": "cauchy"}, ValueError, "innovations must be one of"),
        ({"innovations": lambda rng, n: [1.0]}, ValueError, "must return 9 values"),
        ({"test": lambda model, terms: np.nan}, ValueError, "must return a p-value"),
        ({"test": permlm.conf_int}, ValueError, "must return a p-value"),
        ({"test": "f"}, TypeError, "test must be a function"),
    ],
)
def test_bad_arguments_are_explained(options, error, words):
    with pytest.raises(error, match=words):
        simulate(trend(9), 1, n_datasets=2, **options)


def test_the_noise_is_not_the_stream_that_made_the_design():
    X = np.column_stack([np.random.default_rng(seed).normal(size=20) for seed in range(3)])
    assert simulate(X, [0, 1, 2], test=f_test, n_datasets=3, rng=0).pvalues.min() > 1e-4
