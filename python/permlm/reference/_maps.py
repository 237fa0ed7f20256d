"""Cluster mass and TFCE, by finding the clusters afresh at every height."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from ._errors import Array
from ._schemes import Outcome, permutation_test, share


@dataclass(frozen=True)
class MapOutcome:
    statistic: Array
    score: Array
    pvalue_fwer: Array
    null_distribution: Array


def cluster_mass_test(*arguments: Any, threshold: float, **options: Any) -> MapOutcome:
    """The test in which each point scores its cluster's mass.

    Parameters
    ----------
    threshold
        The size that a statistic must pass.
    *arguments, **options
        As in `tfce_test`.

    Returns
    -------
    MapOutcome
        With `statistic`, `score`, `pvalue_fwer` and `null_distribution`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> draws = np.argsort(np.random.default_rng(0).random((99, 6)))
    >>> reference.cluster_mass_test(np.c_[y, y], X, [0], draws, threshold=2).score.round(2).tolist()
    [8.66, 8.66]
    """
    return _map_test(
        lambda heights, touch: _totals(heights, heights > threshold, touch), *arguments, **options
    )


def tfce_test(*arguments: Any, E: float = 0.5, H: float = 2, **options: Any) -> MapOutcome:
    """Threshold-free cluster enhancement, by the direct integral.

    Parameters
    ----------
    *arguments
        Y, X, the tested columns and the draws, as in `mass_permutation_test`.
    E, H
        The powers of extent and height.
    **options
        `adjacency` is a dense matrix, by default that of the lattice. `signs_used` says which signs
        are scored. `test`, by default `permutation_test`, is run on each point with the other
        options; a refitted test of one column should be one-sided.

    Returns
    -------
    MapOutcome
        With `statistic`, `score`, `pvalue_fwer` and `null_distribution`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> draws = np.argsort(np.random.default_rng(0).random((99, 6)))
    >>> reference.tfce_test(np.c_[y, y % 3], X, [0], draws).pvalue_fwer.tolist()
    [0.09, 1.0]
    """

    def score(heights: Array, touch: Array) -> Array:
        # Between two neighbouring heights of the map, no cluster changes.
        levels = np.unique(np.append(heights[heights > 0], 0))
        total = np.zeros(len(heights))
        for low, high in itertools.pairwise(levels):
            extents = _totals(np.ones(len(heights)), heights > low, touch)
            total += (heights > low) * extents**E * (high ** (H + 1) - low ** (H + 1)) / (H + 1)
        return total

    return _map_test(score, *arguments, **options)


def _totals(values: Array, inside: Array, touch: Array) -> Array:
    """The sum over each point's cluster, or 0 outside them."""
    labels = connected_components(touch & np.outer(inside, inside))[1]
    return np.asarray(np.bincount(labels, values)[labels] * inside)


def _map_test(
    score: Callable[[Array, Array], Array],
    Y: ArrayLike,
    X: ArrayLike,
    tested: Sequence[int],
    *draws: Any,
    adjacency: ArrayLike | None = None,
    test: Callable[..., Outcome] = permutation_test,
    signs_used: Sequence[int] = (1, -1),
    **options: Any,
) -> MapOutcome:
    Y = np.asarray(Y, dtype=float)
    places = np.argwhere(np.ones(Y.shape[1:]))
    lattice = np.abs(places[:, None] - places).sum(axis=2) == 1
    touch = lattice if adjacency is None else np.asarray(adjacency) != 0
    outcomes = [test(y, X, tested, *draws, **options) for y in Y.reshape(len(Y), -1).T]

    def scores(statistics: Array) -> Array:
        return np.asarray(sum(sign * score(sign * statistics, touch) for sign in signs_used))

    statistic = np.array([found.statistic for found in outcomes])
    maps = np.column_stack([found.null_distribution for found in outcomes])
    observed, largest = scores(statistic), np.array([np.abs(scores(own)).max() for own in maps])
    pvalue = share(largest[:, None] >= np.abs(observed) * (1 - 1e-9), options.get("exact", False))
    statistic, observed, pvalue = (
        own.reshape(Y.shape[1:]) for own in (statistic, observed, pvalue)
    )
    return MapOutcome(statistic, observed, pvalue, largest)
