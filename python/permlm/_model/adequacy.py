"""The warnings that the residuals show more than the model and the test allow for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from numpy.typing import NDArray

from .. import _checks, _core
from .._engine import Recipe
from .._messages import Message
from .data import Data
from .error_model import ErrorModel
from .errors import Errors
from .fitting import fit_data
from .model import Model, data_of, fitted_errors, testable

SAMPLED_RESPONSES = 16

_found: WeakKeyDictionary[Model, dict[bool, list[Message]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Allowance:
    """What a test's way of shuffling allows for, whatever the model says."""

    options: Recipe[_core.TestOptions] | None = None
    automatic: bool = False
    """Automatic errors are refitted, and choose the shuffle."""

    def covers(self, code: str, data: Data) -> bool:
        return self.options is not None and _core.allows_for(self.options(), data.bare(), code)


NO_ALLOWANCE = Allowance()


def _is_at_risk(data: Data, errors: Errors) -> bool:
    timeline = data.timeline
    plain = errors is None and not timeline.period and (timeline.in_order or data.steps[1:].all())
    return not (plain or data.layers.strata)


def doubts(data: Data, errors: ErrorModel, automatic: bool = False) -> list[Message]:
    """For errors with their parameters, and a test that is or is not `Allowance.automatic`."""
    ordered = errors.process is not None or bool(data.timeline.period)
    seasonal = getattr(errors.process, "seasonal", None)
    period = seasonal[2] if seasonal else data.timeline.season
    return _core.doubts(data.y, data.bare(), errors.made(), ordered, period, automatic)


def warn_of_doubts(model: Model, allowance: Allowance = NO_ALLOWANCE) -> None:
    data = data_of(model)
    if not _is_at_risk(data, model.errors):
        return
    known, automatic = _found.setdefault(model, {}), allowance.automatic
    if automatic not in known:
        known[automatic] = doubts(data, fitted_errors(model), automatic)
    _checks.warn_all(doubt for doubt in known[automatic] if not allowance.covers(doubt.code, data))


def warn_of_many_doubts(
    response: Callable[[int], NDArray[Any]],
    total: int,
    data: Data,
    errors: Errors,
    allowance: Allowance,
) -> None:
    """Some of so many responses are tried, and more of them must fail than chance would have it."""
    if total == 0 or not _is_at_risk(data, errors):
        return
    count, failed = min(total, SAMPLED_RESPONSES), []
    with _checks.collecting_warnings():
        for k in range(count):
            sample = replace(data, y=response(k * total // count).astype(float))
            with suppress(ValueError):  # The test has told of responses that cannot be fitted.
                model = fit_data(sample, errors)
                found = doubts(testable(model), fitted_errors(model), allowance.automatic)
                failed += [doubt for doubt in found if not allowance.covers(doubt.code, data)][:1]
    if len(failed) >= min(count, 2 + count // 9):
        _checks.warn(failed[0])
