"""What a test of coefficients asks: that some combinations of them have given values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Floats
from ._engine import Recipe
from ._messages import Message, Option
from ._model.columns import Columns, Design
from ._model.labels import index_of, require_order
from ._stored import Stored


@dataclass(frozen=True, eq=False, init=False)
class Contrast(Stored):
    """Combinations of coefficients to test: each row of `matrix` has a weight for every column.

    >>> import permlm
    >>> model = permlm.fit("cons ~ income + temp", permlm.datasets.icecream())
    >>> permlm.f_test(model, permlm.Contrast([0, 1, -1])).hypothesis
    'income - temp = 0'
    """

    matrix: Floats
    _labels: tuple[str, ...]

    def __init__(self, matrix: ArrayLike) -> None:
        weights = _checks.finite("matrix", np.atleast_2d(_checks.floats("matrix", matrix)))
        if weights.ndim > 2 or weights.size == 0:
            raise ValueError(f"matrix must be one or more rows of weights, not {weights.shape}")
        labels = getattr(matrix, "columns", index_of(matrix))
        vars(self).update(
            matrix=_checks.read_only(weights), _labels=() if labels is None else tuple(labels)
        )


Terms = Columns | Contrast


@dataclass(frozen=True)
class Hypothesis:
    label: str
    columns: tuple[int, ...]
    values: tuple[float, ...]
    alternative: str = "two-sided"
    contrasts: Floats | None = None
    """In place of the columns."""

    def __str__(self) -> str:
        values = self.values if len(set(self.values)) > 1 else self.values[:1]
        side = "" if self.alternative == "two-sided" else f", against {self.alternative}"
        return f"{self.label} = {', '.join(f'{value:g}' for value in values)}{side}"

    def weights(self, count: int) -> Floats:
        """As contrasts of so many columns."""
        picked = np.equal.outer(self.columns, np.arange(count)).astype(float)
        return picked if self.contrasts is None else self.contrasts

    def core(self) -> Recipe[_core.Hypothesis]:
        return Recipe(
            _core.Hypothesis,
            columns=self.columns,
            values=self.values,
            alternative=_core.Alternative[self.alternative.replace("-", "_")],
            contrasts=() if self.contrasts is None else self.contrasts.tolist(),
            name=self.label,
        )


def make_hypothesis(
    design: Design,
    terms: Terms,
    value: ArrayLike = 0,
    alternative: str = "two-sided",
    value_name: str = "value",
) -> Hypothesis:
    if isinstance(terms, Contrast):
        if terms.matrix.shape[1] != len(design.names):
            raise ValueError(
                f"a Contrast needs a weight for each of {_checks.listed(design.names)}, not "
                f"{terms.matrix.shape[1]} weights"
            )
        require_order("the Contrast", terms._labels, design.names)
        names = [_spelt(weights, design.names) for weights in terms.matrix.tolist()]
        columns: tuple[int, ...] = ()
        label, contrasts = ", ".join(names), terms.matrix
    else:
        columns, contrasts = design.columns_of(terms), None
        names, label = [design.names[column] for column in columns], design.label(columns)
    _checks.choice("alternative", alternative, ("two-sided", "greater", "less"))
    if alternative != "two-sided" and len(names) > 1:
        raise ValueError(
            Message(
                "bad_hypothesis",
                "{side} needs a single column, but {label!r} has {count}; test them two-sided, or "
                "name one column",
                side=Option("alternative", alternative),
                label=label,
                count=len(names),
            )
        )
    zero = type(value) is int and value == 0
    values = (0.0,) * len(names) if zero else tuple(per_column(value_name, value, names).tolist())
    return Hypothesis(label, columns, values, alternative, contrasts)


def _spelt(weights: list[float], names: Sequence[str]) -> str:
    parts = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return " ".join(parts).removeprefix("+ ")


def per_column(name: str, values: ArrayLike, columns: Sequence[str]) -> Floats:
    array, count = _checks.floats(name, values), len(columns)
    if (labels := index_of(values)) is not None:
        require_order(name, labels, columns)
    if array.shape not in ((), (count,)) or not np.isfinite(array).all():
        raise _checks.must(name, f"be a finite number, or one for each of {count} columns", values)
    return np.full(count, array)
