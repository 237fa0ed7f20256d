import itertools

import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acf

from cases import table
from permlm import AR1, ARMA, reference
from problems import random_process


@pytest.mark.parametrize(("p", "q"), list(itertools.product(range(4), repeat=2)))
@pytest.mark.parametrize("gaps", [[1], [1, 1, 1, 2, 3, 40]])
def test_whitening_is_the_dense_cholesky_solve_and_recolouring_inverts_it(p, q, gaps):
    rng = np.random.default_rng([p, q])
    for rows in (1, 3, 25, 150):
        process = random_process(rng, p, q)
        when = {
            "time": np.cumsum([1, *rng.choice(gaps, rows)])[:rows],
            "panel": np.sort(rng.integers(3, size=rows)),
        }
        if rows > 1:
            when["time"][0], when["panel"][0] = when["time"][1] - 1, when["panel"][1]
        values = rng.normal(size=(rows, 2))
        cov = reference.covariance(**when, ar=process.ar, ma=process.ma)

        order = rng.permutation(rows)
        when = {key: labels[order] for key, labels in when.items()}
        whitened = process.whiten(values[order], **when)
        np.testing.assert_allclose(whitened, reference.whiten(values, cov)[order], atol=1e-9)
        np.testing.assert_allclose(process.recolour(whitened, **when), values[order], atol=1e-9)


def test_prais_winsten_matches_the_transformed_file():
    columns = ["cons", "income", "price", "temp"]
    np.testing.assert_allclose(
        AR1(0.5).whiten(table("icecream.csv")[columns]), table("icecream_pw05.csv")[columns]
    )


@pytest.mark.parametrize("process", [AR1(0.9), AR1(0.0), ARMA(ar=[0.5, 0.3], ma=[0.4])])
def test_an_enormous_gap_starts_afresh(process):
    values = np.arange(8.0)
    gap = process.whiten(values, time=[0, 1, 2, 3, *range(10**9, 10**9 + 4)])
    np.testing.assert_allclose(gap, process.whiten(values, panel=np.arange(8) // 4))


@pytest.mark.parametrize("seed", range(8))
def test_autocorrelations_match_statsmodels(seed):
    rng = np.random.default_rng(seed)
    process = random_process(rng, *rng.integers(1, 4, size=2))
    peer = arma_acf([1, *-np.array(process.ar)], [1, *process.ma], 13)
    np.testing.assert_allclose(process.acf(12), peer, atol=1e-10)
    row = reference.covariance(13, ar=process.ar, ma=process.ma)[0]
    np.testing.assert_allclose(row / row[0], peer, atol=1e-10)


def test_stationarity_is_a_condition_on_the_roots():
    assert ARMA(ar=[1.3, -0.39]).rho == pytest.approx(1.3 / 1.39)
    with pytest.raises(ValueError, match="non-stationary"):
        ARMA(ar=[0.7, 0.5])


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: AR1(1), ValueError, "between -1 and 1"),
        (lambda: AR1(np.nan), ValueError, "between -1 and 1"),
        (lambda: AR1("0.5"), TypeError, "must be a number"),
        (lambda: AR1(method="gls"), ValueError, "method must be one of"),
        (lambda: ARMA(ma=[1.5]), ValueError, "not invertible"),
        (lambda: ARMA(ar=[np.inf]), ValueError, "finite"),
        (lambda: ARMA(10_000, 0), ValueError, "at most 60"),
        (lambda: ARMA(-1, 0), ValueError, "at least 0"),
        (lambda: ARMA(1, 1, method="two-step"), ValueError, "'reml', 'ml'"),
        (lambda: ARMA(1, ar=[0.5]), TypeError, "either the orders"),
        (lambda: ARMA([0.5], [0.3]), TypeError, "must be an integer"),
        (lambda: AR1().whiten([1, 2]), ValueError, "no parameters yet"),
        (lambda: AR1(0.5).whiten([1, np.nan]), ValueError, "row 1"),
    ],
)
def test_bad_processes_are_explained(make, error, words):
    with pytest.raises(error, match=words):
        make()
