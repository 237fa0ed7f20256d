"""Which test of serial correlation is meant, as plain data that the core prepares."""

import math
from dataclasses import dataclass
from typing import Literal

from .. import _checks, _core
from .._checks import Floats, Integers

ALTERNATIVES = ("positive", "negative", "two-sided")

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

    @property
    def side(self) -> _core.Alternative:
        """The values of the statistic that count against independence."""
        if self.alternative == "two-sided":
            return _core.Alternative.two_sided
        small = self.point or self.alternative == "positive"
        return _core.Alternative.less if small else _core.Alternative.greater

    def prepare(self) -> _core.SerialStatistic:
        if self.point:
            return _core.SerialStatistic.point_optimal(self.X, self.steps, *self.point)
        return _core.SerialStatistic.durbin_watson(self.X, self.steps, self.modified)

    def critical_values(self, alpha: float) -> tuple[float, float]:
        return self.prepare().critical_values(_checks.number("alpha", alpha, 0, 1), self.side)


def point_optimal(
    X: Floats, steps: Integers, rho: Point, gamma: float | None, alternative: str
) -> SerialTest:
    sign = -1 if alternative == "negative" else 1
    if isinstance(rho, str):
        if rho != "king" or gamma is not None:
            raise ValueError('rho must be a number, or "king" with no gamma: the rule picks both')
        side = SerialTest(X, steps, alternative, point=(sign, sign)).side
        rho = gamma = _core.kings_point(X, steps, sign, side)
    rho = sign / 2 if rho is None else _checks.number("rho", rho, -1, 1)
    gamma = sign / 2 if gamma is None else _checks.number("gamma", gamma, -1, 1)
    # The process's autocorrelation at lag one has the sign of rho + gamma.
    if math.isclose(rho, -gamma, abs_tol=1e-4):
        raise ValueError(f"rho={rho} and gamma={gamma} cancel to independent errors; change one")
    if alternative in ("positive", "negative") and sign * (rho + gamma) < 0:
        raise ValueError(
            f"alternative={alternative!r} needs a {alternative} rho + gamma, but they are {rho} "
            f"and {gamma}; change their signs or the alternative"
        )
    return SerialTest(X, steps, alternative, point=(rho, gamma))
