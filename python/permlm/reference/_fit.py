"""Generalised least squares, and the error parameters by a grid and SciPy's minimisers."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from ._errors import Array, coefficients, covariance, rss, whiten


@dataclass(frozen=True)
class Criterion:
    """D = (n - q) log RSS + log|cov| + log|X1'X1|, for the q whitened columns X1 of `nuisance`."""

    nuisance: Array
    order: tuple[int, int]
    time: ArrayLike | None
    panel: ArrayLike | None
    limit: float
    """Of the AR partial autocorrelations."""
    seasonal: tuple[int, int, int] | None = None

    @property
    def sizes(self) -> list[int]:
        """Of the AR, MA, seasonal AR and seasonal MA polynomials."""
        return [*self.order, *(self.seasonal or (0, 0))[:2]]

    def process(self, angles: Array) -> dict[str, Any]:
        """Sines keep the partial autocorrelations in range, so every point is admissible."""
        parts = np.split(np.sin(angles), np.cumsum(self.sizes)[:-1])
        ar, sar = (_from_partials(np.tanh(part * np.arctanh(self.limit))) for part in parts[::2])
        ma, sma = (-_from_partials(part * (1 - 1e-6)) for part in parts[1::2])
        return {"ar": ar, "ma": ma, "seasonal": self.seasonal and (sar, sma, self.seasonal[2])}

    def covariance(self, angles: Array) -> Array:
        time = len(self.nuisance) if self.time is None else self.time
        return covariance(time, panel=self.panel, **self.process(angles))

    def __call__(self, angles: Array, y: Array, X: Array) -> Any:
        """With the residuals on X, for y or for each of its columns."""
        try:
            factor = np.linalg.cholesky(self.covariance(angles))
        except np.linalg.LinAlgError:
            return np.full(y.shape[1:], np.inf)
        y, X, X1 = (solve_triangular(factor, v, lower=True) for v in (y, X, self.nuisance))
        diagonals = np.append(np.diag(factor), np.diag(np.linalg.qr(X1, mode="r")))
        return (len(X1) - self.nuisance.shape[1]) * np.log(rss(y, X)) + 2 * np.log(
            np.abs(diagonals)
        ).sum()

    def minima(self, Y: Array, X: Array) -> list[tuple[float, Array]]:
        """For each column of Y, the least value and where it is."""
        size = sum(self.sizes)
        if size > (5 if sum(self.sizes[1::2]) else 3):
            return [self._from_many_starts(partial(self, y=y, X=X)) for y in Y.T]
        points = {1: 201, 2: 41}.get(size, int(3000 ** (1 / size)))
        axis = np.linspace(-np.pi / 2, np.pi / 2, points)
        grid = np.array(list(itertools.product(axis, repeat=size)))
        surfaces = np.array([self(angles, Y, X) for angles in grid]).T

        found = []
        for y, surface in zip(Y.T, surfaces, strict=True):
            lowest_near = minimum_filter(surface.reshape([points] * size), size=3).ravel()
            dips = np.flatnonzero((surface == lowest_near) & (surface < surface.min() + 1))
            starts = grid[sorted(dips, key=surface.__getitem__)[:6]]
            descents = [_descend(partial(self, y=y, X=X), start, 1 / points) for start in starts]
            found.append(min(descents, key=lambda descent: descent[0]))
        return found

    def _from_many_starts(self, function: Callable[[Array], float]) -> tuple[float, Array]:
        """Where a grid would be too coarse: the first coefficient of each polynomial is varied."""
        axes = [
            (-0.1, 0.1, 0.6) if place == 0 else (0.0,)
            for size in self.sizes
            for place in range(size)
        ]
        descents = [
            minimize(function, start, method="BFGS", jac="3-point", options={"gtol": 1e-5})
            for start in itertools.product(*axes)
        ]
        best = min(descents, key=lambda descent: descent.fun)
        return float(best.fun), best.x


def _from_partials(partials: Array) -> Array:
    result = np.zeros(0)
    for last in partials:
        result = np.append(result - last * result[::-1], last)
    return result


def _descend(function: Callable[[Array], float], start: Array, step: float) -> tuple[float, Array]:
    simplex = start + np.vstack([np.zeros(len(start)), step * np.eye(len(start))])
    options: Any = {
        "initial_simplex": simplex,
        "xatol": 1e-7,
        "fatol": 1e-9,
        "maxfev": 500 * len(start),
    }
    found = minimize(function, start, method="Nelder-Mead", options=options)
    return float(found.fun), found.x


@dataclass(frozen=True)
class Fit:
    params: Array
    std_errors: Array
    sigma: float
    ar: Array
    ma: Array
    seasonal: tuple[Array, Array, int] | None = None


def fit(
    y: ArrayLike,
    X: ArrayLike,
    *,
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    order: tuple[int, int] | None = None,
    method: str = "reml",
    time: ArrayLike | None = None,
    panel: ArrayLike | None = None,
    seasonal: tuple[Any, Any, int] | None = None,
) -> Fit:
    """With the given `ar` and `ma`, or with an `order` (p, q) to estimate by "reml" or "ml".

    `seasonal` holds two lists of coefficients or two orders likewise, and then the period.
    """
    y, X = np.asarray(y, dtype=float), np.asarray(X, dtype=float)
    process: dict[str, Any] = {"ar": np.asarray(ar), "ma": np.asarray(ma), "seasonal": seasonal}
    if order is not None:
        criterion = Criterion(
            {"reml": X, "ml": X[:, :0]}[method], order, time, panel, 1 - 1e-6, seasonal
        )
        process = criterion.process(criterion.minima(y[:, None], X)[0][1])
    cov = covariance(len(y) if time is None else time, panel=panel, **process)
    y, X = whiten(y, cov), whiten(X, cov)
    sigma = np.sqrt(rss(y, X) / (len(y) - X.shape[1]))
    std_errors = sigma * np.linalg.norm(np.linalg.inv(np.linalg.qr(X, mode="r")), axis=1)
    return Fit(coefficients(y, X), std_errors, float(sigma), **process)
