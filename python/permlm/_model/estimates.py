"""What a fit found."""

from dataclasses import dataclass, field
from typing import Any

from .._checks import Floats
from .data import Data
from .errors import Errors


@dataclass(frozen=True, repr=False, eq=False)
class Estimates:
    """`Model` explains the public fields."""

    names: tuple[str, ...]
    params: Floats
    std_errors: Floats
    errors: Errors
    sigma: float
    loglik: float
    residuals: Floats
    innovations: Floats
    nobs: int
    df_resid: int
    converged: bool
    iterations: int
    intercept_sd: float | None = field(default=None, kw_only=True)
    group_sds: dict[Any, float] | None = field(default=None, kw_only=True)

    _sds: tuple[float, ...] = field(default=(), kw_only=True)
    _data: Data = field(kw_only=True)
    _requested: Errors = field(kw_only=True)
    _at_boundary: bool = field(kw_only=True)
    _degeneracy: str | None = field(kw_only=True)
    """Why no test is possible, if none is."""
