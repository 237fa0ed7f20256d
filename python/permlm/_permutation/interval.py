"""Confidence intervals from inverting the permutation test."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from .. import _checks, _core
from .._display import Report
from .._engine import Recipe
from .._hypothesis import Contrast, Hypothesis, make_hypothesis
from .._model.adequacy import warn_of_doubts
from .._model.model import Model, errors_to_test, testable
from .._running import Job, Rng, Runner
from .options import Options
from .result import Resampled


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ConfidenceInterval(Resampled):
    """The outcome of `conf_int`. It unpacks as (low, high).

    Attributes
    ----------
    term, estimate
        The coefficient or contrast, and its estimate.
    low, high, level
        The ends, and the confidence level. An end that is unbounded is infinite.
    method, shuffle, n_resamples, exact, seed
        How the draws were made, as in `PermutationResult`.
    """

    term: str
    estimate: float
    low: float
    high: float
    level: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def _report(self) -> Report:
        bounded = math.isfinite(self.low) and math.isfinite(self.high)
        return Report(
            f"{100 * self.level:g}% permutation confidence interval ({self.method})",
            ("term", "estimate", "low", "high"),
            [(self.term, self.estimate, self.low, self.high)],
            [self._draws_note(), *self._notes]
            + ([] if bounded else ["The interval is unbounded."]),
        )


def conf_int(
    model: Model,
    term: str | int | Contrast,
    *,
    level: float = 0.95,
    method: str = "freedman_lane",
    n_resamples: int = 9999,
    refit: bool | None = None,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    robust: bool = False,
    clusters: Any = None,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> ConfidenceInterval:
    """The values of a coefficient or contrast that the two-sided permutation test does not reject.

    Every value is tested on the same draws.

    Parameters
    ----------
    model
        From `fit` or `fit_arrays`.
    term
        A column's name or index, a sum such as "t + t:post", or a `Contrast` with one row.
    level
        The confidence level.
    method, n_resamples, refit, shuffle, blocks, whole_blocks, robust, clusters
        As in `permutation_test`.
    rng, workers, executor, progress
        As in `permutation_test`.

    Returns
    -------
    ConfidenceInterval
        It unpacks as (low, high).

    Examples
    --------
    >>> import permlm
    >>> model = permlm.fit("cons ~ income + price + temp", permlm.datasets.icecream())
    >>> [round(end, 3) for end in permlm.conf_int(model, "temp", rng=0)]
    [0.003, 0.004]
    """
    data, errors = testable(model), errors_to_test(model, refit, clusters)
    level = _checks.number("level", level, 0, 1)
    hypothesis = make_hypothesis(data.design, term, jointly=False)
    if len(hypothesis.values) > 1:
        names = _checks.listed(row.label for row in hypothesis.each(data.design))
        raise ValueError(f"an interval is for one coefficient; choose one of {names}")
    options = Options(
        data, errors, method, n_resamples, shuffle, blocks, whole_blocks, robust, clusters
    )
    interval = interval_of(hypothesis, level, options, Runner(workers, executor, progress), rng)
    warn_of_doubts(model, options.allowance())
    return interval


def interval_of(
    hypothesis: Hypothesis, level: float, options: Options, runner: Runner, rng: Rng
) -> ConfidenceInterval:
    test = Recipe(_core.InvertedTest, hypothesis=hypothesis.core(), level=level, **options.core())
    found = runner.run(Job(test, options.data.y, rng), options.n_resamples)
    return ConfidenceInterval(term=hypothesis.label, level=level, **options.described(found))
