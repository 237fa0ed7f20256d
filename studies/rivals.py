"""The refitted test beside the plug-in test and Newey-West, in size and power."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import permlm
from common import DOCS, Array, design, keep_cells, percent, pvalues, seed_of, span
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
    draw(frame[frame.errors == "AR(1), normal"])
    summary = frame.groupby(["errors", "test"], sort=False)[["size", "power"]].agg(span)
    return summary.reset_index()


def draw(frame: pd.DataFrame) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.4), layout="constrained")
    grid = figure.subplots(2, len(ROWS), sharex=True, sharey="row")
    for (row, measure), (column, rows) in itertools.product(
        enumerate(("size", "power")), enumerate(ROWS)
    ):
        ax = grid[row, column]
        for (k, test), (regressor, style) in itertools.product(
            enumerate(TESTS), zip(REGRESSORS, ("-", "--", ":"), strict=True)
        ):
            line = frame[(frame.n == rows) & (frame.test == test) & (frame.regressor == regressor)]
            ax.plot(
                range(len(RHOS)),
                line[measure],
                style,
                color=f"C{k}",
                label=f"{test}, {regressor}",
                zorder=5 - k,
            )
        ax.set_xticks(range(len(RHOS)), [f"{rho:g}" for rho in RHOS])
    for ax, rows in zip(grid[0], ROWS, strict=True):
        ax.axhspan(3.5, 6.5, color="0.9", zorder=0)
        ax.set(title=f"n = {rows}", yscale="log", ylim=(2, 100))
        ax.set_yticks([2, 5, 10, 20, 50, 100], ["2", "5", "10", "20", "50", "100"])
    grid[0, 0].set_ylabel("true nulls rejected, %")
    grid[1, 0].set(ylabel=f"power at {STANDARD_ERRORS} standard errors, %", ylim=(0, 100))
    for ax in grid[1]:
        ax.set_xlabel("rho")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(DOCS / "calibration.png", dpi=110)
