"""Hypotheses C beta = c."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import permlm
from permlm import AR1, Contrast
from problems import ICECREAM, icecream

DATA = permlm.datasets.icecream()
FEW = {"n_resamples": 199, "rng": 0}


@pytest.mark.parametrize("seed", range(5))
def test_the_f_test_is_that_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(-2, 3, size=(1 + seed % 3, 4)) + np.eye(4)[: 1 + seed % 3] / 2
    values = rng.normal(size=len(weights)) / 100
    ours = permlm.f_test(icecream(), Contrast(weights), value=values)
    theirs = smf.ols(ICECREAM, DATA).fit().f_test((weights, values))
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.fvalue, theirs.pvalue), rel=1e-7)


@pytest.mark.parametrize("errors", [None, AR1(0.5), AR1()])
def test_a_contrast_is_a_coefficient_of_another_model(errors):
    model, contrast = icecream(errors), Contrast([0, 1, 0, -1])
    other = permlm.fit("cons ~ income + price + I(income + temp)", DATA, errors=errors)
    options = {"alternative": "less", "value": 0.001, **FEW}
    ours, theirs = (permlm.permutation_test(*t, **options) for t in [(model, contrast), (other, 1)])
    np.testing.assert_allclose(ours.null_distribution, theirs.null_distribution, atol=1e-5)
    assert ours.hypothesis == "income - temp = 0.001, against less"
    ends = [*permlm.conf_int(model, contrast, **FEW)]
    assert ends == pytest.approx([*permlm.conf_int(other, 1, **FEW)], abs=1e-8)
    if errors:
        size = permlm.ols_test_size(model, contrast).size
        assert size == pytest.approx(permlm.ols_test_size(other, 1).size)


@pytest.mark.parametrize("method", ["freedman_lane", "draper_stoneman", "huh_jhun"])
def test_the_reference_agrees(method):
    contrast = Contrast([[0, 1, 0, -1], [0, 1, 0.01, 1]])
    assert permlm.validate(icecream(AR1(0.5)), contrast, value=[0, 0.01], method=method)


def test_a_simulation_sets_the_contrast_to_the_effect():
    model, contrast = icecream(), Contrast([0, 1, 0, -1])
    study = permlm.simulate(model, contrast, test=permlm.f_test, effect=0.002, rng=0)
    assert study.low < permlm.f_test(model, contrast).power(0.002) < study.high


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([1, -1], "a weight for each of 'Intercept'"),
        ([0, 0, 0, 0], "zero or a combination"),
        ([[0, 1, 0, -1], [0, -3, 0, 3]], "zero or a combination"),
        ([0, np.nan, 0, 1], "matrix is nan"),
        (pd.Series({"Intercept": 0, "temp": 1, "income": -1, "price": 0}), "put it in that order"),
    ],
)
def test_bad_contrasts_are_explained(matrix, words):
    with pytest.raises(ValueError, match=words):
        permlm.f_test(icecream(), Contrast(matrix))
