"""The Durbin-Watson and point-optimal tests of a model's least-squares residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._display import Report, Result
from .._model.model import Model, testable
from .._permutation.result import MAX_KEPT_DRAWS, Resampled, resampled, sampling_error
from .._running import Rng, Runner, make_seed
from .specification import Point, SerialTest, point_optimal


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SerialResult(Result):
    """The outcome of `durbin_watson` or `point_optimal_test`."""

    statistic: float
    statistic_name: str
    pvalue: float
    alternative: str
    method: str
    rho: float | None
    gamma: float | None
    """With `rho`, the point of a point-optimal test."""

    _test: SerialTest

    def critical_values(self, alpha: float = 0.05) -> tuple[float, float]:
        """The exact test for Gaussian errors rejects below the first and above the second.

        For a one-sided test, one of them is infinite.
        """
        return self._test.critical_values(alpha)

    def _draws_note(self) -> str:
        return "Exact for Gaussian errors."

    def _report(self) -> Report:
        return Report(
            f"{self._test.name}, on least-squares residuals",
            ("autocorrelation", self.statistic_name, "p"),
            [(self.alternative, self.statistic, self.pvalue)],
            [self._draws_note()],
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SerialPermutationResult(Resampled, SerialResult):
    """The same, with `method="permutation"`."""

    mc_error: float
    """The standard error that sampling the draws gives the p-value."""
    null_distribution: Floats | None
    """The statistic of each draw; None past a million draws."""


def durbin_watson(
    model: Model,
    *,
    modified: bool = False,
    alternative: str = "positive",
    method: str = "exact",
    n_resamples: int = 9999,
    rng: Rng = None,
    workers: int | None = None,
) -> SerialResult:
    """Test for serial correlation by the Durbin-Watson statistic, in time linear in the rows.

    The residuals are those of ordinary least squares, whatever the model's `errors`. No difference
    is taken across a gap or between panels.

    Parameters
    ----------
    modified
        Use King's form, which adds the squared residuals at the ends of each run of rows.
    alternative
        The sign of the autocorrelation: "positive", "negative" or "two-sided".
    method
        "exact" assumes Gaussian errors. "permutation" shuffles the residuals instead, with
        `n_resamples`, `rng` and `workers` as in `permutation_test`.

    Examples
    --------
    >>> import permlm
    >>> result = permlm.durbin_watson(permlm.fit("level ~ year", permlm.datasets.lake_huron()))
    >>> print(f"{result.statistic:.4f} {result.pvalue:.3g}")
    0.4395 1.02e-22
    """
    data = testable(model)._data
    data.timeline.warn_if_against_dates()
    test = SerialTest(data.X, data.steps, alternative, modified)
    return _run(test, data.y, method, n_resamples, rng, workers)


def point_optimal_test(
    model: Model,
    *,
    rho: Point = None,
    gamma: float | None = None,
    alternative: str = "positive",
    method: str = "exact",
    n_resamples: int = 9999,
    rng: Rng = None,
    workers: int | None = None,
) -> SerialResult:
    """The most powerful invariant test of independence against one ARMA(1, 1) process.

    The statistic is the generalised residual sum of squares under that process, over the ordinary
    one. `rho` and `gamma` are the AR and MA coefficients; each defaults to 0.5, or to -0.5 against
    negative autocorrelation. `rho="king"` gives both the value at which the 5% test has a power of
    0.65. One-sided tests reject for small values. Otherwise as `durbin_watson`.

    >>> import permlm
    >>> model = permlm.fit("cons ~ income + price + temp", permlm.datasets.icecream())
    >>> permlm.point_optimal_test(model).pvalue < 0.01
    True
    """
    data = testable(model)._data
    data.timeline.warn_if_against_dates()
    test = point_optimal(data.X, data.steps, rho, gamma, alternative)
    return _run(test, data.y, method, n_resamples, rng, workers)


def _run(
    test: SerialTest, y: Floats, method: str, n_resamples: int, rng: Rng, workers: int | None
) -> SerialResult:
    _checks.choice("method", method, ("exact", "permutation"))
    n_resamples = _checks.integer("n_resamples", n_resamples)
    seed, threads = make_seed(rng), Runner(workers).threads
    statistic = test.prepare()
    observed = statistic.observed(y)
    rho, gamma = test.point or (None, None)
    fields: dict[str, Any] = {
        "statistic": observed,
        "statistic_name": "s" if test.point else "DW",
        "alternative": test.alternative,
        "rho": rho,
        "gamma": gamma,
        "_test": test,
    }
    if method == "exact":
        return SerialResult(pvalue=statistic.pvalue(observed, test.side), method=method, **fields)

    shuffler = statistic.shuffler(n_resamples)
    null = np.empty(shuffler.draws if shuffler.draws <= MAX_KEPT_DRAWS else 0)
    both = test.alternative == "two-sided"
    sides = (_core.Alternative.less, _core.Alternative.greater) if both else (test.side,)
    extreme = min(statistic.tally(y, side, shuffler, seed, null, threads) for side in sides)
    tail = shuffler.pvalue(extreme)
    error = 0.0 if shuffler.exact else sampling_error(tail, shuffler.draws)
    return SerialPermutationResult(
        pvalue=min(1.0, len(sides) * tail),
        mc_error=len(sides) * error,
        null_distribution=_checks.read_only(null) if null.size else None,
        **fields,
        **resampled(method, shuffler, seed),
    )
