"""The four questions on simulated noise."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

import permlm
from common import Array, keep_cells, percent, pool, publish, seed_of, span
from permlm._common import checks
from permlm._permutation.resampling import Resampling
from permlm._questions.changepoint import CHANGES
from permlm._questions.ranks import testable_ranks

DATA_SETS = 2000
BATCH = 50
DRAWS = {"n_resamples": 199, "workers": 1, "progress": False}
NOISES = {"independent": 0, "AR(1) 0.6": 0.6, "AR(1) 0.9": 0.9, "random walk": 1, "t(3)": 0.6}


def noise(rng: np.random.Generator, name: str, *shape: int) -> Array:
    """With time along the first axis. t(3) innovations have an AR(1) of 0.6."""
    rho = NOISES[name]
    shocks = rng.standard_t(3, shape) if name == "t(3)" else rng.normal(size=shape)
    return shocks.cumsum(axis=0) if rho == 1 else permlm.AR1(rho).recolour(shocks)


# These give the p-values of the four calls without their intervals, sentences and figures, which
# would take most of the time.


def segmented(Y: Array, what: str, seed: int) -> Array:
    since = np.arange(len(Y)) - len(Y) // 2
    X = np.c_[np.ones(len(Y)), since, since >= 0, np.maximum(since, 0)]
    terms: Any = {"level": 2, "slope": 3, "both": [2, 3]}.get(what)
    terms = terms or permlm.Contrast([0, 0, 1, since[since >= 0].mean()])
    given = {"errors": "auto", "ols": True, "rng": seed, **DRAWS}
    return permlm.mass_permutation_test(Y, X, terms, **given).pvalue


def searching(y: Array, trend: bool, seed: int, **options: Any) -> Resampling:
    X = np.vander(np.arange(len(y)), 1 + trend)
    model = permlm.fit_arrays(y, X, errors="auto", ols=True)
    return Resampling.of(model, {"rng": seed, **DRAWS, **options})


def change(y: Array, kind: str, seed: int) -> dict[str, Any]:
    test = searching(y, kind != "level", seed)
    return test.run(
        test.model.changepoint_test((CHANGES.index(kind), 0.15, "two-sided", 0.95), test.core)
    )


def correlation(x: Array, y: Array, seed: int, lags: int = 0) -> float:
    test = searching(y, False, seed, stop_after=10)
    found = test.model.correlation_test(
        np.ascontiguousarray(x), range(-lags, lags + 1), "two-sided", test.core
    )
    return float(test.run(found)["pvalue"])


def of_pairs(Y: Array, seed: int, lags: int = 0, ranks: bool = False) -> list[float]:
    Y = testable_ranks(Y, np.zeros(len(Y), int)) if ranks else Y
    return [correlation(Y[:, k - 1], y, seed + k, lags) for k, y in enumerate(Y.T)]


def of_changes(Y: Array, seed: int, kind: str) -> list[float]:
    return [change(y, kind, seed + k)["pvalue"] for k, y in enumerate(Y.T)]


def of_trends(Y: Array, seed: int, **options: Any) -> Array:
    return permlm.trend_test(Y, rng=seed, **DRAWS, **options).pvalue


TESTS: dict[str, Callable[..., Any]] = {
    "trend": of_trends,
    "trend, by ranks": partial(of_trends, ranks=True),
    **{
        f"interruption, {what}": partial(segmented, what=what)
        for what in ("level", "slope", "effect", "both")
    },
    **{f"change of {kind}": partial(of_changes, kind=kind) for kind in CHANGES},
    "correlation": of_pairs,
    "correlation, by ranks": partial(of_pairs, ranks=True),
    "correlation, 7 lags": partial(of_pairs, lags=3),
}


def batch(
    test: str, name: str, signal: Array, outliers: float, options: dict[str, Any], index: int
) -> Array:
    rng = np.random.default_rng([seed_of(name, len(signal)), index])
    Y = noise(rng, name, len(signal), BATCH) + signal[:, None]
    Y += 20 * rng.choice([-1, 1], Y.shape) * (rng.random(Y.shape) < outliers)
    with checks.collecting_warnings():
        return np.asarray(TESTS[test](Y, seed=index * BATCH, **options))


def rate(test: str, name: str, signal: Array, outliers: float = 0, **options: Any) -> float:
    each = partial(batch, test, name, signal, outliers, options)
    return percent(np.concatenate(list(pool().map(each, range(DATA_SETS // BATCH)))))


def sizes() -> pd.DataFrame:
    cells = [
        {"test": test, "noise": name, "rows": rows, "size": rate(test, name, np.zeros(rows))}
        for test, name, rows in itertools.product(TESTS, NOISES, (30, 70, 200))
    ]
    found = keep_cells("series", pd.DataFrame(cells)).groupby(["test", "noise"], sort=False)["size"]
    return found.agg(span).unstack().reindex(index=list(TESTS), columns=list(NOISES)).reset_index()


def trend_of(errors: float, rows: int, rho: float = 0.6) -> Array:
    """So many standard errors of the generalised estimate."""
    X = permlm.AR1(rho).whiten(np.vander(np.arange(rows), 2))
    return errors * np.sqrt(np.linalg.inv(X.T @ X)[0, 0]) * np.arange(rows)


def step_of(size: float, rows: int) -> Array:
    return size * (np.arange(rows) >= rows // 2)


def powers() -> pd.DataFrame:
    ar = "AR(1) 0.6"
    cases: dict[str, Callable[[int], float]] = {
        "trend of 3 standard errors": lambda n: rate("trend", ar, trend_of(3, n)),
        "trend of 5": lambda n: rate("trend", ar, trend_of(5, n)),
        "trend of 5, `memory=10`": lambda n: rate("trend", ar, trend_of(5, n), memory=10),
        "trend of 5, by ranks": lambda n: rate("trend, by ranks", ar, trend_of(5, n)),
        "trend of 5, with outliers": lambda n: rate("trend", ar, trend_of(5, n), 0.05),
        "trend of 5, with outliers, by ranks": lambda n: rate(
            "trend, by ranks", ar, trend_of(5, n), 0.05
        ),
        "jump of 4 innovation sd, at an unknown time": lambda n: rate(
            "change of level", ar, step_of(4, n)
        ),
        "jump of 2 sd in independent noise, likewise": lambda n: rate(
            "change of level", "independent", step_of(2, n)
        ),
    }
    return pd.DataFrame(
        {"effect": name, "n = 50": of(50), "n = 100": of(100)} for name, of in cases.items()
    )


def covers(kind: str, name: str, rows: int, size: float, index: int) -> bool:
    rng = np.random.default_rng([seed_of(kind, name, rows), index])
    since = np.arange(rows) - (at := int(rng.integers(0.25 * rows, 0.75 * rows)))
    signal = (kind != "slope") * (since >= 0) + (kind != "level") * np.maximum(since, 0) * 4 / rows
    with checks.collecting_warnings():
        test = searching(noise(rng, name, rows) + size * signal, kind != "level", index)
        search = CHANGES.index(kind), 0.15, "two-sided", 0.95
        return at in test.run(test.model.changepoint_test(search, test.core))["plausible_rows"]


def dates() -> pd.DataFrame:
    records = []
    for kind, name, rows, size in itertools.product(CHANGES, NOISES, (30, 100), (1.5, 4)):
        found = list(pool().map(partial(covers, kind, name, rows, size), range(500), chunksize=50))
        records.append({"change": kind, "noise": name, "covered": 100 * np.mean(found)})
    spans = pd.DataFrame(records).groupby(["change", "noise"], sort=False).covered.agg(span)
    return spans.unstack().reindex(index=list(CHANGES), columns=list(NOISES)).reset_index()


def least_in_a_map(gaps: bool, index: int) -> list[float]:
    """Persistence rises from 0 to 0.9 across the map."""
    rng = np.random.default_rng([seed_of("map"), index])
    Y, rho = (
        ndimage.gaussian_filter(rng.normal(size=(50, 20, 20)), (0, 1.5, 1.5)),
        np.linspace(0, 0.9, 20),
    )
    Y[0] /= np.sqrt(1 - rho**2)
    for t in range(1, len(Y)):
        Y[t] += rho * Y[t - 1]
    if gaps:
        Y[:, :4, :4], Y[10:15, 10:, :10], Y[30:32, 15:] = np.nan, np.nan, np.nan
    with checks.collecting_warnings():
        found = permlm.trend_test(Y, rng=rng, **DRAWS | {"n_resamples": 99})
    return [np.nanmin(found.pvalue_fwer), np.nanmin(found.pvalue_fdr)]


def maps() -> pd.DataFrame:
    records = []
    for name, gaps in (("complete", False), ("with empty cells and gaps", True)):
        fwer, fdr = np.transpose(
            list(pool().map(partial(least_in_a_map, gaps), range(1000), chunksize=20))
        )
        records.append({"map": name, "family-wise": percent(fwer), "false discovery": percent(fdr)})
    return pd.DataFrame(records)


TABLES = {"question_sizes": sizes, "question_power": powers, "dates": dates, "trend_maps": maps}

if __name__ == "__main__":
    publish(TABLES)
