"""The slope of one series, and its test under any assumption about the noise."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._common import checks
from .._common.checks import Floats, Integers
from .._model.automatic import AutoAR
from .._model.data import Data
from .._model.errors import CAR1, Errors
from .._model.fitting import fit_data
from .._model.hypothesis import Hypothesis
from .._model.model import Model
from .._permutation.interval import conf_int
from .._permutation.resampling import Resampling
from .._permutation.result import PermutationResult
from .ranks import seasons_of, sen_slopes, testable_ranks
from .result import ALPHA
from .setting import Setting

TREND = 1
"""Its column of the design."""

SHORTEST_MEMORY = 0.25


class Slope:
    def __init__(self, setting: Setting, data: Data, ranks: bool) -> None:
        self.setting, self.data, self.ranks = setting, data, ranks
        self.times = data.X[:, TREND]
        self.groups: Integers = np.zeros(0, np.int64)
        self.values = data.y
        if ranks:
            self.values, self.groups = seasons_of(data, data.y)
        self.model = self._model(setting.request)

    def _model(self, request: Errors | AutoAR, slope: float = 0) -> Model:
        data = self.data
        if self.ranks:
            data = replace(
                data,
                y=checks.read_only(testable_ranks(self.values - slope * self.times, self.groups)),
            )
        return fit_data(data, request, self.setting.ols)

    def estimate(self) -> float:
        if self.ranks:
            return float(sen_slopes(self.values[:, None], self.times, self.groups)[0])
        return float(self.model.params[TREND])

    def test(self, model: Model | None = None, side: str = "", **options: Any) -> PermutationResult:
        given = self.setting.draws | self.setting.stopping | options
        test = Resampling.of(model or self.model, given)
        hypothesis = Hypothesis("trend", (TREND,), (0.0,), side or self.setting.alternative)
        found = test.run(test.model.test(hypothesis.core(), test.core | {"ranked": self.ranks}))
        return test.result(str(hypothesis), hypothesis.alternative, found)

    def pvalue(self, request: Errors | AutoAR) -> float:
        with checks.collecting_warnings():
            return self.test(self._model(request)).pvalue

    def _rejects(
        self, request: Errors | AutoAR, alpha: float, slope: float = 0, **options: Any
    ) -> bool:
        """The draws end as soon as they are too many for that."""
        enough = int(alpha * (self.setting.draws.get("n_resamples", 9999) + 1) + 1e-9)
        with checks.collecting_warnings():
            found = self.test(
                self._model(request, slope), stop_after=min(max(enough, 1), 10**6), **options
            )
        return found.pvalue <= alpha + 1e-12 and not (found.stopped and enough <= 10**6)

    def remembering(self, memory: float | None) -> AutoAR:
        own = self.setting.request
        return (
            AutoAR(order=own.order, period=own.period, memory=memory)
            if isinstance(own, AutoAR)
            else AutoAR(memory=memory)
        )

    def memory_limit(self) -> float:
        """To within a few percent, from below."""
        if self._rejects(self.remembering(None), ALPHA):
            return math.inf
        low, high = SHORTEST_MEMORY, 100.0 * self.data.timeline.steps.sum()
        if not self._rejects(self.remembering(low), ALPHA):
            return 0.0
        while high > 1.05 * low:
            middle = math.sqrt(low * high)
            low, high = (
                (middle, high) if self._rejects(self.remembering(middle), ALPHA) else (low, middle)
            )
        return low

    def interval(self, estimate: float, level: float) -> tuple[float, float]:
        if not self.ranks:
            low, high = conf_int(self.model, TREND, level=level, **self.setting.draws)
            return low, high
        left = self.values - estimate * self.times
        spread = np.subtract(*np.percentile(left, [75, 25])) or np.ptp(left)
        unit = spread / np.std(self.times) / math.sqrt(len(left))
        if unit <= 1e-12 * abs(estimate):
            return estimate, estimate
        return self._end(estimate, -unit, 1 - level), self._end(estimate, unit, 1 - level)

    def _end(self, estimate: float, unit: float, alpha: float) -> float:
        """The ranks of a series less a slope show no trend for the slopes within the interval. 0 is
        tried whenever it comes into question, so that the interval agrees with the test."""

        def rejects(distance: float) -> bool:
            slope = 0 if distance == zero else estimate + distance * unit
            return self._rejects(self.setting.request, alpha, slope, side="two-sided")

        zero = -estimate / unit
        accepts_zero = zero > 0 and not rejects(zero)
        inside = zero if accepts_zero else 0.0
        bound = zero if zero > 0 and not accepts_zero else math.inf
        outside = min(inside + 2, bound)
        while outside < bound and not rejects(outside):
            if outside > 1e5:
                return math.copysign(math.inf, unit)
            inside, outside = outside, min(2 * outside + 1, bound)
        while outside - inside > 0.01 * max(outside, 1):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if rejects(middle) else (middle, outside)
        return estimate + (inside + outside) / 2 * unit

    def wanders(self) -> bool:
        """Whether the fitted noise remembers for over half the series, as a random walk does."""
        errors, timeline = self.model.errors, self.data.timeline
        if isinstance(errors, CAR1):
            return bool((errors.rho or 0) ** (np.ptp(timeline.times) / 2) > 1 / math.e)  # type: ignore[arg-type]
        roots = np.roots([1, *-np.array(getattr(errors, "ar", ()) or ())])
        slow: Floats = np.abs(roots[np.abs(np.angle(roots)) < 0.5])
        return bool(slow.size and slow.max() ** (timeline.steps.sum() / 2) > 1 / math.e)
