"""The exact tests for serial correlation: against dense eigenvalues, and as the series grows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import permlm
from harness import Row, Section, Timed, cost, extra_memory, memory_row, speedup
from problems import Array, regression

# Under strong correlation a long series' p-value underflows, and the test returns early.
INDEPENDENT = permlm.AR1(0)


def whole_call(y: Array, X: Array) -> float:
    return permlm.durbin_watson(permlm.fit_arrays(y, X)).pvalue


def by_eigenvalues(y: Array, X: Array) -> float:
    """MAM is formed in quadratic time, so that the eigenvalues are the only cubic step."""
    Q = np.linalg.qr(X).Q
    residuals = y - Q @ (Q.T @ y)
    statistic = np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2)
    form = 2 * np.eye(len(y)) - np.eye(len(y), k=1) - np.eye(len(y), k=-1)
    form[0, 0] = form[-1, -1] = 1
    form -= Q @ (Q.T @ form)
    form -= (form @ Q) @ Q.T
    eigenvalues = np.linalg.eigvalsh(form)[X.shape[1] :]
    return permlm.QuadraticForm(eigenvalues - statistic).cdf(0)


def against_dense() -> Iterator[Row]:
    for rows in (200, 2000):
        data = regression(rows, errors=INDEPENDENT)
        ours, peer = Timed(partial(whole_call, *data)), Timed(partial(by_eigenvalues, *data))
        np.testing.assert_allclose(ours.call(), peer.call(), rtol=1e-9)
        yield speedup(f"Durbin-Watson, n = {rows:,}", ours, "NumPy `eigvalsh`", peer, rounds=5)


def memory(test: str, rows: int) -> float:
    setup = f"""
import numpy as np, permlm
data = np.random.default_rng(0).normal(size=({rows}, 7))
permlm.{test}(permlm.fit_arrays(data[:99, 0], data[:99, 1:]))
model = permlm.fit_arrays(data[:, 0], data[:, 1:])
"""
    return extra_memory(setup, f"permlm.{test}(model)")


def growth() -> Iterator[Row]:
    models = [permlm.fit_arrays(*regression(n, errors=INDEPENDENT)) for n in (100_000, 10_000)]
    for name in ("durbin_watson", "point_optimal_test"):
        long, short = (Timed(partial(getattr(permlm, name), model)) for model in models)
        case, base = f"`{name}`, n = 100,000", "n = 10,000"
        yield cost(f"{case}: time", long, base, short, rounds=5)
        yield memory_row(f"{case}: memory", memory(name, 100_000), base, memory(name, 10_000))


def rows() -> Iterator[Row]:
    yield from against_dense()
    yield from growth()


SECTIONS = [
    Section(
        "Serial correlation",
        "Exact p-values with 6 columns and independent errors. Against the dense route, permlm's "
        "time includes the fit, and the p-values agree to 1e-9. Memory is the peak that the test "
        "adds to the fitted model.",
        rows,
    )
]
