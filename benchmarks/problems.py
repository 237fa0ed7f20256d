"""The data that the benchmarks run on."""

import numpy as np
from numpy.typing import NDArray

import permlm

Array = NDArray[np.float64]

RHO = 0.5


def regression(
    rows: int, columns: int = 6, errors: permlm.AR1 | permlm.ARMA | None = None
) -> tuple[Array, Array]:
    """A response with no effect in it, and an intercept with Gaussian regressors."""
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    return (errors or permlm.AR1(RHO)).recolour(rng.normal(size=rows)), X


def assert_same_pvalue(ours: float, theirs: float, draws: int) -> None:
    """Within four standard errors, for two runs of at least this many draws."""
    assert abs(ours - theirs) <= 4 * np.sqrt(2 * ours * (1 - ours) / draws) + 2 / draws, (
        ours,
        theirs,
    )
