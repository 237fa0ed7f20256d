"""Which test of serial correlation is meant, as plain data that the core prepares."""

from dataclasses import dataclass
from typing import Literal

from .. import _checks, _core
from .._checks import Floats, Integers
from .._engine import Recipe

ALTERNATIVES = {
    "positive": _core.Alternative.greater,
    "negative": _core.Alternative.less,
    "two-sided": _core.Alternative.two_sided,
}

Point = float | Literal["king"] | None


@dataclass(frozen=True, eq=False)
class SerialTest:
    X: Floats
    steps: Integers
    alternative: str
    modified: bool = False
    point: tuple[float, float] | None = None
    """rho and gamma of a point-optimal test; None for Durbin-Watson."""

    def __post_init__(self) -> None:
        _checks.choice("alternative", self.alternative, ALTERNATIVES)
        _checks.flag("modified", self.modified)

    @property
    def name(self) -> str:
        if self.point:
            return f"Point-optimal test at rho = {self.point[0]:.4g}, gamma = {self.point[1]:.4g}"
        return "Modified Durbin-Watson test" if self.modified else "Durbin-Watson test"

    def core(self, n_resamples: int = 1) -> Recipe[_core.SerialTest]:
        return Recipe(
            _core.SerialTest,
            design=Recipe(_core.Design, regressors=self.X, steps=self.steps),
            alternative=ALTERNATIVES[self.alternative],
            modified=self.modified,
            point=self.point,
            n_resamples=n_resamples,
        )

    def critical_values(self, alpha: float) -> tuple[float, float]:
        return self.core()().critical_values(_checks.number("alpha", alpha, 0, 1))


def point_optimal(
    X: Floats, steps: Integers, rho: Point, gamma: float | None, alternative: str
) -> SerialTest:
    sign = -1 if alternative == "negative" else 1
    if isinstance(rho, str):
        if rho != "king" or gamma is not None:
            raise ValueError('rho must be a number, or "king" with no gamma: the rule picks both')
        side = ALTERNATIVES[_checks.choice("alternative", alternative, ALTERNATIVES)]
        rho = gamma = _core.kings_point(_core.Design(X, steps), side)
    rho = sign / 2 if rho is None else _checks.number("rho", rho, -1, 1)
    gamma = sign / 2 if gamma is None else _checks.number("gamma", gamma, -1, 1)
    return SerialTest(X, steps, alternative, point=(rho, gamma))
