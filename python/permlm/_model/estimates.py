"""What a fit found."""

from dataclasses import dataclass, field
from typing import Any

from .._checks import Floats
from .data import Data
from .errors import Errors


@dataclass(frozen=True, repr=False, eq=False)
class Estimates:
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
    intercept_sd: float | None = field(default=None, kw_only=True)
    """The standard deviation of the random intercept, if there is one."""
    group_sds: dict[Any, float] | None = field(default=None, kw_only=True)
    """With `variance_groups`, each group's `sigma`. The model's own is that of the first."""

    _sds: tuple[float, ...] = field(default=(), kw_only=True)
    _data: Data = field(kw_only=True)
    _requested: Errors = field(kw_only=True)
    _at_boundary: bool = field(kw_only=True)
    _degeneracy: str | None = field(kw_only=True)
    """Why no test is possible, if none is."""
