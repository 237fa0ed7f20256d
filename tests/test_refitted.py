import numpy as np
import pytest

import permlm
from permlm import AR1, ARMA, permutation_test
from problems import METHODS, icecream, quietly, regression, trend


def lake_huron():
    return permlm.fit("level ~ year", permlm.datasets.lake_huron(), errors=AR1(), time="year")


# From an independent implementation: rho on a grid of 601 points, 100,000 draws.
@pytest.mark.parametrize(
    ("term", "ratio", "pvalue"),
    [
        ("temp", 12.06, 0.0012),
        ("price", 1.778, 0.197),
        ("income", 0.430, 0.564),
        ("year", 2.151, 0.190),
    ],
)
def test_known_examples(term, ratio, pvalue):
    result = permutation_test(
        lake_huron() if term == "year" else icecream(AR1()), term, n_resamples=100_000, rng=0
    )
    assert (result.statistic_name, result.shuffle, result.refit) == ("LR", "both", True)
    assert result.statistic == pytest.approx(ratio, abs=0.01)
    assert result.pvalue == pytest.approx(pvalue, abs=3 * 2**0.5 * result.mc_error)


def test_the_test_does_not_depend_on_the_estimator_that_the_model_reports():
    errors = [AR1(), AR1(method="two-step"), AR1(method="cochrane-orcutt"), ARMA(1, 0, method="ml")]
    assert len({permutation_test(icecream(e), "price", rng=0).pvalue for e in errors}) == 1


def test_the_plug_in_test_takes_the_estimate_as_known():
    model = icecream(AR1())
    plug_in = permutation_test(model, "price", refit=False, rng=0)
    assert (
        plug_in.pvalue == permutation_test(icecream(AR1(model.errors.rho)), "price", rng=0).pvalue
    )
    assert "taken as known" in str(plug_in)


@pytest.mark.parametrize(
    ("rows", "columns", "rho", "tested", "options"),
    [
        (8, 2, 0.5, [1], {"alternative": "greater"}),
        (12, 1, 0.0, [0], {"value": 0.3}),
        (13, 11, 0.3, [1], {}),
        (20, 6, -0.95, [4, 5], {}),
        (30, 10, 0.9, [0, 9], {"shuffle": "flip"}),
        (120, 3, 0.999, [2], {"alternative": "less", "blocks": np.arange(120) % 2}),
    ],
)
def test_ar1_equals_reference(rows, columns, rho, tested, options):
    model = quietly(permlm.fit_arrays, *regression(rows, columns, rows, rho), errors=AR1())
    assert permlm.validate(model, tested, n_resamples=9, **options)


@pytest.mark.parametrize("errors", [AR1(), ARMA(0, 1)])
def test_a_huge_effect_keeps_its_digits(errors):
    y, X = regression(25, rho=0.5)
    result = permlm.validate(
        quietly(permlm.fit_arrays, y + 1e7 * X[:, 1], X, errors=errors), 1, n_resamples=3
    )
    assert result.passed


def test_few_arrangements_are_enumerated():
    model = quietly(permlm.fit_arrays, [0.3, -1, 0.5, 2, 2.4, 1.9, 4, 5.5], trend(8), errors=AR1())
    result = permutation_test(model, 1, shuffle="flip")
    assert (result.exact, result.n_resamples) == (True, 256)
    # Flipping every sign leaves the ratio as it is, so the extreme draws come in pairs.
    assert result.pvalue * 128 == round(result.pvalue * 128) >= 1


@pytest.mark.parametrize(("rows", "rho"), [(20, 0.6), (50, 0.98)])
def test_it_holds_its_level_where_the_plug_in_test_fails(rows, rho):
    study = {"errors": AR1(rho), "fit_errors": AR1(), "n_datasets": 2000, "rng": 0}
    assert 0.035 < permlm.simulate(trend(rows), 1, n_resamples=99, **study).rate < 0.07
    study |= {"fit_errors": AR1(method="prais-winsten"), "n_datasets": 500}
    assert permlm.simulate(trend(rows), 1, test=permlm.f_test, **study).rate > 0.12


@pytest.mark.parametrize("options", [{"method": m} for m in [*METHODS[1:], "edgington"]])
def test_schemes_without_a_refitted_form_ask_for_the_plug_in(options):
    with pytest.raises(ValueError, match=r"no refitted form: .*Pass refit=False"):
        permutation_test(icecream(AR1()), "temp", **options)
    assert permutation_test(icecream(AR1()), "temp", refit=False, rng=0, **options).pvalue < 0.9
