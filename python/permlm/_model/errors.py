"""The error processes, fixed or to be estimated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats
from .._stored import Stored
from .labels import common_index
from .timeline import Spacing, make_timeline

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
    _is_automatic = False
    """Whether `AutoAR` chose the orders."""
    _adds_intercept = False
    """Whether it also gave the panels a random intercept."""
    _spacing: Spacing = "regular"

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

    @property
    def _core_parameters(self) -> Coefficients:
        return sum((self._parameters or {}).values(), ())

    @abstractmethod
    def _fields(self, parameters: Sequence[float]) -> dict[str, Any]:
        """The attributes that hold the core's parameters."""

    @abstractmethod
    def _reference(self) -> dict[str, Any]:
        """The keywords that stand for it in `permlm.reference`."""

    def _marked(self, **fields: Any) -> Self:
        # Not checked anew: an estimate on the boundary may fail the check by rounding.
        marked = object.__new__(type(self))
        vars(marked).update(vars(self), **fields)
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

    def _transform(self, transform: Any, values: ArrayLike, time: Any, panel: Any) -> Floats:
        array = _checks.floats("values", values)
        if array.ndim == 0 or array.size == 0:
            raise ValueError(f"values must have a row for each time, not shape {array.shape}")
        columns = _checks.finite("values", array.reshape(len(array), -1))
        index = common_index({"values": values, "time": time, "panel": panel})
        timeline = make_timeline(len(array), time, panel, index, self._spacing)
        timeline.warn_if_against_dates()
        result = transform(
            _core.Design(timeline.sorted(columns), timeline.steps, times=timeline.times)
        )
        return timeline.unsorted(result).reshape(array.shape)


@dataclass(frozen=True)
class AR1(ErrorProcess):
    """First-order autoregressive errors: each is `rho` times the one before, plus an innovation.

    Parameters
    ----------
    rho
        A number between -1 and 1 fixes it. By default it is estimated.
    method
        The estimator: "reml", "ml", "prais-winsten" (iterated), "two-step" or "cochrane-orcutt".

    References
    ----------
    Prais and Winsten (1954).

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> round(permlm.fit("level ~ year", lake, errors=permlm.AR1(method="ml")).errors.rho, 2)
    0.78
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

    Give either the orders, to estimate the process, or its coefficients.

    Parameters
    ----------
    p, q
        The AR and MA orders.
    ar, ma
        Fixed coefficients. The process must be stationary and invertible.
    method
        The estimator: "reml" or "ml".
    seasonal
        `(P, Q, period)` multiplies the polynomials by seasonal ones of these orders. For a fixed
        process P and Q are lists of coefficients, as in `([0.5], [], 12)`. A fitted process has
        them as `seasonal_ar` and `seasonal_ma`.

    References
    ----------
    Ansley (1979).

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> errors = permlm.fit("level ~ year", lake, errors=permlm.ARMA(2, 0, method="ml")).errors
    >>> [round(coefficient, 2) for coefficient in errors.ar]
    [1.0, -0.29]
    """

    p: int
    q: int
    ar: Coefficients | None
    ma: Coefficients | None
    method: str
    seasonal: tuple[int, int, int] | None = None
    """The seasonal orders and the period."""
    seasonal_ar: Coefficients | None = ()
    seasonal_ma: Coefficients | None = ()

    def __init__(
        self,
        p: int | None = None,
        q: int | None = None,
        *,
        ar: ArrayLike | None = None,
        ma: ArrayLike | None = None,
        method: str = "reml",
        seasonal: tuple[Any, Any, int] | None = None,
    ) -> None:
        if seasonal is not None and (not isinstance(seasonal, tuple | list) or len(seasonal) != 3):
            raise TypeError(f"seasonal must be (P, Q, period), as in (1, 0, 12), not {seasonal!r}")
        parts = {"p": p, "q": q, "ar": ar, "ma": ma}
        if seasonal is not None:
            for order, name, part in zip(
                "PQ", ("seasonal_ar", "seasonal_ma"), seasonal, strict=False
            ):
                if np.ndim(part) > 0 or isinstance(part, float):
                    parts[name] = part
                elif part != 0:
                    parts[order] = part
        given = {name in _ORDERS for name, part in parts.items() if part is not None}
        if len(given) != 1:
            raise TypeError(
                "give either the orders to estimate, as in ARMA(1, 1) or ARMA(1, 0, "
                "seasonal=(1, 0, 12)), or fixed coefficients, as in ARMA(ar=[0.5], ma=[0.3]) or "
                "ARMA(ar=[0.5], seasonal=([0.4], [], 12))"
            )
        known = {name: _polynomial(name, parts.get(name)) for name in _ORDERS.values()}
        p, q, P, Q = (
            _checks.integer(
                f"the ARMA order {order}", parts.get(order) or len(known[name]), 0, _core.max_order
            )
            for order, name in _ORDERS.items()
        )
        vars(self).update(known, p=p, q=q, method=_checks.choice("method", method, ("reml", "ml")))
        if seasonal is not None:
            period = _checks.integer("the seasonal period", seasonal[2], 2, 10**6)
            vars(self)["seasonal"] = (P, Q, period) if P or Q else None
        if True in given and p + q + P + Q > 0:
            vars(self).update(dict.fromkeys(self._polynomials))
        for name, values in known.items():
            _require_roots_outside(name, values)

    def __repr__(self) -> str:
        shown = ["p", "q", "ar", "ma", "method"]
        shown += ["seasonal", "seasonal_ar", "seasonal_ma"] if self.seasonal else []
        return f"ARMA({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @property
    def rho(self) -> float | None:
        """The autocorrelation at lag one."""
        return None if self.ar is None else float(self.acf(1)[1])

    @property
    def _name(self) -> str:
        name = f"AR({self.p})" if self._is_automatic else f"ARMA({self.p}, {self.q})"
        if self.seasonal is None:
            return name
        P, Q, period = self.seasonal
        return f"{name} x seasonal {f'ARMA({P}, {Q})' if Q else f'AR({P})'} of period {period}"

    @property
    def _orders(self) -> tuple[int, ...]:
        return self.p, self.q, *(self.seasonal or ())

    @property
    def _polynomials(self) -> list[str]:
        return list(_ORDERS.values())[: len(self._orders)]

    @property
    def _parameters(self) -> dict[str, Coefficients] | None:
        return (
            None if self.ar is None else {name: getattr(self, name) for name in self._polynomials}
        )

    def _fields(self, parameters: Sequence[float]) -> dict[str, Any]:
        spans = pairwise(accumulate(self._orders, initial=0))
        return {
            name: tuple(parameters[start:end])
            for name, (start, end) in zip(self._polynomials, spans, strict=False)
        }

    def _reference(self) -> dict[str, Any]:
        if self.ar is None:
            return {"order": (self.p, self.q), "seasonal": self.seasonal}
        seasonal = self.seasonal and (self.seasonal_ar, self.seasonal_ma, self.seasonal[2])
        return {"ar": self.ar, "ma": self.ma, "seasonal": seasonal}


@dataclass(frozen=True)
class CAR1(ErrorProcess):
    """AR(1) errors at any times: rows a distance d apart have the correlation `rho` ** d.

    Distance is in the units of `time`; for dates it is in days, or in months if they are monthly.
    The model's `sigma` is the standard deviation of the errors themselves.

    Parameters
    ----------
    rho
        A number between 0 and 1 fixes it. By default it is estimated.
    method
        The estimator: "reml" or "ml".

    Examples
    --------
    >>> CAR1(0.5).acf(2).tolist()
    [1.0, 0.5, 0.25]
    """

    rho: float | None = None
    method: str = field(default="reml", kw_only=True)
    _family = "car1"
    _spacing = "any"
    _rate = 0.0
    """Of an estimate: minus the logarithm of a rho that may be too small to hold."""

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, ("reml", "ml"))
        if self.rho is not None:
            object.__setattr__(self, "rho", _checks.number("rho of CAR1", self.rho, 0, 1))

    @property
    def _name(self) -> str:
        return "CAR(1)"

    @property
    def _orders(self) -> tuple[int, ...]:
        return ()

    @property
    def _parameters(self) -> dict[str, Coefficients] | None:
        return None if self.rho is None else {"rho": (self.rho,)}

    @property
    def _core_parameters(self) -> Coefficients:
        return (self._rate or -math.log(self.rho or 1),)

    def _fields(self, parameters: Sequence[float]) -> dict[str, Any]:
        return {"rho": math.exp(-parameters[0]), "_rate": parameters[0]}

    def _reference(self) -> dict[str, Any]:
        return {"continuous": True} if self.rho is None else {"decay": self._core_parameters[0]}


_ORDERS = {"p": "ar", "q": "ma", "P": "seasonal_ar", "Q": "seasonal_ma"}


def _require_roots_outside(name: str, values: Coefficients) -> None:
    if name.endswith("ar") and not _core.is_stationary(values):
        raise ValueError(
            f"{name}={values} is non-stationary: every root of 1 - ar[0] z - ar[1] z^2 - ... must "
            "lie outside the unit circle; correct it, or difference the data"
        )
    if name.endswith("ma") and not _core.is_stationary([-value for value in values]):
        raise ValueError(
            f"{name}={values} is not invertible: every root of 1 + ma[0] z + ma[1] z^2 + ... must "
            "lie outside the unit circle; reciprocal roots give the same correlations"
        )


def _polynomial(name: str, values: ArrayLike | None) -> Coefficients:
    array = np.atleast_1d(_checks.floats(name, () if values is None else values))
    if array.ndim > 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of finite coefficients, not {values!r}")
    return tuple(array.tolist())


Errors = AR1 | ARMA | CAR1 | None


def check_errors(errors: Any, name: str = "errors", others: str = "") -> Errors:
    """An estimate that is passed back is a process like any other, and costs no rows."""
    if errors is not None and not isinstance(errors, AR1 | ARMA | CAR1):
        raise TypeError(
            f"{name} must be None, AR1(...), ARMA(...) or CAR1(...){others}, not {errors!r}"
        )
    if errors is None or not errors._is_estimate:
        return errors
    return errors._marked(_drops_first_rows=False, _adds_intercept=False)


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


def covariance(errors: Any) -> _core.Covariance:
    if is_estimated(errors):
        raise ValueError(
            f"{errors!r} has no parameters yet; give them, as in AR1(0.5), or use a fitted model's "
            "`errors`"
        )
    if errors is None:
        return _core.Covariance(_core.Family("arma", (0, 0)), ())
    return _core.Covariance(_core.Family(errors._family, errors._orders), errors._core_parameters)


def describe(errors: Errors) -> str:
    return "independent" if errors is None else errors._name


def spelt_parameters(errors: Errors, digits: int = 4) -> str:
    named = (errors and errors._parameters) or {}
    return " and ".join(
        f"{name} = {', '.join(f'{value:.{digits}g}' for value in values)}"
        for name, values in named.items()
        if values
    )
