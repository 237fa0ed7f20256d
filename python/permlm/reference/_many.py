"""Tests of many responses, and of principal components."""

from collections.abc import Mapping, Sequence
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
    **options: Any,
) -> MassOutcome:
    """`permutation_test` on each column of Y or, given an `order`, `refitted_test`."""
    test = refitted_test if "order" in options else permutation_test
    outcomes = [test(y, X, tested, permutations, signs, **options) for y in np.asarray(Y).T]
    return adjusted(outcomes, options)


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
    """Concurrent or, given `n_components`, sequential. `permutations[b, j]` shuffles column j."""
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
