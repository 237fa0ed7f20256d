"""What a test of coefficients asks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Floats
from ._model.data import Design, Terms
from ._model.labels import index_of, require_order
from ._model.model import Model


@dataclass(frozen=True)
class Hypothesis:
    label: str
    columns: tuple[int, ...]
    values: tuple[float, ...]
    alternative: str = "two-sided"
    later: tuple[int, ...] = ()
    """Columns that count in the error sum of squares, but that the tested are not adjusted for."""

    def __str__(self) -> str:
        values = self.values if len(set(self.values)) > 1 else self.values[:1]
        side = "" if self.alternative == "two-sided" else f", against {self.alternative}"
        return f"{self.label} = {', '.join(f'{value:g}' for value in values)}{side}"

    def core(self) -> _core.Hypothesis:
        side = _core.Alternative[self.alternative.replace("-", "_")]
        return _core.Hypothesis(self.columns, self.values, side, self.later)

    def decompose(self, y: Floats, X: Floats) -> tuple[Floats, Floats, float]:
        """The tested columns and the response less its null value, both in an orthonormal basis of
        what the tested columns add, and the length of the whole model's residuals."""
        earlier = [k for k in range(X.shape[1]) if k not in self.columns + self.later]
        order = [*earlier, *self.columns, *self.later]
        triangle, rotated = _core.least_squares(X[:, order], y - X[:, self.columns] @ self.values)
        tested = slice(len(earlier), len(earlier) + len(self.columns))
        return (
            triangle[tested, tested],
            rotated[tested],
            float(np.hypot.reduce(rotated[len(order) :], initial=0)),
        )


def make_hypothesis(
    design: Design, terms: Terms, value: ArrayLike = 0, alternative: str = "two-sided"
) -> Hypothesis:
    columns = design.columns_of(terms)
    label = design.label(columns)
    _checks.choice("alternative", alternative, ("two-sided", "greater", "less"))
    if alternative != "two-sided" and len(columns) > 1:
        raise ValueError(
            f"alternative={alternative!r} needs a single column, but {label!r} has "
            f"{len(columns)}; test them two-sided, or name one column"
        )
    values = per_column("value", value, [design.names[column] for column in columns])
    return Hypothesis(label, columns, tuple(values.tolist()), alternative)


def warn_if_conditional(model: Model, hypothesis: Hypothesis) -> None:
    """Beside an interaction, a coefficient is the effect at the other variables' origin."""
    source, terms = model._data.source, model._data.design.terms
    tested = set(hypothesis.columns)
    for term in terms:
        if source is None or not term.factors or tested.isdisjoint(term.columns):
            continue
        containing = [t for t in terms if t.factors > term.factors and {*t.columns} - tested]
        others = {name for other in containing for name in other.factors - term.factors}
        if where := [f"{n} is {origin}" for n, origin in source.origins.items() if n in others]:
            _checks.warn(
                f"{term.name!r} is tested beside its interaction {containing[0].name!r}, so this "
                f"tests its effect only where {' and '.join(where)}; for its main effect use "
                "anova, or test the terms together"
            )


def per_column(name: str, values: ArrayLike, columns: Sequence[str]) -> Floats:
    array, count = _checks.floats(name, values), len(columns)
    if (labels := index_of(values)) is not None:
        require_order(name, labels, columns)
    if array.shape not in ((), (count,)) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be a finite number, or one for each of {count} columns, not {values!r}"
        )
    return np.full(count, array)
