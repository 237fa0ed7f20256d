"""Estimating the errors: single fits, and the refitted test."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from statsmodels.regression.linear_model import GLSAR
from statsmodels.tsa.arima.model import ARIMA

import permlm
from harness import Row, Section, Timed, cost, speedup
from known import known_model, timed_test
from permlm import AR1, ARMA, AutoAR
from permlm._model.model import compiled_of
from problems import RHO, Array, regression

TRUE_ARMA = ARMA(ar=[0.5], ma=[0.3])


def glsar(y: Array, X: Array, **options: float) -> tuple[float, float]:
    """Rho and the last t value. By default statsmodels stops after three passes."""
    model = GLSAR(y, X, rho=1)
    t = model.iterative_fit(**options).tvalues[-1]
    return model.rho[0], t


def arima(y: Array, X: Array, order: tuple[int, int, int]) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ARIMA(y, X, order=order, trend="n").fit(cov_type="none").llf


def draws() -> Iterator[Row]:
    y, X = regression(100)
    model, known = permlm.fit_arrays(y, X, errors=AR1()), timed_test(known_model(100), 400_000)
    yield cost("AR(1)", timed_test(model, 100_000), "a known-rho draw", known)

    rng, rho = np.random.default_rng(0), glsar(y, X)[0]
    assert abs(rho - model.errors.rho) < 0.1
    recolouring = np.linalg.cholesky(permlm.reference.covariance(100, ar=[rho]))

    def loop() -> None:
        for _ in range(20):
            glsar(recolouring @ (rng.permutation(model.innovations) * rng.choice([-1, 1], 100)), X)

    yield speedup("AR(1)", timed_test(model, 100_000), "a loop over `GLSAR`", Timed(loop, 20))
    gaps, panels = {"time": np.arange(100) * 11 // 10}, {"panel": np.arange(100) // 20}
    others = [
        ("AR(1), 5 panels", AR1(), panels),
        ("AR(1), 10 gaps", AR1(), gaps),
        ("AR(2)", ARMA(2, 0), {}),
        ("AR(4)", ARMA(4, 0), {}),
        ("AR(12)", ARMA(12, 0), {}),
        ("auto, which is AR(7)", "auto", {}),
        ("auto, 5 panels", "auto", panels),
        ("auto, 10 gaps", "auto", gaps),
        ("auto, period 12", AutoAR(period=12), {}),
        ("ARMA(1, 1)", ARMA(1, 1), {}),
        ("ARMA(2, 2)", ARMA(2, 2), {}),
    ]
    for name, errors, when in others:
        model = permlm.fit_arrays(y, X, errors=errors, **when)
        count = 100_000 if isinstance(errors, AR1) else 200 if name == "ARMA(2, 2)" else 2000
        yield cost(name, timed_test(model, count), "a known-rho draw", known, rounds=5)
    for name, errors in {"auto": AutoAR(), "auto, period 12": AutoAR(period=12)}.items():
        model = permlm.fit_arrays(y, X, errors=errors)
        two, one = (timed_test(model, 9999, workers=count) for count in (2, 1))
        yield speedup(f"two threads, {name}", two, "one thread", one)


def least_squares() -> Iterator[Row]:
    def draw(rows: int, errors: AutoAR, **when: Array) -> Timed:
        model = permlm.fit_arrays(*regression(rows), errors=errors, ols=True, **when)
        return timed_test(model, max(10**7 // rows, 1000))

    known = timed_test(known_model(100), 400_000)
    for name, errors, when in [
        ("auto, which is AR(7)", AutoAR(), {}),
        ("auto, 5 panels", AutoAR(), {"panel": np.arange(100) // 20}),
        ("auto, 10 gaps", AutoAR(), {"time": np.arange(100) * 11 // 10}),
        ("auto, period 12", AutoAR(period=12), {}),
    ]:
        yield cost(name, draw(100, errors, **when), "a known-rho draw", known, rounds=5)
    base = draw(1000, AutoAR(order=4))
    for rows, order in ((10_000, 4), (100_000, 4), (1000, 16), (1000, 40)):
        ours = draw(rows, AutoAR(order=order))
        yield cost(f"n = {rows:,}, AR({order})", ours, "n = 1,000, AR(4)", base, rounds=3)


def orders() -> Iterator[Row]:
    y, X = regression(300)

    def fit(order: int, **when: Array) -> Timed:
        return Timed(partial(permlm.fit_arrays, y, X, errors=ARMA(order, 0, method="ml"), **when))

    peer = Timed(partial(arima, y, X, (24, 0, 0)))
    assert -1e-6 < fit(24).call().loglik - peer.call() < 0.5
    yield speedup("fit, AR(24)", fit(24), "`ARIMA.fit`", peer, rounds=1)
    for order in (4, 24, 60):
        yield cost(f"fit, AR({order})", fit(order), "AR(12)", fit(12), rounds=3)
    for name, when in {
        "30 gaps": {"time": np.arange(300) * 11 // 10},
        "3 panels": {"panel": np.arange(300) // 100},
    }.items():
        for order in (12, 60):
            yield cost(
                f"fit, AR({order}), {name}", fit(order, **when), "one run", fit(order), rounds=3
            )
    draw = {p: timed_test(permlm.fit_arrays(y, X, errors=ARMA(p, 0)), 96) for p in (12, 24, 60)}
    for order in (24, 60):
        yield cost(f"draw, AR({order})", draw[order], "AR(12)", draw[12], rounds=3)


def residual_check() -> Iterator[Row]:
    y, X = regression(100)
    for name, errors in {"known rho": AR1(RHO), "refitted AR(1)": AR1()}.items():

        def call(errors: AR1 = errors) -> permlm.Model:
            model = permlm.fit_arrays(y, X, errors=errors)
            permlm.permutation_test(model, 1, n_resamples=999, rng=0, workers=1, progress=False)
            return model

        # A model keeps what it found, so each call checks one that is restored, and pays for that.
        stored = compiled_of(call()).__reduce__()
        check = Timed(lambda stored=stored: stored[0](*stored[1]).residual_warnings())
        yield cost(name, check, "the whole call", Timed(call))


def fits() -> Iterator[Row]:
    y, X = regression(1000)
    ours = Timed(lambda: permlm.fit_arrays(y, X, errors=AR1()))
    for name, options in {"to 1e-6": {"maxiter": 100, "rtol": 1e-6}, "three passes": {}}.items():
        peer = Timed(partial(glsar, y, X, **options))
        assert abs(ours.call().errors.rho - peer.call()[0]) < 0.01
        yield speedup("AR(1), reml", ours, f"`GLSAR.iterative_fit`, {name}", peer)

    u = regression(1000, errors=TRUE_ARMA)[0]

    peer = Timed(partial(arima, u, X, (1, 0, 1)))
    ours = Timed(lambda: permlm.fit_arrays(u, X, errors=ARMA(1, 1, method="ml")))
    assert -1e-6 < ours.call().loglik - peer.call() < 0.01
    yield speedup("ARMA(1, 1), ml", ours, "`ARIMA.fit`", peer)


SECTIONS = [
    Section(
        "Refitted draws",
        "n = 100 with 6 columns. The `GLSAR` loop shuffles, recolours and fits once for each draw, "
        "where ours minimises two likelihoods; the estimators differ, so only their "
        "rho is compared.",
        draws,
    ),
    Section(
        "Least-squares draws",
        "With `ols=True`, for 6 columns and n = 100 unless a row says otherwise. Each time "
        "includes its share of the one fit of the null model.",
        least_squares,
    ),
    Section(
        "Long autoregressions",
        "n = 300 with 6 columns, up to the largest order that is allowed. Fits are by maximum "
        "likelihood, and the log-likelihood of `ARIMA` is no higher than ours.",
        orders,
    ),
    Section(
        "The check for correlation that is left",
        "Its share of a fit and a test with 999 draws, for n = 100 with 6 columns. The time "
        "includes restoring the model in the core.",
        residual_check,
    ),
    Section(
        "Fits",
        "From arrays, n = 1,000 with 6 columns. Ours runs to convergence; `GLSAR` is timed both so "
        "and at its default of three passes, and agrees in rho to 0.01. `ARIMA` skips its "
        "covariance, and its log-likelihood is no higher than ours.",
        fits,
    ),
]
