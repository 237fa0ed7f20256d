"""The dense covariance of the errors, and whitening by its Cholesky factor."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solve_triangular

Array = NDArray[Any]


def covariance(
    time: int | ArrayLike,
    *,
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    panel: ArrayLike | None = None,
    seasonal: tuple[ArrayLike, ArrayLike, int] | None = None,
    decay: float | None = None,
    sds: ArrayLike = 1,
    intercept_sd: float = 0,
) -> Array:
    """The dense covariance of the errors, at unit innovation variance.

    Parameters
    ----------
    time, panel
        Each row's period, or a number of consecutive rows; and each row's series.
    ar, ma, seasonal
        The coefficients. `seasonal` holds the seasonal AR and MA ones, and the period.
    decay
        If it is given, the correlation is exp(-decay * distance) instead, at any times.
    sds, intercept_sd
        The first scales each row. Each panel then gets a random level with the second.

    Returns
    -------
    ndarray
        With a row and a column for each observation.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> reference.covariance(2, ma=[0.5]).tolist()
    [[1.25, 0.5], [0.5, 1.25]]
    """
    if seasonal is not None:
        ar = -_product(-np.asarray(ar), -np.asarray(seasonal[0]), seasonal[2])
        ma = _product(np.asarray(ma), np.asarray(seasonal[1]), seasonal[2])
    periods = np.arange(time) if isinstance(time, int) else np.asarray(time)
    lags = np.abs(periods[:, None] - periods)
    same_series = True if panel is None else np.equal.outer(panel, panel)
    lags = np.where(same_series, lags, 0)
    if decay is None:
        process = autocovariances(np.asarray(ar), np.asarray(ma), lags.max())[lags]
    else:
        process = np.exp(-decay * lags)
    result: Array = (process * np.multiply.outer(sds, sds) + intercept_sd**2) * same_series
    return result


def _product(plain: Array, seasonal: Array, period: int) -> Array:
    """Of two polynomials that start with 1, in z and in z to the `period`, without that 1."""
    spread = np.zeros(len(seasonal) * period + 1)
    spread[::period] = np.append(1.0, seasonal)
    return np.convolve(np.append(1.0, plain), spread)[1:]


def autocovariances(ar: Array, ma: Array, max_lag: int) -> Array:
    """Solves gamma(k) - sum_i ar_i gamma(k - i) = the covariance of the MA part with u[t - k]."""
    p, q = len(ar), len(ma)
    theta = np.append(1.0, ma)
    impulse = theta.copy()
    for j in range(1, q + 1):
        impulse[j] += sum(ar[i] * impulse[j - 1 - i] for i in range(min(p, j)))
    gamma = np.zeros(max(max_lag, p, q) + 1)
    gamma[: q + 1] = [theta[k:] @ impulse[: q + 1 - k] for k in range(q + 1)]

    equations = np.eye(p + 1)
    for k in range(p + 1):
        for i in range(p):
            equations[k, abs(k - 1 - i)] -= ar[i]
    gamma[: p + 1] = np.linalg.solve(equations, gamma[: p + 1])
    for k in range(p + 1, len(gamma)):
        gamma[k] += ar @ gamma[k - p : k][::-1]
    return gamma


def whiten(values: ArrayLike, cov: Array | None) -> Array:
    """The solve with the Cholesky factor of a covariance.

    Parameters
    ----------
    values, cov
        A vector or matrix, and the covariance of its rows. None stands for independent errors.

    Returns
    -------
    ndarray
        In the shape of `values`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> reference.whiten([10, 10], reference.covariance(2, ar=[0.6])).round(9).tolist()
    [8.0, 4.0]
    """
    array = np.array(values, dtype=float)
    return array if cov is None else solve_triangular(np.linalg.cholesky(cov), array, lower=True)


def basis(X: Array) -> Array:
    """Orthonormal columns that span those of X."""
    lengths = np.linalg.norm(X, axis=0)
    U, singular_values, _ = np.linalg.svd(
        X / np.where(lengths > 0, lengths, 1), full_matrices=False
    )
    result: Array = U[:, singular_values > 1e-11]
    return result


def residuals(y: Array, X: Array) -> Array:
    Q = basis(X)
    result: Array = y - Q @ (Q.T @ y)
    return result


def rss(y: Array, X: Array) -> Any:
    """The residual sum of squares of y, or of each of its columns."""
    return np.sum(residuals(y, X) ** 2, axis=0)


def coefficients(y: Array, X: Array) -> Array:
    lengths = np.linalg.norm(X, axis=0)
    result: Array = np.linalg.lstsq(X / lengths, y, rcond=1e-12)[0] / lengths
    return result
