"""Tables and intervals, built on the single tests."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, basis, rss, whiten
from ._schemes import Outcome


def anova(
    y: ArrayLike, terms: Mapping[str, ArrayLike], *, type: int = 2, cov: Array | None = None
) -> dict[str, tuple[int, float, float]]:
    """Each term's degrees of freedom, sum of squares and F, by comparing two regressions.

    `terms` maps names such as "Intercept", "a" and "a:b" to their columns, in sum-to-zero contrasts
    for type 3.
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
    """The least and greatest of the candidate values that `test(value)` does not reject."""
    accepted = [value for value in np.asarray(values) if test(value).pvalue > 1 - level + 1e-12]
    return float(min(accepted)), float(max(accepted))
