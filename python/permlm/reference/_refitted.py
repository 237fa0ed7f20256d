"""The refitted test: both minimisations anew for each draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, coefficients, residuals, whiten
from ._fit import Criterion
from ._groups import panel_shuffles
from ._schemes import Outcome, outcome, shuffles, split


def refitted_test(
    y: ArrayLike,
    X: ArrayLike,
    tested: Sequence[int],
    permutations: ArrayLike,
    signs: ArrayLike | None = None,
    *,
    order: tuple[int, int] = (1, 0),
    time: ArrayLike | None = None,
    panel: ArrayLike | None = None,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    later: Sequence[int] = (),
    exact: bool = False,
    seasonal: tuple[int, int, int] | None = None,
    periods: ArrayLike | None = None,
    **structure: Any,
) -> Outcome:
    """The likelihood-ratio test of the columns `tested`, for errors as `fit` takes them.

    With each row's period, counted from 0, the draws are of the innovations' deviations from their
    `periods`' means, followed by those means.
    """
    y, _, X1, X2 = split(y, X, tested, later, value, None)
    full = np.hstack([X1, X2])
    criterion = Criterion(
        X1, order, time, panel, 1 - np.clip(0.1 / len(y), 1e-7, 1e-3), seasonal, **structure
    )

    def statistic(series: Array, reduced: float, unreduced: float, angles: Array) -> float:
        ratio = max(reduced - unreduced, 0)
        if alternative == "two-sided":
            return ratio
        cov = criterion.covariance(angles)
        return float(
            np.sign(coefficients(whiten(series, cov), whiten(full, cov))[-1]) * np.sqrt(ratio)
        )

    y = residuals(y, X1)
    [(_, null_angles)] = criterion.minima(y[:, None], X1)
    cov = criterion.covariance(null_angles)
    innovations = residuals(whiten(y, cov), whiten(X1, cov))
    if periods is None:
        shuffled = shuffles(innovations, permutations, signs)
    else:
        shuffled = panel_shuffles(innovations, np.asarray(panel), periods, permutations, signs)
    draws = [np.linalg.cholesky(cov) @ z for z in shuffled]

    Y = np.column_stack([y, *draws])
    fits = zip(Y.T, criterion.minima(Y, X1), criterion.minima(Y, full), strict=True)
    observed, *null = (statistic(u, reduced, *minimum) for u, (reduced, _), minimum in fits)
    return outcome(observed, null, alternative, exact, tie=1e-6)
