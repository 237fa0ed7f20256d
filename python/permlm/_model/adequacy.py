"""The warning that the errors are more correlated than the model allows."""

from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._messages import Message
from .data import Data
from .errors import Errors, covariance
from .fitting import fit_data
from .model import Model, data_of, testable

SAMPLED_RESPONSES = 16

_found: WeakKeyDictionary[Model, list[Message]] = WeakKeyDictionary()


def remaining_correlation(data: Data, errors: Errors) -> list[Message]:
    """The warning, if there is one, for errors with these parameters."""
    seasonal = getattr(errors, "seasonal", None)
    period = seasonal[2] if seasonal else data.timeline.season
    design = _core.Design(data.X, data.steps)
    found = _core.remaining_correlation(data.y, design, covariance(errors), period)
    if errors is None or not errors._is_automatic:
        return found
    # The user has taken the usual advice already.
    remedy = "give the length of the season as {period}, or " * (not period)
    remedy += "look for a trend, break or season that the model lacks"
    return [
        Message(w.code, f"{w.template.partition('; ')[0]}; {remedy}", **w.fields) for w in found
    ]


def _is_at_risk(data: Data, errors: Errors, whole_blocks: bool) -> bool:
    """Blocks that move as wholes keep whatever correlation they hold."""
    return (errors is not None or bool(data.timeline.period)) and not whole_blocks


def warn_if_correlated(model: Model, whole_blocks: bool = False) -> None:
    if _is_at_risk(data_of(model), model.errors, whole_blocks):
        if model not in _found:
            _found[model] = remaining_correlation(data_of(model), model.errors)
        _checks.warn_all(_found[model])


def warn_if_many_correlated(
    Y: NDArray[Any], data: Data, errors: Errors, whole_blocks: bool
) -> None:
    """Some responses are tried, and more of them must fail than chance would have it."""
    if not _is_at_risk(data, errors, whole_blocks):
        return
    count, failed = min(Y.shape[1], SAMPLED_RESPONSES), []
    with _checks.collecting_warnings():
        for column in np.arange(count) * Y.shape[1] // count:
            sample = replace(data, y=Y[data.timeline.order, column].astype(float))
            with suppress(ValueError):  # The test has told of responses that cannot be fitted.
                model = fit_data(sample, errors)
                failed += remaining_correlation(testable(model), model.errors)
    if len(failed) >= min(count, 2 + count // 9):
        _checks.warn(failed[0])
