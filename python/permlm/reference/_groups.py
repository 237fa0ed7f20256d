"""Tests of rows that come in groups: clusters, repeated measures and panels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Array, basis, residuals
from ._schemes import Outcome, outcome, shuffles, split


def indicators(labels: ArrayLike) -> Array:
    """A column for each label, in the order in which they first appear."""
    given = np.asarray(labels)
    first = np.sort(np.unique(given, return_index=True)[1])
    return np.asarray(np.equal.outer(given, given[first]), dtype=float)


def cluster_test(
    y: ArrayLike,
    X: ArrayLike,
    tested: Sequence[int],
    signs: ArrayLike,
    *,
    clusters: ArrayLike,
    cov: Array | None = None,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    later: Sequence[int] = (),
    exact: bool = False,
) -> Outcome:
    """The wild cluster bootstrap of the CR1 t or F.

    Parameters
    ----------
    signs
        A row for each draw, with a sign for each cluster as they first appear.
    clusters
        A label for each row.
    y, X, tested, cov, alternative, value, later, exact
        As in `permutation_test`.

    Returns
    -------
    Outcome
        With `statistic`, `pvalue` and `null_distribution`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = np.array([1.0, 3, 2, 6, 5, 9]), np.vander(np.arange(6.0), 2)
    >>> signs = [[1, -1, 1], [1, 1, -1]]
    >>> result = reference.cluster_test(y, X, [0], signs, clusters=[0, 0, 1, 1, 2, 2])
    >>> round(float(result.pvalue), 2)
    0.33
    """
    y, _, X1, X2 = split(y, X, tested, later, value, cov)
    members, X = indicators(clusters), np.hstack([X1, X2])
    weights, count = np.linalg.pinv(residuals(X2, X1)), members.shape[1]

    def statistic(z: Array) -> float:
        estimates, scores = weights @ z, (weights * residuals(z, X)) @ members
        variance = scores @ scores.T * count / (count - 1)
        wald = estimates @ np.linalg.solve(variance, estimates) / len(tested)
        return float(wald if len(tested) > 1 else np.sign(estimates[0]) * np.sqrt(wald))

    e = residuals(y, X1)
    null = [statistic(e * (members @ flips)) for flips in np.asarray(signs)]
    return outcome(statistic(e), null, alternative, exact)


def stratum_test(
    y: ArrayLike,
    X: ArrayLike,
    tested: Sequence[int],
    permutations: ArrayLike,
    signs: ArrayLike | None = None,
    *,
    strata: Sequence[ArrayLike],
    method: str = "rd",
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    later: Sequence[int] = (),
    exact: bool = False,
) -> Outcome:
    """A test for repeated measures, with t for one tested column and F for several.

    Parameters
    ----------
    strata
        The rows' subjects, and then their cells in each term within the subjects.
    method
        Kherad-Pajouh and Renaud's "rd" or "rde".
    y, X, tested, permutations, signs, alternative, value, later, exact
        As in `permutation_test`.

    Returns
    -------
    Outcome
        With `statistic`, `pvalue` and `null_distribution`.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> y, X = [1.0, 3, 2, 6, 5, 9], np.c_[np.ones(6), [-1, 1] * 3]
    >>> draws = np.argsort(np.random.default_rng(0).random((99, 6)))
    >>> strata = [[0, 0, 1, 1, 2, 2], range(6)]
    >>> round(reference.stratum_test(y, X, [1], draws, strata=strata).statistic, 2)
    5.0
    """
    y, _, X1, X2 = split(y, X, tested, later, value, None)
    effect, subjects = residuals(X2, X1), indicators(strata[0])
    cells = [np.ones((len(y), 1)), *map(indicators, strata[1:])]
    spans = [(subjects[:, :, None] * W[:, None]).reshape(len(y), -1) for W in cells]
    earlier, own, others = X1[:, :0], X1[:, :0], []
    for span in [*spans, np.eye(len(y))]:
        stratum = _beyond(span, earlier)
        earlier = np.hstack([earlier, stratum])
        error = _beyond(stratum, np.hstack([X1, X2]))
        if np.allclose(residuals(basis(effect), stratum), 0):
            own = error
        else:
            others.append(error)

    def statistic(z: Array) -> float:
        f = np.mean((basis(effect).T @ z) ** 2) / np.mean((own.T @ z) ** 2)
        return float(f if len(tested) > 1 else np.sign(effect[:, 0] @ z) * np.sqrt(f))

    e = residuals(y, np.hstack([X1, *others]) if method == "rde" else X1)
    null = [statistic(z) for z in shuffles(e, permutations, signs)]
    return outcome(statistic(e), null, alternative, exact)


def _beyond(columns: Array, others: Array) -> Array:
    """An orthonormal basis of what the columns add to the others."""
    directions, sizes, _ = np.linalg.svd(residuals(columns, others), full_matrices=False)
    added: Array = directions[:, sizes > 1e-8]
    return added


def panel_shuffles(
    innovations: Array,
    panel: Array,
    periods: Array,
    shocks: Array | None,
    df: int,
    draws: tuple[ArrayLike, ArrayLike | None],
) -> list[Array]:
    """Each series is shuffled at its own variance, and the shocks that they share apart from that.

    `shocks` holds what each period's shared shock does to the innovations, or is None if the model
    has period effects. Both are residuals on the nuisance, which leaves `df` degrees of freedom.
    """
    series, when, rows = indicators(panel), indicators(periods), len(innovations)
    centring = residuals(np.eye(rows), when)

    def with_own_variances(deviations: Array) -> Array:
        squares, variances = deviations**2 @ series, np.ones(series.shape[1])
        for _ in range(20):
            variances *= squares / np.maximum(series.T @ centring**2 @ series @ variances, 1e-300)
        scales = np.sqrt(variances * series.sum(axis=0) / np.maximum(squares, 1e-300))
        scaled: Array = deviations * (series @ scales)
        return scaled

    if shocks is None:
        return shuffles(with_own_variances(innovations), *draws)
    Q, lengths, axes = np.linalg.svd(shocks, full_matrices=False)
    kept = lengths > 1e-5 * lengths[0]
    Q, sizes, axes = Q[:, kept], lengths[kept] ** 2, axes[kept]
    shared = Q.T @ innovations
    deviations = with_own_variances(innovations - Q @ shared)
    deviations *= np.sqrt((rows - when.shape[1]) / max(df - len(sizes), 1))
    noise = np.mean(deviations**2)
    spreads = np.sqrt(noise + sizes * max(np.sum(shared**2 - noise), 0) / sizes.sum())

    def joined(pieces: Array) -> Array:
        own, common = pieces[:rows], axes @ pieces[rows:]
        common *= np.linalg.norm(shared / spreads) / np.linalg.norm(common)
        result: Array = own + Q @ (spreads * common - Q.T @ own)
        return result

    return [joined(z) for z in shuffles(np.append(deviations, (shared / spreads) @ axes), *draws)]
