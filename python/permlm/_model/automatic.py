"""The errors for a process that is not known, and what they become for a design."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import _checks, _core
from .._messages import Message
from .._stored import Stored
from .data import Data
from .errors import ARMA, ErrorProcess, Errors, check_errors, is_estimated


@dataclass(frozen=True, kw_only=True)
class AutoAR(Stored):
    """A long autoregression, which stands in for an unknown process. `errors="auto"` is `AutoAR()`.

    Its `order` follows from the number of rows, and never from the response. A seasonal factor is
    added if a `period` is given, or the times are monthly or quarterly, and the rows hold three
    cycles. `period=1` leaves it out. The fitted model's `errors` is the `ARMA` that was chosen.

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
    if errors is not None and not isinstance(errors, ErrorProcess):
        raise TypeError(
            f"{name} must be None, AR1(...) or ARMA(...), or else 'auto' or AutoAR(...), "
            f"not {errors!r}"
        )
    return check_errors(errors)


def _require_second_cycle(period: int, data: Data) -> None:
    if np.add.reduceat(data.steps, np.flatnonzero(data.steps == 0)).max() < period:
        raise ValueError(
            f"no series is longer than one season of {period} periods, so the seasonal terms "
            "cannot be estimated; check the period, or leave them out"
        )


def resolved(request: Errors | AutoAR, data: Data) -> Errors:
    """The errors to fit to these rows."""
    if request is not None:
        data.timeline.warn_if_against_dates()
    if isinstance(request, ARMA) and request.seasonal and is_estimated(request):
        _require_second_cycle(request.seasonal[2], data)
    if not isinstance(request, AutoAR):
        return request
    period = request.period or data.timeline.season
    design = _core.Design(data.X, data.steps)
    p, q, *seasonal = _core.automatic_orders(design, period, request.order or 0)
    if not seasonal and (request.period or 0) > 1:
        _checks.warn(
            Message(
                "few_cycles",
                "the rows hold too few cycles of {length} for a seasonal factor, so it is left "
                "out; if the errors are seasonal, the p-values may be too small",
                length=period,
            )
        )
    return ARMA(p, q, seasonal=(1, 0, period) if seasonal else None)._marked(_is_automatic=True)
