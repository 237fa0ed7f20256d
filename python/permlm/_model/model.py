"""The fitted model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Floats, read_only
from .._display import Report, Result
from .data import Data
from .errors import Errors, coefficients, is_estimate, is_estimated


@dataclass(frozen=True, repr=False, eq=False)
class Model(Result):
    """A linear model fitted by generalised least squares. `fit` and `fit_arrays` make one."""

    names: tuple[str, ...]
    params: Floats
    std_errors: Floats
    errors: Errors
    """With its parameters filled in; None if the errors are independent."""
    sigma: float
    """The standard deviation of the innovations, with divisor `df_resid`."""
    loglik: float
    """Gaussian, with all constants; restricted under REML."""
    residuals: Floats
    """In the caller's order, without the rows that were dropped."""
    innovations: Floats
    """The whitened residuals, in the same order."""
    nobs: int
    df_resid: int
    converged: bool
    iterations: int
    """Of the estimator of the errors; 0 if there was nothing to estimate."""

    _data: Data = field(kw_only=True)
    _requested: Errors = field(kw_only=True)
    _at_boundary: bool = field(kw_only=True)
    _perfect: bool = field(kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.params, self.std_errors, self.residuals, self.innovations):
            read_only(array)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.errors is not None and self._estimated:
            vars(self)["errors"] = self.errors._fitted(*coefficients(self.errors))
        self.__post_init__()

    def summary(self) -> "Summary":
        """The coefficient table with notes on the fit, as text."""
        return Summary(self._report())

    def _report(self) -> Report:
        from .summary import report

        return report(self)

    @property
    def _estimated(self) -> bool:
        return is_estimated(self._requested)

    @property
    def _plug_in(self) -> bool:
        """Whether the errors' parameters are an estimate, made here or by another model."""
        return is_estimate(self.errors)

    @property
    def _whitened_rows(self) -> NDArray[np.bool_] | slice:
        """Cochrane-Orcutt leaves out the first row of each series."""
        dropping = self.df_resid < self.nobs - len(self.names)
        return self._data.steps > 0 if dropping else slice(None)

    def _whiten(self, columns: Floats) -> Floats:
        """Columns in time order, transformed as the fit's were."""
        whitened = _core.whiten(columns, *coefficients(self.errors), self._data.steps)
        return whitened[self._whitened_rows]

    @cached_property
    def _whitened(self) -> tuple[Floats, Floats]:
        return self._whiten(self._data.y), self._whiten(self._data.X)

    @cached_property
    def _degeneracy(self) -> str | None:
        if self.df_resid == 0:
            return _core.no_residual_df
        constant = self._data.y.min() == self._data.y.max()
        return _core.no_variation if self._perfect or constant else None

    def _require_variation(self) -> None:
        if cause := self._degeneracy:
            raise ValueError(cause)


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


def testable(model: object) -> Model:
    """The first step of every test."""
    if not isinstance(model, Model):
        raise TypeError(
            f"model must come from permlm.fit or fit_arrays, not be a {type(model).__name__}"
        )
    model._require_variation()
    return model
