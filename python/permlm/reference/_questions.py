"""Tables of contrasts, pairwise differences and predictions."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, rss, whiten
from ._many import MassOutcome, adjusted
from ._schemes import Outcome, as_columns, permutation_test


def coefficients(
    y: ArrayLike,
    X: ArrayLike,
    contrasts: ArrayLike,
    permutations: ArrayLike,
    signs: ArrayLike | None = None,
    *,
    test: Callable[..., Outcome] = permutation_test,
    **options: Any,
) -> MassOutcome:
    """A test of each row of `contrasts` on the same draws, adjusted for the others."""
    designs = (as_columns(np.asarray(X), row[None]) for row in np.asarray(contrasts, dtype=float))
    outcomes = [test(y, *design, permutations, signs, **options) for design in designs]
    return adjusted(outcomes, options)


def pairwise(
    y: ArrayLike, X: ArrayLike, means: ArrayLike, *draws: Any, **options: Any
) -> MassOutcome:
    """`coefficients` for the differences of the rows of `means`, which weigh the columns."""
    differences = [one - other for one, other in itertools.combinations(np.asarray(means), 2)]
    return coefficients(y, X, differences, *draws, **options)


@dataclass(frozen=True)
class Predicted:
    mean: Array
    std_error: Array
    """Of a new observation about the mean."""


def predict(y: ArrayLike, X: ArrayLike, new: ArrayLike, cov: Array) -> Predicted:
    """The best linear unbiased prediction. `cov` is of the rows of X, and then the `new` ones."""
    y, X, new = (np.asarray(values, dtype=float) for values in (y, X, new))
    old, between, own = cov[: len(y), : len(y)], cov[len(y) :, : len(y)], cov.diagonal()[len(y) :]
    gains = np.linalg.solve(old, between.T).T
    inverse = np.linalg.pinv(whiten(X, old))
    left = new - gains @ X
    variances = own - np.sum(gains * between, axis=1) + np.sum((left @ inverse) ** 2, axis=1)
    sigma2 = rss(whiten(y, old), whiten(X, old)) / (len(y) - X.shape[1])
    return Predicted(gains @ y + left @ inverse @ whiten(y, old), np.sqrt(sigma2 * variances))
