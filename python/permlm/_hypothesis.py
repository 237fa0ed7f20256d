"""What a test of coefficients asks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Floats
from ._model.data import Design, Terms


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
    return Hypothesis(
        label, columns, tuple(per_column("value", value, len(columns)).tolist()), alternative
    )


def per_column(name: str, values: ArrayLike, count: int) -> Floats:
    array = _checks.floats(name, values)
    if array.shape not in ((), (count,)) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be a finite number, or one for each of {count} columns, not {values!r}"
        )
    return np.full(count, array)
