"""Tables, intervals, simulations and forecasts, each against the single tests or fits behind it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import permlm
import release
from harness import Row, Section, Timed, cost, speedup
from known import known_model
from permlm import AR1, ARMA
from problems import RHO, regression

ONE_THREAD = {"workers": 1, "rng": 0, "progress": False}


def call(function: Any, *arguments: Any, **options: Any) -> Timed:
    return Timed(partial(function, *arguments, **ONE_THREAD | options))


def tables() -> Iterator[Row]:
    for rows, columns in ((20, 6), (100, 6), (1000, 6), (20_000, 6), (1000, 30)):
        model, draws = known_model(rows, columns), 9999 if rows < 10_000 else 999
        table = call(permlm.coefficients, model, n_resamples=draws)
        single = call(permlm.permutation_test, model, 1, n_resamples=draws)
        assert table.call().pvalue[1] == single.call().pvalue
        yield cost(f"{columns} coefficients, n = {rows:,}", table, "one test", single)
    adjusted = call(permlm.coefficients, model, family_wise=True)
    yield cost("the same, family-wise", adjusted, "one test", single)
    kept = Timed(lambda: table.call()[model.names[1]].null_distribution)
    yield cost("the same, with the null distributions", kept, "one test", single, rounds=3)
    model = known_model(100, 30)
    pair = call(permlm.coefficients, model), "one test", call(permlm.permutation_test, model, 1)
    yield cost("30 coefficients, n = 100", *pair)
    for levels in (4, 20, 63):
        y = np.random.default_rng(0).normal(size=10 * levels)
        model = permlm.fit("y ~ C(g)", {"y": y, "g": np.arange(len(y)) % levels})
        case = f"`pairwise`, {levels * (levels - 1) // 2:,} pairs of groups of 10"
        single = call(permlm.permutation_test, model, 1)
        pairs = call(permlm.pairwise, model, "g")
        yield cost(case, pairs, "one test", single, rounds=3)
    ours, theirs = release.both(
        "import numpy as np, permlm\ny = np.random.default_rng(0).normal(size=630)\n"
        "model = permlm.fit('y ~ C(g)', {'y': y, 'g': np.arange(630) % 63})",
        "permlm.pairwise(model, 'g', rng=0, workers=1, progress=False).pvalue.sum()",
    )
    yield speedup("the same", ours, release.NAME, theirs, rounds=1)


def intervals() -> Iterator[Row]:
    for name, errors, rows, draws in (
        ("AR(1)", AR1(), 30, 9999),
        ("AR(1)", AR1(), 100, 9999),
        ("AR(1)", AR1(), 100, 999),
        ("auto", "auto", 100, 999),
        ("ARMA(1, 1)", ARMA(1, 1), 100, 999),
    ):
        model = permlm.fit_arrays(*regression(rows), errors=errors)
        interval, single = (
            call(function, model, 1, n_resamples=draws)
            for function in (permlm.conf_int, permlm.permutation_test)
        )
        case = f"`conf_int`, {name}, n = {rows}, {draws:,} draws"
        yield cost(case, interval, "one test", single, rounds=5)


def each_in_full(model: permlm.Model, terms: int, rng: int, **options: Any) -> float:
    """`simulate` does not know this test, so it fits every data set and makes all its draws."""
    return permlm.permutation_test(model, terms, **ONE_THREAD | options | {"rng": rng}).pvalue


def simulations() -> Iterator[Row]:
    for name, errors, rows, count in (
        ("known rho", AR1(RHO), 30, 1000),
        ("known rho", AR1(RHO), 100, 1000),
        ("refitted AR(1)", AR1(), 30, 1000),
        ("refitted AR(1)", AR1(), 100, 1000),
        ("auto", "auto", 50, 200),
    ):
        options = {
            "errors": AR1(RHO),
            "fit_errors": errors,
            "n_datasets": count,
            "n_resamples": 999,
        }
        quick, full = (
            call(permlm.simulate, regression(rows)[1], 1, test=test, **options)
            for test in (permlm.permutation_test, each_in_full)
        )
        yield speedup(f"`simulate`, {name}, n = {rows}", quick, "all draws", full, rounds=3)


def forecasts() -> Iterator[Row]:
    for rows, ahead in ((200, 12), (100_000, 12), (1000, 1000)):
        y, X = regression(rows + ahead)
        fit = partial(permlm.fit_arrays, y[:rows], X[:rows], errors=AR1())
        forecast = Timed(partial(fit().predict, X[rows:], forecast=True))
        yield cost(f"forecast of {ahead:,} rows after {rows:,}", forecast, "the fit", Timed(fit))


SECTIONS = [
    Section(
        "Tables and pairs",
        "Whole calls with known errors, and 9,999 draws (999 at n = 20,000). The tests share each "
        "shuffle. A table makes its rows' null distributions only when one is read.",
        tables,
    ),
    Section(
        "Intervals, simulations and forecasts",
        "Whole calls with six columns. The intervals refit the errors in each draw. A simulation "
        "is under the null with 999 draws, and gives the rate; its rival fits each data set and "
        "makes all its draws.",
        lambda: [*intervals(), *simulations(), *forecasts()],
    ),
]
