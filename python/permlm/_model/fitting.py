"""Fitting a model to a table or to arrays."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._checks import warn
from .data import Data, data_from_arrays
from .errors import Errors, check_errors, core_errors, describe, is_estimated, warn_if_estimate
from .model import Model


def fit(
    formula: str,
    data: Any,
    *,
    errors: Errors = None,
    time: str | None = None,
    panel: str | None = None,
) -> Model:
    """Fit a linear model given by a formula.

    Parameters
    ----------
    formula
        It means what it means in R, as in "log(y) ~ x + a * b", or is refused. It may hold Python
        code, so never take one from a stranger.
    data
        A pandas, polars or pyarrow table, or a dict of columns. A row with a missing value is
        dropped, with a warning, and leaves a gap in time.
    errors
        `AR1(...)` or `ARMA(...)`, fixed or to be estimated. None means independent.
    time
        The column or index level of integers, dates or periods that orders the rows. Without it,
        rows are consecutive periods as they come.
    panel
        The column or index level that tells independent series apart. They share the error
        parameters.

    Examples
    --------
    >>> import permlm
    >>> data = permlm.datasets.icecream()
    >>> model = permlm.fit("cons ~ income + price + temp", data, errors=permlm.AR1())
    >>> round(model.errors.rho, 3)
    0.911
    """
    from .formula.design import data_from_formula

    errors = check_errors(errors)
    return fit_data(data_from_formula(formula, data, time, panel), errors)


def fit_arrays(
    y: ArrayLike,
    X: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    errors: Errors = None,
    time: Any = None,
    panel: Any = None,
) -> Model:
    """Fit a linear model to a response and regressors as they are: no intercept is added.

    `names` labels the columns, by default "x0", "x1", ... `time` and `panel` hold a value for each
    row. Missing values are refused. Otherwise as `fit`.

    >>> import permlm
    >>> permlm.fit_arrays([1, 3, 2, 6], [[1, 0], [1, 0], [1, 1], [1, 1]]).params.round(9).tolist()
    [2.0, 2.0]
    """
    errors = check_errors(errors)
    return fit_data(data_from_arrays(y, X, names, time, panel), errors)


def fit_data(data: Data, errors: Errors) -> Model:
    warn_if_estimate(errors)
    if errors is not None:
        data.timeline.warn_if_against_dates()
    try:
        found = _core.fit(data.y, data.X, data.steps, core_errors(errors))
    except ValueError:
        data.design.require_full_rank()  # The core knows the columns by number only.
        raise
    ar, ma = found.pop("ar"), found.pop("ma")
    for name in ("residuals", "innovations"):
        found[name] = data.timeline.unsorted(found[name])
    model = Model(
        names=data.design.names,
        errors=errors._fitted(ar, ma) if errors is not None and is_estimated(errors) else errors,
        nobs=len(data.y),
        _data=data,
        _requested=errors,
        _at_boundary=found.pop("at_boundary"),
        _perfect=found.pop("perfect"),
        **found,
    )
    if model._perfect:
        warn(f"the standard errors mean nothing: {model._degeneracy}")
    elif model._at_boundary or not model.converged:
        trouble = (
            "ran into the boundary"
            if model.converged
            else f"did not converge in {model.iterations} iterations"
        )
        warn(f"the {describe(errors)} estimate {trouble}: {_cause(ar, ma)}")
    return model


def _cause(ar: list[float], ma: list[float]) -> str:
    def near_unit_root(polynomial: list[float]) -> bool:
        return not _core.is_stationary([c * 1.001 ** (k + 1) for k, c in enumerate(polynomial)])

    if near_unit_root(ar) or not ma:
        return (
            "the residuals look non-stationary (a unit root), as with trending series in levels, "
            "and the AR part was kept inside its range; add a trend or difference the data"
        )
    if near_unit_root([-value for value in ma]):
        return (
            "the MA part has a unit root, as with short or over-differenced series or too high an "
            "order; try a simpler error model"
        )
    return "the likelihood is nearly flat, as when AR and MA roots cancel; try lower orders"
