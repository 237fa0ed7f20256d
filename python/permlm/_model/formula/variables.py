"""A variable's columns: its numbers, or the contrasts between its levels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import ContrastsRegistry as contr
from formulaic.transforms.contrasts import Contrasts

from ..._common.checks import Floats, Integers
from ..._common.messages import with_code
from ..columns import Dummies
from ..vectors import kind_of
from .factors import Coded
from .values import double

MAX_LEVELS = 2_000


@dataclass(frozen=True)
class Coding:
    suffixes: list[str]
    """What each column adds to the variable's name."""
    values: Floats | Dummies
    """A row for each level or, without levels, for each row of the data."""
    comparisons: Sequence[str] = ()
    """What each column's coefficient compares, if they are contrasts and not too many."""


@dataclass(frozen=True)
class Variable:
    full: Coding
    reduced: Coding | None = None
    """If the full columns add up to a constant, those to use beside one."""
    centred: Coding | None = None
    """For a factor, contrasts that sum to zero. With a constant they span the same."""
    codes: Integers | None = None
    origin: str = ""
    """The value at which its columns vanish, unless that is their average."""
    levels: Sequence[Any] = ()

    @property
    def restricted(self) -> bool:
        """Whether it was given too few contrasts to tell all its levels apart."""
        return self.reduced is not None and len(self.reduced.suffixes) < len(self.full.suffixes) - 1

    @property
    def has_baselines(self) -> bool:
        """Whether some levels have no column in any term."""
        return len(self.full.suffixes) < len(self.levels)

    def columns(self, coding: Coding, rows: slice) -> Floats:
        """In these rows, unless it has just one, which stands for all."""
        given = np.asarray(coding.values if self.codes is None else self.codes)
        own = given if len(given) == 1 else given[rows]
        if isinstance(coding.values, Dummies):
            return coding.values.columns(own)
        return own if self.codes is None else coding.values[own]

    def in_rows(self, rows: Any) -> "Variable":
        """For numbers."""
        return self._with_values(lambda values: values[rows])

    def averaged(self) -> "Variable":
        """One row: the mean over a factor's levels, or else over the rows."""

        def mean(values: Floats | Dummies) -> Floats:
            if isinstance(values, Dummies):
                return np.full((1, values.count), 1 / values.levels)
            return np.asarray(values.mean(axis=0, keepdims=True))

        return self._with_values(mean)

    def about_its_mean(self) -> "Variable":
        """A factor whose own contrasts sum to zero over its levels. Its coefficients mean what they
        did, and those of the terms that it is crossed with are averaged over it."""
        if self.reduced is None:
            return self
        values = self.reduced.values
        matrix = values.columns(np.arange(values.levels)) if isinstance(values, Dummies) else values
        return replace(self, reduced=replace(self.reduced, values=matrix - matrix.mean(axis=0)))

    def _with_values(self, change: Callable[[Any], Floats]) -> "Variable":
        full, reduced = self.full, self.reduced
        return Variable(
            Coding(full.suffixes, change(full.values)),
            reduced and Coding(reduced.suffixes, change(reduced.values)),
        )


def make_variable(name: str, value: Any) -> Variable:
    if isinstance(value, Coded):
        return _factor(name, value, "")
    if value.ndim == 1 and kind_of(value) in ("logical", "text", "factor"):
        return _factor(name, Coded(value.astype("category")), kind_of(value))
    numbers = np.asarray(double(value)).reshape(len(value), -1)
    suffixes = [f"[{field}]" for field in value.columns] if value.ndim > 1 else [""]
    reduced = Coding(suffixes[1:], numbers[:, 1:]) if value.attrs.get("spans_intercept") else None
    return Variable(Coding(suffixes, numbers), reduced, origin="0" * (not _is_centred(numbers)))


def _is_centred(columns: Floats) -> bool:
    with np.errstate(all="ignore"):
        return bool((np.abs(columns.mean(axis=0)) <= 1e-9 * np.abs(columns).max(axis=0)).all())


def _factor(name: str, factor: Coded, kind: str) -> Variable:
    levels = factor.values.cat.categories.tolist()
    codes = np.asarray(factor.values.cat.codes, dtype=np.int64)
    count = len(levels)
    _check_levels(name, count, codes)
    full = Coding([f"[{level}]" for level in levels], Dummies(count))
    if factor.baselines:
        return Variable(
            _against_baselines(name, levels, factor.baselines), codes=codes, levels=levels
        )
    if factor.contrasts is None and factor.count is None and factor.spans_intercept:
        # A logical's one column is the indicator of True, and goes by its name.
        suffixes = [""] if kind == "logical" else [f"[T.{level}]" for level in levels[1:]]
        summed = Coding([f"[S.{level}]" for level in levels[:-1]], Dummies(count, 1, summed=True))
        compared = [_less(level, levels[0]) for level in levels[1:]] if count <= MAX_LEVELS else []
        reduced = Coding(suffixes, Dummies(count, 1), compared)
        return Variable(full, reduced, summed, codes, repr(levels[0]), levels)

    _check_width(name, count)
    suffixes, matrix = _contrasts(name, factor, levels)
    reduced = Coding(suffixes, matrix, _compared_by(matrix, levels))
    if len(suffixes) == count:
        full = reduced
    if not factor.spans_intercept:
        return Variable(full, codes=codes, levels=levels)
    centred = Coding(*_contrasts(name, Coded(factor.values, contr.sum), levels))
    if len(suffixes) < count - 1:
        centred = Coding(suffixes, matrix - matrix.mean(axis=0))
    baseline = np.flatnonzero(~matrix.any(axis=1))
    origin = repr(levels[baseline[0]]) if baseline.size else "at the zero of its contrasts"
    return Variable(full, reduced, centred, codes, origin * (not _is_centred(matrix)), levels)


def _against_baselines(name: str, levels: list[Any], baselines: Sequence[Any]) -> Coding:
    _check_width(name, len(levels))
    own = [k for k, level in enumerate(levels) if level not in baselines]
    if not 0 < len(own) < len(levels):
        raise ValueError(
            with_code(
                "unknown_level",
                f"{name!r} needs rows both at its baselines and at other levels; choose others",
            )
        )
    return Coding([f"[{levels[k]}]" for k in own], np.eye(len(levels))[:, own])


def _less(*levels: Any) -> str:
    return " - ".join(f"({level})" if str(level)[:1] == "-" else str(level) for level in levels)


def _compared_by(contrasts: Floats, levels: list[Any]) -> list[str]:
    """The coefficients' weights of the levels' means, in words."""
    count = len(levels)
    if contrasts.shape[1] >= count:
        return []
    spelt = []
    for weights in np.linalg.pinv(np.column_stack([np.ones(count), contrasts]))[1:].round(9):
        high, low = int(weights.argmax()), int(weights.argmin())
        if np.count_nonzero(weights) == 2 and weights[high] == 1:
            spelt.append(_less(levels[high], levels[low]))
        elif np.allclose(weights, np.eye(count)[high] - 1 / count):
            spelt.append(_less(levels[high], "the mean of the levels"))
        else:
            parts = [
                f"{'-' if weight < 0 else '+'} {abs(weight):.3g} {_less(level)}"
                for weight, level in zip(weights, levels, strict=True)
                if weight
            ]
            spelt.append(" ".join(parts[:8] + ["..."] * (len(parts) > 8)).removeprefix("+ "))
    return spelt


def _check_width(name: str, count: int) -> None:
    if count > MAX_LEVELS:
        raise ValueError(
            with_code(
                "too_many_levels",
                f"factor {name!r} has {count:,} levels, and with contrasts the limit is "
                f"{MAX_LEVELS:,}; merge levels, or leave out the contrasts",
            )
        )


def _check_levels(name: str, count: int, codes: Integers) -> None:
    if codes.min() < 0:
        raise ValueError(
            with_code(
                "missing_label", f"factor {name!r} has no level in some rows; give every value one"
            )
        )
    if count < 2:
        raise ValueError(
            with_code(
                "single_level", f"factor {name!r} has a single level; remove it from the formula"
            )
        )
    if count == len(codes):
        raise ValueError(
            with_code(
                "too_many_levels",
                f"factor {name!r} has a level for every row, which leaves no residual degrees of "
                "freedom; remove it, or convert it if it should be numeric",
            )
        )


def _contrasts(name: str, factor: Coded, levels: list[Any]) -> tuple[list[str], Floats]:
    given = contr.treatment if factor.contrasts is None else factor.contrasts
    try:
        given = given() if callable(given) else given
        given = given if isinstance(given, Contrasts) else contr.custom(given)
        table: pd.DataFrame = given.get_coding_matrix(levels).iloc[:, : factor.count]
        form = given.get_factor_format(levels)
        suffixes = [form.format(name="", field=field) for field in table.columns]
        return suffixes, table.to_numpy(np.float64)
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(
            with_code(
                "bad_contrast",
                f"cannot build the contrasts of {name!r}, which need a row for each of its "
                f"{len(levels)} levels in use: {error}",
            )
        ) from None
