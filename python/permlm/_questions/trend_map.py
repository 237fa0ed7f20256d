"""The trends of many series, on shared draws."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _engine
from .._common import checks
from .._common.checks import Floats, Integers
from .._common.display import Report
from .._common.messages import Message, with_code
from .._common.stored import public
from .._engine.running import MAX_KEPT_DRAWS
from .._model.automatic import AutoAR
from .._model.coordinates import Coordinates, label_at, to_dataset, to_frame
from .._model.data import Data
from .._model.hypothesis import Hypothesis
from .._model.request import compiled, process_of
from .._permutation.mass import SHOWN
from .._permutation.resampling import Resampling
from .._permutation.responses import stopping_note
from .._permutation.result import Resampled
from .result import ALPHA

if TYPE_CHECKING:
    from .setting import Setting

_ARRAYS = ("slope", "pvalue", "pvalue_fdr", "pvalue_fwer")
_UNBOUNDED = (
    "With no bound on the noise's memory a trend may pass for a random walk, which leaves little "
    "power after the adjustments. Give a memory if you can."
)
_SLOW = ("low", "high", "memory_limit")


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrendMap(Resampled):
    """The outcome of `trend_test` for many series: arrays with a value for each.

    They are pandas series for a table, and xarray arrays for one of those. A series that is empty,
    constant or too short has NaN.

    Attributes
    ----------
    slope, unit, pvalue
        What `trend_test` gives each series alone, with the same seed.
    pvalue_fdr, pvalue_fwer
        For the false discovery rate; and family-wise, by the largest statistic of each draw or,
        with `stop_after`, by Holm's bound.
    low, high, level, memory_limit
        As for one series. They cost many tests each, so they are computed when first asked for.
    coords
        A dict of the values along each axis, or None for a plain array.
    method, shuffle, n_resamples, exact, seed
        As in `PermutationResult`.
    """

    unit: str
    level: float
    coords: Coordinates | None

    _arrays: dict[str, Floats]
    _kind: str
    """Of the arrays that the caller gets: "numpy", "pandas" or "xarray"."""
    _values: Any
    _time: dict[str, Any]
    _options: dict[str, Any]

    def _labelled(self, name: str) -> Any:
        values = self._computed(name)
        if self._kind == "xarray":
            return to_dataset({name: values}, self.coords, values.shape)[name]
        return (
            to_frame({name: values}, self.coords, values.shape)[name]
            if self._kind == "pandas"
            else values
        )

    slope = property(lambda self: self._labelled("slope"))
    pvalue = property(lambda self: self._labelled("pvalue"))
    pvalue_fdr = property(lambda self: self._labelled("pvalue_fdr"))
    pvalue_fwer = property(lambda self: self._labelled("pvalue_fwer"))
    low = property(lambda self: self._labelled("low"))
    high = property(lambda self: self._labelled("high"))
    memory_limit = property(lambda self: self._labelled("memory_limit"))

    def _computed(self, name: str) -> Floats:
        if name == "memory_limit":
            return self._memory_limits
        return self._intervals[_SLOW.index(name)] if name in _SLOW else self._arrays[name]

    @cached_property
    def _intervals(self) -> Floats:
        return self._of_each(2, lambda own, slope: own.interval(slope, self.level))

    @cached_property
    def _memory_limits(self) -> Floats:
        return np.asarray(self._of_each(1, lambda own, _: own.memory_limit())[0])

    def _of_each(self, count: int, compute: Any) -> Floats:
        from .cells import Cells
        from .setting import Setting
        from .slope import Slope

        options, slopes = dict(self._options), self._arrays["slope"]
        per, ranks = options.pop("per"), options.pop("ranks")
        found = np.full((count, slopes.size), np.nan)
        with checks.collecting_warnings():
            setting = Setting(len(self._values), self._time, options)
            for data, places, Y in _groups(setting, per, Cells(self._values, None, {}).blocks()):
                for place, y in zip(places, Y.T, strict=True):
                    if not np.isnan(self._arrays["pvalue"].flat[place]):
                        own = Slope(setting, replace(data, y=np.ascontiguousarray(y)), ranks)
                        found[:, place] = compute(own, slopes.flat[place])
        return checks.read_only(found.reshape(count, *slopes.shape))

    def _report(self) -> Report:
        slope, pvalue, fdr, fwer = (self._arrays[name] for name in _ARRAYS)
        columns = [own.ravel() for own in (slope, pvalue, fdr, fwer)]
        strongest = np.lexsort((-np.abs(columns[0]), columns[1], columns[3]))[:SHOWN].tolist()
        found = (
            f"Of {np.isfinite(pvalue).sum():,} series, {(pvalue <= ALPHA).sum():,} have p <= 0.05, "
            f"{(fdr <= ALPHA).sum():,} at a false discovery rate of 5% and "
            f"{(fwer <= ALPHA).sum():,} family-wise."
        )
        return Report(
            f"Trends per {self.unit}: the strongest series",
            ("series", "slope", "p", "p (FDR)", "p (family-wise)"),
            [
                (label_at(k, slope.shape, self.coords), *(float(own[k]) for own in columns))
                for k in strongest
            ],
            [found, *self._notes, self._draws_note()],
        )

    def to_pandas(self, intervals: bool = False) -> Any:
        """One row for each series. With `intervals`, it has `low` and `high` too."""
        arrays = {name: self._computed(name) for name in (*_ARRAYS, *_SLOW[:2] * intervals)}
        return to_frame(arrays, self.coords, arrays["slope"].shape)

    def to_xarray(self, intervals: bool = False) -> Any:
        """A Dataset with the series' coordinates. With `intervals`, it has `low` and `high` too."""
        arrays = {name: self._computed(name) for name in (*_ARRAYS, *_SLOW[:2] * intervals)}
        return to_dataset(arrays, self.coords, arrays["slope"].shape)

    def plot(self, ax: Any = None) -> Any:
        """The slopes of a list or a 2-D map, marked where the false discovery rate is 5%.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save them with `.figure.savefig(path)`.
        """
        from .._figures.maps import MapAxis, regions

        slope, found = self._arrays["slope"], self._arrays["pvalue_fdr"] <= ALPHA
        plain = {f"axis {k}": None for k in range(slope.ndim)}
        dims = [MapAxis(*item) for item in (self.coords or plain).items()]
        label = "false discovery rate 5%" + ": none" * (not found.any())
        return regions(ax, slope, found, dims, "Trends", f"slope per {self.unit}", label)


def is_many(y: Any) -> bool:
    if isinstance(y, list | tuple) and y and isinstance(y[0], str):
        return True
    return hasattr(y, "columns") or (not isinstance(y, str) and np.ndim(y) > 1)


def trend_map(
    y: Any,
    time: Any,
    data: Any,
    per: Any,
    ranks: bool,
    dim: Any,
    level: float,
    options: Mapping[str, Any],
) -> TrendMap:
    from .._model.coordinates import is_labelled
    from .cells import cells_of
    from .setting import FEWEST_ROWS, Setting, telling_once

    with telling_once():
        cells = cells_of(y, time, data, dim)
        setting, shape = Setting(len(cells.values), cells.time, options), cells.values.shape[1:]
        draws = checks.options(setting.draws | setting.stopping)
        stops = draws["stop_after"] is not None
        if not stops:
            checks.integer("n_resamples", draws["n_resamples"], 1, MAX_KEPT_DRAWS)
        slope, size, pvalue, present = np.full((4, int(np.prod(shape))), np.nan)
        largest, last, patterns = None, {}, set()

        def counted() -> Iterator[tuple[Integers, Floats]]:
            for places, Y in cells.blocks():
                present[places] = (~np.isnan(Y)).sum(axis=0)
                yield places, Y

        for own, places, Y in _groups(setting, per, counted()):
            last = _tested(setting, own, Y, ranks)
            slope[places], size[places], pvalue[places] = (
                last["estimate"],
                last["size"],
                last["pvalue"],
            )
            if last["largest"].size:
                largest = (
                    last["largest"] if largest is None else np.maximum(largest, last["largest"])
                )
            patterns.add(own.steps.tobytes())
        if np.isnan(pvalue).all():
            raise ValueError(
                with_code(
                    "too_few_rows",
                    f"no series has {FEWEST_ROWS} or more values that vary; give longer ones",
                )
            )
        if lost := int((np.isnan(pvalue) & (present > 0)).sum()):
            checks.warn(
                with_code(
                    "untestable_responses",
                    f"{lost:,} of the series are constant, fitted perfectly or too short, so they "
                    "get NaN and do not count in the adjustments",
                )
            )
    fwer = _engine.holm_bound(pvalue) if largest is None else _by_largest(largest, size, pvalue)
    fdr = _engine.false_discovery_rate(pvalue)
    arrays = dict(
        zip(_ARRAYS, (np.where(np.isnan(pvalue), np.nan, slope), pvalue, fdr, fwer), strict=True)
    )
    empty, gaps = int((present == 0).sum()), int(((present > 0) & (present < setting.rows)).sum())
    apart = (
        " Those with other gaps have other draws, which makes the family-wise p-values cautious."
    )
    differ = len(patterns) > 1 and not stops
    unbounded = isinstance(setting.request, AutoAR) and setting.request.memory is None
    notes = [
        *[_UNBOUNDED] * unbounded,
        *["The tests are of ranks, and the slopes are Sen's."] * ranks,
        *[f"Empty series: {empty:,}."] * bool(empty),
        *[f"Series with missing values: {gaps:,}." + apart * differ] * bool(gaps),
        *([stopping_note(draws, int(np.isfinite(pvalue).sum()))] if stops else []),
    ]
    kept = {name: own for name, own in options.items() if name not in ("executor", "progress")}
    return TrendMap(
        unit=setting.elapsed.per(per).unit,
        level=level,
        coords=cells.coords,
        _arrays={name: checks.read_only(own.reshape(shape)) for name, own in arrays.items()},
        _kind="xarray" if is_labelled(y) else "numpy" if cells.coords is None else "pandas",
        _values=cells.values,
        _time=cells.time,
        _options=kept | {"rng": setting.draws["rng"], "per": per, "ranks": ranks},
        _notes=(*notes, *setting.season_notes()),
        seed=setting.draws["rng"],
        **{name: last[name] for name in ("method", "shuffle", "n_resamples", "exact")},
    )


def _by_largest(largest: Floats, size: Floats, pvalue: Floats) -> Floats:
    reached = len(largest) - np.searchsorted(np.sort(largest), size - 1e-6 * (1 + np.abs(size)))
    return np.asarray(np.maximum((reached + 1) / (len(largest) + 1), pvalue))


def _groups(
    setting: "Setting", per: Any, blocks: Iterator[tuple[Integers, Floats]]
) -> Iterator[tuple[Data, Integers, Floats]]:
    """The series of a block that lack the same rows: their design, places and sorted values."""
    from .setting import FEWEST_ROWS

    trend = setting.named("trend")
    whole = setting.data(
        {setting.named("y"): np.zeros(setting.rows), trend: setting.elapsed.per(per).values},
        [trend],
    )
    order, X = whole.timeline.order, whole.X
    for places, Y in blocks:
        has = ~np.isnan(Y)
        usable = np.flatnonzero(np.fmax.reduce(Y) > np.fmin.reduce(Y))
        patterns = np.unique(np.packbits(has[:, usable], axis=0).T, axis=0, return_inverse=True)[
            1
        ].ravel()
        ordered = usable[np.argsort(patterns, kind="stable")]
        for members in (
            np.split(ordered, np.cumsum(np.bincount(patterns))[:-1]) if usable.size else ()
        ):
            kept = has[:, members[0]]
            if kept.sum() < FEWEST_ROWS:
                continue
            design = replace(whole.design, stored=np.asfortranarray(X[kept[order]]), indicators=())
            if setting.seasons and not kept.all():
                design = design.without(design.aliases())  # It may lack a whole season.
            if design.rows - len(design.names) >= FEWEST_ROWS - 2:
                data = Data(np.zeros(design.rows), design, whole.timeline.keeping(kept))
                yield data, places[members], Y[np.ix_(order[kept[order]], members)]


def _tested(setting: "Setting", data: Data, Y: Floats, ranks: bool) -> dict[str, Any]:
    """The core's fields, with each statistic's size and each draw's largest."""
    from .ranks import seasons_of, sen_slopes, testable_ranks
    from .slope import TREND

    slopes = None
    if ranks:
        Y, groups = seasons_of(data, Y)
        slopes, Y = sen_slopes(Y, data.X[:, TREND], groups), testable_ranks(Y, groups)
    model = compiled(data, setting.request, setting.ols, fitted=False)
    process = process_of(setting.request, model.family())
    test = Resampling(data, model, process, setting.draws | setting.stopping)
    hypothesis = Hypothesis("trend", (TREND,), (0.0,), setting.alternative)
    found = test.run(
        model.mass_test((Y, np.arange(len(Y))), hypothesis.core(), test.core | {"ranked": ranks}),
        warn=False,
    )
    if found["exact"]:
        raise ValueError(
            Message(
                "too_few_rows",
                "a series is so short that its draws would all be listed; lower {n_resamples}",
            )
        )
    # One series in many may seem to break an assumption by chance.
    if Y.shape[1] >= 16:
        checks.warn_all(own for own in found["warnings"] if own.code != "untestable_responses")
    size = (
        np.abs
        if setting.alternative == "two-sided"
        else np.negative
        if setting.alternative == "less"
        else np.asarray
    )
    drawn = found["null_distribution"]
    return found | {
        "estimate": found["estimate"] if slopes is None else slopes,
        "size": size(found["statistic"]),
        "largest": np.zeros(0) if drawn is None else size(drawn),
    }
