"""Did a series change, and when?"""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from .._common import checks
from .._common.display import Cell, Report
from .._common.options import spelling_out
from .._common.stored import public
from .._figures.drawing import Line
from .._model.model import Model, data_of
from .._permutation.resampling import Resampling
from .options import QuestionOptions
from .result import ALPHA, Answer, as_percent, p_in_words

CHANGES = ("level", "slope", "both")
FEWEST_TO_SEARCH = 12


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ChangepointResult(Answer):
    """The outcome of `changepoint_test`.

    Attributes
    ----------
    at
        The first time after a jump, and the one at which a slope turns.
    size
        The jump, or the change of slope for each `unit` of time. For "both", a pair of those. The
        search favours large ones, so a size that is barely significant is too large.
    pvalue, statistic
        Of the largest likelihood ratio. The p-value pays for the search.
    times, low, high, level
        The confidence set for `at`, which may have holes; its ends; and its level.
    change, unit
        What was looked for, and the unit of time.
    sentence
        The finding in words.
    model
        The regression with the change at that time. Its own tests do not pay for the search.
    """

    at: Any
    size: float | tuple[float, float]
    statistic: float
    times: tuple[Any, ...]
    level: float
    change: str
    unit: str

    _title: str
    _rows: tuple[tuple[Cell, ...], ...]

    @property
    def low(self) -> Any:
        """The earliest of the `times`."""
        return self.times[0]

    @property
    def high(self) -> Any:
        """The latest."""
        return self.times[-1]

    def _report(self) -> Report:
        ends = (f"{100 * self.level:g}% {end}" for end in ("earliest", "latest"))
        return Report(
            self._title, ("change", "size", "at", *ends, "p"), self._rows, self._all_notes()
        )

    def to_pandas(self) -> Any:
        """A row for each kind of change, on the scale of the outcome."""
        kinds = ("level", "slope") if self.change == "both" else (self.change,)
        rest = self.at, self.low, self.high, self.pvalue
        rows = [(kind, size, *rest) for kind, size in zip(kinds, np.ravel(self.size), strict=True)]
        return Report("", ("change", "size", "at", "low", "high", "pvalue"), rows).to_pandas()


@spelling_out
def changepoint_test(
    y: Any,
    *,
    time: Any = None,
    data: Any = None,
    change: str = "level",
    trim: float = 0.15,
    per: str | float | None = None,
    level: float = 0.95,
    **options: Unpack[QuestionOptions],
) -> ChangepointResult:
    """One change at an unknown time. Each draw searches for its own, so the p-value pays for that.

    Parameters
    ----------
    y, time, data, per
        As in `trend_test`.
    change
        "level" is a jump, against a constant mean. "slope" is a turn, and "both" a jump with a
        turn, against a straight line.
    trim
        The share of the rows at either end in which no change is looked for.
    level
        Of the confidence set for the time.

    Returns
    -------
    ChangepointResult
        With the time `at`, the `size` and the `pvalue`.

    References
    ----------
    Quandt (1960); Andrews (1993); Siegmund (1987), for the confidence set.

    Examples
    --------
    >>> import numpy as np, permlm
    >>> y = np.random.default_rng(0).normal(size=60) + 3 * (np.arange(60) >= 25)
    >>> result = permlm.changepoint_test(y, rng=0)
    >>> result.at, result.pvalue < 0.05
    (25, True)
    """
    from .columns import columns_of
    from .ranks import with_trace
    from .setting import Setting, telling_once

    kind, level = (
        CHANGES.index(checks.choice("change", change, CHANGES)),
        checks.number("level", level, 0, 1),
    )
    trim = checks.number("trim", trim, 0, 0.5)
    with telling_once():
        [column], times = columns_of({"y": y}, time, data)
        setting = Setting(len(column.values), times, options)
        setting.require_variation([column], FEWEST_TO_SEARCH)
        elapsed = setting.elapsed.per(per)
        name, trend, jump, turn = map(setting.named, (column.name, "trend", "level", "slope"))
        columns, line = {name: column.values, trend: elapsed.values}, [trend] * (change != "level")

        def search(null: Model) -> dict[str, Any]:
            test, asked = (
                Resampling.of(null, setting.draws),
                (kind, trim, setting.alternative, level),
            )
            return test.run(test.model.changepoint_test(asked, test.core))

        with checks.collecting_warnings():  # A change leaves this fit far off, and the next tells.
            null = setting.fit(columns, line)
        try:
            found = search(null)
        except ValueError as error:
            if getattr(error.args[0], "code", "") != "no_variation":
                raise
            columns[name] = with_trace(column.values)
            with checks.collecting_warnings():
                found = search(setting.fit(columns, line))

        rows = setting.rows_of(data_of(null))
        first, plausible = int(rows[found["row"]]), rows[found["plausible_rows"]]
        since = elapsed.values - elapsed.values[first]
        columns |= {trend: since, jump: 1.0 * (since >= 0), turn: np.maximum(since, 0)}
        changes = [jump] * (change != "slope") + [turn] * (change != "level")
        model, messages = setting.fit_found(columns, [*line, *changes])
        checks.warn_all(messages)

    sizes = [float(model.params[model.names.index(own)]) for own in changes]
    subject, base = column.logarithm or (column.name, 0)
    shown = [as_percent(size, base) if base else size for size in sizes]
    percent, units = "%" * bool(base), {jump: "", turn: f" per {elapsed.unit}"}
    words = {jump: "level", turn: "slope"}
    kinds = [f"{words[own]}{' (%)' * bool(base)}{units[own]}" for own in changes]
    when, earliest, latest = map(setting.spelt, (first, plausible[0], plausible[-1]))
    parts = [
        f"in {words[own]} by {size:+.3g}{percent}{units[own]}"
        for own, size in zip(changes, shown, strict=True)
    ]
    p = p_in_words(found["pvalue"])
    what = f"{' and '.join(parts)} at {when} ({100 * level:g}% set {earliest} to {latest}, {p})"
    chance = f"No change in {subject} is significant at 5%; the likeliest is a change {what}."
    steady = 'A steady trend can pass for a jump; to rule that out, look for a change of "both".'
    significant = found["pvalue"] <= ALPHA
    return ChangepointResult(
        at=setting.label(first),
        size=sizes[0] if len(sizes) == 1 else (sizes[0], sizes[1]),
        pvalue=found["pvalue"],
        statistic=found["statistic"],
        times=tuple(map(setting.label, plausible)),
        level=level,
        change=change,
        unit=elapsed.unit,
        sentence=f"{subject} changes {what}." if significant else chance,
        model=model,
        _title=f"Change in {subject} at an unknown time",
        _rows=tuple(
            (own, size, when, earliest, latest, found["pvalue"])
            for own, size in zip(kinds, shown, strict=True)
        ),
        _notes=(*[steady] * (significant and change == "level"), *setting.season_notes()),
        _drawing=setting.drawing(
            f"{'Change' if significant else 'Likeliest change'} at {when}, {p}",
            column,
            [Line("fit", setting.smooth_fit(model)[0], jumps=change != "slope")],
            change=first,
            change_name="change",
            plausible=np.isin(np.arange(setting.rows), plausible),
            plausible_name=f"{100 * level:g}% set for its time",
        ),
        **{name: found[name] for name in ("method", "shuffle", "n_resamples", "exact", "seed")},
    )
