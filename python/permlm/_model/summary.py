"""The coefficient table of a model, and the notes on how it was fitted."""

import numpy as np

from .. import _core
from .._checks import listed
from .._display import Report
from .errors import ESTIMATORS, describe, is_estimate, is_estimated, spelt_parameters
from .estimates import Estimates

# The exact p-value costs in proportion to the rows times (columns + 4)^2; this is a few tenths of
# a second.
QUICK_DURBIN_WATSON = 10**7


def report(model: Estimates) -> Report:
    from scipy.special import stdtr

    cause = model._degeneracy
    t = np.full(len(model.params), np.nan) if cause else model.params / model.std_errors
    columns = (model.params, model.std_errors, t, 2 * stdtr(model.df_resid, -np.abs(t)))
    rows = list(zip(model.names, *(column.tolist() for column in columns), strict=True))
    source = model._data.source
    lines = notes(model)
    if not cause and (model.errors is not None or model._data.timeline.period):
        lines.append(f"Durbin-Watson on least-squares residuals: {_durbin_watson(model)}.")
    if cause:
        lines.append(f"No test is possible: {cause}.")
    elif is_estimate(model.errors):
        lines.append(
            "The t-tests take the estimated errors as known, and reject too often in short series."
        )
    title = source.formula if source else "Linear model"
    return Report(title, ("term", "estimate", "std error", "t", "p (t-test)"), rows, lines)


def notes(model: Estimates) -> list[str]:
    restricted = (
        is_estimated(model._requested)
        and model.errors is not None
        and model.errors.method == "reml"
    )
    lines = [
        f"Rows: {_rows(model)}.",
        f"Errors: {_errors(model)}.",
        f"Sigma {model.sigma:.4g} on {model.df_resid} degrees of freedom; "
        f"{'restricted ' if restricted else ''}log-likelihood {model.loglik:.3f}.",
    ]
    source = model._data.source
    if source and source.aliased:
        lines.append(f"Aliased by empty cells, and left out: {listed(source.aliased)}.")
    if absorbed := [term.name for term in model._data.design.absorbed]:
        lines.append(f"Absorbed by the fixed effects, and left out: {listed(absorbed)}.")
    return lines + list(source.notes if source else ())


def _durbin_watson(model: Estimates) -> str:
    data = model._data
    if model.nobs * (len(model.names) + 4) ** 2 > QUICK_DURBIN_WATSON:
        return "left out for its cost; call durbin_watson"
    try:
        test = _core.SerialTest(_core.Design(data.X, data.steps), _core.Alternative.greater)
        observed, pvalue = test.exact(data.y)
    except ValueError:
        return "undefined for these rows"
    shown = f"= {pvalue:.4g}" if pvalue > 1e-300 else "< 1e-300"
    return f"{observed:.4g}, exact p {shown} against positive autocorrelation"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _rows(model: Estimates) -> str:
    source, steps = model._data.source, model._data.steps
    parts = [f"{model.nobs:,} used"]
    if source and len(source.table) > model.nobs:
        parts.append(f"{len(source.table) - model.nobs:,} dropped for missing values")
    if (series := int((steps == 0).sum())) > 1:
        parts.append(_counted(series, "panel"))
    if period := model._data.timeline.period:
        parts.append(f"time step {period}")
    if (period or model.errors is not None) and (gaps := int((steps > 1).sum())):
        parts.append(_counted(gaps, "gap"))
    return ", ".join(parts)


def _errors(model: Estimates) -> str:
    errors = model.errors
    if errors is None:
        return describe(errors)
    digits = 7 if model._at_boundary or not model.converged else 4
    how = "fixed at an estimate" if is_estimate(model.errors) else "fixed"
    if is_estimated(model._requested):
        state = "converged" if model.converged else "did not converge"
        if model.converged and model._at_boundary:
            state = "ran into the boundary"
        how = f"{ESTIMATORS[errors.method]}, {state}"
    if errors._is_automatic:
        how = f"chosen automatically; {how}"
    return f"{describe(errors)} with {spelt_parameters(errors, digits) or 'no terms'} ({how})"
