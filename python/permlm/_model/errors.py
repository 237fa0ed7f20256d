"""The error processes: AR(1) and ARMA, fixed or to be estimated."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats
from .._engine import Recipe
from .._stored import Stored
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


class ErrorProcess(Stored, ABC):
    """A family of the core's, with its parameters or with the method that is to estimate them."""

    method: str
    _family = "arma"
    _is_estimate = False
    """Whether a fit gave the parameters, which are then not to be taken as known in silence."""
    _drops_first_rows = False

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @property
    @abstractmethod
    def _orders(self) -> tuple[int, ...]: ...

    @property
    @abstractmethod
    def _parameters(self) -> dict[str, Coefficients] | None:
        """By name, in the core's order. None if they are yet to be estimated."""

    @abstractmethod
    def _fields(self, parameters: Sequence[float]) -> dict[str, Any]:
        """The attributes that hold the core's parameters."""

    @abstractmethod
    def _reference(self) -> dict[str, Any]:
        """The keywords that stand for it in `permlm.reference`."""

    def _marked(self, **fields: Any) -> Self:
        # Not checked anew: an estimate on the boundary may fail the check by rounding.
        marked = copy.copy(self)
        vars(marked).update(fields)
        return marked

    def acf(self, nlags: int) -> Floats:
        """The autocorrelations at lags 0 to `nlags`.

        >>> AR1(0.5).acf(2).tolist()
        [1.0, 0.5, 0.25]
        """
        nlags = _checks.integer("nlags", nlags, 0, 10**8)
        covariances = covariance(self).autocovariances(nlags)
        return covariances / float(covariances[0])

    def whiten(self, values: ArrayLike, *, time: Any = None, panel: Any = None) -> Floats:
        """The innovations of each column, with rows in the order given.

        This is the solve with the Cholesky factor of the covariance at unit innovation variance.
        `time` and `panel` hold a value for each row, as in `fit_arrays`.

        >>> AR1(0.6).whiten([10, 10, 10]).round(9).tolist()
        [8.0, 4.0, 4.0]
        """
        return self._transform(covariance(self).whiten, values, time, panel)

    def recolour(self, values: ArrayLike, *, time: Any = None, panel: Any = None) -> Floats:
        """The series that have these innovations: the inverse of `whiten`."""
        return self._transform(covariance(self).recolour, values, time, panel)

    @staticmethod
    def _transform(transform: Any, values: ArrayLike, time: Any, panel: Any) -> Floats:
        array = _checks.floats("values", values)
        if array.ndim == 0 or array.size == 0:
            raise ValueError(f"values must have a row for each time, not shape {array.shape}")
        columns = _checks.finite("values", array.reshape(len(array), -1))
        index = common_index({"values": values, "time": time, "panel": panel})
        timeline = make_timeline(len(array), time, panel, index)
        timeline.warn_if_against_dates()
        result = transform(timeline.sorted(columns), timeline.steps)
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
    def _name(self) -> str:
        return "AR(1)"

    @property
    def _orders(self) -> tuple[int, ...]:
        return 1, 0

    @property
    def _parameters(self) -> dict[str, Coefficients] | None:
        return None if self.ar is None else {"rho": self.ar}

    def _fields(self, parameters: Sequence[float]) -> dict[str, Any]:
        return {"rho": parameters[0]}

    def _reference(self) -> dict[str, Any]:
        return {"order": self._orders} if self.ar is None else {"ar": self.ar}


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
        return None if self.ar is None else float(self.acf(1)[1])

    @property
    def _name(self) -> str:
        return f"ARMA({self.p}, {self.q})"

    @property
    def _orders(self) -> tuple[int, ...]:
        return self.p, self.q

    @property
    def _parameters(self) -> dict[str, Coefficients] | None:
        return None if self.ar is None or self.ma is None else {"ar": self.ar, "ma": self.ma}

    def _fields(self, parameters: Sequence[float]) -> dict[str, Any]:
        return {"ar": tuple(parameters[: self.p]), "ma": tuple(parameters[self.p :])}

    def _reference(self) -> dict[str, Any]:
        return self._parameters or {"order": self._orders}


def _polynomial(name: str, values: ArrayLike | None) -> Coefficients:
    array = np.atleast_1d(_checks.floats(name, () if values is None else values))
    if array.ndim > 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of finite coefficients, not {values!r}")
    return tuple(array.tolist())


Errors = AR1 | ARMA | None


def check_errors(errors: Any, name: str = "errors") -> Errors:
    """An estimate that is passed back is a process like any other, and costs no rows."""
    if errors is not None and not isinstance(errors, ErrorProcess):
        raise TypeError(f"{name} must be None, AR1(...) or ARMA(...), not {errors!r}")
    process: Any = errors
    return process._marked(_drops_first_rows=False) if drops_first_rows(errors) else process  # type: ignore[no-any-return]


def is_estimated(errors: Errors) -> bool:
    return errors is not None and errors._parameters is None


def is_estimate(errors: Errors) -> bool:
    return errors is not None and errors._is_estimate


def drops_first_rows(errors: Any) -> bool:
    return errors is not None and errors._drops_first_rows


def with_estimate(request: Errors, parameters: Sequence[float]) -> Errors:
    if request is None or not is_estimated(request):
        return request
    dropping = request.method == "cochrane-orcutt"
    return request._marked(
        **request._fields(parameters), _is_estimate=True, _drops_first_rows=dropping
    )


def as_given(errors: Errors) -> Errors:
    """The same process as a truth, whose parameters are known wherever they came from."""
    return errors and errors._marked(_is_estimate=False, _drops_first_rows=False)


def core_errors(errors: Errors) -> Recipe[Any]:
    if errors is None:
        return Recipe(_core.Covariance, family="arma", orders=(0, 0), parameters=())
    family = {"family": errors._family, "orders": errors._orders}
    if (named := errors._parameters) is None:
        estimator = _core.Estimator[errors.method.replace("-", "_")]
        return Recipe(_core.CovarianceModel, estimator=estimator, **family)
    return Recipe(
        _core.Covariance,
        parameters=sum(named.values(), ()),
        estimated=errors._is_estimate,
        drops_first_rows=errors._drops_first_rows,
        **family,
    )


def covariance(errors: Any) -> _core.Covariance:
    if is_estimated(errors):
        raise ValueError(
            f"{errors!r} has no parameters yet; give them, as in AR1(0.5), or use a fitted model's "
            "`errors`"
        )
    known: _core.Covariance = core_errors(errors)()
    return known


def describe(errors: Errors) -> str:
    return "independent" if errors is None else errors._name


def spelt_parameters(errors: Errors, digits: int = 4) -> str:
    named = (errors and errors._parameters) or {}
    return " and ".join(
        f"{name} = {', '.join(f'{value:.{digits}g}' for value in values)}"
        for name, values in named.items()
        if values
    )
