"""Formulas with R's answers, as `studies/formulas.py` makes them, and how ours compare."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import permlm
from problems import quietly

TYPES = {"double": float, "date": "datetime64[s]", "instant": "datetime64[s]"}


@dataclass(frozen=True)
class Case:
    formula: str
    data: pd.DataFrame
    answer: dict | None

    @classmethod
    def all_of(cls, tables):
        for table in tables:
            data = pd.DataFrame(
                {
                    name: pd.Categorical(spec["values"], spec["levels"])
                    if spec["kind"] == "factor"
                    else pd.Series(spec["values"], dtype=TYPES.get(spec["kind"]))
                    for name, spec in table["columns"].items()
                }
            )
            for formula, answer in zip(table["formulas"], table["answers"], strict=True):
                yield cls(formula, data, answer)


def verdict(case):
    """An outcome, with the cause of a refusal, what differs, or the tables that were compared."""
    try:
        model = quietly(permlm.fit, case.formula, case.data)
    except (ValueError, TypeError) as error:
        return ("refused" if case.answer else "refused by both"), str(error)
    if case.answer is None:
        return "refused by R", ""
    residuals = np.array(case.answer["residuals"])
    if (len(model.names), model.nobs) != (case.answer["rank"], len(residuals)):
        return "differs", f"rank {len(model.names)} on {model.nobs} rows"
    if np.abs(model.residuals - residuals).max() > 1e-6 * (1e-3 + np.abs(residuals).max()):
        return "differs", "residuals"
    compared = []
    for kind in "23":
        theirs = case.answer[kind]
        if not theirs or not any(theirs["df"]) or residuals @ residuals < 1e-12:
            continue
        table = quietly(permlm.anova, model, type=int(kind), n_resamples=1, rng=0)
        ours = [(row.df[0], row.sum_sq) for row in table.values() if row.df[0]]
        rows = [row for row in zip(theirs["df"], theirs["sum_sq"], strict=True) if row[0]]
        slack = 1e-6 * residuals @ residuals
        if len(ours) != len(rows) or not np.allclose(ours, rows, rtol=1e-5, atol=slack):
            return "differs", f"type {kind}: {ours} against {rows}"
        compared.append(f"type {kind} by {'car' if theirs['car'] else 'two regressions'}")
    return "agrees", compared + ["on more rows"] * case.answer["more_rows"]
