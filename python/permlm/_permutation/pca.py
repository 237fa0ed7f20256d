"""Permutation tests for principal components."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Floats, read_only
from .._display import Report
from .._running import Reporter, Rng, Runner, make_seed
from .multiplicity import false_discovery_rate
from .result import MAX_KEPT_DRAWS, Resampled, resampled


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PcaResult(Resampled):
    """The outcome of `pca_test`. Its `method` is the strategy."""

    names: tuple[str, ...]
    eigenvalues: Floats
    n_components: int
    statistic: Floats
    """Concurrent: the eigenvalues. Sequential: the share of each variable's variance that the
    components account for."""
    pvalues: Floats
    """One for each entry of `statistic`."""
    pvalues_fdr: Floats | None
    """Sequential only: Benjamini and Hochberg's adjustment."""
    null_distribution: Floats | None
    """A row of statistics for each draw; None past ten million values."""

    def _report(self) -> Report:
        if self.pvalues_fdr is None:
            labels: Any = range(1, len(self.eigenvalues) + 1)
            title, header = "components", ("component", "eigenvalue", "share of variance", "p")
            columns = (self.eigenvalues, self.eigenvalues / self.eigenvalues.sum(), self.pvalues)
        else:
            labels = self.names
            title, header = "variables", ("variable", "variance accounted for", "p", "p (FDR)")
            columns = (self.statistic, self.pvalues, self.pvalues_fdr)
        rows = list(zip(labels, *(column.tolist() for column in columns), strict=True))
        return Report(
            f"Permutation PCA: tests of the {title}",
            header,
            rows,
            [*self._notes, self._draws_note()],
        )


def pca_test(
    data: Any,
    *,
    strategy: str = "concurrent",
    matrix: str = "correlation",
    n_components: int | None = None,
    alpha: float = 0.05,
    n_resamples: int = 9999,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> PcaResult:
    """Test principal components, or the variables' parts in them, against shuffled columns.

    Parameters
    ----------
    data
        A matrix, a pandas, polars or pyarrow table, or a dict of columns, all numeric and complete.
    strategy
        "concurrent" shuffles every column and tests each eigenvalue; components are retained up to
        the first with p above `alpha`. "sequential" shuffles one column at a time, and tests the
        share of its variance that the leading components account for.
    matrix
        "correlation" or "covariance".
    n_components
        For "sequential"; by default those that "concurrent" retains, and at least one.

    The other options are those of `permutation_test`.

    Examples
    --------
    >>> import numpy as np, permlm
    >>> rng = np.random.default_rng(0)
    >>> permlm.pca_test(rng.normal(size=(50, 6)) + rng.normal(size=(50, 1)), rng=0).n_components
    1
    """
    sequential = _checks.choice("strategy", strategy, ("concurrent", "sequential")) == "sequential"
    _checks.choice("matrix", matrix, ("correlation", "covariance"))
    alpha = _checks.number("alpha", alpha, 0, 1)
    _checks.integer("n_resamples", n_resamples)
    if n_components is not None and not sequential:
        raise ValueError(
            "the concurrent strategy finds n_components; give it only with strategy='sequential'"
        )
    names, values = _columns(data)
    scaled, variance = standardise(values, matrix)
    seed, runner = make_seed(rng), Runner(workers, executor, progress)

    concurrent = PcaJob(scaled, 0, n_resamples)
    if n_components is None:
        statistic, pvalues, null = concurrent.run(seed, runner)
        eigenvalues = statistic = statistic * variance
        null *= variance
        n_components = int(np.cumprod(pvalues <= alpha).sum())
        note = f"Components retained at alpha = {alpha:g}: {n_components}."
    else:
        n_components = _checks.integer("n_components", n_components)
        eigenvalues = concurrent.test().observed() * variance
    if sequential:
        n_components = max(n_components, 1)
        statistic, pvalues, null = PcaJob(scaled, n_components, n_resamples).run(seed, runner)
        note = f"Components used: {n_components}."
    return PcaResult(
        names=names,
        eigenvalues=read_only(eigenvalues),
        n_components=n_components,
        statistic=read_only(statistic),
        pvalues=read_only(pvalues),
        pvalues_fdr=read_only(false_discovery_rate(pvalues)) if sequential else None,
        null_distribution=read_only(null) if null.size else None,
        _notes=(note,),
        **resampled(strategy, concurrent.test().shuffler, seed),
    )


def _columns(data: Any) -> tuple[tuple[str, ...], Floats]:
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        from .._model.table import Table

        table = Table(data)
        names = tuple(table.names)
        columns = [_checks.floats(f"column {n!r}", table.column(n, "data")) for n in names]
        values = np.column_stack(columns)
    else:
        values = _checks.matrix("data", data)
        names = tuple(f"x{column}" for column in range(values.shape[1]))
    if len(values) < 3 or len(names) < 2:
        raise ValueError(f"data must have at least 3 rows and 2 columns, not shape {values.shape}")
    if min(values.shape) > 5_000:
        raise ValueError(
            f"data may have at most 5,000 rows or at most 5,000 columns, not shape {values.shape}"
        )
    _checks.finite("data", values, names)
    if constant := [names[k] for k in np.flatnonzero(np.ptp(values, axis=0) == 0)]:
        raise ValueError(
            f"a constant column has no part in any component; remove {_checks.listed(constant)}"
        )
    return names, values


def standardise(values: Floats, matrix: str) -> tuple[Floats, float]:
    """Centred columns of length at most 1, and the variance that a length of 1 stands for."""
    centred = values - values.mean(axis=0)
    lengths = np.hypot.reduce(centred, axis=0)
    if matrix == "correlation":
        return centred / lengths, 1.0
    return centred / lengths.max(), float(lengths.max() ** 2 / (len(values) - 1))


@dataclass(frozen=True, eq=False)
class PcaJob:
    data: Floats
    components: int
    """0 for the concurrent strategy."""
    n_resamples: int
    instruction_set: str = ""

    def test(self) -> _core.PcaTest:
        return _core.PcaTest(self.data, self.components, self.n_resamples, self.instruction_set)

    def run(self, seed: int, runner: Runner) -> tuple[Floats, Floats, Floats]:
        """The statistics, their p-values, and the draws' statistics if those are few enough."""
        test = self.test()
        observed = test.observed()
        keep = self.n_resamples <= min(MAX_KEPT_DRAWS, 10 * MAX_KEPT_DRAWS // len(observed))
        counts, nulls = zip(
            *runner.run(partial(self._shard, seed, keep), self.n_resamples), strict=True
        )
        return observed, test.shuffler.pvalue(np.sum(counts, axis=0)), np.concatenate(nulls)

    def _shard(
        self, seed: int, keep: bool, begin: int, end: int, threads: int, report: Reporter
    ) -> tuple[NDArray[np.uint64], Floats]:
        return self.test().tally(seed, begin, end, keep, threads, report)
