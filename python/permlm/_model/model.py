"""The fitted model, and what tests may know of it."""

from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._display import Report, Result
from .._messages import Message
from .data import Data
from .error_model import ErrorModel
from .errors import Errors, describe, with_estimate
from .estimates import Estimates
from .summary import report


@dataclass(frozen=True, repr=False, eq=False)
class Model(Estimates, Result):
    """A linear model fitted by generalised least squares. `fit` and `fit_arrays` make one."""

    def summary(self) -> "Summary":
        """The coefficient table with notes on the fit, as text."""
        return Summary(self._report())

    def _report(self) -> Report:
        return report(self)

    def _from_first_version(self) -> dict[str, Any]:
        vars(self).pop("_whitened", None)
        named = (self.errors and self.errors._parameters) or {}
        flat = vars(self).pop("_perfect") or self._data.y.min() == self._data.y.max()
        return {
            "errors": with_estimate(self._requested, sum(named.values(), ())),
            "_degeneracy": "the response is constant or the model is a perfect fit"
            if flat
            else None,
        }


class Summary(str):
    """Text that shows as a table in a notebook."""

    _table: Report

    def __new__(cls, table: Report) -> "Summary":
        summary = super().__new__(cls, table.text())
        summary._table = table
        return summary

    def __getnewargs__(self) -> tuple[Any]:
        return (self._table,)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._table.html()

    def to_pandas(self) -> Any:
        """The coefficient table, at full precision."""
        return self._table.to_pandas()


def data_of(model: Model) -> Data:
    return model._data


def requested_errors(model: Model) -> Errors:
    return model._requested


def testable(model: object) -> Data:
    """The first step of every test."""
    if not isinstance(model, Model):
        raise TypeError(
            f"model must come from permlm.fit or fit_arrays, not be a {type(model).__name__}"
        )
    if model._degeneracy:
        raise ValueError(model._degeneracy)
    return model._data


def require_plain(model: Model, caller: str) -> None:
    """For the analyses of a stationary series on a regular grid."""
    errors = fitted_errors(model)
    if errors.layers or errors.sds or (errors.process and errors.process._spacing != "regular"):
        raise ValueError(
            f"{caller} takes no weights, variance groups, random intercept, Error() or CAR1 "
            "errors; fit the model without them"
        )


def fitted_errors(model: Model) -> ErrorModel:
    return ErrorModel(model.errors, model._data.layers, model._sds)


def errors_to_test(model: Model, refit: bool | None, clusters: Any = None) -> ErrorModel:
    """The request, which each draw estimates anew, unless `refit` is False or there is none.

    A test of clusters needs no more than a working model, so it takes the estimate.
    """
    if not (clusters is None if refit is None else _checks.flag("refit", refit)):
        return fitted_errors(model)
    request = ErrorModel(model._requested, model._data.layers)
    if refit and not request.is_request:
        raise ValueError(
            Message(
                "nothing_to_refit",
                "{refit=true} estimates the errors anew in each draw, but this model's are "
                "{state}; fit it with errors='auto', AR1() or ARMA(p, q)",
                state="fixed" if model.errors else describe(None),
            )
        )
    return request
