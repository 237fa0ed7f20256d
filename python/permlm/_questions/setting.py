"""Series on their times, with a question's options: the models, tests and figure that follow."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common import checks
from .._common.checks import Floats, Integers
from .._common.messages import Message, with_code
from .._common.options import DrawOptions, keywords_of
from .._engine.running import make_seed
from .._figures.drawing import Drawing, Line
from .._model.automatic import AutoAR
from .._model.data import Data
from .._model.errors import Errors
from .._model.fitting import fit_data
from .._model.formula.design import data_from_formula
from .._model.labels import Labels
from .._model.model import Model, compiled_of, data_of
from .._model.request import check_request, spacing_for
from .._model.timeline import make_timeline
from .._model.written import as_written, instants_of
from .._permutation.table import estimates_of
from .columns import Column, quoted
from .units import elapsed_of

FEWEST_ROWS = 8
MOST_SEASONS = 24
"""A longer cycle is taken for smooth."""

_LACKED = dict.fromkeys(
    (
        "panel",
        "weights",
        "variance_groups",
        "blocks",
        "clusters",
        "shuffle",
        "method",
        "refit",
        "terms",
    )
)


@contextmanager
def telling_once() -> Iterator[None]:
    """Each warning is given once, and offers only what these calls take."""
    with checks.advising(**_LACKED):
        with checks.collecting_warnings() as messages:
            yield
        checks.warn_all({message.code: message for message in reversed(messages)}.values())


class Setting:
    def __init__(self, rows: int, time: Mapping[str, Labels], options: Mapping[str, Any]) -> None:
        if rows < FEWEST_ROWS:
            raise _too_few(rows, FEWEST_ROWS)
        self.rows, self.options = rows, options
        self.time = dict(time) or {"step": np.arange(rows)}
        self.time_name = next(iter(self.time)) if len(self.time) == 1 else "date"
        self.timeline = make_timeline(rows, self.time, spacing="either")
        with checks.collecting_warnings():  # The timeline has given them.
            self.dates = instants_of(as_written(self.time, rows))
        self.written = next(iter(self.time.values()))
        self.elapsed = elapsed_of(self.written, self.dates, self.timeline, self.time_name)
        self.alternative = checks.choice(
            "alternative", options.get("alternative", "two-sided"), ("two-sided", "greater", "less")
        )
        self.ols = checks.flag("ols", options.get("ols", True))
        self.seasons = list(self._seasons(options.get("period")))
        self.request = self.errors_with(options.get("memory"))
        self.draws = {
            name: options[name] for name in (*keywords_of(DrawOptions), "robust") if name in options
        }
        self.draws["rng"] = make_seed(options.get("rng"))
        self.stopping = {"stop_after": options.get("stop_after")}
        self._names = {*self.time}

    def _seasons(self, period: float | None) -> Iterator[str]:
        """The terms that take them out."""
        timeline, steps = self.timeline, self.timeline.steps.sum() + 1
        if period is not None:
            if (period := checks.number("period", period, 0)) == 1:
                return
            if not 2 <= period <= steps / 2:
                raise ValueError(
                    Message(
                        "bad_period",
                        "a season takes 2 or more steps and needs two cycles, but the series has "
                        "{count} steps; correct the {period}, or leave it out",
                        count=int(steps),
                    )
                )
            whole = period % 1 == 0 and period <= MOST_SEASONS and not timeline.irregular
            yield f"season({period:g})" if whole else _harmonics(period)
            return
        if timeline.season:
            yield from ["season()"] * bool(steps >= 2 * timeline.season)
            return
        if 0 < timeline.cycle != 52 and steps >= 4 * timeline.cycle:
            yield "season()" if timeline.cycle <= MOST_SEASONS else _harmonics(timeline.cycle)
        years = np.ptp(self.elapsed.values) + self.elapsed.step if self.dates is not None else 0
        if years >= 1.99 and self.elapsed.step < 0.3 and timeline.times is not None:
            span = np.ptp(timeline.times) if timeline.irregular else steps - 1
            yield _harmonics(span / np.ptp(self.elapsed.values), 1 / self.elapsed.step)

    def errors_with(self, memory: float | None) -> Errors | AutoAR:
        request, period = (
            check_request(self.options.get("errors", "auto")),
            self.options.get("period"),
        )
        if isinstance(request, AutoAR):
            whole = period == 1 or f"season({period or 0:g})" in self.seasons
            own = int(period) if period and whole else None
            memory = request.memory if memory is None else memory
            return AutoAR(order=request.order, period=request.period or own, memory=memory)
        if memory is not None:
            raise ValueError(
                Message(
                    "bad_memory", "{memory} bounds an unknown process; give it with {errors=auto}"
                )
            )
        return request

    def named(self, name: str) -> str:
        """A name for a column of a model, which no other has."""
        name = name.replace("`", "'")
        while name in self._names:
            name += "_"
        self._names.add(name)
        return name

    def data(self, columns: Mapping[str, Floats], terms: Iterable[str] = ()) -> Data:
        """Of the first column on these terms, and on the seasons."""
        right = " + ".join([*terms, *self.seasons]) or "1"
        formula = f"{quoted(next(iter(columns)))} ~ {right}"
        table = pd.DataFrame({**self.time, **columns})
        return data_from_formula(formula, table, [*self.time], None, spacing_for(self.request))

    def fit(self, columns: Mapping[str, Floats], terms: Iterable[str] = ()) -> Model:
        return fit_data(self.data(columns, terms), self.request, self.ols)

    def fit_found(
        self, columns: Mapping[str, Floats], terms: Sequence[str]
    ) -> tuple[Model, list[Message]]:
        """The model of what a search found, and the warnings of its fit and its residuals."""
        with checks.collecting_warnings() as messages:
            try:
                model = self.fit(columns, terms)
                checks.warn_all(compiled_of(model).residual_warnings())
            except ValueError:  # It leaves no noise or too few rows, and so no process to estimate.
                model = fit_data(self.data(columns, terms), None, False)
        return model, messages

    def rows_of(self, data: Data) -> Integers:
        """The caller's rows that the data kept, in time order."""
        return data.source.kept[data.timeline.order] if data.source else np.arange(self.rows)

    def require_variation(self, columns: Sequence[Column], fewest: int = FEWEST_ROWS) -> None:
        """In the rows that they all have."""
        complete = np.all([~np.isnan(column.values) for column in columns], axis=0)
        if complete.sum() < fewest:
            raise _too_few(int(complete.sum()), fewest)
        for column in columns:
            if np.ptp(column.values[complete]) == 0:
                raise ValueError(
                    with_code(
                        "no_variation", f"{column.name!r} is constant, so there is nothing to test"
                    )
                )

    def season_notes(self) -> list[str]:
        timeline = self.timeline

        def in_words(term: str) -> str:
            length = term.partition("(")[2].partition(",")[0].rstrip(")")
            if term.startswith("harmonics"):
                unit = f"{timeline.unit or 'unit'}s" if timeline.irregular else "steps"
                return f"a smooth cycle of {float(length):.5g} {unit}"
            return f"a mean for each of {length or timeline.season or timeline.cycle} steps"

        return [f"Seasons are taken out: {' and '.join(map(in_words, self.seasons))}."] * bool(
            self.seasons
        )

    def label(self, row: int) -> Any:
        """A row's time, of the kind that the caller gave. Text and parts give dates."""
        value = self.written[row]
        if self.dates is not None and (len(self.time) > 1 or isinstance(value, str)):
            value = self.dates[row]
        if isinstance(value, np.datetime64 | np.timedelta64):
            return pd.Index([value])[0]
        return value.item() if isinstance(value, np.generic) else value

    def spelt(self, row: int) -> str:
        if self.dates is None:
            label = self.label(row)
            return f"{label:.10g}" if isinstance(label, float) else str(label)
        unit = "Y" if self.elapsed.step > 0.99 else "M" if self.timeline.unit == "month" else "auto"
        return str(np.datetime_as_string(self.dates[row], unit))  # type: ignore[call-overload]

    def smooth_fit(
        self, model: Model, without: Sequence[str] = (), seasons: bool = False
    ) -> tuple[Floats, Floats]:
        """In the caller's rows: the fit less some columns and the seasons, and its std errors."""
        data = data_of(model)
        X = data.X.copy()
        for term in data.design.terms:
            if term.name in self.seasons and not seasons:
                X[:, term.columns] = X[:, term.columns].mean(axis=0)
        X[:, [model.names.index(name) for name in without]] = 0
        found = np.full((2, self.rows), np.nan)
        if source := data.source:
            found[:, self.rows_of(data)] = estimates_of(model, X)
            found[0, source.kept] += source.offset
        return found[0], found[1]

    def drawing(self, title: str, y: Column | None, lines: Sequence[Line], **marks: Any) -> Drawing:
        """From arrays in the caller's order. A logarithm is undone."""
        order = self.timeline.order
        name, base = (y and y.logarithm) or (y.name if y else "", 0)
        known = ~np.isnan(lines[0].values[order])

        def shown(values: Floats | None) -> Any:
            if values is None:
                return None
            with np.errstate(over="ignore"):
                return (base**values if base else values)[order][known]

        times = self.elapsed.values if self.written.dtype.kind == "m" else self.written
        if "change" in marks:
            marks["change"] = int(known[: np.argsort(order)[marks["change"]]].sum())
        if "plausible" in marks:
            marks["plausible"] = marks["plausible"][order][known].astype(np.int64)
        return Drawing(
            title,
            name,
            self.time_name,
            (times if self.dates is None else self.dates)[order][known],
            shown(y.values if y else None),
            tuple(
                replace(n, values=shown(n.values), low=shown(n.low), high=shown(n.high))
                for n in lines
            ),
            **marks,
        )


def _harmonics(period: float, rows: float = math.inf) -> str:
    """`rows` in a cycle, if the period does not count those."""
    return f"harmonics({period:.10g}, {int(max(min(3, (min(period, rows) - 1) / 2), 1))})"


def _too_few(count: int, fewest: int) -> ValueError:
    return ValueError(
        with_code(
            "too_few_rows",
            f"this needs at least {fewest} rows with values, not {count}; give a longer series",
        )
    )
