"""What a command found, and the records that stand for results in JSON."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .._display import Report
from .._model.errors import ARMA, Errors, describe, is_estimate
from .._model.model import Model
from .._permutation.result import PermutationResult, Resampled

Record = dict[str, Any]


@dataclass(frozen=True)
class Answer:
    reports: Sequence[Report]
    record: Record
    panels: Sequence[Callable[..., object]] = ()
    """Each draws one panel of the plot on the axes `ax`."""
    status: int = 0


def attributes(result: object, *names: str) -> Record:
    """JSON keys are named as the API's attributes are."""
    return {name: getattr(result, name) for name in names}


def model_record(model: Model, formula: str) -> Record:
    ar, ma = (model.errors.ar, model.errors.ma) if model.errors else ((), ())
    estimator = (
        model.errors.method if model.errors is not None and is_estimate(model.errors) else None
    )
    rows = zip(model.names, model.params, model.std_errors, strict=True)
    return {
        "formula": formula,
        **attributes(model, "nobs", "df_resid", "sigma", "loglik", "converged"),
        "errors": {"process": describe(model.errors), "ar": ar, "ma": ma, "estimator": estimator}
        | _seasonal(model.errors),
        "coefficients": [
            {"term": name, "estimate": estimate, "std_error": error}
            for name, estimate, error in rows
        ],
    }


def _seasonal(errors: Errors) -> Record:
    if not isinstance(errors, ARMA) or errors.seasonal is None:
        return {}
    return attributes(errors, "seasonal_ar", "seasonal_ma") | {"period": errors.seasonal[2]}


def draws_record(result: Resampled) -> Record:
    return attributes(result, "method", "shuffle", "n_resamples", "exact")


def test_record(term: str, result: PermutationResult) -> Record:
    found = attributes(result, "statistic_name", "statistic", "df", "pvalue", "mc_error", "refit")
    return {"term": term, **found, **draws_record(result)}
