"""The errors for a process that is not known, and what they become for a design."""

from dataclasses import dataclass
from typing import Any, Literal

from .. import _checks, _core
from .._messages import Message
from .._stored import Stored
from .data import Data
from .errors import ARMA, CAR1, Errors, check_errors
from .timeline import Spacing


@dataclass(frozen=True, kw_only=True)
class AutoAR(Stored):
    """A long autoregression, which stands in for an unknown process. `errors="auto"` is `AutoAR()`.

    The fitted model's `errors` is the `ARMA` that was chosen. Irregular times get `CAR1` instead.
    Panels get a random intercept, unless the model has unit effects, and their tests allow for
    unequal variances and shared shocks.

    Parameters
    ----------
    order
        By default it follows from the number of rows, and never from the response.
    period
        Of a season. Monthly and quarterly times need none. A seasonal factor is added if the rows
        hold three cycles; `period=1` leaves it out.

    Examples
    --------
    >>> import permlm
    >>> permlm.fit("level ~ year", permlm.datasets.lake_huron(), errors="auto").errors.p
    7
    """

    order: int | None = None
    period: int | None = None

    def __post_init__(self) -> None:
        for name, most in (("order", _core.max_order), ("period", 10**6)):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = _checks.integer(name, value, 1, most)


Request = Errors | AutoAR | Literal["auto"]


def check_request(errors: Any, name: str = "errors") -> Errors | AutoAR:
    if isinstance(errors, str) and errors == "auto":
        return AutoAR()
    if isinstance(errors, AutoAR):
        return errors
    return check_errors(errors, name, ", or else 'auto' or AutoAR(...)")


def spacing_for(request: Errors | AutoAR) -> Spacing:
    return "either" if isinstance(request, AutoAR) else request._spacing if request else "regular"


def resolved(request: Errors | AutoAR, data: Data) -> Errors:
    """The errors to fit to these rows."""
    if request is not None:
        data.timeline.warn_if_against_dates()
    if not isinstance(request, AutoAR):
        return request
    period = request.period or data.timeline.season
    family = _core.automatic_family(data.bare(), period, request.order or 0)
    chosen = {"_is_automatic": True, "_adds_intercept": family.random_intercept}
    if family.name == "car1":
        if request.order or (request.period or 0) > 1:
            raise ValueError(
                "an order or a period needs times on a regular grid; round them, or leave it out"
            )
        return CAR1()._marked(**chosen)
    p, q, *seasonal = family.orders
    if not seasonal and (request.period or 0) > 1:
        _checks.warn(
            Message(
                "few_cycles",
                "the rows hold too few cycles of {length} for a seasonal factor, so it is left "
                "out; if the errors are seasonal, the p-values may be too small",
                length=period,
            )
        )
    return ARMA(p, q, seasonal=(1, 0, period) if seasonal else None)._marked(**chosen)
