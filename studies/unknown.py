"""The automatic test under processes that it is not told of, beside three rivals."""

import itertools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

import permlm
from common import Array, design, keep_cells, percent, pool, seed_of, span
from permlm import AR1, ARMA

REGRESSORS = ("trend", "step", "autocorrelated")
DATA_SETS = 5000
DRAWS = 39
TESTS = ["auto", "refitted AR(1)", "Newey-West", "cosine HAC"]


@dataclass(frozen=True)
class Case:
    group: str
    process: AR1 | ARMA | None
    """None stands for long memory."""
    law: str = "normal"
    rows: tuple[int, ...] = (30, 50, 100, 200)
    period: int | None = None
    robust: bool = False
    missing: float = 0

    def correlations(self, rows: int) -> Array:
        if self.process is not None:
            return linalg.toeplitz(self.process.acf(rows - 1))
        lags = np.arange(1, rows)
        return linalg.toeplitz(np.append(1, np.cumprod((lags - 0.7) / (lags - 0.3))))

    def errors(self, rng: np.random.Generator, rows: int, count: int) -> Array:
        shape = rows, count
        if self.law == "exponential":
            innovations = rng.standard_exponential(shape) - 1
        else:
            innovations = rng.standard_t(3, shape) if self.law == "t" else rng.normal(size=shape)
        if self.law == "growing":
            innovations *= 10 ** np.linspace(0, 1, rows)[:, None]
        return np.linalg.cholesky(self.correlations(rows)) @ innovations


_SIMPLE = "independent; AR(1) 0.6, 0.9"
_SHORT = "five other short-memory processes"
_SEASONAL = ARMA(ar=[0.3], seasonal=([0.5], [], 12))
CASES = {
    "independent": Case(_SIMPLE, AR1(0)),
    "AR(1) 0.6": Case(_SIMPLE, AR1(0.6)),
    "AR(1) 0.9": Case(_SIMPLE, AR1(0.9)),
    "ARMA(0.5, 0.5)": Case(_SHORT, ARMA(ar=[0.5], ma=[0.5])),
    "ARMA(0.8, -0.4)": Case(_SHORT, ARMA(ar=[0.8], ma=[-0.4])),
    "AR(0.5, 0.3)": Case(_SHORT, ARMA(ar=[0.5, 0.3])),
    "0.6 at lag 4": Case(_SHORT, ARMA(ar=[0, 0, 0, 0.6])),
    "MA(-0.5)": Case(_SHORT, ARMA(ma=[-0.5])),
    "ARMA(0.9, -0.7)": Case("", ARMA(ar=[0.9], ma=[-0.7])),
    "seasonal, with `period=12`": Case("", _SEASONAL, rows=(60, 100, 200), period=12),
    "AR(1) 0.6, exponential": Case("", AR1(0.6), "exponential"),
    "AR(1) 0.6, t(3)": Case("", AR1(0.6), "t"),
    "AR(1) 0.6, a tenth missing": Case("", AR1(0.6), missing=0.1),
    "growing variance, with `robust=True`": Case("", AR1(0.6), "growing", robust=True),
    "growing variance": Case("", AR1(0.6), "growing", rows=(50, 100)),
    "seasonal, period not given": Case("", _SEASONAL, rows=(60, 100)),
    "long memory, d = 0.3": Case("", None, rows=(50, 100)),
}


def sandwich_tests(Y: Array, X: Array) -> dict[str, Array]:
    """The t-tests of Newey and West (1987) and, by cosines, of Lazarus et al. (2018)."""
    rows, columns = X.shape
    weights = np.linalg.pinv(X)
    estimates = weights @ Y
    scores = weights[-1][:, None] * (Y - X @ estimates)
    lags, terms = int(4 * (rows / 100) ** (2 / 9)), int(0.4 * rows ** (2 / 3))
    kernel = linalg.toeplitz(np.maximum(1 - np.arange(rows) / (lags + 1), 0))
    cosines = np.cos(np.pi * np.outer(np.arange(1, terms + 1), np.arange(rows) + 0.5) / rows)
    variances = {
        "Newey-West": (
            np.sum(scores * (kernel @ scores), 0) / (1 - columns / rows),
            rows - columns,
        ),
        "cosine HAC": (2 * np.mean((cosines @ scores) ** 2, axis=0), terms),
    }
    return {
        name: 2 * stats.t.sf(np.abs(estimates[-1]) / np.sqrt(variance), df)
        for name, (variance, df) in variances.items()
    }


def rejections(
    name: str, regressor: str, rows: int, count: int, draws: int, effect: float
) -> list[float]:
    """Of each test, on the same data sets. The effect is in standard errors for known errors."""
    warnings.simplefilter("ignore", permlm.PermlmWarning)
    case, rng = CASES[name], np.random.default_rng(seed_of(name, regressor, rows))
    time = np.sort(rng.permutation(rows)[: round(rows * (1 - case.missing))])
    X = design(regressor, rows)
    precision = X.T @ np.linalg.solve(case.correlations(rows), X)
    Y = case.errors(rng, rows, count) + effect * np.sqrt(np.linalg.inv(precision)[1, 1]) * X[:, 1:]
    X, Y = X[time], Y[time]
    when: dict[str, Any] = {"time": time if case.missing else None}
    run: dict[str, Any] = {"n_resamples": draws, "rng": rng, "workers": 1, "progress": False}

    automatic = permlm.AutoAR(period=case.period)
    models = (permlm.fit_arrays(y, X, errors=automatic, **when) for y in Y.T)
    found = sandwich_tests(Y, X)
    found["auto"] = np.array(
        [permlm.permutation_test(m, 1, robust=case.robust, **run).pvalue for m in models]
    )
    found["refitted AR(1)"] = np.concatenate(
        [
            permlm.mass_permutation_test(part, X, 1, errors=AR1(), **when, **run).pvalue
            for part in np.array_split(Y, count // 100, axis=1)
        ]
    )
    return [percent(found[test]) for test in TESTS]


def _table(cells: list[tuple[str, str, int]], *settings: Any) -> pd.DataFrame:
    rates = pool().map(rejections, *zip(*cells, strict=True), *map(itertools.repeat, settings))
    records = [(*cell, *rate) for cell, rate in zip(cells, rates, strict=True)]
    return pd.DataFrame(records, columns=["true errors", "regressor", "n", *TESTS])


def unknown_size() -> pd.DataFrame:
    cells = [
        (name, x, rows) for name, case in CASES.items() for x in REGRESSORS for rows in case.rows
    ]
    frame = keep_cells("unknown", _table(cells, DATA_SETS, DRAWS, 0))
    frame["true errors"] = [CASES[name].group or name for name in frame["true errors"]]
    return frame.groupby("true errors", sort=False)[TESTS].agg(span).reset_index()


def unknown_power() -> pd.DataFrame:
    cells = [("AR(1) 0.6", "trend", rows) for rows in (30, 50, 100, 200)]
    cells += [("AR(1) 0.6", regressor, 100) for regressor in REGRESSORS[1:]]
    return _table(cells, 2000, 199, 3).drop(columns="true errors")


def warning_rate(name: str, fitted: Any, regressor: str, rows: int) -> float:
    case, rng = CASES[name], np.random.default_rng(seed_of(name, regressor, rows))
    X, warned = design(regressor, rows), 0
    for y in case.errors(rng, rows, 2000).T:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            permlm.f_test(permlm.fit_arrays(y, X, errors=fitted, time=np.arange(rows)), 1)
        warned += any("more correlated" in str(warning.message) for warning in caught)
    return warned / 20


def warning() -> pd.DataFrame:
    fits = {"independent": None, "AR(1)": AR1(), "auto": "auto"}
    pairs = [("independent", "independent"), ("AR(1) 0.6", "AR(1)"), ("AR(1) 0.9", "AR(1)")]
    pairs += [
        ("AR(1) 0.6, t(3)", "AR(1)"),
        ("growing variance", "AR(1)"),
        ("AR(1) 0.6", "auto"),
        ("AR(1) 0.6", "independent"),
    ]
    wrong = [*list(CASES)[3:9], "seasonal, period not given", "long memory, d = 0.3"]
    pairs += [(name, "AR(1)") for name in wrong] + [("seasonal, period not given", "auto")]
    jobs = {
        (name, fit, rows): [
            pool().submit(warning_rate, name, fits[fit], x, rows) for x in REGRESSORS[::2]
        ]
        for name, fit in pairs
        for rows in (30, 100, 200)
    }
    return pd.DataFrame(
        {"true errors": name, "fitted": fit}
        | {
            f"n = {rows}": span(pd.Series([job.result() for job in jobs[name, fit, rows]]))
            for rows in (30, 100, 200)
        }
        for name, fit in pairs
    )
