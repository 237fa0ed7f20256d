"""`permlm test` and `permlm anova`."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .. import plot
from .._checks import warn
from .._display import Cell, Report, merged_notes
from .._messages import Message
from .._model.columns import Design
from .._model.model import Model, data_of
from .._model.summary import notes
from .._permutation.anova import anova
from .._permutation.blocks import Nested
from .._permutation.coefficients import permutation_test
from .._permutation.interval import ConfidenceInterval, conf_int
from .._permutation.result import PermutationResult
from .._reading.table import Table
from .answer import Answer, attributes, model_record, test_record
from .inputs import fit_model, nested_levels

MOST_TESTED_ENTRIES = 10**7


def run_test(table: Table, options: Namespace) -> Answer:
    if options.conf_int is not None and options.alternative != "two-sided":
        raise ValueError("--conf-int inverts the two-sided test; leave out --alternative")
    model = fit_model(table, options)
    design, scheme = data_of(model).design, _scheme(options)
    groups = (
        _each_column(design, options)
        if options.terms is None
        else [design.columns_of(options.terms)]
    )
    if options.conf_int is not None and len(groups[0]) > 1:
        raise ValueError(
            "--conf-int is for single coefficients; leave out --terms, or name one column"
        )
    tested = {model.names[g[0]] if len(g) == 1 else design.label(g): g for g in groups}

    intervals = {
        name: conf_int(model, columns[0], level=options.conf_int, **scheme)
        for name, columns in tested.items()
        if options.conf_int is not None
    }
    null = attributes(options, "value", "alternative")
    results = {name: permutation_test(model, g, **null, **scheme) for name, g in tested.items()}

    if len(groups[0]) > 1:
        [result] = results.values()
        report = _with_fit(result._report(), model, options)
    else:
        report = _coefficient_table(model, results, intervals, options)
    records = [
        test_record(name, result)
        | null
        | ({"conf_int": attributes(intervals[name], "level", "low", "high")} if intervals else {})
        for name, result in results.items()
    ]
    return Answer(
        [report],
        {"model": model_record(model, options.formula), "tests": records},
        [partial(plot.null_distribution, result) for result in results.values()],
    )


def _each_column(design: Design, options: Namespace) -> list[tuple[int, ...]]:
    """But for fixed effects that clusters leave untestable, or that are very many."""
    columns: Sequence[int] = range(len(design.names))
    many = design.indicators and design.rows * len(columns) > MOST_TESTED_ENTRIES
    if many or (options.clusters and design.indicators):
        fixed = {column for term in design.terms if not term.factors for column in term.columns}
        columns = [column for column in design.stored_columns if column not in fixed] or columns
        warn(
            Message(
                "effects_left_out",
                "the intercept and the fixed effects are not tested; name one with {terms}",
            )
        )
    return [(column,) for column in columns]


def run_anova(table: Table, options: Namespace) -> Answer:
    model = fit_model(table, options)
    found = anova(model, type=options.type, **_scheme(options))
    records = [
        test_record(term, row)
        | attributes(row, "sum_sq", "error_sum_sq", "f_statistic", "pvalue_parametric")
        for term, row in found.items()
    ]
    return Answer(
        [_with_fit(found._report(), model, options)],
        {
            "model": model_record(model, options.formula),
            **attributes(found, "type", "residual_sum_sq"),
            "tests": records,
        },
        [partial(plot.null_distribution, row) for row in found.values() if row.df[0]],
    )


def _scheme(options: Namespace) -> dict[str, Any]:
    return attributes(
        options, "method", "shuffle", "whole_blocks", "robust", "clusters", "workers"
    ) | {
        "blocks": Nested(*nested_levels(options), move=options.move)
        if options.move
        else options.blocks,
        "n_resamples": options.draws,
        "refit": False if options.no_refit else None,
        "rng": options.seed,
    }


def _with_fit(report: Report, model: Model, options: Namespace) -> Report:
    return replace(
        report, title=f"{report.title}: {options.formula}", notes=[*notes(model), *report.notes]
    )


def _coefficient_table(
    model: Model,
    results: Mapping[str, PermutationResult],
    intervals: Mapping[str, ConfidenceInterval],
    options: Namespace,
) -> Report:
    first = next(iter(results.values()))
    columns = ["term", "estimate", "std error", first.statistic_name, "p", "MC error"]
    if intervals:
        columns += [f"{100 * options.conf_int:g}% {end}" for end in ("low", "high")]
    rows: list[list[Cell]] = []
    for name, result in results.items():
        column = model.names.index(name)
        estimate, error = float(model.params[column]), float(model.std_errors[column])
        tested = [result.statistic, result.pvalue, result.mc_error]
        rows.append([name, estimate, error, *tested, *intervals.get(name, ())])

    lines = merged_notes({name: result._report().notes for name, result in results.items()})
    if options.value != 0 or options.alternative != "two-sided":
        lines.insert(
            0, f"Null: the coefficient is {options.value:g}. Alternative: {options.alternative}."
        )
    return _with_fit(
        Report(f"Permutation tests ({first.method})", columns, rows, lines), model, options
    )
