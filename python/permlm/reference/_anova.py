"""Tables and intervals, built on the single tests."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, basis, rss, whiten
from ._schemes import Outcome


def anova(
    y: ArrayLike, terms: Mapping[str, ArrayLike], *, type: int = 2, cov: Array | None = None
) -> dict[str, tuple[int, float, float]]:
    """The analysis of variance, by comparing two regressions for each term.

    Parameters
    ----------
    y
        The response.
    terms
        A dict from names such as "Intercept", "a" and "a:b" to their columns.
    type
        1, 2 or 3. For type 3, give the columns in sum-to-zero contrasts.
    cov
        The covariance of the errors, up to a factor.

    Returns
    -------
    dict
        Each term's degrees of freedom, sum of squares and F.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> round(float(reference.anova(y, {"Intercept": X[:, 1:], "t": X[:, :1]})["t"][2]), 2)
    18.75
    """
    y = whiten(y, cov)

    def columns(names: list[str]) -> Array:
        return np.column_stack([np.zeros(len(y)), *(whiten(terms[name], cov) for name in names)])

    def rank(names: list[str]) -> int:
        return int(basis(columns(names)).shape[1])

    names = list(terms)
    error_variance = rss(y, columns(names)) / (len(y) - rank(names))
    table = {}
    for place, name in enumerate(names):
        adjusted_for = {
            1: names[:place],
            2: [other for other in names if not set(other.split(":")) >= set(name.split(":"))],
            3: [other for other in names if other != name],
        }[type]
        df = rank([*adjusted_for, name]) - rank(adjusted_for)
        sum_sq = rss(y, columns(adjusted_for)) - rss(y, columns([*adjusted_for, name]))
        table[name] = (df, sum_sq, sum_sq / df / error_variance if df else np.nan)
    return table


def conf_int(
    test: Callable[[float], Outcome], values: ArrayLike, *, level: float = 0.95
) -> tuple[float, float]:
    """The interval that inverts a test, on a grid.

    Parameters
    ----------
    test
        A function from a null value to the outcome of its test.
    values, level
        The candidates, and the confidence level.

    Returns
    -------
    tuple
        The least and the greatest candidate that is not rejected.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> draws = np.argsort(np.random.default_rng(0).random((99, 6)))
    >>> test = lambda value: reference.permutation_test(y, X, [0], draws, value=value)
    >>> low, high = reference.conf_int(test, np.arange(0, 3, 0.25), level=0.9)
    >>> bool(low < 1.4 < high)
    True
    """
    accepted = [value for value in np.asarray(values) if test(value).pvalue > 1 - level + 1e-12]
    return float(min(accepted)), float(max(accepted))
