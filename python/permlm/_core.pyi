import enum
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Integers = NDArray[np.int64]
_Variable = tuple[str, _Integers, str, Sequence[str]]

max_order: int
stop_signal: ContextVar[Event | None]

Estimator = enum.Enum("Estimator", "reml ml prais_winsten two_step cochrane_orcutt")
Alternative = enum.Enum("Alternative", "two_sided greater less")
Shuffle = enum.Enum("Shuffle", "auto permute flip both")
Method: type[enum.Enum]

class Design:
    def __init__(
        self,
        regressors: _Floats,
        steps: _Integers = ...,
        names: Sequence[str] = ...,
        terms: Sequence[tuple[str, Sequence[int], Sequence[str]]] = ...,
        variables: Sequence[_Variable] = ...,
        indicators: Sequence[tuple[int, int, _Integers]] = ...,
        times: _Floats | None = ...,
        weights: _Floats | None = ...,
        variance_groups: _Integers | None = ...,
        strata: Sequence[_Variable] = ...,
    ) -> None: ...

class Family:
    name: str
    orders: list[int]
    random_intercept: bool
    def __init__(
        self,
        name: str,
        orders: Sequence[int],
        variance_groups: int = ...,
        random_intercept: bool = ...,
        automatic: bool = ...,
    ) -> None: ...

class Covariance:
    def __init__(
        self,
        family: Family,
        parameters: Sequence[float],
        estimated: bool = ...,
        drops_first_rows: bool = ...,
    ) -> None: ...
    def whiten(self, columns: Design) -> _Floats: ...
    def recolour(self, columns: Design) -> _Floats: ...
    def autocovariances(self, max_lag: int) -> _Floats: ...

class CovarianceModel:
    def __init__(
        self, family: Family, estimator: Estimator, known_process: Sequence[float] | None
    ) -> None: ...

# These are made from recipes alone, whose keywords the bindings check.
class Hypothesis: ...
class TestOptions: ...

class Shard:
    size: int
    def part(self, begin: int, end: int) -> Shard: ...

class Tally:
    def merge(self, next: Tally) -> None: ...

class _Analysis:
    def run(
        self,
        data: Any,
        seed: int,
        workers: int,
        keep_up_to: int,
        report: Callable[[int, int], object] | None,
        executor: Callable[[Shard], Tally] | None,
    ) -> dict[str, Any]: ...
    def tally(self, data: Any, shard: Shard, seed: int) -> Tally: ...

class InvertedTest(_Analysis): ...
class Anova(_Analysis): ...
class MassTest(_Analysis): ...

class PermutationTest(_Analysis):
    draws: dict[str, Any]
    def arrangements(self, begin: int, end: int, seed: int) -> _Integers: ...

class PcaTest(_Analysis):
    def arrangements(self, rows: int, column: int, seed: int) -> _Integers: ...

class SerialTest(_Analysis):
    def __init__(self, design: Design, alternative: Alternative, **options: Any) -> None: ...
    def exact(self, response: _Floats) -> tuple[float, float]: ...
    def critical_values(self, alpha: float) -> tuple[float, float]: ...

class QuadraticForm:
    def __init__(self, weights: _Floats, df: _Floats, noncentrality: _Floats) -> None: ...
    def log_tail(self, points: _Floats, upper: bool) -> _Floats: ...
    def quantile(self, probabilities: _Floats, upper: bool) -> _Floats: ...
    def cumulant(self, order: int) -> float: ...

def fit(
    response: _Floats, design: Design, errors: Covariance | CovarianceModel
) -> dict[str, Any]: ...
def f_test(
    response: _Floats, design: Design, hypothesis: Hypothesis, covariance: Covariance
) -> dict[str, Any]: ...
def remaining_correlation(
    response: _Floats, design: Design, covariance: Covariance, period: int
) -> list[Any]: ...
def panel_warnings(response: _Floats, design: Design, covariance: Covariance) -> list[Any]: ...
def automatic_family(design: Design, period: int, order: int) -> Family: ...
def all_finite(values: _Floats) -> bool: ...
def aliases(design: Design) -> dict[int, list[int]]: ...
def require_full_rank(design: Design, excused: Sequence[int] = ...) -> None: ...
def is_stationary(ar: Sequence[float]) -> bool: ...
def kings_point(design: Design, alternative: Alternative) -> float: ...
def available_cpus() -> int: ...
def default_instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
def shuffle_only(rows: int, draws: int) -> None: ...
