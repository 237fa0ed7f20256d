"""Adjustments of p-values for many tests."""

import numpy as np

from .._checks import Floats


def false_discovery_rate(pvalues: Floats) -> Floats:
    """Benjamini and Hochberg's adjustment. SciPy's costs a second to import."""
    descending = np.argsort(pvalues)[::-1]
    scaled = pvalues[descending] * len(pvalues) / np.arange(len(pvalues), 0, -1)
    adjusted = np.empty_like(pvalues)
    adjusted[descending] = np.minimum.accumulate(scaled)
    return adjusted
