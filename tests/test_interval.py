import numpy as np
import pytest
from scipy import stats

import permlm
from permlm import AR1, ARMA, PermlmWarning, conf_int, permutation_test, reference
from problems import METHODS, groups, icecream, regression


@pytest.mark.parametrize(
    ("errors", "options"),
    [
        # Levin-Robbins is so conservative here that its interval is unbounded.
        *((AR1(0.5), {"method": method}) for method in METHODS if method != "levin_robbins"),
        (None, {"robust": True}),
        (AR1(), {}),
        (AR1(method="cochrane-orcutt"), {}),
        (AR1(method="cochrane-orcutt"), {"refit": False}),
        (ARMA(0, 1), {"n_resamples": 199}),
    ],
)
def test_the_test_at_an_end_gives_the_level(errors, options):
    model, options = icecream(errors), {"n_resamples": 999, "rng": 1} | options
    interval = conf_int(model, "price", **options)
    assert interval.low < interval.estimate < interval.high
    for end in interval:
        pvalue = permutation_test(model, "price", value=end, **options).pvalue
        assert pvalue == pytest.approx(0.05, abs=1.001 / (options["n_resamples"] + 1))


def test_it_is_close_to_the_t_interval_in_a_large_sample():
    model = permlm.fit_arrays(*regression(300))
    half = stats.t.ppf(0.95, 296) * model.std_errors[1]
    assert tuple(conf_int(model, 1, level=0.9, rng=0)) == pytest.approx(
        model.params[1] + np.array([-half, half]), abs=0.04 * half
    )


def test_it_equals_the_reference_scan():
    y, X = regression(12, 3)
    model = permlm.fit_arrays(y, X)
    draws = permlm.validate(model, 1, n_resamples=39).permutations
    fast = conf_int(model, 1, level=0.8, n_resamples=39, rng=0)
    grid = np.linspace(2 * fast.low - fast.high, 2 * fast.high - fast.low, 91) + 1e-3
    slow = reference.conf_int(
        lambda v: reference.permutation_test(y, X, [1], draws, value=v), grid, level=0.8
    )
    assert tuple(fast) == pytest.approx(slow, abs=grid[1] - grid[0])


def test_too_few_arrangements_give_an_unbounded_interval():
    model = groups([1, 2, 3], [11, 12, 14])
    with pytest.warns(PermlmWarning, match="unbounded"):
        interval = conf_int(model, "g")
    assert tuple(interval) == (-np.inf, np.inf)
    assert "unbounded" in str(interval)
    # At 90% a shift is rejected only if it leaves the two groups apart.
    assert tuple(conf_int(model, "g", level=0.9)) == pytest.approx((11 - 3, 14 - 1), abs=1e-4)


def test_a_term_of_several_columns_is_refused():
    with pytest.raises(ValueError, match=r"choose one of 'g\[T.g1\]', 'g\[T.g2\]'"):
        conf_int(groups([1, 2], [3, 5], [4, 9]), "g")
