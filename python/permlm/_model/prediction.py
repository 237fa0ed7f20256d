"""What a model says of new rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _engine
from .._common import checks
from .._common.checks import Floats
from .._common.display import Report, Result
from .._common.messages import Message, Option, Rows, with_code
from .._common.stored import public
from .columns import Design
from .data import Data
from .estimates import Estimates
from .labels import as_labels, require_order
from .layers import weights_of
from .request import is_serial
from .timeline import make_timeline

if TYPE_CHECKING:
    from .forecasting import Later

SHOWN = 40


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Prediction(Result):
    """The outcome of `Model.predict`: arrays with an entry for each row.

    Attributes
    ----------
    mean
        The predicted response.
    std_error
        Of the mean or, for a forecast or with `observation=True`, of a new observation about it.
    low, high, level
        The ends of the t intervals, and their level.
    forecast
        Whether the row continues a series, and so draws on its last residuals.
    """

    mean: Floats
    std_error: Floats
    low: Floats
    high: Floats
    level: float
    forecast: NDArray[np.bool_]

    _notes: tuple[str, ...]

    def _report(self) -> Report:
        return self._table(SHOWN)

    def _table(self, most: int) -> Report:
        columns = (self.mean, self.std_error, self.low, self.high)
        rows = list(zip(range(most), *(column.tolist() for column in columns), strict=False))
        ends = [f"{100 * self.level:g}% {end}" for end in ("low", "high")]
        cut = [f"The first {most} of {len(self.mean):,} rows."] * (len(self.mean) > most)
        return Report(
            "Predictions", ("row", "mean", "std error", *ends), rows, [*cut, *self._notes]
        )

    def to_pandas(self) -> Any:
        """One row for each, with columns named as the arrays are."""
        import pandas as pd

        names = ("mean", "std_error", "low", "high", "forecast")
        return pd.DataFrame({name: getattr(self, name) for name in names}).rename_axis("row")


@dataclass(frozen=True)
class NewRows:
    design: Design
    offsets: Floats | float
    labels: dict[str, Any]
    """The time, panel, weights and variance_groups of the rows, as far as they are known."""


def fitted_rows(fitted: Data) -> NewRows:
    back, layers = np.argsort(fitted.timeline.order), fitted.layers
    labels: dict[str, Any] = {}
    if layers.weights is not None:
        labels["weights"] = layers.weights[back]
    if layers.groups is not None:
        labels["variance_groups"] = [layers.groups.levels[k] for k in layers.groups.codes[back]]
    return NewRows(
        fitted.design.in_rows(back), fitted.source.offset if fitted.source else 0, labels
    )


def new_rows(fitted: Data, data: Any, given: dict[str, Any]) -> NewRows:
    """`given` labels stand in for the columns that the model was fitted with."""
    offsets: Floats | float = 0.0
    if fitted.source is None:
        names = fitted.design.names
        X = checks.matrix("data", data)
        X = X.T if np.ndim(data) == 1 and len(names) > 1 else X
        if X.shape[1] != len(names):
            raise ValueError(
                with_code(
                    "bad_shape",
                    f"data must have a column for each of {checks.listed(names)}, not {X.shape[1]}",
                )
            )
        require_order("data", getattr(data, "columns", ()), names)
        design = Design(np.asfortranarray(checks.finite("data", X, names)), names, ())
    else:
        from .formula.replay import Replay
        from .table import Table

        replay, table = Replay(fitted), Table(data)
        design, offsets = replay.rows(table)
        known = {*table.names, *table.levels}
        given = {
            role: name for role, name in replay.inputs.roles.items() if table.has(name)
        } | given
        parts = given.get("time", replay.inputs.time_parts)
        parts = parts if isinstance(parts, list | tuple) else ()
        if parts and all(isinstance(name, str) and name in known for name in parts):
            given["time"] = {name: table.column(name, "time", mixed=True) for name in parts}
        given = {
            role: table.column(value, role, mixed=True) if isinstance(value, str) else value
            for role, value in given.items()
        }
    return NewRows(design, offsets, given)


def predict(
    model: Estimates,
    rows: NewRows,
    level: float,
    forecast: bool | None,
    observation: bool,
) -> Prediction:
    from scipy.special import stdtrit

    fitted, errors, count = model._data, model._covariance, rows.design.rows
    mean, std_error, df = np.empty(count), np.empty(count), np.empty(count)

    def observe(places: Any, series: Any, steps: Any, times: Any) -> None:
        layers = _variances(fitted, rows, places)
        design = rows.design.in_rows(places).core(steps=steps, times=times, **layers)
        own = model._compiled.predict(design, series)
        mean[places], std_error[places] = own["mean"], np.hypot(own["std_error"], own["error_sd"])
        df[places] = own["df"]

    follows = np.zeros(count, dtype=bool)
    for later in _continuing(fitted, errors, rows, forecast):
        observe(later.rows, later.series, later.steps, later.times)
        follows[later.rows] = True
    if follows.any() and is_serial(model.errors):
        fitted.timeline.warn_if_against_dates()
    if forecast and not follows.all():
        raise ValueError(
            Message(
                "not_later",
                "{forecast=true} is for rows that come after the last of a fitted series, which "
                "{rows} of the new data does not; drop it, or leave out {forecast}",
                rows=Rows(np.flatnonzero(~follows).tolist()),
            )
        )
    rest = np.flatnonzero(~follows)
    if rest.size and observation:
        zeros = np.zeros(len(rest), dtype=np.int64)
        observe(rest, zeros - 1, zeros, None if fitted.timeline.times is None else zeros)
    elif rest.size:
        design = rows.design.in_rows(rest) if follows.any() else rows.design
        found = model._compiled.predict(design.core())
        mean[rest], std_error[rest] = found["mean"], found["std_error"]
        df[rest] = found["dfs" if errors.family.random_intercept else "df"]

    if rest.size:
        model._warn_if_displaced()
    mean += rows.offsets
    distinct, places = np.unique(df, return_inverse=True)
    half = stdtrit(distinct, (1 + level) / 2)[places] * std_error
    arrays = {"mean": mean, "std_error": std_error, "low": mean - half, "high": mean + half}
    return Prediction(
        level=level,
        forecast=checks.read_only(follows),
        _notes=(*_skipped(fitted, rows, forecast), *_notes(errors, follows, forecast, observation)),
        **{name: checks.read_only(values) for name, values in arrays.items()},
    )


def _has_memory(errors: _engine.Covariance) -> bool:
    return errors.family.random_intercept or len(errors.parameters) > errors.family.sd_count


def _continuing(
    fitted: Data, errors: _engine.Covariance, rows: NewRows, forecast: bool | None
) -> "Iterator[Later]":
    timed = fitted.time is not None and "time" in rows.labels
    if not (timed and _has_memory(errors) if forecast is None else forecast):
        return
    from .forecasting import later_rows, next_rows, series_of
    from .vectors import series

    def labels(role: str) -> Any:
        if role not in rows.labels:
            return None
        return series(as_labels(role, rows.labels[role], rows.design.rows), role)

    if "time" in rows.labels and not timed:
        raise ValueError(Message("no_time", "the model was fitted with no {time}; leave it out"))
    own = series_of(fitted, labels("panel"), rows.design.rows)
    yield from later_rows(fitted, own, rows.labels["time"]) if timed else next_rows(fitted, own)


def _variances(fitted: Data, rows: NewRows, places: Any) -> dict[str, Any]:
    """What the spread of a new observation depends on."""
    layers, count, found = fitted.layers, rows.design.rows, {}
    for role, own in (("weights", layers.weights), ("variance_groups", layers.groups)):
        if own is not None and role not in rows.labels:
            raise ValueError(
                Message(
                    "no_variance",
                    "the spread of a new observation depends on its {option}; add them, or ask for "
                    "the mean alone, with {forecast=false} and without {observation=true}",
                    option=Option(role),
                )
            )
    if layers.weights is not None:
        found["weights"] = weights_of(rows.labels["weights"], make_timeline(count), count)[places]
    if layers.groups is not None:
        codes = {level: code for code, level in enumerate(layers.groups.levels)}
        labels = as_labels("variance_groups", rows.labels["variance_groups"], count)[
            places
        ].tolist()
        if strays := {*labels} - codes.keys():
            raise ValueError(
                with_code(
                    "unknown_level",
                    f"the new data have the variance group {checks.listed(strays)}, which the "
                    f"model was not fitted to; its groups are {checks.listed(codes)}",
                )
            )
        found["variance_groups"] = np.array([codes[label] for label in labels])
    return found


def _skipped(fitted: Data, rows: NewRows, forecast: bool | None) -> Iterator[str]:
    trailing = fitted.timeline.trailing
    if forecast and "time" not in rows.labels and trailing is not None and trailing.any():
        yield "The new rows follow the last row of their series, though it had missing values."


def _notes(
    errors: _engine.Covariance, follows: NDArray[np.bool_], forecast: bool | None, observation: bool
) -> Iterator[str]:
    about = "a new observation" if observation else "the mean"
    if follows.all():
        yield "These are forecasts, which use the last residuals, with intervals for observations."
    elif follows.any():
        yield (
            f"{follows.sum():,} rows come after their series, and are forecasts with intervals for "
            f"observations. The other intervals are for {about}."
        )
    else:
        yield f"The intervals are for {about}."
        if forecast is None and _has_memory(errors):
            yield "No row is known to come after the last of its series, so none is a forecast."
    known = ", and take their estimated parameters as known" * errors.estimated
    yield f"The intervals assume Gaussian errors{known}."
