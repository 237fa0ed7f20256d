"""Least squares under correlated errors, and the absolute-value test."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, residuals, rss, whiten
from ._quadratic_form import quadratic_form_cdf
from ._serial import chance_below, residual_maker


def residual_variance(X: ArrayLike, cov: Array) -> Array:
    """The distribution of s² over the marginal variance of the errors.

    Parameters
    ----------
    X
        The regressors.
    cov
        The covariance of the errors, up to a factor.

    Returns
    -------
    ndarray
        The weights of the chi-squared variables that make it up.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> cov = reference.covariance(2, ar=[0.3])
    >>> round(float(reference.residual_variance(np.ones((2, 1)), cov).sum()), 9)
    0.7
    """
    rows, columns = np.shape(X)
    M = residual_maker(X)
    result: Array = np.linalg.eigvalsh(M @ cov @ M / cov[0, 0])[columns:] / (rows - columns)
    return result


def variance_test(y: ArrayLike, X: ArrayLike, value: float, cov: Array) -> float:
    """The exact test that the marginal variance of the errors is `value`.

    Parameters
    ----------
    y, X
        The response, and the regressors.
    value
        The variance under the null.
    cov
        The covariance of the errors, up to a factor.

    Returns
    -------
    float
        The two-sided p-value.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> round(float(reference.variance_test(y, X, 1, np.eye(6))), 2)
    0.21
    """
    weights = residual_variance(X, cov)
    lower = quadratic_form_cdf(rss(np.asarray(y), np.asarray(X)) / len(weights) / value, weights)
    return 2 * min(lower, 1 - lower)


def ols_test_size(X: ArrayLike, tested: Sequence[int], cov: Array, *, alpha: float = 0.05) -> float:
    """The true size of the ordinary F test.

    Parameters
    ----------
    X, tested
        The regressors, and the numbers of the tested columns.
    cov
        The covariance of the errors, up to a factor.
    alpha
        The nominal level.

    Returns
    -------
    float
        The chance of rejecting a true null.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> round(float(reference.ols_test_size(np.vander(range(9), 2), [0], np.eye(9))), 6)
    0.05
    """
    from scipy import stats

    rows, columns = np.shape(X)
    full, reduced = residual_maker(X), residual_maker(np.delete(X, tested, axis=1))
    critical = float(stats.f.isf(alpha, len(tested), rows - columns))
    return 1 - chance_below(critical, (reduced - full) / len(tested), full / (rows - columns), cov)


def absolute_value_test(
    y: ArrayLike,
    X: ArrayLike,
    *,
    cov: Array | None = None,
    sigma: float | None = None,
    kernel: Array | None = None,
) -> float:
    """The absolute-value test of all the coefficients.

    Parameters
    ----------
    y, X
        The response, and the regressors.
    cov
        The covariance of the errors, up to a factor.
    sigma
        The standard deviation of the innovations; by default its estimate.
    kernel
        For a HAC covariance, the weight of each pair of rows.

    Returns
    -------
    float
        The statistic M.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> round(float(reference.absolute_value_test(y, X, sigma=1)), 2)
    148.38
    """
    y, X = whiten(y, cov), whiten(X, cov)
    (n, k), A, e = X.shape, np.abs(X), residuals(y, X)
    if kernel is None:
        variance = np.eye(n) * (e @ e / (n - k) if sigma is None else sigma**2)
    else:
        variance = kernel * np.outer(e, e) * n / (n - k)
    T = A.T @ y / np.sqrt(n)
    return float(T @ np.linalg.pinv(A.T @ variance @ A / n, rcond=1e-12) @ T)
