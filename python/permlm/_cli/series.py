"""`permlm trend`, `interrupted`, `changepoint` and `correlate`."""

import fnmatch
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from .._model.model import data_of
from .._questions.changepoint import changepoint_test
from .._questions.correlation import correlation_test
from .._questions.interrupted import interrupted_series
from .._questions.trend import trend_test
from .._reading.table import Table
from .answer import Answer, Record, attributes, draws_record, model_record
from .inputs import columns_for, names_used, series_named
from .many import responses_in, shape_of
from .process import parse_errors


def run_trend(table: Table, options: Namespace) -> Answer:
    first, *others = options.series
    is_pattern = first not in table.names and (first == "." or fnmatch.filter(table.names, first))
    if others or is_pattern:
        return _many_trends(table, options)
    found = trend_test(first, ranks=options.ranks, **_arguments(table, options, [first]))
    names = ("slope", "low", "high", "level", "unit", "percent", "ladder", "memory_limit")
    return _answer(found, attributes(found, *names))


def _many_trends(table: Table, options: Namespace) -> Answer:
    times = names_used("", Namespace(time=options.time))
    names = responses_in(table, " + ".join(options.series), {*times})
    shape, given = shape_of(names, options), _arguments(table, options, names)
    y = names
    if len(shape) > 1:
        y = np.column_stack([table.column(name).numbers() for name in names]).reshape(-1, *shape)  # type: ignore[assignment]
    found: Any = trend_test(y, ranks=options.ranks, **given)
    arrays = {name: values.ravel() for name, values in found._arrays.items()}
    record = {"series": names, "unit": found.unit, **arrays, **draws_record(found)}
    return Answer([found._report()], record, [found.plot])


def run_interrupted(table: Table, options: Namespace) -> Answer:
    given = _arguments(table, options, series_named(options))
    found = interrupted_series(options.y, at=options.at, control=options.control, **given)
    estimates = {name: asdict(getattr(found, name)) for name in ("level", "slope", "effect")}
    return _answer(
        found, estimates | attributes(found, "at", "unit", "confidence", "counterfactual")
    )


def run_changepoint(table: Table, options: Namespace) -> Answer:
    given = _arguments(table, options, [options.y])
    found = changepoint_test(options.y, change=options.change, trim=options.trim, **given)
    names = ("at", "size", "statistic", "times", "low", "high", "level", "change", "unit")
    return _answer(found, attributes(found, *names))


def run_correlate(table: Table, options: Namespace) -> Answer:
    given = _arguments(table, options, [options.x, options.y])
    found = correlation_test(options.x, options.y, lags=options.lags, ranks=options.ranks, **given)
    return _answer(found, attributes(found, "r", "lag", "lags", "correlations"))


def _arguments(table: Table, options: Namespace, series: list[str]) -> dict[str, Any]:
    terms = (f"`{text}`" if text in table.names else f"I({text})" for text in series)
    data, time, _ = columns_for(table, f"~ {' + '.join(terms)}", options)
    given: dict[str, Any] = {
        "data": data,
        "time": time,
        "errors": parse_errors(options.errors, None),
    }
    given |= attributes(options, "period", "memory", "robust", "alternative", "workers")
    if "stop_after" in options:
        given["stop_after"] = options.stop_after
    if "per" in options:
        given |= attributes(options, "per", "level")
        with suppress(TypeError, ValueError):
            given["per"] = float(options.per)
    return given | {"n_resamples": options.draws, "rng": options.seed}


def _answer(found: Any, own: Record) -> Answer:
    model = found.model
    shared = attributes(found, "pvalue", "sentence") | draws_record(found)
    source = data_of(model).source
    record = own | shared | {"model": model_record(model, source.formula if source else "")}
    return Answer([found._report()], record, [found.plot])
