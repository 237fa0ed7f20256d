"""The fitted model, and what tests may know of it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._display import Report, Result
from .._messages import Message
from .data import Data
from .error_model import ErrorModel
from .errors import Errors, describe, is_estimated, with_estimate
from .estimates import Estimates
from .prediction import Prediction, fitted_rows, new_rows, predict
from .summary import report


@dataclass(frozen=True, repr=False, eq=False)
class Model(Estimates, Result):
    """A linear model fitted by generalised least squares. `fit` and `fit_arrays` make one.

    Attributes
    ----------
    names
        Of the columns of the design.
    params, std_errors
        The coefficients and their standard errors, in the order of `names`.
    errors
        The error process with its parameters filled in, or None if the errors are independent.
    sigma
        The standard deviation of the innovations, with divisor `df_resid`.
    loglik
        The Gaussian log-likelihood with all its constants. Under REML it is the restricted one.
    residuals
        The response less the fit, in the order of your rows, without those that were dropped.
    innovations
        The whitened residuals, in the same order. They should look independent.
    nobs, df_resid
        The number of rows used, and that less the number of columns.
    converged, iterations
        Whether the estimator of the errors converged, and in how many steps. With nothing to
        estimate they are True and 0.
    intercept_sd
        The standard deviation of the random intercept, or None.
    group_sds
        With `variance_groups`, a dict of each group's `sigma`. The model's own is that of the
        first.

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> model = permlm.fit("level ~ year", lake, errors=permlm.AR1())
    >>> model.names, model.nobs, round(model.errors.rho, 2)
    (('Intercept', 'year'), 98, 0.82)
    """

    def summary(self) -> "Summary":
        """The coefficient table with notes on the fit, as text.

        Returns
        -------
        Summary
            It prints as a table, and has `to_pandas`.
        """
        return Summary(self._report())

    @property
    def fitted(self) -> Floats:
        """The regression's values, with any offset, in the order of the `residuals`."""
        data = self._data
        offset = data.source.offset if data.source else 0
        return _checks.read_only(data.timeline.unsorted(data.design.times(self.params)) + offset)

    @property
    def cov_params(self) -> Floats:
        """The estimated covariance matrix of `params`."""
        data = self._data
        if self.df_resid == 0:
            return np.outer(self.std_errors, self.std_errors)
        return _core.coefficient_covariance(data.y, data.bare(), fitted_errors(self).made())

    @property
    def aic(self) -> float:
        """Akaike's criterion, as in R: sigma and the errors' estimated parameters count too.

        Under REML it compares only models with the same regressors.
        """
        return 2 * self._parameter_count - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, likewise. Under REML the rows count as `df_resid`, as in nlme."""
        request = ErrorModel(self._requested, self._data.layers)
        rows = self.df_resid + len(self.params) * (not request.is_restricted)
        return math.log(rows) * self._parameter_count - 2 * self.loglik

    @property
    def _parameter_count(self) -> int:
        process = (
            self.errors._core_parameters if self.errors and is_estimated(self._requested) else ()
        )
        return len(self.params) + 1 + len(process) + len(self._sds)

    def predict(
        self,
        data: Any = None,
        *,
        level: float = 0.95,
        observation: bool = False,
        forecast: bool | None = None,
        time: Any = None,
        panel: Any = None,
        weights: Any = None,
        variance_groups: Any = None,
    ) -> Prediction:
        """The mean response in new rows, with standard errors and t intervals.

        A row whose time is after the last of its series is a forecast. It adds what the residuals
        foretell of its error, and its interval is for the observation and not for the mean.

        Parameters
        ----------
        data
            A table with the columns that the formula's right side uses; for `fit_arrays`, a matrix
            like `X`. By default the fitted rows.
        level
            Of the intervals.
        observation
            Whether every interval is for a new observation.
        forecast
            False gives the regression alone in every row. True says that every row comes after the
            last, so that rows without times are taken as the next periods.
        time, panel, weights, variance_groups
            A value for each row. By default, the columns of `data` that have the names that `fit`
            was given.

        Returns
        -------
        Prediction
            With the arrays `mean`, `std_error`, `low` and `high`.

        Examples
        --------
        >>> import permlm
        >>> lake = permlm.datasets.lake_huron()
        >>> model = permlm.fit("level ~ year", lake, errors=permlm.AR1(), time="year")
        >>> ahead = model.predict({"year": [1973, 1980]})
        >>> ahead.mean.round(1).tolist(), ahead.std_error.round(1).tolist()
        ([579.6, 578.4], [0.7, 1.4])
        """
        fitted, level = testable(self), _checks.number("level", level, 0, 1)
        labels = {
            "time": time,
            "panel": panel,
            "weights": weights,
            "variance_groups": variance_groups,
        }
        given = {role: values for role, values in labels.items() if values is not None}
        rows = fitted_rows(fitted) if data is None else new_rows(fitted, data, given)
        forecast = None if forecast is None else _checks.flag("forecast", forecast)
        observation = _checks.flag("observation", observation)
        return predict(fitted, fitted_errors(self), rows, level, forecast, observation)

    def _report(self) -> Report:
        return report(self)

    def _from_first_version(self) -> dict[str, Any]:
        vars(self).pop("_whitened", None)
        if source := self._data.source:
            vars(self._data.design).setdefault("aliased", vars(source).pop("aliased", ()))
        named = (self.errors and self.errors._parameters) or {}
        flat = vars(self).pop("_perfect") or self._data.y.min() == self._data.y.max()
        return {
            "errors": with_estimate(self._requested, sum(named.values(), ())),
            "_degeneracy": "the response is constant or the model is a perfect fit"
            if flat
            else None,
        }


class Summary(str):
    """The outcome of `Model.summary`: text that shows as a table in a notebook."""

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
    if not fitted_errors(model).is_plain:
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
