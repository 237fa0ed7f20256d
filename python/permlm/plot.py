"""Plots of results. They need matplotlib, which the extra `plot` brings.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes. None shows or saves.
"""

from __future__ import annotations

import typing as _typing

import numpy as _np

from . import _checks
from ._display import printable as _printable
from ._help import show_plain_signatures as _show_plain_signatures
from ._model import errors as _errors
from ._model.model import testable as _testable
from ._permutation.maps import ClusterResult as _ClusterResult
from ._permutation.maps import TfceResult as _TfceResult
from ._permutation.mass import MassResult as _MassResult
from ._permutation.pca import PcaResult as _PcaResult
from ._permutation.responses import ResponseMaps as _ResponseMaps
from ._permutation.result import PermutationResult as _PermutationResult
from ._serial.autocorrelation import SerialPermutationResult as _SerialResult
from ._simulation import SimulationResult as _SimulationResult

if _typing.TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping

    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from ._checks import Floats
    from ._model.columns import Columns
    from ._model.model import Model

    Power = float | _SimulationResult

__all__ = ["autocorrelation", "fit", "null_distribution", "power_curves", "regions", "scree"]

# Okabe and Ito's blue and vermilion, which common colour blindness leaves distinct.
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#c8c8c8"
_TURNS = {"two-sided": _np.abs, "greater": _np.positive, "less": _np.negative}


def null_distribution(
    result: _PermutationResult | _SerialResult | _ResponseMaps | _PcaResult,
    *,
    index: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of the draws' statistics, with the observed one and the tail that makes up p.

    Parameters
    ----------
    result
        Of any permutation test, or a row of `anova`. For many responses the plot shows each draw's
        most extreme statistic or score.
    index
        For `pca_test`, which statistic to show.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Save them with `.figure.savefig(path)`.

    Examples
    --------
    >>> import permlm
    >>> model = permlm.fit("cons ~ income + price + temp", permlm.datasets.icecream())
    >>> ax = permlm.plot.null_distribution(permlm.permutation_test(model, "price", rng=0))
    """
    if not isinstance(result, _PermutationResult | _SerialResult | _ResponseMaps | _PcaResult):
        raise TypeError(
            "result must come from permutation_test or another test by permutation, or be a row of "
            f"anova, not be a {type(result).__name__}"
        )
    if result.null_distribution is None:
        raise ValueError(
            "the test kept no draws to plot; a testable term keeps them for up to a million"
        )
    title, name, draws, observed, pvalue, side = _drawn(result, result.null_distribution, index)
    extreme = _TURNS[side](draws) >= _TURNS[side](observed) - 1e-9 * abs(observed)

    # A few wild draws must not squeeze the rest into one bar: the end bars take them in.
    low, high = _np.quantile(draws[_np.isfinite(draws)], [0.001, 0.999], method="nearest")
    shown = _np.clip(draws, low, high)
    ax = _axes(ax)
    edges = _bin_edges(low, high, observed)
    ax.hist([shown[~extreme], shown[extreme]], edges.tolist(), stacked=True, color=[_GREY, _BLUE])
    line = ax.axvline(observed, color=_ORANGE)
    ax.set_ylim(top=1.3 * ax.get_ylim()[1])
    return _labelled(
        ax,
        f"{title}: p = {pvalue:.4g}",
        name,
        f"draws, of {result.n_resamples:,}",
        {
            f"observed, {observed:.4g}": line,
            "as extreme or more": ax.patches[-1],
        },
    )


def _drawn(
    result: _typing.Any, draws: Floats, index: int
) -> tuple[str, str, Floats, float, float, str]:
    """A title, the statistic's name, its draws, its observed value, p, and its extreme side."""
    if isinstance(result, _PcaResult):
        k = _checks.integer("index", index, 0, len(result.pvalues) - 1)
        sequential = result.pvalues_fdr is not None
        title = result.names[k] if sequential else f"component {k + 1}"
        name = "variance accounted for" if sequential else "eigenvalue"
        return title, name, draws[:, k], result.statistic[k], result.pvalues[k], "greater"
    name, observed, side = result.statistic_name, result.statistic, result.alternative
    if isinstance(result, _ClusterResult | _TfceResult):
        masses = isinstance(result, _ClusterResult)
        scores = result.masses if isinstance(result, _ClusterResult) else result.score
        largest, pvalue = _np.nanmax(abs(scores), initial=0), _np.nanmin(result.pvalue_fwer)
        name = "largest cluster mass" if masses else "largest TFCE score"
        return result.hypothesis, name, draws, largest, pvalue, "greater"
    if isinstance(result, _MassResult):
        j = int(_np.nanargmax(_TURNS[side](observed)))
        observed = abs(observed.flat[j]) if side == "two-sided" else observed.flat[j]
        title = f"{result.hypothesis}, response {result._label(j)}"
        return title, f"most extreme {name}", draws, observed, result.pvalue_fwer.flat[j], side
    if isinstance(result, _SerialResult):
        small = side == "positive" or result.rho is not None
        small = observed < _np.median(draws) if side == "two-sided" else small
        title = f"{side} autocorrelation"
        return title, name, draws, observed, result.pvalue, "less" if small else "greater"
    return result.hypothesis, name, draws, observed, result.pvalue, side


def _bin_edges(low: float, high: float, observed: float) -> Floats:
    """About 50 equal bins. Where they can, edges fall on both signs of the observed value."""
    width = (high - low) / 50 or 1.0
    if abs(observed) > width:
        width = abs(observed) / round(abs(observed) / width)
    return width * _np.arange(_np.floor(low / width - 1e-6), _np.floor(high / width + 1e-6) + 2)


def autocorrelation(model: Model, *, nlags: int | None = None, ax: Axes | None = None) -> Axes:
    """The residuals' autocorrelations, before and after whitening by the model's errors.

    A lag counts periods, so pairs never span panels, and gaps are respected. Independent errors
    stay in the band at about 95% of lags.

    Parameters
    ----------
    model
        From `fit` or `fit_arrays`.
    nlags
        By default a quarter of the longest series, and at most 24.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Save them with `.figure.savefig(path)`.

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> ax = permlm.plot.autocorrelation(permlm.fit("level ~ year", lake, errors=permlm.AR1()))
    """
    timeline = _testable(model).timeline
    periods, series = timeline.positions()
    if nlags is None:
        nlags = int(_np.clip(_np.bincount(series).max() // 4, 3, 24))
    lags = _np.arange(1, _checks.integer("nlags", nlags, 1, 10_000) + 1)
    # Moving the series apart leaves no two of them within the longest lag.
    clock = periods + series * (nlags + 1)

    def pairs(lag: int | _np.integer) -> tuple[_checks.Integers, _checks.Integers]:
        later = _np.minimum(_np.searchsorted(clock, clock + lag), len(clock) - 1)
        earlier = _np.flatnonzero(clock[later] == clock + lag)
        return earlier, later[earlier]

    def correlations(values: Floats) -> list[float]:
        centred = values[timeline.order] - values.mean()
        return [centred[i] @ centred[j] / (centred @ centred) for i, j in map(pairs, lags)]

    ax = _axes(ax)
    bound = 1.96 * _np.sqrt([len(pairs(lag)[0]) for lag in lags]) / model.nobs
    edges = _np.arange(nlags + 1) + 0.5
    band = ax.stairs(bound, edges, baseline=-bound, fill=True, color=_GREY, alpha=0.5)
    ax.axhline(0, color="black", linewidth=0.6)
    shift = 0 if model.errors is None else 0.17
    legend: dict[str, Artist] = {
        "residuals": ax.bar(lags - shift, correlations(model.residuals), 0.34, color=_ORANGE)[0]
    }
    if model.errors is not None:
        whitened = ax.bar(lags + shift, correlations(model.innovations), 0.34, color=_BLUE)
        legend[f"after {_errors.describe(model.errors)} whitening"] = whitened[0]
    legend["95% band if independent"] = band
    ax.set(xlim=edges[[0, -1]], ylim=(-1, 1))
    ax.locator_params(axis="x", integer=True)
    return _labelled(ax, "Residual autocorrelation", "lag", "autocorrelation", legend)


def fit(model: Model, *, without: Columns | None = None, ax: Axes | None = None) -> Axes:
    """The response over time, with the regression's fit. Each panel has lines of its own.

    Parameters
    ----------
    model
        From `fit` or `fit_arrays`.
    without
        Terms or columns to set to zero, such as those of an intervention. A dashed line then shows
        what the model says would have happened without them, where that differs.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Save them with `.figure.savefig(path)`.

    Examples
    --------
    >>> import permlm
    >>> lake = permlm.datasets.lake_huron()
    >>> ax = permlm.plot.fit(permlm.fit("level ~ year", lake, time="year"))
    """
    data = _testable(model)
    order, fitted = data.timeline.order, model.fitted
    when = _np.arange(model.nobs) if data.time is None else data.time
    if when.dtype == object:
        from ._model.table import kind_of, series

        column = series(when, "time")
        when = (column.dt.start_time if kind_of(column) == "period" else column).to_numpy()
    lines = {"fit": fitted[order]}
    if without is not None:
        columns, share = list(data.design.columns_of(without)), _np.zeros(len(model.params))
        share[columns] = model.params[columns]
        effect = data.design.times(share)
        # It starts from the last row in which the two agree.
        shown = (effect != 0) | (_np.append(effect[1:], 0) != 0)
        lines[f"without {data.design.label(columns)}"] = _np.where(
            shown, fitted[order] - effect, _np.nan
        )

    ax = _axes(ax)
    starts = _np.flatnonzero(data.steps == 0)[1:]
    [points] = ax.plot(when, fitted + model.residuals, "o", color="grey", markersize=3)
    legend: dict[str, Artist] = {"observed": points}
    # A missing value between two series parts their lines.
    x = _np.insert(when[order], starts, when[order][starts])
    for (name, values), style in zip(lines.items(), [(_BLUE, "-"), (_ORANGE, "--")], strict=False):
        [legend[name]] = ax.plot(
            x, _np.insert(values, starts, _np.nan), color=style[0], linestyle=style[1]
        )
    source = data.source
    time = source.inputs.roles.get("time") if source and source.inputs else None
    return _labelled(
        ax,
        source.formula if source else "Linear model",
        time or ("row" if data.time is None else "time"),
        source.formula.partition("~")[0].strip() if source else "response",
        legend,
    )


def power_curves(
    x: ArrayLike,
    curves: Mapping[str, Callable[[float], Power] | Iterable[Power]],
    *,
    alpha: float = 0.05,
    xlabel: str = "effect",
    ax: Axes | None = None,
) -> Axes:
    """The power of one or more tests at each value of `x`.

    Parameters
    ----------
    x, xlabel
        The values, such as effects, and their name.
    curves
        A dict from a label to the powers, or to a function that gives the power at one value.
        Results of `simulate` are drawn with their 95% intervals.
    alpha
        The level, at which a line is drawn.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Save them with `.figure.savefig(path)`.

    Examples
    --------
    >>> import permlm
    >>> model = permlm.fit("cons ~ income + price + temp", permlm.datasets.icecream())
    >>> ax = permlm.plot.power_curves([0, 1, 2, 3], {"F": permlm.f_test(model, "price").power})
    """
    grid = _checks.finite("x", _checks.floats("x", x))
    alpha = _checks.number("alpha", alpha, 0, 1)
    if grid.ndim != 1 or not hasattr(curves, "items"):
        raise TypeError("give a vector x, and curves as a dict from labels to powers or functions")
    bands = {label: _power_band(label, grid, curve) for label, curve in curves.items()}

    ax = _axes(ax)
    legend: dict[str, Artist] = {}
    order = _np.argsort(grid)
    for label, band in bands.items():
        power, low, high = band[order].T
        simulated = bool((low < high).any())
        [line] = ax.plot(grid[order], power, marker="o" if simulated else "", markersize=4)
        if simulated:
            ax.fill_between(grid[order], low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        legend[str(label)] = line
    legend[f"level {alpha:g}"] = ax.axhline(alpha, color="grey", linestyle=":")
    ax.set_ylim(0, 1.02)
    return _labelled(ax, "Power", xlabel, "chance of rejecting", legend)


def _power_band(
    label: str, grid: Floats, curve: Callable[[float], Power] | Iterable[Power]
) -> Floats:
    """A row for each value of the grid: the power, and the ends of its interval."""
    powers = map(curve, grid.tolist()) if callable(curve) else curve
    rows = [
        (p.rate, p.low, p.high) if isinstance(p, _SimulationResult) else (p, p, p) for p in powers
    ]
    band = _checks.floats(f"curve {label!r}", rows)
    if band.shape != (len(grid), 3) or not ((band >= 0) & (band <= 1)).all():
        raise ValueError(
            f"curve {label!r} must give a power from 0 to 1 for each of {len(grid)} values of x"
        )
    return band


def regions(
    result: _ResponseMaps,
    *,
    alpha: float = 0.05,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The statistics of a signal or a 2-D map, with the regions that are significant.

    Parameters
    ----------
    result
        Of `cluster_mass_test`, `tfce_test` or `mass_permutation_test`.
    alpha
        The family-wise level.
    x, y
        The places along the last axis, such as times or longitudes, and along a map's first.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Save them with `.figure.savefig(path)`.

    Examples
    --------
    >>> import numpy as np, permlm
    >>> Y = np.random.default_rng(0).normal(size=(12, 50)) + np.hanning(50)
    >>> ax = permlm.plot.regions(permlm.cluster_mass_test(Y, np.ones(12), 0, rng=0))
    """
    if not isinstance(result, _ResponseMaps):
        raise TypeError(
            "result must come from cluster_mass_test, tfce_test or mass_permutation_test, not be a "
            f"{type(result).__name__}"
        )
    values, name = result.statistic, result.statistic_name
    if values.ndim > 2:
        raise ValueError(
            f"this plot is for a signal or a 2-D map, not the shape {values.shape}; draw slices of "
            "the result's statistic and pvalue_fwer yourself"
        )
    found = result.pvalue_fwer <= _checks.number("alpha", alpha, 0, 1)
    label = f"family-wise p <= {alpha:g}" + ": none" * (not found.any())
    places, edges = _places("x", x, values.shape[-1])
    ax = _axes(ax)
    if values.ndim == 1:
        [line] = ax.plot(places, values, color=_BLUE)
        band = ax.stairs(
            found, edges, fill=True, color=_ORANGE, alpha=0.25, transform=ax.get_xaxis_transform()
        )
        ax.axhline(0, color="black", linewidth=0.6)
        legend: dict[str, Artist] = {name: line, label: band}
        if isinstance(result, _ClusterResult):
            signs = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[result.alternative]
            for sign in signs if name.endswith("t") or "root" in name else (1,):
                legend["threshold"] = ax.axhline(
                    sign * result.threshold, color="grey", linestyle=":"
                )
        return _labelled(ax, result.hypothesis, "point" if x is None else "", name, legend)

    heights, size = _places("y", y, len(values))[1], _np.nanmax(abs(values))
    low, colours = (-size, "RdBu_r") if _np.nanmin(values) < 0 else (0, "Reds")
    mesh = ax.pcolormesh(edges, heights, values, cmap=colours, vmin=low, vmax=size)
    ax.set_facecolor(_GREY)
    ax.figure.colorbar(mesh, ax=ax, label=name)
    # The outline runs between each point that is in a region and a neighbour that is not.
    padded = _np.pad(found, 1)
    i, j = _np.nonzero(_np.diff(padded, axis=0)[:, 1:-1])
    outline = ax.hlines(heights[i], edges[j], edges[j + 1], color="black")
    i, j = _np.nonzero(_np.diff(padded, axis=1)[1:-1])
    ax.vlines(edges[j], heights[i], heights[i + 1], color="black")
    axes = ("axis 1" * (x is None), "axis 0" * (y is None))
    return _labelled(ax, result.hypothesis, *axes, {label: outline})


def _places(name: str, given: ArrayLike | None, count: int) -> tuple[Floats, Floats]:
    """The points along an axis, and the edges half way between them."""
    places = _checks.finite(name, _checks.floats(name, range(count) if given is None else given))
    if places.shape != (count,):
        raise ValueError(f"{name} must have {count} values, not shape {places.shape}")
    padded = (
        _np.pad(places, 1, "reflect", reflect_type="odd")
        if count > 1
        else places + _np.arange(-1, 2)
    )
    return places, (padded[1:] + padded[:-1]) / 2


def scree(result: _PcaResult, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The eigenvalues of `pca_test`, over a band of those of shuffled data.

    Parameters
    ----------
    result
        Of `pca_test`, with the concurrent strategy.
    level
        The band runs between the quantiles 1 - `level` and `level`, so an eigenvalue above it has a
        p-value below about 1 - `level`.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Save them with `.figure.savefig(path)`.

    Examples
    --------
    >>> import permlm
    >>> ax = permlm.plot.scree(permlm.pca_test(permlm.datasets.icecream(), rng=0))
    """
    if not isinstance(result, _PcaResult):
        raise TypeError(f"result must come from pca_test, not be a {type(result).__name__}")
    if result.method != "concurrent" or result.null_distribution is None:
        raise ValueError(
            "a scree plot needs the draws' eigenvalues: use strategy='concurrent', with at most a "
            "million draws and ten million eigenvalues in all"
        )
    level = _checks.number("level", level, 0.5, 1)
    low, median, high = _np.quantile(result.null_distribution, [1 - level, 0.5, level], axis=0)
    numbers, kept = _np.arange(1, len(result.eigenvalues) + 1), result.n_components

    ax = _axes(ax)
    band = ax.fill_between(numbers, low, high, color=_GREY, alpha=0.7, linewidth=0)
    [middle] = ax.plot(numbers, median, color="grey", linestyle=":")
    [line] = ax.plot(numbers, result.eigenvalues, "o-", color=_BLUE, markerfacecolor="white")
    [retained] = ax.plot(numbers[:kept], result.eigenvalues[:kept], "o", color=_ORANGE)
    ax.set_ylim(bottom=0)
    ax.locator_params(axis="x", integer=True)
    legend = {
        "observed": line,
        f"retained: {kept}": retained,
        "shuffled, median": middle,
        f"shuffled, {100 * (1 - level):g}% to {100 * level:g}%": band,
    }
    return _labelled(ax, "Scree plot", "component", "eigenvalue", legend)


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError("plots need the extra permlm[plot]; run pip install matplotlib") from None


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    _require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _labelled(ax: Axes, title: str, xlabel: str, ylabel: str, legend: Mapping[str, Artist]) -> Axes:
    """Names come from files, so none is read as mathtext or TeX."""
    box = ax.legend(legend.values(), ["entry"] * len(legend), fontsize="small", edgecolor="none")
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *box.get_texts()]
    for text, words in zip(texts, [title, xlabel, ylabel, *legend], strict=True):
        text.set(text=_printable(words), parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


_show_plain_signatures(globals()[name] for name in __all__)
