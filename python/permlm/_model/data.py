"""What a model is fitted to."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Integers
from .._engine import Recipe
from .._stored import Stored
from .columns import Design, Term
from .labels import Labels, as_labels, common_index, require_order
from .layers import NO_LAYERS, Layers, groups_of, weights_of
from .timeline import Spacing, Timeline, make_timeline


@dataclass(frozen=True)
class Inputs:
    """What a formula read, so that it can be applied to new rows."""

    columns: Mapping[str, Any]
    """Those that it uses, with all their rows."""
    names: tuple[str, ...]
    """Of all the table's columns, and of the `levels` of its index."""
    levels: tuple[str, ...]
    roles: Mapping[str, str]
    """The columns that gave the time, panel, weights and variance_groups."""


@dataclass(frozen=True)
class Source(Stored):
    """What a formula adds."""

    formula: str
    table: Any
    """The `Groupings` of the caller's table, for options that name a column."""
    kept: Integers
    """Its rows that have no missing value."""
    sum_coded: Design | None = None
    """With factors: the design in sum-to-zero contrasts, aliased columns and all."""
    levels: Mapping[str, Integers] = field(default_factory=dict)
    """Each factor's level in each row, in time order."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """For each variable that is not centred, the value at which its columns vanish."""
    notes: tuple[str, ...] = ()
    inputs: Inputs | None = None
    offset: Floats | float = 0.0
    """What was taken from the response, in the caller's order."""

    def _from_first_version(self) -> dict[str, Any]:
        from .formula.design import inputs_of
        from .formula.terms import read_formula
        from .table import Groupings, Table

        table, origins = Table(self.table), dict.fromkeys(self.levels, "at its baseline")
        fields: dict[str, Any] = {"table": Groupings(table, self.kept), "origins": origins}
        # Some formulas that the first version took are now refused.
        with suppress(ValueError, TypeError), _checks.collecting_warnings():
            fields["inputs"] = inputs_of(read_formula(self.formula, table.names), table, {})
        return fields


@dataclass(frozen=True)
class Data:
    y: Floats
    design: Design
    timeline: Timeline
    source: Source | None = None
    layers: Layers = NO_LAYERS
    time: Labels | None = None
    panel: Labels | None = None
    """With `time`, as the caller gave them."""

    @property
    def X(self) -> Floats:
        return self.design.X

    @property
    def steps(self) -> Integers:
        return self.timeline.steps

    def coded(self, sum_coded: bool) -> Design:
        return (sum_coded and self.source and self.source.sum_coded) or self.design

    def bare(self, regressors: Floats | None = None) -> _core.Design:
        """For the core, without the terms; or other columns on these rows."""
        if regressors is not None:
            return _core.Design(regressors, **self._rows())
        return _core.Design(names=self.design.names, **self.design.core(), **self._rows())

    def core(self, *, sum_coded: bool = False, built: bool = False) -> Recipe[_core.Design]:
        design, source = self.coded(sum_coded), self.source
        parts = design.core(built) | self._rows()
        if source or sum_coded:
            parts["terms"] = [(t.name, t.columns, tuple(t.factors)) for t in design.terms]
        if source:
            used = [name for term in design.terms for name in sorted(term.factors)]
            parts["variables"] = [
                (name, source.levels.get(name, ()), source.origins.get(name, ""), ())
                for name in dict.fromkeys([*source.origins, *used])
            ]
        return Recipe(_core.Design, names=design.names, **parts)

    def _rows(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"steps": self.timeline.steps, "times": self.timeline.times}
        if (layers := self.layers) is not NO_LAYERS:
            parts["weights"] = layers.weights
            parts["variance_groups"] = layers.groups and layers.groups.codes
            parts["strata"] = [(each.name, each.codes, "", each.levels) for each in layers.strata]
        return parts


@lru_cache(maxsize=8)
def _column_terms(
    count: int, names: tuple[str, ...] | None
) -> tuple[tuple[str, ...], tuple[Term, ...]]:
    """Each column as a term of its own. Cached, since this is a tenth of a small fit's time."""
    labels = tuple(f"x{column}" for column in range(count)) if names is None else names
    return labels, tuple(Term(name, (k,), frozenset([name])) for k, name in enumerate(labels))


def design_from_arrays(
    X: ArrayLike,
    names: Sequence[str] | None,
    time: Any,
    panel: Any,
    spacing: Spacing = "regular",
    **others: Any,
) -> tuple[Design, Timeline]:
    """`others` are arguments that go with the rows by position."""
    regressors = _checks.matrix("X", X)
    rows, count = regressors.shape
    own = getattr(X, "column_names" if hasattr(type(X), "column_names") else "columns", None)
    names = own if names is None else names
    labels, terms = _column_terms(count, None if names is None else tuple(map(str, names)))
    if isinstance(names, str) or not len(labels) == len(set(labels)) == count:
        raise ValueError(
            f"names must be {count} different names, one for each column of X, not {names!r}"
        )
    if own is not None:
        require_order("names", labels, own)
    index = common_index({"X": X, **others, "time": time, "panel": panel})
    _checks.finite("X", regressors, labels)
    timeline = make_timeline(rows, time, panel, index, spacing)
    return Design(_checks.read_only(timeline.sorted(regressors)), labels, terms), timeline


def data_without_response(
    X: ArrayLike,
    names: Sequence[str] | None,
    time: Any,
    panel: Any,
    spacing: Spacing,
    weights: Any = None,
    variance_groups: Any = None,
    **others: Any,
) -> Data:
    """`others` are arguments that go with the rows by position."""
    design, timeline = design_from_arrays(
        X, names, time, panel, spacing, **others, weights=weights, variance_groups=variance_groups
    )
    layers = _layers(timeline, weights, variance_groups)
    return Data(np.zeros(design.rows), design, timeline, layers=layers)


def _layers(
    timeline: Timeline, weights: Any, groups: Any, random_intercept: bool = False
) -> Layers:
    if weights is None and groups is None and not random_intercept:
        return NO_LAYERS
    rows = len(timeline.order)
    return Layers(
        weights_of(weights, timeline, rows), groups_of(groups, timeline, rows), random_intercept
    )


def data_from_arrays(
    y: ArrayLike,
    X: ArrayLike,
    names: Sequence[str] | None,
    time: Any,
    panel: Any,
    spacing: Spacing = "regular",
    weights: Any = None,
    variance_groups: Any = None,
    random_intercept: bool = False,
) -> Data:
    design, timeline = design_from_arrays(
        X, names, time, panel, spacing, y=y, weights=weights, variance_groups=variance_groups
    )
    response, rows = _checks.floats("y", y), design.rows
    if response.shape not in ((rows,), (rows, 1)):
        raise ValueError(
            f"y must have one value for each of X's {rows} rows, not shape {response.shape}"
        )
    response = _checks.read_only(timeline.sorted(_checks.finite("y", response.ravel())))
    when = [
        None if v is None else as_labels(n, v, rows) for n, v in (("time", time), ("panel", panel))
    ]
    if _checks.flag("random_intercept", random_intercept) and panel is None:
        raise ValueError("random_intercept=True gives each panel a level, so it needs a panel")
    layers = _layers(timeline, weights, variance_groups, bool(random_intercept))
    return Data(response, design, timeline, None, layers, *when)
