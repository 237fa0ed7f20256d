"""Imhof's inversion as he wrote it, on the real axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def quadratic_form_cdf(
    x: float, weights: ArrayLike, df: ArrayLike = 1, noncentrality: ArrayLike = 0
) -> float:
    """The distribution of Q, a weighted sum of chi-squared variables.

    Parameters
    ----------
    x
        A value of Q.
    weights, df, noncentrality
        Of each variable.

    Returns
    -------
    float
        P(Q <= x), to about 1e-10 absolutely.

    Examples
    --------
    >>> import numpy as np
    >>> from permlm import reference
    >>> round(float(reference.quadratic_form_cdf(2, [1, 1])), 6)
    0.632121
    """
    from scipy import integrate

    w, h, shift = (np.asarray(values, float) for values in (weights, df, noncentrality))
    sd = np.sqrt(np.sum(2 * w**2 * (h + 2 * shift)))
    w, x = w / sd, x / sd

    def characteristic(t: float) -> complex:
        z = 1 - 2j * w * t
        return complex(np.exp(np.sum(shift * (1 / z - 1) - h * np.log(z)) / 2))

    def integral(function: Callable[[float], float], low: float, high: float, **rule: Any) -> float:
        return float(integrate.quad(function, low, high, epsabs=1e-11, limit=500, **rule)[0])

    def integrand(t: float) -> float:
        return float((characteristic(t) * np.exp(-1j * t * x)).imag / t)

    total = integral(integrand, 0, 10, epsrel=0)
    if x == 0:
        total += integral(lambda v: integrand(np.exp(v)) * np.exp(v), np.log(10), 100, epsrel=0)
    else:  # The rest oscillates, which QUADPACK's rule for Fourier integrals allows for.
        total += integral(lambda t: characteristic(t).imag / t, 10, np.inf, weight="cos", wvar=x)
        total -= integral(lambda t: characteristic(t).real / t, 10, np.inf, weight="sin", wvar=x)
    return float(np.clip(0.5 - total / np.pi, 0, 1))
