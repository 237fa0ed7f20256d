"""`permlm diagnose`: whether the errors are serially correlated, and what ignoring that costs."""

import shlex
from argparse import Namespace
from dataclasses import replace
from functools import partial

from .. import plot
from .._display import Cell, Report
from .._model.adequacy import remaining_correlation
from .._model.model import Model, data_of
from .._model.summary import notes
from .._reading.table import Table
from .._serial.autocorrelation import durbin_watson, point_optimal_test
from .._serial.size import ols_test_size
from .answer import Answer, Record, attributes, model_record
from .inputs import fit_model

# An exact size takes time cubic in the rows, for each term.
MAX_ROWS_FOR_SIZES = 1_000

_CARRIED_OVER = ("sheet", "encoding", "decimal", "date_format", "na", "time", "panel", "period")

_TESTS = {
    "Durbin-Watson": partial(durbin_watson),
    "modified Durbin-Watson": partial(durbin_watson, modified=True),
    "point-optimal": partial(point_optimal_test),
}


def run_diagnose(table: Table, options: Namespace) -> Answer:
    model = fit_model(table, options)
    tests, test_records = _serial_tests(model, options)
    sizes = _true_sizes(model)
    lines = notes(model)
    if sizes:
        title = "True size of 5% least-squares tests, for Gaussian errors as fitted"
        fitted = Report(title, ("term", "true size"), list(sizes.items()), lines)
        reports = [tests, fitted]
    else:
        if model.errors is not None and model.nobs > MAX_ROWS_FOR_SIZES:
            lines.append(
                "The true sizes of least-squares tests are left out past "
                f"{MAX_ROWS_FOR_SIZES:,} rows."
            )
        reports = [Report(tests.title, tests.columns, tests.rows, [*lines, *tests.notes])]
    advice, command = _recommendation(model, options, test_records)
    reports[-1] = replace(reports[-1], notes=[*reports[-1].notes, advice, command])
    record = {
        "recommended": command,
        "model": model_record(model, options.formula),
        "tests": test_records,
        "ols_sizes": [{"term": term, "size": size} for term, size in sizes.items()],
    }
    return Answer(reports, record, [partial(plot.autocorrelation, model)])


def _recommendation(model: Model, options: Namespace, tests: list[Record]) -> tuple[str, str]:
    """A sentence, and the command that it leads up to."""
    data = data_of(model)
    left = remaining_correlation(data, None)
    correlated = bool(left) or any(test["pvalue_parametric"] < 0.05 for test in tests)
    given = {name: getattr(options, name) for name in _CARRIED_OVER}
    words = ["permlm", "test", options.file, options.formula]
    for name, value in given.items():
        if value and not (name == "period" and not correlated):
            words += [
                f"--{name.replace('_', '-')}",
                *map(str, value if isinstance(value, list) else [value]),
            ]
    if not correlated:
        advice = "No correlation shows, though a short series can hide some. Recommended:"
        return advice, shlex.join(words)
    words += ["--errors", "auto"]
    # A season is what a short autoregression leaves.
    if not (options.period or data.timeline.season):
        found = remaining_correlation(data, model.errors)
        words += [
            word
            for w in found
            if w.code == "seasonal_correlation"
            for word in ("--period", f"{float(w.fields['lag']):g}")
        ]
    return "The errors are correlated. Recommended:", shlex.join(words)


def _serial_tests(model: Model, options: Namespace) -> tuple[Report, list[Record]]:
    rows: list[list[Cell]] = []
    records = []
    for name, test in _TESTS.items():
        exact = test(model, alternative=options.alternative)
        shuffled = test(
            model,
            alternative=options.alternative,
            method="permutation",
            n_resamples=options.draws,
            rng=options.seed,
            workers=options.workers,
        )
        rows.append([name, exact.statistic, exact.pvalue, shuffled.pvalue])
        found = attributes(
            shuffled, "alternative", "statistic", "pvalue", "mc_error", "n_resamples", "exact"
        )
        records.append({"test": name, **found, "pvalue_parametric": exact.pvalue})
    sign = "" if options.alternative == "two-sided" else f"{options.alternative} "
    title = f"Tests for {sign}autocorrelation of least-squares residuals: {options.formula}"
    columns = ("test", "statistic", "p (exact, Gaussian)", "p (permutation)")
    return Report(title, columns, rows, [shuffled._draws_note()]), records


def _true_sizes(model: Model) -> dict[str, float]:
    if model.errors is None or model.nobs > MAX_ROWS_FOR_SIZES:
        return {}
    terms = (term for term in data_of(model).design.terms if term.columns)
    return {term.name: ols_test_size(model, term.columns).size for term in terms}
