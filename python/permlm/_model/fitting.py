"""Fitting a model to a table or to arrays."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._checks import read_only, warn_all
from .automatic import AutoAR, Request, check_request, resolved
from .data import Data, data_from_arrays
from .errors import Errors, core_errors, with_estimate
from .model import Model


def fit(
    formula: str,
    data: Any,
    *,
    errors: Request = None,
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
        "auto" or `AutoAR(...)` if you do not know the process; else `AR1(...)` or `ARMA(...)`,
        fixed or to be estimated. None means independent.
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

    errors = check_request(errors)
    return fit_data(data_from_formula(formula, data, time, panel), errors)


def fit_arrays(
    y: ArrayLike,
    X: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    errors: Request = None,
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
    errors = check_request(errors)
    return fit_data(data_from_arrays(y, X, names, time, panel), errors)


def fit_data(data: Data, request: Errors | AutoAR) -> Model:
    errors = resolved(request, data)
    design = _core.Design(data.X, data.steps, data.design.names)
    found = _core.fit(data.y, design, core_errors(errors)())
    warn_all(found.pop("warnings"))
    for name in ("residuals", "innovations"):
        found[name] = read_only(data.timeline.unsorted(found[name]))
    return Model(
        names=data.design.names,
        errors=with_estimate(errors, found.pop("parameters")),
        nobs=len(data.y),
        _data=data,
        _requested=errors,
        **found,
    )
