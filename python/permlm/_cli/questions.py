"""`permlm pairwise` and `permlm predict`."""

from argparse import Namespace
from functools import partial

from .. import plot
from .._display import Report
from .._permutation.pairwise import pairwise
from .._reading.table import Table
from .answer import Answer, attributes, model_record
from .coefficients import scheme_of, table_answer, with_fit
from .inputs import fit_model, new_rows


def run_pairwise(table: Table, options: Namespace) -> Answer:
    model = fit_model(table, options)
    asked = attributes(options, "control", "by", "average", "conf_int", "alternative")
    found = pairwise(model, options.factor, **asked, **scheme_of(options))
    means = list(zip(found.levels, found.mean.tolist(), found.mean_std_error.tolist(), strict=True))
    answer = table_answer(found, model, options)
    return Answer(
        [Report("Marginal means", ("level", "mean", "std error"), means), *answer.reports],
        answer.record
        | {"means": [dict(zip(("level", "mean", "std_error"), row, strict=True)) for row in means]},
        answer.panels,
    )


def run_predict(table: Table, options: Namespace) -> Answer:
    model = fit_model(table, options)
    with new_rows(table, model, options) as rows:
        found = model.predict(rows, **attributes(options, "level", "forecast", "observation"))
    arrays = attributes(found, "mean", "std_error", "low", "high", "forecast", "level")
    return Answer(
        [with_fit(found._table(len(found.mean)), model, options)],
        {"model": model_record(model, options.formula), **arrays},
        [partial(plot.fit, model, without=options.without)],
    )
