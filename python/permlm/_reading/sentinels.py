"""Numbers that stand for missing values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_NINES = [
    float(f"{'9' * whole}.{'9' * decimals}") for whole in range(1, 7) for decimals in range(5)
]
_NEGATIVE = {-value for value in _NINES} | {-888.0, -8888.0, -32767.0, -32768.0, -1e30}
_CODES = {
    float(f"{value:.7g}")
    for value in _NEGATIVE | {v for v in _NINES if v >= 99} | {32767.0, 1e20, 1e30, 9.96921e36}
}
_CODES |= {sign * (10.0**digits - 1) for sign in (1, -1) for digits in range(7, 11)}


def equal(numbers: NDArray[Any], code: float) -> NDArray[np.bool_]:
    """In the numbers' own precision, which may be single."""
    with np.errstate(over="ignore"):
        return np.asarray(numbers == code)


def likely_sentinel(numbers: NDArray[Any]) -> int | None:
    """The first row with a usual code that is further from the rest than those are from each other.

    A negative code is also far from values that are never negative.
    """
    ends = [
        end for end in (np.fmin.reduce(numbers), np.fmax.reduce(numbers)) if _is_code(float(end))
    ]
    if not ends:
        return None
    rest = np.unique(numbers[~np.isnan(numbers)]).tolist()
    while rest and (_is_code(rest[0]) or _is_code(rest[-1])):
        rest.pop(0 if _is_code(rest[0]) else -1)
    for end in ends if rest else ():
        distance = max(rest[0] - float(end), float(end) - rest[-1])
        if distance > rest[-1] - rest[0] or (end < 0 <= rest[0] and (end < -9 or len(rest) > 9)):
            return int(np.argmax(numbers == end))
    return None


def _is_code(value: float) -> bool:
    return abs(value) >= 9 and (value in _CODES or float(f"{value:.7g}") in _CODES)
