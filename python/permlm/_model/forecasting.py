"""Which new rows come after the fitted ones of their series, and by how many steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import Floats, Integers, collecting_warnings
from .._common.messages import Message, Rows, listed
from .data import Data
from .date_names import unit_named
from .date_text import readings_of
from .labels import Labels
from .periods import IRREGULAR, plain_times
from .timeline import Spacing, Timeline, make_timeline
from .vectors import joined, kind_of, series
from .written import WHOLE, columns_in, times_of


@dataclass(frozen=True)
class Later:
    """New rows in time order, no two of which have one time in one series."""

    rows: Integers
    series: Integers
    steps: Integers
    times: Floats | None


def series_of(data: Data, panel: Any, rows: int) -> Integers:
    """The fitted series of each new row, or -1."""
    numbers = data.timeline.positions()[1] - 1
    if data.panel is None and numbers[-1] == 0:
        return np.zeros(rows, dtype=np.int64)
    if panel is None or data.panel is None:
        raise ValueError(
            Message(
                "no_panel",
                "a forecast continues one of the model's series, so the new rows need their "
                "{panel}; or ask for the regression alone, with {forecast=false}",
            )
        )
    fitted = series(data.panel[data.timeline.order], "panel")
    codes = pd.factorize(joined("panel", panel, fitted))[0]
    known = np.full(codes.max() + 1, -1)
    known[codes[rows:]] = numbers
    return known[codes[:rows]]


def next_rows(data: Data, own: Integers) -> Iterator[Later]:
    """Rows without times, as the periods after the last row of their series, complete or not."""
    rows = np.flatnonzero(own >= 0)
    ahead = _repeats(own[rows]) + 1
    times, trailing = data.timeline.times, data.timeline.trailing
    skipped = np.zeros_like(rows) if trailing is None else trailing[own[rows]]
    if times is not None:
        if data.timeline.irregular:
            raise ValueError(Message("no_time", "at irregular times a forecast needs its {time}"))
        times = times[np.append(data.steps[1:], 0) == 0][own[rows]] + skipped + ahead
    yield Later(rows, own[rows], np.where(ahead == 1, skipped + 1, 1).astype(np.int64), times)


def later_rows(data: Data, own: Integers, time: Any) -> Iterator[Later]:
    """Those whose times are past the end of their series. Rows that share a time, as scenarios do,
    come in different batches."""
    count, numbers = len(own), np.append(own, data.timeline.positions()[1] - 1)
    times = _beside_the_fitted(data, columns_in(time, count), count)
    times = times[np.append(np.arange(count), count + data.timeline.order)]
    codes, distinct = pd.factorize(times)
    ranks = np.argsort(make_timeline(len(distinct), distinct, spacing="any").order)[codes]
    last = ranks[count:][np.append(data.steps[1:], 0) == 0]
    later = np.flatnonzero((own >= 0) & (ranks[:count] > last[own]))
    batches = _repeats(own[later] * len(distinct) + ranks[later])

    spacing: Spacing = "any" if data.timeline.irregular else "regular"
    for batch in np.unique(batches):
        rows = np.append(later[batches == batch], np.arange(count, len(times)))
        try:
            both = make_timeline(len(rows), times[rows], numbers[rows], spacing=spacing)
        except ValueError as error:
            if error.args[0].code != IRREGULAR:
                raise
            # Its remedies are for the fitted times, which are not at fault.
            raise _off_the_grid(IRREGULAR, rows[rows < count], data.timeline) from None
        yield _new_part(both, rows[both.order], own, data.timeline)


def _repeats(keys: Integers) -> Integers:
    """How often each key has come before."""
    order = np.argsort(keys, kind="stable")
    ranked, counts = keys[order], np.empty_like(order)
    counts[order] = np.arange(len(keys)) - np.searchsorted(ranked, ranked)
    return counts


def _beside_the_fitted(data: Data, columns: dict[str, Labels], count: int) -> Labels:
    """The new times and then the model's. They are read together, since a few new ones seldom show
    whether 01/02 is in January, or which years have 53 weeks."""
    new = [series(values, "time", mixed=True) for values in columns.values()]
    written = data.timeline.written or {WHOLE: np.asarray(data.time)}
    if data.timeline.dates is not None and len(new) == 1:
        [own] = new = [series(new[0], "time")]
        texts = own.to_numpy() if kind_of(own) == "text" else None
        if texts is None or WHOLE not in written or not _are_spelt_alike(texts, written[WHOLE]):
            new = [own if texts is None else series(times_of({WHOLE: texts}), "time")]
            written = {WHOLE: data.timeline.dates}
    if len(new) != len(written):
        raise ValueError(
            Message(
                "bad_parts",
                "the model's time is made of {parts}, and that of the new data of {names}; give "
                "the same parts",
                parts=listed(written),
                names=listed(columns),
            )
        )
    if (units := [unit_named(name) for name in columns]) and set(units) == set(written):
        new = [new[units.index(unit)] for unit in written]
    both = {}
    for (unit, fitted), values in zip(written.items(), new, strict=True):
        old = series(fitted, "time")
        # A month may have its name in one table and its number in the other.
        alike = unit in (WHOLE, "date") or kind_of(old) == kind_of(values)
        both[unit] = (
            joined(unit, values, old).to_numpy()
            if alike
            else np.append(values.to_numpy(object), fitted.astype(object))
        )
    times = times_of(both)
    times = plain_times(times) if times.dtype.kind in "iuf" else times
    return times[: count + len(data.y)]


def _are_spelt_alike(texts: Labels, others: Labels) -> bool:
    with collecting_warnings():
        return bool(readings_of(np.append(texts[:1], others[:1])))


def _new_part(both: Timeline, rows: Integers, own: Integers, fitted: Timeline) -> Later:
    """Rows that were dropped may have made the model's step finer than that of these times."""
    new = rows < len(own)
    scale = max(fitted.steps.sum() // max(both.steps[~new].sum(), 1), 1)
    same = np.array_equal(both.steps[~new] * scale, fitted.steps)
    times = None if fitted.times is None else both.times
    if times is not None and fitted.times is not None:
        if both.unit != fitted.unit and not fitted.unit and np.ptp(fitted.times):
            # Packed dates are plain numbers until they reach a second year or month.
            times = times * (np.ptp(fitted.times) / np.ptp(times[~new]))
        times = times - times[~new][0] + fitted.times[0]
        same = same and (not fitted.irregular or np.allclose(times[~new], fitted.times))
    if not same:
        raise _off_the_grid("off_the_grid", rows[new], fitted)
    return Later(
        rows[new], own[rows[new]], both.steps[new] * scale, None if times is None else times[new]
    )


def _off_the_grid(code: str, rows: Integers, fitted: Timeline) -> ValueError:
    return ValueError(
        Message(
            code,
            "the times of {rows} of the new data are not all on the model's grid, whose step is "
            "{step}; correct them, or ask for the regression alone, with {forecast=false}",
            rows=Rows(rows.tolist()),
            step=fitted.unit if fitted.irregular else fitted.period,
        )
    )
