"""The tests for serial correlation and their power, from dense matrices and their eigenvalues."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, basis, covariance
from ._quadratic_form import quadratic_form_cdf
from ._schemes import Outcome, outcome, shuffles


def residual_maker(X: ArrayLike) -> Array:
    Q = basis(np.asarray(X, float))
    result: Array = np.eye(len(Q)) - Q @ Q.T
    return result


def chance_below(ratio: float, numerator: Array, denominator: Array, cov: Array | None) -> float:
    """P(u'Au / u'Bu < ratio), for Gaussian u with this covariance."""
    root = np.eye(len(numerator)) if cov is None else np.linalg.cholesky(cov)
    weights = np.linalg.eigvalsh(root.T @ (numerator - ratio * denominator) @ root)
    return quadratic_form_cdf(0, weights[np.abs(weights) > 1e-13 * np.abs(weights).max()])


def serial_numerator(
    X: ArrayLike,
    *,
    modified: bool = False,
    point: tuple[float, float] | None = None,
    time: ArrayLike | None = None,
    panel: ArrayLike | None = None,
) -> Array:
    """The matrix A of a statistic y'Ay / y'My for serial correlation.

    Parameters
    ----------
    X
        The regressors.
    modified
        Whether Durbin and Watson's statistic has King's form.
    point
        (rho, gamma), for the point-optimal statistic instead.
    time, panel
        As in `covariance`.

    Returns
    -------
    ndarray
        With a row and a column for each observation.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> reference.serial_numerator(np.ones((2, 1))).round(9).tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """
    M = residual_maker(X)
    periods = np.arange(len(M)) if time is None else np.asarray(time)
    if point is not None:
        cov = covariance(periods, ar=point[:1], ma=point[1:], panel=panel)
        return np.linalg.pinv(M @ cov @ M, rcond=1e-12, hermitian=True)
    neighbours = np.abs(periods[:, None] - periods) == 1
    if panel is not None:
        neighbours &= np.equal.outer(panel, panel)
    diagonal = np.full(len(M), 2) if modified else neighbours.sum(axis=0)
    result: Array = M @ (np.diag(diagonal) - neighbours) @ M
    return result


def serial_test(
    y: ArrayLike,
    X: ArrayLike,
    numerator: Array,
    *,
    side: str = "less",
    permutations: ArrayLike | None = None,
    exact: bool = False,
) -> Outcome:
    """A test for serial correlation.

    Parameters
    ----------
    y, X
        The response, and the regressors.
    numerator
        From `serial_numerator`.
    side
        It rejects when the statistic is "less", "greater" or, for "two-sided", either.
    permutations, exact
        Of the residuals. Without them the p-value is for Gaussian errors.

    Returns
    -------
    Outcome
        With `statistic`, `pvalue` and `null_distribution`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> round(float(reference.serial_test(y, X, reference.serial_numerator(X)).statistic), 2)
    3.33
    """
    M = residual_maker(X)
    e = M @ np.asarray(y)
    draws = [] if permutations is None else shuffles(e, permutations, None)
    observed, *null = (z @ numerator @ z / (z @ M @ z) for z in [e, *draws])
    if permutations is None:
        less = chance_below(observed, numerator, M, None)
        greater = 1 - less
    else:
        less, greater = (outcome(observed, null, s, exact).pvalue for s in ("less", "greater"))
    pvalue = {"less": less, "greater": greater, "two-sided": min(1, 2 * less, 2 * greater)}[side]
    return Outcome(observed, pvalue, np.array(null))


def autocorrelation_power(
    X: ArrayLike, numerator: Array, cov: Array, *, side: str = "less", alpha: float = 0.05
) -> float:
    """The power of `serial_test`.

    Parameters
    ----------
    X, numerator, side
        As in `serial_test`.
    cov
        The covariance of the errors, up to a factor.
    alpha
        The level.

    Returns
    -------
    float
        The chance of rejecting.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> X = np.ones((9, 1))
    >>> round(reference.autocorrelation_power(X, reference.serial_numerator(X), np.eye(9)), 6)
    0.05
    """
    from scipy.optimize import brentq

    M = residual_maker(X)
    largest = np.linalg.eigvalsh(numerator)[-1]

    def power_below(size: float) -> float:
        critical = brentq(lambda c: chance_below(c, numerator, M, None) - size, 0, largest)
        return chance_below(critical, numerator, M, cov)

    if side == "two-sided":
        return power_below(alpha / 2) + 1 - power_below(1 - alpha / 2)
    return power_below(alpha) if side == "less" else 1 - power_below(1 - alpha)
