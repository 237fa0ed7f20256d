"""The refitted test beside the plug-in test and Newey-West, in size and power."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import permlm
from common import Array, design, keep_cells, percent, pvalues, seed_of, span
from permlm import AR1, ARMA
from unknown import sandwich_tests

REGRESSORS = ("trend", "step", "autocorrelated")
ROWS = (20, 50, 100, 200)
RHOS = (-0.5, 0.0, 0.6, 0.9, 0.98)
TESTS = ("refitted", "plug-in", "Newey-West")
STANDARD_ERRORS = 3


def newey_west(model: permlm.Model, term: int) -> float:
    return sandwich_tests(model._data.y[:, None], model._data.X)["Newey-West"][0]


def cells() -> Iterator[tuple[str, str, int, AR1 | ARMA, str]]:
    for regressor, rows, rho in itertools.product(REGRESSORS, ROWS, RHOS):
        yield "AR(1), normal", regressor, rows, AR1(rho), "normal"
    for regressor, rows, rho in itertools.product(REGRESSORS, (20, 50, 200), (0.6, 0.98)):
        yield "AR(1), exponential", regressor, rows, AR1(rho), "exponential"
        yield "AR(1), t(3)", regressor, rows, AR1(rho), "t"
    for regressor, rows in itertools.product(REGRESSORS, (20, 50)):
        yield "ARMA(1, 1), normal", regressor, rows, ARMA(ar=[0.7], ma=[0.3]), "normal"


def standard_error(X: Array, errors: AR1 | ARMA) -> float:
    """Of the last coefficient, if the errors were known."""
    return 1 / abs(np.linalg.qr(errors.whiten(X), mode="r")[-1, -1])


def study() -> pd.DataFrame:
    records = []
    for group, regressor, rows, errors, law in cells():
        X, cell = design(regressor, rows), (group, regressor, rows, errors.ar[0])
        fitted = (
            {"fit_errors": AR1(), "n_resamples": 199}
            if isinstance(errors, AR1)
            else {"fit_errors": ARMA(1, 1), "n_resamples": 39}
        )
        tests: list[dict[str, Any]] = [
            fitted,
            fitted | {"refit": False},
            {"test": newey_west, "fit_errors": None},
        ]
        for name, options in zip(TESTS, tests, strict=True):
            options = options | {"errors": errors, "innovations": law, "df": 3}
            size = pvalues(seed_of(*cell), X, 1, n_datasets=3000, **options)
            power = pvalues(
                seed_of(*cell),
                X,
                1,
                n_datasets=1000,
                effect=STANDARD_ERRORS * standard_error(X, errors),
                **options,
            )
            records.append((*cell, name, percent(size), percent(power)))
    frame = keep_cells(
        "rivals",
        pd.DataFrame(records, columns=["errors", "regressor", "n", "rho", "test", "size", "power"]),
    )
    summary = frame.groupby(["errors", "test"], sort=False)[["size", "power"]].agg(span)
    return summary.reset_index()
