"""Seasonal processes and long autoregressions, against R and the reference."""

import json
import pickle

import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acf

import permlm
from cases import DATA, table
from permlm import ARMA, fit_arrays, reference
from problems import quietly, regression, trend

SEATBELTS = json.loads((DATA / "seatbelts.json").read_text())
LAYOUTS = {
    "one run": {},
    "gaps": {"time": np.arange(40) * 8 // 7},
    "a long gap": {"time": np.arange(40) + 60 * (np.arange(40) > 25)},
    "panels": {"panel": np.arange(40) // 17},
}


@pytest.mark.parametrize("case", SEATBELTS, ids=[case["id"] for case in SEATBELTS])
def test_fits_match_r(case):
    formula, values = "log_drivers ~ law + log_petrol + log_kms", case["values"]
    model = permlm.fit(formula, table("seatbelts.csv"), errors=ARMA(**case["errors"]), time="t")
    assert model.loglik == pytest.approx(values["loglik"], abs=1e-6)
    np.testing.assert_allclose(model.params, list(values["coef"].values()), atol=1e-4)
    for ours, theirs in {"ar": "ar", "seasonal_ar": "sar", "seasonal_ma": "sma"}.items():
        np.testing.assert_allclose(getattr(model.errors, ours), values.get(theirs, []), atol=1e-4)


def test_a_fixed_process_is_the_product_of_its_factors():
    process = ARMA(ar=[0.3], ma=[0.2], seasonal=([0.5], [-0.4], 4))
    expected = arma_acf([1, -0.3, 0, 0, -0.5, 0.15], [1, 0.2, 0, 0, -0.4, -0.08], 20)
    np.testing.assert_allclose(process.acf(19), expected, atol=1e-12)
    np.testing.assert_allclose(ARMA(seasonal=([0.5], 0, 2)).acf(4), [1, 0, 0.5, 0, 0.25])
    assert pickle.loads(pickle.dumps(process)) == process != ARMA(ar=[0.3], ma=[0.2])
    assert (
        permlm.residual_variance(trend(20), errors=ARMA(seasonal=([0.5], [], 4))).closed_form
        is None
    )


@pytest.mark.parametrize(
    ("errors", "layout"),
    [
        *((ARMA(4, 0), layout) for layout in LAYOUTS),
        (ARMA(1, 0, seasonal=(1, 0, 6)), "gaps"),
        (ARMA(0, 0, seasonal=(0, 1, 4)), "panels"),
    ],
)
@pytest.mark.slow
def test_refitted_draws_equal_the_reference(errors, layout):
    model = quietly(fit_arrays, *regression(40, 3, rho=0.5), errors=errors, **LAYOUTS[layout])
    assert quietly(permlm.validate, model, 2, n_resamples=2, rng=0).passed


def test_the_reference_fits_the_same_process():
    y, X = regression(60, 2, rho=0.5)
    fast = fit_arrays(y, X, errors=ARMA(1, 0, seasonal=(1, 0, 4))).errors
    slow = reference.fit(y, X, order=(1, 0), seasonal=(1, 0, 4))
    np.testing.assert_allclose([fast.ar, fast.seasonal_ar], [slow.ar, slow.seasonal[0]], atol=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": 1, "seasonal": (1, 12)}, r"must be \(P, Q, period\)"),
        ({"p": 1, "seasonal": (1, 0, 1)}, "seasonal period"),
        ({"p": 1, "seasonal": (-1, 0, 4)}, "order P"),
        ({"p": 1, "seasonal": ([0.5], [], 4)}, "either the orders"),
        ({"ar": [0.5], "seasonal": (1, 0, 4)}, "either the orders"),
        ({"seasonal": ([1.5], [], 4)}, "non-stationary"),
        ({"seasonal": ([], [1.5], 4)}, "not invertible"),
        ({"p": 1, "seasonal": (12, 0, 12)}, "limited to 128"),
        ({"p": 1, "seasonal": (1, 0, 50)}, "longer than one season"),
    ],
)
def test_bad_seasons_are_refused(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fit_arrays(*regression(40), errors=ARMA(**options))
