"""The test with known errors: against NumPy, SciPy and the bare shuffle; schemes; scaling."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import permlm
from harness import Row, Section, Timed, cost, extra_memory, memory_row, race, speedup
from permlm import _core, _engine
from permlm._model.hypothesis import make_hypothesis
from permlm._model.model import compiled_of, data_of
from problems import RHO, Array, assert_same_pvalue, regression

TESTED = [-2, -1]


class BatchedNumpy:
    """Shuffles a batch in place with `Generator.permuted`, then does one matrix product."""

    def __init__(self, y: Array, X: Array) -> None:
        self.basis = np.linalg.qr(permlm.AR1(RHO).whiten(X))[0]
        whitened, nuisance = permlm.AR1(RHO).whiten(y), self.basis[:, :-2]
        self.residuals = whitened - nuisance @ (nuisance.T @ whitened)
        self.total = self.residuals @ self.residuals
        self.observed = self.statistics(self.residuals[None])[0]

    def statistics(self, batch: Array) -> Array:
        squares = (batch @ self.basis) ** 2
        df = len(self.basis) - self.basis.shape[1]
        return (squares[:, -2] + squares[:, -1]) * (df / 2) / (self.total - squares.sum(axis=1))

    def timed(self, values_in_batch: int) -> Timed:
        rng = np.random.default_rng(0)
        batch = np.tile(self.residuals, (max(values_in_batch // len(self.basis), 1), 1))
        batches = max(2**21 // batch.size, 1)

        def run() -> int:
            return sum(
                np.count_nonzero(
                    self.statistics(rng.permuted(batch, axis=1, out=batch)) >= self.observed
                )
                for _ in range(batches)
            )

        return Timed(run, batches * len(batch))

    def at_its_best(self) -> Timed:
        rivals = [self.timed(2**power) for power in (14, 15, 16, 18, 20)]
        return rivals[np.argmin([min(times) for times in race(rivals, 3)])]


def known_model(rows: int, columns: int = 6) -> permlm.Model:
    return permlm.fit_arrays(*regression(rows, columns), errors=permlm.AR1(RHO))


def draws_for(rows: int) -> int:
    return min(max(40_000_000 // rows, 2000), 10**6)


def timed_test(model: permlm.Model, draws: int, terms: Any = TESTED, **options: Any) -> Timed:
    options = {"workers": 1, "rng": 0, "progress": False, "n_resamples": draws} | options
    return Timed(lambda: permlm.permutation_test(model, terms, **options), draws)


def prepared(model: permlm.Model, draws: int, instruction_set: str = "") -> _core.Analysis:
    options = {"n_resamples": draws, "instruction_set": instruction_set}
    return compiled_of(model).test(tested(model), options).prepared()


def tested(model: permlm.Model) -> _engine.Hypothesis:
    return make_hypothesis(data_of(model).design, TESTED).core()


def checked_numpy(rows: int, columns: int) -> Timed:
    peer, model = BatchedNumpy(*regression(rows, columns)), known_model(rows, columns)
    orders = compiled_of(model).test_of_any(tested(model), {}).arrangements(0, 8, 0) - 1
    ours = permlm.permutation_test(model, TESTED, n_resamples=8, rng=0)
    np.testing.assert_allclose(
        peer.statistics(peer.residuals[orders]), ours.null_distribution, rtol=1e-8
    )
    np.testing.assert_allclose(peer.observed, ours.statistic, rtol=1e-8)
    return peer.at_its_best()


def against_numpy() -> Iterator[Row]:
    for rows, columns in [(20, 6), (100, 6), (1000, 6), (100_000, 6), (100, 50), (1000, 50)]:
        ours = timed_test(known_model(rows, columns), draws_for(rows))
        yield speedup(
            f"n = {rows:,}, {columns} columns",
            ours,
            "batched NumPy",
            checked_numpy(rows, columns),
        )

    model, draws = known_model(100), draws_for(100)
    for name in _core.instruction_sets():
        test = prepared(model, draws, name)
        ours = Timed(lambda test=test: test.run(0, 1, 0, None, None), draws)
        yield speedup(f"n = 100, {name} kernels", ours, "batched NumPy", checked_numpy(100, 6))

    for rows in (20, 100, 1000):
        draws = draws_for(rows)
        ours = timed_test(known_model(rows), draws)
        shuffle = Timed(partial(_core.shuffle_only, rows, draws), draws)
        batch, basis = np.ones((2**15 // rows, rows)), np.ones((rows, 6))
        product = Timed(partial(np.matmul, batch, basis, np.empty((len(batch), 6))), len(batch))
        yield cost(f"n = {rows:,}", ours, "our shuffle alone", shuffle)
        yield cost(f"n = {rows:,}", ours, "NumPy's product alone", product)


def two_groups() -> Iterator[Row]:
    y, group = regression(100)[0], np.arange(100) >= 50

    def ours() -> float:
        model = permlm.fit_arrays(y, np.c_[np.ones(100), group])
        return permlm.permutation_test(model, 1, alternative="greater", rng=0, workers=1).pvalue

    def difference(a: Array, b: Array, axis: int) -> Array:
        return b.mean(axis) - a.mean(axis)

    def peer() -> float:
        return stats.permutation_test(
            (y[:50], y[50:]), difference, alternative="greater", rng=0
        ).pvalue

    assert_same_pvalue(ours(), peer(), 9999)
    yield speedup("two groups of 50", Timed(ours), "SciPy `permutation_test`", Timed(peer))


def schemes() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    y, X = regression(100)
    data = {
        "y": y,
        "a": rng.choice(list("pqr"), 100),
        "b": rng.choice(list("stu"), 100),
        "x": X[:, 1],
    }
    model = permlm.fit("y ~ x + b + a", data, errors=permlm.AR1(RHO))
    base = timed_test(model, 200_000, "a")
    vector_schemes = ("manly", "kennedy", "levin_robbins", "ter_braak", "huh_jhun", "edgington")
    cases: dict[str, dict[str, Any]] = {
        method: {"method": method} for method in (*vector_schemes, "draper_stoneman", "dekker")
    }
    cases |= {
        "with sign flips": {"shuffle": "both"},
        "robust": {"robust": True},
        "whole blocks of 4": {"blocks": np.arange(100) // 4, "whole_blocks": True},
    }
    for name, options in cases.items():
        ours = timed_test(model, 200_000, "a", **options)
        yield cost(name, ours, "freedman_lane", base)

    def one_way(groups: int) -> Timed:
        model = permlm.fit("y ~ C(g)", {"y": regression(1000)[0], "g": np.arange(1000) % groups})
        return timed_test(model, 400_000, "C(g)")

    yield cost("one-way, n = 1,000, 200 groups", one_way(200), "10 groups", one_way(10), rounds=3)


def scaling() -> Iterator[Row]:
    for rows in (20, 100, 1000):
        model, draws = known_model(rows), 5 * draws_for(rows)
        yield speedup(
            f"two threads, n = {rows:,}",
            timed_test(model, draws, workers=2),
            "one thread",
            timed_test(model, draws),
            rounds=31,
        )
    with ThreadPoolExecutor(2) as pool:
        alone = timed_test(model, draws)
        apart = Timed(lambda: list(pool.map(lambda _: alone.call(), range(2))), 2 * draws)
        yield speedup(
            "two separate tests at once, n = 1,000", apart, "one thread", alone, rounds=31
        )
    few, many = (Timed(timed_test(known_model(100), draws).call) for draws in (10**5, 10**6))
    yield cost("time, 1,000,000 draws", many, "100,000 draws", few)

    setup = """
import numpy as np, permlm
model = permlm.fit_arrays(*np.hsplit(np.random.default_rng(0).normal(size=(100, 7)), [1]))
permlm.permutation_test(model, 1)
"""
    kept, unkept = (
        extra_memory(setup, f"permlm.permutation_test(model, 1, n_resamples={draws})")
        for draws in (10**6, 10**7)
    )
    yield memory_row("memory, 1,000,000 draws", kept, "their null distribution", 8e6)
    yield memory_row("memory, 10,000,000 draws, none kept", unkept, "the same 8 MB", 8e6)


SECTIONS = [
    Section(
        "Known rho",
        "Time for one draw of a joint test of two columns with rho = 0.5, from a whole call of "
        "`permutation_test`. The baseline shuffles a batch in place with `Generator.permuted` and "
        "takes one matrix product, at the fastest of five batch sizes; its set-up is not timed. On "
        "our draws it gives our statistics. The last rows are the two floors: the same draws "
        "with no statistic, and a product of data in cache with no shuffle.",
        against_numpy,
    ),
    Section(
        "Two groups",
        "A whole call from arrays with 9,999 draws. SciPy gets a vectorised difference of means. "
        "The p-values agree within Monte Carlo error.",
        two_groups,
    ),
    Section(
        "Schemes",
        "Cost of a draw at n = 100 with 6 columns, two of them tested. The one-way row "
        "includes its set-up.",
        schemes,
    ),
    Section(
        "Threads and draws",
        "Two separate tests share nothing, so their ratio is what the machine allows. Memory is "
        "the rise in a fresh process's peak resident size.",
        scaling,
    ),
]
