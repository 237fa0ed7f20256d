"""Estimating the errors: single fits, and the refitted test."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from statsmodels.regression.linear_model import GLSAR
from statsmodels.tsa.arima.model import ARIMA

import permlm
from harness import Row, Section, Timed, cost, extra_memory, memory_row, speedup
from known import known_model, timed_test
from permlm import AR1, ARMA
from problems import Array, regression

TRUE_ARMA = ARMA(ar=[0.5], ma=[0.3])


def glsar(y: Array, X: Array, **options: float) -> tuple[float, float]:
    """Rho and the last t value. By default statsmodels stops after three passes."""
    model = GLSAR(y, X, rho=1)
    t = model.iterative_fit(**options).tvalues[-1]
    return model.rho[0], t


def draws() -> Iterator[Row]:
    y, X = regression(100)
    model, known = permlm.fit_arrays(y, X, errors=AR1()), timed_test(known_model(100), 400_000)
    yield cost("AR(1)", timed_test(model, 100_000), "a known-rho draw", known, 5)

    rng, rho = np.random.default_rng(0), glsar(y, X)[0]
    assert abs(rho - model.errors.rho) < 0.1
    recolouring = np.linalg.cholesky(permlm.reference.covariance(100, ar=[rho]))

    def loop() -> None:
        for _ in range(20):
            glsar(recolouring @ (rng.permutation(model.innovations) * rng.choice([-1, 1], 100)), X)

    yield speedup("AR(1)", timed_test(model, 100_000), "a loop over `GLSAR`", Timed(loop, 20), 1000)
    others = {
        "AR(1), 5 panels": {"errors": AR1(), "panel": np.arange(100) // 20},
        "AR(1), 10 gaps": {"errors": AR1(), "time": np.arange(100) * 11 // 10},
        "AR(2)": {"errors": ARMA(2, 0)},
        "ARMA(1, 1)": {"errors": ARMA(1, 1)},
    }
    for name, options in others.items():
        yield cost(
            name,
            timed_test(permlm.fit_arrays(y, X, **options), 800),
            "a known-rho draw",
            known,
            rounds=3,
        )


def fits() -> Iterator[Row]:
    y, X = regression(1000)
    ours = Timed(lambda: permlm.fit_arrays(y, X, errors=AR1()))
    for name, options in {"to 1e-6": {"maxiter": 100, "rtol": 1e-6}, "three passes": {}}.items():
        peer = Timed(partial(glsar, y, X, **options))
        assert abs(ours.call().errors.rho - peer.call()[0]) < 0.01
        yield speedup("AR(1), reml", ours, f"`GLSAR.iterative_fit`, {name}", peer, 10)

    u = regression(1000, errors=TRUE_ARMA)[0]

    def arima() -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ARIMA(u, X, order=(1, 0, 1), trend="n").fit(cov_type="none").llf

    ours = Timed(lambda: permlm.fit_arrays(u, X, errors=ARMA(1, 1, method="ml")))
    assert -1e-6 < ours.call().loglik - arima() < 0.01
    yield speedup("ARMA(1, 1), ml", ours, "`ARIMA.fit`", Timed(arima), 30)

    for name, errors in {"AR(1)": AR1(), "ARMA(1, 1)": ARMA(1, 1)}.items():
        small, large, huge = (
            Timed(partial(permlm.fit_arrays, *regression(rows, errors=TRUE_ARMA), errors=errors))
            for rows in (10**5, 10**6, 4 * 10**6)
        )
        yield cost(f"{name}, time at n = 1,000,000", large, "n = 100,000", small, rounds=3)
        if name == "AR(1)":
            yield cost(f"{name}, time at n = 4,000,000", huge, "n = 1,000,000", large, rounds=3)
        setup = """
import numpy as np
from permlm import ARMA, fit_arrays
Z = np.random.default_rng(0).normal(size=({}, 7))
y = ARMA(ar=[0.5], ma=[0.3]).recolour(Z[:, 0])
"""
        call = f"fit_arrays(y, Z[:, 1:], errors=ARMA{errors._orders})"
        less, more = (extra_memory(setup.format(rows), call) for rows in (10**5, 10**6))
        yield memory_row(f"{name}, memory at n = 1,000,000", more, "n = 100,000", less)


SECTIONS = [
    Section(
        "Refitted draws",
        "n = 100 with 6 columns. The `GLSAR` loop shuffles, recolours and fits once for each draw, "
        "where ours minimises two likelihoods; the estimators differ, so only their "
        "rho is compared.",
        draws,
    ),
    Section(
        "Fits",
        "From arrays, n = 1,000 with 6 columns. Ours runs to convergence; `GLSAR` is timed both so "
        "and at its default of three passes, and agrees in rho to 0.01. `ARIMA` skips its "
        "covariance, and its log-likelihood is no higher than ours. Linear growth gives the "
        "last rows a ratio of 10, or 4; the AR(1) fit is so short that at 100,000 rows it works "
        "in cache and reused memory, and from a million on waits for main memory and page faults.",
        fits,
    ),
]
