"""Confidence intervals from inverting the permutation test."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache
from typing import Any

from .. import _checks
from .._display import Report
from .._hypothesis import make_hypothesis, warn_if_conditional
from .._model.model import Model, testable
from .._running import Rng, Runner, make_seed
from .coefficients import tally
from .job import Options, make_job
from .result import Resampled, described

# In standard errors from the estimate. A value this far out that is not rejected stands for all.
FAR = 1e5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ConfidenceInterval(Resampled):
    """The outcome of `conf_int`. It unpacks as (low, high); an unbounded end is infinite."""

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
    term: str | int,
    *,
    level: float = 0.95,
    method: str = "freedman_lane",
    n_resamples: int = 9999,
    refit: bool | None = None,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    robust: bool = False,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> ConfidenceInterval:
    """The values of one coefficient that the two-sided permutation test does not reject.

    Every value is tested on the same draws. The options are those of `permutation_test`.

    >>> import permlm
    >>> model = permlm.fit("cons ~ income + price + temp", permlm.datasets.icecream())
    >>> [round(end, 3) for end in permlm.conf_int(model, "temp", rng=0)]
    [0.003, 0.004]
    """
    design = testable(model)._data.design
    alpha = 1 - _checks.number("level", level, 0, 1)
    hypothesis = make_hypothesis(design, term)
    if len(hypothesis.columns) > 1:
        names = _checks.listed(design.names[column] for column in hypothesis.columns)
        raise ValueError(f"an interval is for one coefficient; choose one of {names}")
    [column] = hypothesis.columns
    options = Options(method, n_resamples, shuffle, blocks, whole_blocks, robust, refit)
    job, y = make_job(model, design, hypothesis, options)
    job.warn_if_powerless()
    warn_if_conditional(model, hypothesis)
    seed, runner = make_seed(rng), Runner(workers, executor, progress)
    estimate, unit = float(model.params[column]), float(model.std_errors[column])
    # A p-value is a whole number of steps. Rejection starts half a step from the two next to alpha.
    step = job.plan.shuffler.pvalue(1) - job.plan.shuffler.pvalue(0)
    edge = (math.floor(alpha / step + 1e-9) + 0.5) * step

    @cache
    def margin(distance: float) -> float:
        """Positive where the value this many standard errors from the estimate is not rejected."""
        response = y - (estimate + distance * unit) * job.X[:, column]
        return math.log(tally(job, response, seed, runner, keep=False)[1] / edge)

    # The refitted test peaks at its own estimate, which need not be the model's.
    start = next((d for k in range(200) for d in (k / 20, -k / 20) if margin(d) > 0), None)
    if start is None:
        raise ValueError(
            f"the test rejects every value near the estimate at level={level}; raise the level"
        )
    low, high = (estimate + unit * _end(margin, start, side) for side in (-1, 1))
    if math.isinf(high - low):
        _checks.warn(
            f"the interval for {hypothesis.label!r} is unbounded: with these data and draws this "
            f"test cannot reach p = {alpha:.3g}; lower the level, or add draws, rows or sign flips"
        )
    return ConfidenceInterval(
        term=hypothesis.label,
        estimate=estimate,
        low=low,
        high=high,
        level=float(level),
        **described(job, seed, plug_in=model._plug_in and not job.refitted),
    )


def _end(margin: Callable[[float], float], start: float, side: int) -> float:
    from scipy.optimize import brentq

    if margin(side * FAR) > 0:
        return side * math.inf
    inside, outside = start, start + 2 * side
    while margin(outside) > 0:
        inside, outside = outside, side * min(abs(2 * outside - start) + 1, FAR)
    return float(brentq(margin, inside, outside, xtol=1e-6, maxiter=200))
