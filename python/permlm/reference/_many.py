"""Tests of many responses, and of principal components."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import false_discovery_control

from ._errors import Array
from ._refitted import refitted_test
from ._schemes import Outcome, extremeness, outcome, permutation_test, share


@dataclass(frozen=True)
class MassOutcome:
    statistic: Array
    pvalue: Array
    pvalue_fwer: Array
    pvalue_fdr: Array


def mass_permutation_test(
    Y: ArrayLike,
    X: ArrayLike,
    tested: Sequence[int],
    permutations: ArrayLike,
    signs: ArrayLike | None = None,
    *,
    test: Callable[..., Outcome] | None = None,
    stop_after: int | None = None,
    **options: Any,
) -> MassOutcome:
    """A test of each column of Y, adjusted for the others.

    Parameters
    ----------
    Y
        A column for each response.
    test
        By default `permutation_test` or, given an `order`, `refitted_test`.
    stop_after
        Each response's sampled draws end once so many are as extreme as its data.
    X, tested, permutations, signs, **options
        As in that test.

    Returns
    -------
    MassOutcome
        With the arrays `statistic`, `pvalue`, `pvalue_fwer` and `pvalue_fdr`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> draws = np.argsort(np.random.default_rng(0).random((99, 6)))
    >>> reference.mass_permutation_test(np.c_[y, y % 3], X, [0], draws).pvalue_fwer.tolist()
    [0.09, 1.0]
    """
    test = test or (refitted_test if "order" in options else permutation_test)
    outcomes = [test(y, X, tested, permutations, signs, **options) for y in np.asarray(Y).T]
    if stop_after is None or options.get("exact"):
        return adjusted(outcomes, options)
    side = options.get("alternative", "two-sided")
    pvalue = np.array([_stopped(found, side, stop_after) for found in outcomes])
    # Holm's bound: each p-value times the number of those that are no smaller.
    steps = np.minimum([p * (pvalue >= p).sum() for p in pvalue], 1)
    fwer = np.array([steps[pvalue <= p].max() for p in pvalue])
    statistic = np.array([found.statistic for found in outcomes])
    return MassOutcome(statistic, pvalue, fwer, false_discovery_control(pvalue))


def _stopped(found: Outcome, side: str, count: int) -> float:
    """Besag and Clifford's p-value."""
    least = extremeness(found.statistic, side) - 1e-9 * (1 + abs(found.statistic))
    extreme = np.flatnonzero(extremeness(found.null_distribution, side) >= least)
    return float(count / (extreme[count - 1] + 1) if len(extreme) >= count else found.pvalue)


def adjusted(outcomes: Sequence[Outcome], options: Mapping[str, Any]) -> MassOutcome:
    """For tests on the same draws."""
    statistic = np.array([found.statistic for found in outcomes])
    pvalue = np.array([found.pvalue for found in outcomes])

    side = options.get("alternative", "two-sided")
    observed = extremeness(statistic, side)
    null = extremeness(np.column_stack([found.null_distribution for found in outcomes]), side)
    # Each test faces the largest of those that are no stronger, and is never more significant
    # than a stronger one.
    reached = [null[:, observed <= t].max(axis=1) >= t - 1e-9 * (1 + abs(t)) for t in observed]
    steps = share(np.column_stack(reached), options.get("exact", False))
    fwer = np.array([steps[observed >= t].max() for t in observed])
    return MassOutcome(statistic, pvalue, fwer, false_discovery_control(pvalue))


def pca_test(
    data: ArrayLike,
    permutations: ArrayLike,
    *,
    matrix: str = "correlation",
    n_components: int | None = None,
) -> Outcome:
    """Permutation tests of principal components.

    Parameters
    ----------
    data, matrix
        A column for each variable; and "correlation" or "covariance".
    permutations
        `permutations[b, j]` shuffles column j in draw b.
    n_components
        If it is given the test is sequential, and else concurrent.

    Returns
    -------
    Outcome
        With `statistic`, `pvalue` and `null_distribution`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> rng = np.random.default_rng(0)
    >>> data, draws = rng.normal(size=(9, 3)), np.argsort(rng.random((99, 3, 9)))
    >>> reference.pca_test(data, draws).pvalue.shape
    (3,)
    """
    values = np.asarray(data, dtype=float)
    rows, columns = values.shape

    def statistics(Z: Array) -> Array:
        S = np.corrcoef(Z.T) if matrix == "correlation" else np.cov(Z.T)
        eigenvalues, vectors = (part[..., ::-1] for part in np.linalg.eigh(S))
        if n_components is None:
            return np.asarray(eigenvalues[: min(rows - 1, columns)])
        return np.asarray((vectors**2 * eigenvalues)[:, :n_components].sum(axis=1) / np.diag(S))

    def draw(orders: Array) -> ArrayLike:
        shuffled = np.take_along_axis(values, orders.T, axis=0)
        if n_components is None:
            return statistics(shuffled)
        return [
            statistics(np.where(np.arange(columns) == j, shuffled, values))[j]
            for j in range(columns)
        ]

    null: Any = [draw(orders) for orders in np.asarray(permutations)]
    return outcome(statistics(values), null, "greater", exact=False, tie=1e-12)
