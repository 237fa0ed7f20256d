"""Least squares under correlated errors, and the absolute-value test."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, residuals, rss, whiten
from ._quadratic_form import quadratic_form_cdf
from ._serial import chance_below, residual_maker


def residual_variance(X: ArrayLike, cov: Array) -> Array:
    """The weights of the chi-squared variables that make up s² over the marginal variance."""
    rows, columns = np.shape(X)
    M = residual_maker(X)
    result: Array = np.linalg.eigvalsh(M @ cov @ M / cov[0, 0])[columns:] / (rows - columns)
    return result


def variance_test(y: ArrayLike, X: ArrayLike, value: float, cov: Array) -> float:
    """The two-sided p-value for the null hypothesis that the marginal variance is `value`."""
    weights = residual_variance(X, cov)
    lower = quadratic_form_cdf(rss(np.asarray(y), np.asarray(X)) / len(weights) / value, weights)
    return 2 * min(lower, 1 - lower)


def ols_test_size(X: ArrayLike, tested: Sequence[int], cov: Array, *, alpha: float = 0.05) -> float:
    """The chance that the ordinary F test of the columns `tested` rejects a true null."""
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
    """The statistic M. `kernel` holds a HAC covariance's weight for each pair of rows."""
    y, X = whiten(y, cov), whiten(X, cov)
    (n, k), A, e = X.shape, np.abs(X), residuals(y, X)
    if kernel is None:
        variance = np.eye(n) * (e @ e / (n - k) if sigma is None else sigma**2)
    else:
        variance = kernel * np.outer(e, e) * n / (n - k)
    T = A.T @ y / np.sqrt(n)
    return float(T @ np.linalg.pinv(A.T @ variance @ A / n, rcond=1e-12) @ T)
