"""Did an intervention change a series?"""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from .._common import checks
from .._common.checks import Floats
from .._common.display import Report
from .._common.messages import Message
from .._common.options import spelling_out
from .._common.stored import public
from .._figures.drawing import Line
from .._model.hypothesis import Contrast
from .._permutation.coefficients import permutation_test
from .._permutation.interval import conf_int
from .._permutation.table import estimates_of
from .options import QuestionOptions
from .result import Answer, Estimate, draws_of, ends_in_words, estimate_of, p_in_words

if TYPE_CHECKING:
    from .columns import Column
    from .setting import Setting

FEWEST_ON_A_SIDE = 3


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class InterruptionResult(Answer):
    """The outcome of `interrupted_series`.

    Attributes
    ----------
    level, slope, effect
        The jump at `at`, the change of slope for each `unit` of time, and the mean effect since.
        Each has an `estimate`, `low`, `high` and `pvalue`. If the outcome is a logarithm, its
        `percent` has the first three as percentages.
    pvalue
        Of level and slope together.
    at, unit, confidence
        The first time that is affected, the unit of the slope, and the level of the intervals.
    counterfactual
        For each of your rows, the fit without the intervention, on the scale of the outcome.
    sentence
        The finding in words.
    model
        The segmented regression.
    """

    level: Estimate
    slope: Estimate
    effect: Estimate
    at: Any
    unit: str
    confidence: float
    counterfactual: Floats

    _title: str

    def _report(self) -> Report:
        unit = " (%)" * bool(self.level.percent)
        return Report(
            self._title,
            ("change", f"estimate{unit}", *ends_in_words(self.confidence), "p"),
            [
                ("level", *self.level.cells()),
                (f"slope per {self.unit}", *self.slope.cells()),
                ("mean effect since", *self.effect.cells()),
                ("level and slope together", None, None, None, self.pvalue),
            ],
            self._all_notes(),
        )

    def to_pandas(self) -> Any:
        """A row for `level`, `slope` and `effect`, on the scale of the outcome."""
        names = ("estimate", "low", "high", "pvalue")
        rows = [
            (row, *(getattr(getattr(self, row), n) for n in names))
            for row in ("level", "slope", "effect")
        ]
        return Report("", ("change", *names), rows).to_pandas()


@spelling_out
def interrupted_series(
    y: Any,
    *,
    at: Any,
    time: Any = None,
    data: Any = None,
    control: Any = None,
    per: str | float | None = None,
    level: float = 0.95,
    **options: Unpack[QuestionOptions],
) -> InterruptionResult:
    """The change in a series' level and slope at a known time, by segmented regression.

    Parameters
    ----------
    y, time, data, per
        As in `trend_test`. An outcome such as "log(y)" is reported in percentages.
    at
        The first time that the intervention affects. Without times, its row, counted from 0.
    control
        A series that the intervention did not touch, or a list of them. One that moves with `y` on
        the same scale is subtracted, so that what both underwent does not count. Any other enters
        as a regressor. The result says which.
    level
        Of the intervals.

    Returns
    -------
    InterruptionResult
        With the changes in `level` and `slope`, the mean `effect`, and the `counterfactual`.

    References
    ----------
    Wagner, Soumerai, Zhang and Ross-Degnan (2002).

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> result = permlm.interrupted_series("level", at=1930, time="year", data=lake, rng=0)
    >>> round(result.level.estimate, 2), round(result.slope.estimate, 3)
    (-0.39, 0.077)
    """
    from .columns import columns_of, quoted
    from .setting import Setting, telling_once

    level = checks.number("level", level, 0, 1)
    with telling_once():
        (column, *controls), times = columns_of({"y": y, **_controls(control)}, time, data)
        controls = [_on_the_scale_of(column, own) for own in controls]
        setting = Setting(len(column.values), times, options)
        setting.require_variation([column, *controls])
        elapsed = setting.elapsed.per(per)
        usable = np.all([~np.isnan(own.values) for own in (column, *controls)], axis=0)
        after = _after(setting, at, usable)
        first = int(np.flatnonzero(after)[elapsed.values[after].argmin()])
        since = elapsed.values - elapsed.values[first]

        name, trend, jump, turn = map(setting.named, (column.name, "trend", "level", "slope"))
        columns = {name: column.values, trend: since, jump: 1.0 * after, turn: after * since}
        terms, notes = [trend, jump, turn], []
        for own in controls:
            columns[named := setting.named(own.name)] = own.values
            subtracted = len(controls) == 1 and _shares_scale(setting, columns, terms)
            terms.append(f"offset({quoted(named)})" if subtracted else quoted(named))
            notes.append(
                f"The control {own.name} {'is subtracted' if subtracted else 'is a regressor'}."
            )
        model = setting.fit(columns, terms)

        base = column.logarithm[1] if column.logarithm else 0
        rows = np.eye(len(model.names))[[model.names.index(jump), model.names.index(turn)]]
        rows = np.vstack([rows, rows[0] + since[after & usable].mean() * rows[1]])
        found = []
        for weights in rows:
            test = permutation_test(
                model, Contrast(weights), alternative=setting.alternative, **setting.draws
            )
            ends = conf_int(model, Contrast(weights), level=level, **setting.draws)
            found.append(estimate_of(ends.estimate, ends.low, ends.high, test.pvalue, base))
        joint = permutation_test(model, [jump, turn], **setting.draws)

        known = np.all([~np.isnan(own.values) for own in controls] or [np.ones_like(after)], axis=0)
        untouched = {**setting.time, **columns, jump: 0.0 * after, turn: 0.0 * after}
        known &= usable if any(term.startswith("season") for term in setting.seasons) else known
        counterfactual = np.full(setting.rows, np.nan)
        counterfactual[known] = model.predict(
            {n: v[known] for n, v in untouched.items()}, forecast=False
        ).mean

    subject, when = column.logarithm[0] if column.logarithm else column.name, setting.spelt(first)
    effect = found[2]
    # A control brings its own seasons, which those of the fit make up for.
    fitted, expected = (
        setting.smooth_fit(model, own, bool(controls))[0] for own in ((), (jump, turn))
    )
    # The band shows where the series would have been, had the effect been any in its interval.
    weights = np.outer(np.ones(setting.rows), rows[0]) + np.outer(since, rows[1])
    std_errors = estimates_of(model, np.vstack([weights, rows[2]]))[1]
    half = np.where(
        after, std_errors[:-1] / std_errors[-1] * (effect.high - effect.low) / 2, np.nan
    )
    expected = np.where(after, expected, np.nan)
    low, high = (
        (expected - half, expected + half)
        if math.isfinite(effect.high - effect.low)
        else (None, None)
    )
    lines = [
        Line("fit", fitted, jumps=True, width=1.1 if controls else 1.8),
        Line(
            "without the intervention",
            expected,
            low,
            high,
            f"{100 * level:g}% band",
            dashed=True,
            width=1.1 if controls else 1.8,
        ),
    ]
    return InterruptionResult(
        level=found[0],
        slope=found[1],
        effect=effect,
        pvalue=joint.pvalue,
        at=setting.label(first),
        unit=elapsed.unit,
        confidence=level,
        counterfactual=checks.read_only(counterfactual),
        sentence=f"The mean effect on {subject} since {when} is {effect.in_words(level)}.",
        model=model,
        _title=f"Interruption of {subject} at {when}",
        _notes=(*notes, *setting.season_notes()),
        _drawing=setting.drawing(
            f"Mean effect {effect.size_in_words()}, {p_in_words(effect.pvalue)}",
            column,
            lines,
            change=first,
            change_name=f"intervention, {when}",
        ),
        **draws_of(joint),
    )


def _controls(control: Any) -> dict[str, Any]:
    if hasattr(control, "columns"):
        control = [control[name] for name in control.columns]
    elif isinstance(control, np.ndarray) and control.ndim == 2:
        control = list(control.T)
    if isinstance(control, list | tuple) and all(
        isinstance(own, str) or np.ndim(own) for own in control
    ):
        return {f"control {k}": own for k, own in enumerate(control, 1)}
    return {} if control is None else {"control": control}


def _on_the_scale_of(y: "Column", control: "Column") -> "Column":
    """A plain control of a logged outcome is logged too, if it can be."""
    if (
        y.logarithm is None
        or "log" in control.name.lower()
        or not np.nanmin(control.values, initial=1) > 0
    ):
        return control
    function = y.name.partition("(")[0]
    return type(control)(
        f"{function}({control.name})", np.log(control.values) / math.log(y.logarithm[1])
    )


def _after(setting: "Setting", at: Any, usable: NDArray[np.bool_]) -> NDArray[np.bool_]:
    import pandas as pd

    times = setting.written
    try:
        if (
            len(setting.time) == 1
            and times.dtype.kind in "iuf"
            and (setting.dates is None or _is_number(at))
        ):
            after = times >= float(at)
        elif setting.dates is None:
            after = times >= pd.Timedelta(at).to_numpy()
        else:
            after = _dates_from(setting, at)
    except (TypeError, ValueError):
        raise checks.must("at", f"be a time such as {setting.spelt(0)}", at) from None
    fewest = int(min((after & usable).sum(), (~after & usable).sum()))
    if fewest < FEWEST_ON_A_SIDE:
        rows = setting.timeline.order[usable[setting.timeline.order]]
        raise ValueError(
            Message(
                "at_the_edge",
                "{given} is {where} the data, which run from {first} to {last}; a level and a "
                "slope need three rows on each side, so give an {at} from {earliest} to {latest}",
                given=str(at),
                where="too near the edge of"
                if fewest or setting.spelt(rows[0]) == str(at)
                else "outside",
                **dict(
                    zip(
                        ("first", "earliest", "latest", "last"),
                        map(setting.spelt, rows[[0, 3, -3, -1]]),
                        strict=True,
                    )
                ),
            )
        )
    return np.asarray(after)


def _is_number(at: Any) -> bool:
    return isinstance(at, numbers.Real) or (isinstance(at, str) and at.replace(".", "").isdigit())


def _dates_from(setting: "Setting", at: Any) -> Any:
    """A month or a year is affected as a whole, whichever of its days stands for it."""
    import pandas as pd

    start = (
        at.start_time
        if isinstance(at, pd.Period)
        else pd.Timestamp(f"{at:g}" if isinstance(at, numbers.Real) else at)
    )
    if (zone := getattr(setting.written[0], "tzinfo", None)) is not None:
        return pd.DatetimeIndex(setting.written) >= (
            start.tz_localize(zone) if start.tzinfo is None else start
        )
    dates: Any = setting.dates
    unit = "datetime64[M]" if setting.timeline.unit == "month" else dates.dtype
    return dates.astype(unit) >= start.tz_localize(None).to_numpy().astype(unit)


def _shares_scale(setting: "Setting", columns: dict[str, Floats], terms: list[str]) -> bool:
    """Whether the last column may move one for one with the first. Each has noise of its own, so
    their ratio lies between the slope of one on the other and the reciprocal of the reverse."""
    *_, control = columns.values()
    first = next(iter(columns))
    with checks.collecting_warnings():
        data = setting.data({**columns, first: columns[first] + 0 * control}, terms)
    rows = data.source.kept[data.timeline.order] if data.source else slice(None)
    both = np.column_stack([data.y, control[rows]])
    left = both - data.X @ np.linalg.lstsq(data.X, both)[0]
    (own, shared), (_, other) = left.T @ left
    slack = 2 * math.sqrt(max(own * other - shared**2, 0) / len(left))
    return bool(
        shared - slack <= min(own, other)
        and shared + slack >= 0
        and 1 / 9 < own / max(other, 1e-300) < 9
    )
