"""Is there a trend?"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._common import checks
from .._common.display import Report
from .._common.options import spelling_out
from .._common.stored import public
from .._figures.drawing import Line
from .._model.automatic import AutoAR
from .options import TrendOptions
from .result import ALPHA, Answer, Estimate, draws_of, ends_in_words, estimate_of, p_in_words
from .trend_map import TrendMap, is_many, trend_map

if TYPE_CHECKING:
    from .columns import Column
    from .setting import Setting
    from .slope import Slope

_VERDICT = "At 5% this "
"""The start of the second half of the `sentence`, which is printed on a line of its own."""


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrendResult(Answer):
    """The outcome of `trend_test` for one series.

    Attributes
    ----------
    slope, low, high, level
        The change for each `unit` of time, and its interval.
    unit
        Such as "year" or "decade".
    percent
        If the outcome is a logarithm, those three as percentages; and else None.
    pvalue
        Under the `errors` and `memory` that were asked for.
    ladder
        A dict of the p-values if the noise is "independent", has a "short memory" or a "long
        memory", or has "no bound".
    memory_limit
        The longest memory, in steps, at which p is at most 0.05: 0 if there is none, and infinite
        if any will do.
    sentence
        The finding in words.
    model
        The fit; with `ranks`, that of the ranks.
    """

    slope: float
    low: float
    high: float
    level: float
    unit: str
    percent: tuple[float, float, float] | None
    ladder: dict[str, float]
    memory_limit: float

    _title: str
    _rungs: tuple[str, ...]

    def _report(self) -> Report:
        sizes = self.percent or (self.slope, self.low, self.high)
        ladder = ", ".join(
            f"{p:.4g} with {rung}"
            for rung, p in zip(self._rungs, self.ladder.values(), strict=True)
        )
        sentence, *notes = self._all_notes()
        finding, opening, verdict = sentence.rpartition(_VERDICT)
        return Report(
            self._title,
            ("change", "slope", *ends_in_words(self.level), "p"),
            [(f"{'% ' * bool(self.percent)}per {self.unit}", *sizes, self.pvalue)],
            [finding.rstrip(), opening + verdict, f"p by noise memory: {ladder}.", *notes],
        )

    def to_pandas(self) -> Any:
        """One row, with columns named as the attributes are."""
        names = ("slope", "low", "high", "pvalue", "memory_limit")
        return Report(
            "", ("unit", *names), [(self.unit, *(getattr(self, n) for n in names))]
        ).to_pandas()


@spelling_out
def trend_test(
    y: Any,
    *,
    time: Any = None,
    data: Any = None,
    per: str | float | None = None,
    ranks: bool = False,
    dim: str | int | None = None,
    level: float = 0.95,
    **options: Unpack[TrendOptions],
) -> TrendResult | TrendMap:
    """The slope of a series, with an interval and a p-value that allow for its serial correlation.

    Parameters
    ----------
    y
        An array or a series; or with `data` a column's name, or an expression such as "log(y)".
        For many series: a table, a list of names, or an array or xarray array with more axes.
    time
        Numbers or dates, or the name of their column. By default an index or coordinate of dates
        or years, and else the rows are consecutive steps.
    data
        The table that has the names.
    per
        The unit of the slope, from "second" to "century"; or a number of the time's own units.
        Dates default to "year".
    ranks
        Test the ranks, and give Sen's slope. Outliers then have little say.
    dim
        The axis of time, if there are several. By default that with the dates, or else the first.
    level
        Of the interval.

    Returns
    -------
    TrendResult or TrendMap
        With the `slope`, `low`, `high` and `pvalue`, which for many series are arrays.

    References
    ----------
    Sen (1968); Hirsch, Slack and Smith (1982), for seasons.

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> result = permlm.trend_test("level", time="year", data=lake, per="decade", rng=0)
    >>> round(result.slope, 3), result.unit
    (-0.242, 'decade')
    """
    from .columns import columns_of, quoted
    from .setting import Setting, telling_once
    from .slope import Slope

    ranks, level = checks.flag("ranks", ranks), checks.number("level", level, 0, 1)
    if is_many(y):
        return trend_map(y, time, data, per, ranks, dim, level, options)
    with telling_once():
        [column], times = columns_of({"y": y}, time, data)
        setting = Setting(len(column.values), times, options)
        setting.require_variation([column])
        elapsed = setting.elapsed.per(per)
        name, trend = setting.named(column.name), setting.named("trend")
        slope = Slope(
            setting,
            setting.data({name: column.values, trend: elapsed.values}, [quoted(trend)]),
            ranks,
        )
        test, estimate = slope.test(), slope.estimate()
        base = column.logarithm[1] if column.logarithm else 0
        found = estimate_of(estimate, *slope.interval(estimate, level), test.pvalue, base)

    steps = int(setting.timeline.steps.sum()) + 1
    memories = {"short memory": max(round(steps / 25), 1), "long memory": max(round(steps / 5), 3)}
    requests = {
        name: slope.remembering(memory) for name, memory in (*memories.items(), ("no bound", None))
    }
    ladder = {"independent": slope.pvalue(None)} | {
        name: slope.pvalue(own) for name, own in requests.items()
    }
    rungs = map(setting.elapsed.duration, memories.values())
    limit = slope.memory_limit()
    bend = (
        "The noise is fitted as a random walk, and a bend in the trend looks the same; look at the "
        "plot, or test a shorter stretch."
    )
    subject = column.logarithm[0] if column.logarithm else column.name
    per_unit = f" per {elapsed.unit}"
    return TrendResult(
        slope=found.estimate,
        low=found.low,
        high=found.high,
        level=level,
        unit=elapsed.unit,
        percent=found.percent,
        pvalue=found.pvalue,
        ladder=ladder,
        memory_limit=limit,
        sentence=f"{subject} changes by {found.in_words(level, per_unit)}. "
        + _verdict(setting, found.pvalue, limit, ladder),
        model=slope.model,
        _title=f"Trend in {subject}" + ", by ranks and Sen's slope" * ranks,
        _rungs=("none", *rungs, "no bound"),
        _notes=(*[bend] * slope.wanders(), *setting.season_notes()),
        _drawing=setting.drawing(
            f"{found.size_in_words()}{per_unit}, {p_in_words(found.pvalue)}",
            column,
            [_line(slope, column, elapsed.values, found, level)],
        ),
        **draws_of(test),
    )


def _verdict(setting: "Setting", pvalue: float, limit: float, ladder: dict[str, float]) -> str:
    duration, request = setting.elapsed.duration, setting.request
    if limit == math.inf:
        words = "is significant however long the noise remembers"
    elif limit > 0 and pvalue <= ALPHA:
        words = f"is significant unless the noise remembers longer than {duration(limit)}"
    elif limit > 0:
        words = f"would be significant only if the noise forgot within {duration(limit)}"
    elif ladder["independent"] <= ALPHA:
        words = "is significant only if the noise is independent"
    else:
        words = "is not significant, even if the noise is independent"
    if isinstance(request, AutoAR) and request.memory:
        words += f". The p-value assumes a memory of {duration(request.memory)}"
    return f"{_VERDICT}{words}."


def _line(slope: "Slope", column: "Column", times: Any, found: Estimate, level: float) -> Line:
    """The band of least squares is as many standard errors wide as the interval of the slope."""
    from .slope import TREND

    percent = f"{100 * level:g}%"
    if slope.ranks:
        known = np.where(np.isnan(column.values), np.nan, times)
        since = known - np.nanmedian(known)
        centre = np.nanmedian(column.values - found.estimate * since)
        ends = np.sort(np.outer(np.clip([found.low, found.high], -1e100, 1e100), since), axis=0)
        band = centre + ends if math.isfinite(found.high - found.low) else (None, None)
        return Line(
            "Sen's slope",
            centre + found.estimate * since,
            band[0],
            band[1],
            f"{percent} interval of the slope",
        )
    mean, std_error = slope.setting.smooth_fit(slope.model)
    half = std_error * (found.high - found.low) / 2 / slope.model.std_errors[TREND]
    if not math.isfinite(found.high - found.low):
        return Line("trend", mean)
    return Line("trend", mean, mean - half, mean + half, f"{percent} band")
