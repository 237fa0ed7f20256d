"""Against nilearn for one response and for many, and permutation PCA against NumPy."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from nilearn.mass_univariate import permuted_ols

import permlm
from harness import Row, Section, Timed, extra_memory, memory_row, speedup
from problems import RHO, Array, assert_same_pvalue, regression

SERIAL = {"rng": 0, "workers": 1, "progress": False}


def nilearn(Y: Array, X: Array, draws: int) -> dict[str, Any]:
    return permuted_ols(X[:, -1:], Y, X[:, 1:-1], n_perm=draws, random_state=0, n_jobs=1, verbose=0)


def whole_call(y: Array, X: Array) -> Any:
    return permlm.permutation_test(permlm.fit_arrays(y, X), -1, **SERIAL)


def one_response() -> Iterator[Row]:
    for rows in (100, 1000):
        y, X = regression(rows)
        ours, peer = Timed(partial(whole_call, y, X)), Timed(partial(nilearn, y[:, None], X, 9999))
        mine, theirs = ours.call(), peer.call()
        np.testing.assert_allclose(mine.statistic, theirs["t"].item(), rtol=1e-9)
        assert_same_pvalue(mine.pvalue, 10 ** -theirs["logp_max_t"].item(), 9999)
        yield speedup(f"n = {rows:,}", ours, "nilearn `permuted_ols`", peer, rounds=5)


def many_responses() -> Iterator[Row]:
    X, Y = regression(100)[1], np.random.default_rng(1).normal(size=(100, 10_000))
    ours = Timed(lambda: permlm.mass_permutation_test(Y, X, -1, n_resamples=2000, **SERIAL), 2000)
    peer = Timed(partial(nilearn, Y, X, 300), 300)
    np.testing.assert_allclose(ours.call().statistic, peer.call()["t"][0], rtol=1e-9, atol=1e-12)
    yield speedup("2,000 draws", ours, "nilearn `permuted_ols`", peer, rounds=5)

    few = Timed(lambda: permlm.mass_permutation_test(Y, X, -1, n_resamples=499, **SERIAL), 499)
    yield speedup(
        "499 draws",
        few,
        "nilearn `permuted_ols`",
        Timed(partial(nilearn, Y, X, 499), 499),
        rounds=5,
    )

    both = Timed(
        partial(permlm.mass_permutation_test, Y, X, -1, n_resamples=499, **SERIAL | {"workers": 2}),
        499,
    )
    yield speedup("two threads, 499 draws", both, "one thread", few, rounds=31)

    # The intercept needs no product, since no permutation moves a sum; so a draw has five.
    many = Timed(lambda: permlm.mass_permutation_test(Y, X, -1, **SERIAL), 9999)
    for draws, timed, dtype in (
        (2000, ours, np.float64),
        (499, few, np.float32),
        (9999, many, np.float32),
    ):
        bases = np.random.default_rng(2).normal(size=(5 * 64, 100)).astype(dtype)
        product = partial(np.matmul, bases, Y.astype(dtype), out=np.empty((5 * 64, 10_000), dtype))
        name = f"NumPy's {dtype.__name__} product alone"
        yield speedup(f"{draws:,} draws", timed, name, Timed(product, 64), rounds=5)

    for dtype in (np.float64, np.float32):
        setup = f"""
import numpy as np
from permlm import mass_permutation_test
rng = np.random.default_rng(0)
X, Y = rng.normal(size=(100, 6)), rng.random((100, 100_000), np.{dtype.__name__})
"""
        used = extra_memory(setup, "mass_permutation_test(Y, X, 5, n_resamples=199)")
        yield memory_row(
            f"memory, 100,000 {dtype.__name__} responses",
            used,
            "the size of `Y`",
            1e7 * dtype().nbytes,
        )


def stopping() -> Iterator[Row]:
    rng, X = np.random.default_rng(1), regression(100)[1]
    Y, series = (
        rng.normal(size=(100, 10_000)),
        permlm.AR1(RHO).recolour(rng.normal(size=(50, 2000))),
    )
    effects = Y + X[:, -1:] * (np.arange(10_000) < 1000)
    many = permlm.mass_permutation_test
    for case, test in (
        ("10,000 responses, no effect", partial(many, Y, X, -1)),
        ("10,000 responses, a tenth with an effect", partial(many, effects, X, -1)),
        ("500 responses, refitted AR(1)", partial(many, Y[:, :500], X, -1, errors=permlm.AR1())),
        ("trend map, 2,000 cells x 50 years", partial(permlm.trend_test, series)),
    ):
        early, whole = (Timed(partial(test, stop_after=own, **SERIAL)) for own in (20, None))
        stopped, full = early.call().pvalue, whole.call().pvalue
        np.testing.assert_array_equal(stopped[full <= 20 / 10_000], full[full <= 20 / 10_000])
        assert np.median(np.abs(np.log(stopped / full))) < 1 / np.sqrt(20)
        yield speedup(case, early, "all draws", whole, rounds=3)


def numpy_pca(data: Array, draws: int, components: int | None) -> Array:
    """The p-values, from batches of 64 draws."""
    rng = np.random.default_rng(0)
    Z = (data - data.mean(axis=0)).T / (data.std(axis=0)[:, None] * np.sqrt(len(data)))
    S, each = Z @ Z.T, np.arange(len(Z))

    def statistics(batch: Array) -> Array:
        if components is None:
            return np.linalg.eigvalsh(batch @ batch.transpose(0, 2, 1))[:, ::-1]
        crosses, matrices = batch @ Z.T, np.tile(S, (len(batch), len(Z), 1, 1))
        crosses[:, each, each] = 1
        for j in each:
            matrices[:, j, j] = matrices[:, j, :, j] = crosses[:, j]
        values, vectors = np.linalg.eigh(matrices)
        return (vectors[:, each, each, -components:] ** 2 * values[..., -components:]).sum(axis=2)

    observed, batch = statistics(Z[None]), np.tile(Z, (64, 1, 1))
    extreme = sum(
        (statistics(rng.permuted(batch, axis=2, out=batch)) >= observed).sum(axis=0)
        for _ in range(draws // 64)
    )
    return (1 + extreme) / (1 + draws)


def pca() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    data = rng.normal(size=(55, 8)) + 0.5 * rng.normal(size=(55, 1))
    for strategy, components, draws in (("concurrent", None, 9984), ("sequential", 2, 1984)):
        ours = partial(
            permlm.pca_test,
            data,
            strategy=strategy,
            n_components=components,
            n_resamples=draws,
            **SERIAL,
        )
        peer = partial(numpy_pca, data, draws, components)
        for mine, theirs in zip(ours().pvalues, peer(), strict=True):
            assert_same_pvalue(mine, theirs, draws)
        yield speedup(
            f"55 x 8, {strategy}", Timed(ours, draws), "batched NumPy", Timed(peer, draws)
        )


SECTIONS = [
    Section(
        "A whole call",
        "From arrays to a p-value, fit included: independent errors, 6 columns, 9,999 draws. The t "
        "values agree to 1e-9, and the p-values within Monte Carlo error.",
        one_response,
    ),
    Section(
        "Many responses",
        "Time for one draw of 10,000 responses at n = 100 with 6 columns, set-up included; the t "
        "values agree to 1e-9. Against a matrix product, the ratio is the share of its rate that "
        "the whole test reaches. Products are taken in single precision, or for the nuisance "
        "with AVX2 in 16-bit integers, and again in double only where a comparison is in doubt.",
        many_responses,
    ),
    Section(
        "Maps that stop early",
        "Whole calls with 9,999 draws and `stop_after=20`. The responses have n = 100 with 6 "
        "columns; the trend map has automatic errors and no trend. The smallest p-values are the "
        "same on both sides.",
        stopping,
    ),
    Section(
        "Permutation PCA", "Time for one draw. The p-values agree within Monte Carlo error.", pca
    ),
]
