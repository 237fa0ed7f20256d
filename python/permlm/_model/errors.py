"""The error processes: AR(1) and ARMA, fixed or to be estimated."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Integers
from .labels import common_index
from .timeline import make_timeline

Coefficients = tuple[float, ...]

ESTIMATORS = {
    "reml": "REML",
    "ml": "maximum likelihood",
    "prais-winsten": "iterated Prais-Winsten",
    "two-step": "two-step Prais-Winsten",
    "cochrane-orcutt": "iterated Cochrane-Orcutt",
}


class ErrorProcess(ABC):
    """u[t] = ar[0] u[t-1] + ... + e[t] + ma[0] e[t-1] + ..., with independent innovations e."""

    method: str
    _is_estimate = False
    """Whether a fit gave the parameters, which are then not to be taken as known in silence."""

    @property
    @abstractmethod
    def _orders(self) -> tuple[int, int]: ...

    @property
    @abstractmethod
    def _known(self) -> tuple[Coefficients, Coefficients] | None: ...

    @abstractmethod
    def _fields(self, ar: Sequence[float], ma: Sequence[float]) -> dict[str, Any]: ...

    def _fitted(self, ar: Sequence[float], ma: Sequence[float], estimate: bool = True) -> Self:
        # Not checked anew: an estimate on the boundary may fail the check by rounding.
        fitted = copy.copy(self)
        vars(fitted).update(self._fields(ar, ma), _is_estimate=estimate)
        return fitted

    def _coefficients(self) -> tuple[Coefficients, Coefficients]:
        if self._known is None:
            raise ValueError(
                f"{self!r} has no parameters yet; give them, as in AR1(0.5), or use a fitted "
                "model's `errors`"
            )
        return self._known

    def acf(self, nlags: int) -> Floats:
        """The autocorrelations at lags 0 to `nlags`.

        >>> AR1(0.5).acf(2).tolist()
        [1.0, 0.5, 0.25]
        """
        nlags = _checks.integer("nlags", nlags, 0, 10**8)
        covariances = _core.autocovariances(*self._coefficients(), nlags)
        return covariances / float(covariances[0])

    def whiten(self, values: ArrayLike, *, time: Any = None, panel: Any = None) -> Floats:
        """The innovations of each column, with rows in the order given.

        This is the solve with the Cholesky factor of the covariance at unit innovation variance.
        `time` and `panel` hold a value for each row, as in `fit_arrays`.

        >>> AR1(0.6).whiten([10, 10, 10]).round(9).tolist()
        [8.0, 4.0, 4.0]
        """
        return self._transform(_core.whiten, values, time, panel)

    def recolour(self, values: ArrayLike, *, time: Any = None, panel: Any = None) -> Floats:
        """The series that have these innovations: the inverse of `whiten`."""
        return self._transform(_core.recolour, values, time, panel)

    def _transform(
        self,
        transform: Callable[[Floats, Coefficients, Coefficients, Integers], Floats],
        values: ArrayLike,
        time: Any,
        panel: Any,
    ) -> Floats:
        array = _checks.floats("values", values)
        if array.ndim == 0 or array.size == 0:
            raise ValueError(f"values must have a row for each time, not shape {array.shape}")
        columns = _checks.finite("values", array.reshape(len(array), -1))
        index = common_index({"values": values, "time": time, "panel": panel})
        timeline = make_timeline(len(array), time, panel, index)
        timeline.warn_if_against_dates()
        result = transform(timeline.sorted(columns), *self._coefficients(), timeline.steps)
        return timeline.unsorted(result).reshape(array.shape)


@dataclass(frozen=True)
class AR1(ErrorProcess):
    """First-order autoregressive errors.

    A number fixes `rho`. With None it is estimated by `method`: "reml", "ml", "prais-winsten"
    (iterated), "two-step" or "cochrane-orcutt".
    """

    rho: float | None = None
    method: str = field(default="reml", kw_only=True)

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, ESTIMATORS)
        if self.rho is not None:
            rho = _checks.number("rho of a stationary AR(1) process", self.rho, -1, 1)
            object.__setattr__(self, "rho", rho)

    @property
    def ar(self) -> Coefficients | None:
        return None if self.rho is None else (self.rho,)

    @property
    def ma(self) -> Coefficients:
        return ()

    @property
    def _orders(self) -> tuple[int, int]:
        return 1, 0

    @property
    def _known(self) -> tuple[Coefficients, Coefficients] | None:
        return None if self.ar is None else (self.ar, ())

    def _fields(self, ar: Sequence[float], ma: Sequence[float]) -> dict[str, Any]:
        return {"rho": ar[0]}


@dataclass(frozen=True, init=False)
class ARMA(ErrorProcess):
    """Autoregressive moving-average errors, with the signs of R and statsmodels.

    `ARMA(p, q)` is estimated by `method`, "reml" or "ml". `ARMA(ar=[...], ma=[...])` is fixed, and
    must be stationary and invertible.
    """

    p: int
    q: int
    ar: Coefficients | None
    ma: Coefficients | None
    method: str

    def __init__(
        self,
        p: int | None = None,
        q: int | None = None,
        *,
        ar: ArrayLike | None = None,
        ma: ArrayLike | None = None,
        method: str = "reml",
    ) -> None:
        if (p is None and q is None) == (ar is None and ma is None):
            raise TypeError(
                "give either the orders to estimate, as in ARMA(1, 1), or fixed coefficients, as "
                "in ARMA(ar=[0.5], ma=[0.3])"
            )
        known = None if p or q else (_polynomial("ar", ar), _polynomial("ma", ma))
        orders = (p or 0, q or 0) if known is None else map(len, known)
        for name, order in zip("pq", orders, strict=True):
            vars(self)[name] = _checks.integer(f"the ARMA order {name}", order, 0, _core.max_order)
        vars(self)["ar"], vars(self)["ma"] = known or (None, None)
        vars(self)["method"] = _checks.choice("method", method, ("reml", "ml"))
        if not _core.is_stationary(self.ar or ()):
            raise ValueError(
                f"ar={self.ar} is non-stationary: every root of 1 - ar[0] z - ar[1] z^2 - ... must "
                "lie outside the unit circle; correct it, or difference the data"
            )
        if not _core.is_stationary([-value for value in self.ma or ()]):
            raise ValueError(
                f"ma={self.ma} is not invertible: every root of 1 + ma[0] z + ma[1] z^2 + ... must "
                "lie outside the unit circle; reciprocal roots give the same correlations"
            )

    @property
    def rho(self) -> float | None:
        """The autocorrelation at lag one."""
        return None if self._known is None else float(self.acf(1)[1])

    @property
    def _orders(self) -> tuple[int, int]:
        return self.p, self.q

    @property
    def _known(self) -> tuple[Coefficients, Coefficients] | None:
        return None if self.ar is None or self.ma is None else (self.ar, self.ma)

    def _fields(self, ar: Sequence[float], ma: Sequence[float]) -> dict[str, Any]:
        return {"ar": tuple(ar), "ma": tuple(ma)}


def _polynomial(name: str, values: ArrayLike | None) -> Coefficients:
    array = np.atleast_1d(_checks.floats(name, () if values is None else values))
    if array.ndim > 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of finite coefficients, not {values!r}")
    return tuple(array.tolist())


Errors = AR1 | ARMA | None


def check_errors(errors: object, name: str = "errors") -> Errors:
    if errors is None or isinstance(errors, AR1 | ARMA):
        return errors
    raise TypeError(f"{name} must be None, AR1(...) or ARMA(...), not {errors!r}")


def is_estimated(errors: Errors) -> bool:
    return errors is not None and errors._known is None


def is_estimate(errors: Errors) -> bool:
    return errors is not None and errors._is_estimate


def as_given(errors: Errors) -> Errors:
    """The same process as a truth, whose parameters are known wherever they came from."""
    if errors is None or not errors._is_estimate:
        return errors
    return errors._fitted(*coefficients(errors), estimate=False)


def warn_if_estimate(errors: Errors) -> None:
    if is_estimate(errors):
        request = "AR1()" if isinstance(errors, AR1) else describe(errors)
        _checks.warn(
            "these errors are a fitted model's estimate, and tests that take them as known reject "
            f"too often in short series; pass errors={request} to estimate them in each draw or, "
            "if they come from other data, write their parameters out"
        )


def coefficients(errors: Errors) -> tuple[Coefficients, Coefficients]:
    return ((), ()) if errors is None else errors._coefficients()


def core_errors(errors: Errors) -> _core.ErrorModel:
    if errors is None or not is_estimated(errors):
        return _core.ErrorModel.known(*coefficients(errors))
    estimator = _core.Estimator[errors.method.replace("-", "_")]
    return _core.ErrorModel.estimated(*errors._orders, estimator)


def describe(errors: Errors) -> str:
    if errors is None:
        return "independent"
    return "AR(1)" if isinstance(errors, AR1) else f"ARMA({errors.p}, {errors.q})"
