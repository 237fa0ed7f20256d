"""The family-wise error of cluster mass and TFCE."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

import permlm
from common import Array, percent, pool, publish, seed_of
from permlm._common import checks

DATA_SETS = 2000
TESTS = {"cluster mass": permlm.cluster_mass_test, "TFCE": permlm.tfce_test}


def smooth(values: Array) -> Array:
    return np.asarray(ndimage.gaussian_filter(values, (0, *[1.5] * (values.ndim - 1))))


def one_sample(rng: np.random.Generator) -> tuple[Array, Array]:
    return smooth(rng.normal(size=(15, 10, 10, 10))), np.ones(15)


def two_groups(rng: np.random.Generator) -> tuple[Array, Array]:
    X = np.column_stack([np.ones(20), rng.normal(size=20), np.arange(20) < 6])
    return smooth(rng.exponential(size=(20, 20, 20))) + X[:, 1, None, None], X


def trends(rng: np.random.Generator) -> tuple[Array, Array]:
    """Stationary from the first row, with a rho for each cell."""
    rho, Y = rng.uniform(0, 0.9, (20, 20)), smooth(rng.normal(size=(40, 20, 20)))
    Y[0] /= np.sqrt(1 - rho**2)
    for t in range(1, len(Y)):
        Y[t] += rho * Y[t - 1]
    return Y, np.column_stack([np.ones(40), np.arange(40)])


def least_pvalues(make: Any, options: dict[str, Any], index: int) -> list[float]:
    rng = np.random.default_rng([seed_of(make.__name__), index])
    Y, X = make(rng)
    with checks.collecting_warnings():
        results = [test(Y, X, -1, rng=rng, workers=1, **options) for test in TESTS.values()]
    return [float(result.pvalue_fwer.min()) for result in results]


def maps() -> pd.DataFrame:
    grid = "trends in 40 years on a 20 x 20 grid, each cell's rho from 0 to 0.9"
    records = []
    for name, make, errors, draws in (
        ("one sample of 15 volumes, 10 x 10 x 10", one_sample, None, 99),
        ("groups of 6 and 14 with a covariate, skewed, 20 x 20", two_groups, None, 99),
        (f"{grid}; `errors=AR1()`", trends, permlm.AR1(), 19),
        ("the same with no `errors`", trends, None, 19),
    ):
        run = partial(least_pvalues, make, {"errors": errors, "n_resamples": draws})
        found = np.array(list(pool().map(run, range(DATA_SETS), chunksize=50)))
        records.append({"data": name} | dict(zip(TESTS, map(percent, found.T), strict=True)))
    return pd.DataFrame(records)


TABLES = {"maps": maps}

if __name__ == "__main__":
    publish(TABLES)
