"""The permutation test of regression coefficients."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, read_only
from .._hypothesis import make_hypothesis, warn_if_conditional
from .._model.data import Terms
from .._model.model import Model, testable
from .._running import Reporter, Rng, Runner, make_seed
from .job import Job, Options, make_job
from .result import MAX_KEPT_DRAWS, PermutationResult, described


def permutation_test(
    model: Model,
    terms: Terms,
    *,
    method: str = "freedman_lane",
    n_resamples: int = 9999,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    refit: bool | None = None,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    robust: bool = False,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> PermutationResult:
    """Test coefficients by shuffling whitened data.

    Parameters
    ----------
    terms
        A term or column name, a column index, or a list of them, which are tested jointly and
        adjusted for all other columns. For a main effect beside its interactions, see `anova`.
    method
        "freedman_lane", "manly", "kennedy", "levin_robbins", "ter_braak", "draper_stoneman",
        "dekker", "huh_jhun" or "edgington".
    n_resamples
        The number of draws. If there are no more distinct arrangements, all are enumerated.
    alternative
        "two-sided" or, for one column, "greater" or "less".
    value
        The coefficients under the null: one number, or one for each column.
    refit
        Whether each draw estimates the errors anew; by default, if the model did. False takes the
        estimate as known, which rejects too often in short series.
    shuffle
        "permute", "flip" (signs) or "both". "auto" adds signs when refitting, and when the tested
        columns are close to constant.
    blocks, whole_blocks
        A column name, or a label for each row. Rows are shuffled within blocks or, with
        `whole_blocks`, blocks are shuffled as wholes, among those of equal size.
    robust
        Use a Wald statistic that allows for unequal variances (HC2), studentised in each draw.
    rng
        A seed or a NumPy generator. A seed gives the same draws on any threads, CPU or executor.
    workers
        Threads; by default, one for each CPU that this process may use.
    executor
        A `concurrent.futures.Executor` to run ranges of draws on, one for each of `workers`.
    progress
        Whether to show a bar; by default, on long interactive runs.

    Examples
    --------
    >>> import permlm
    >>> data = permlm.datasets.icecream()
    >>> model = permlm.fit("cons ~ income + price + temp", data, errors=permlm.AR1())
    >>> result = permlm.permutation_test(model, "price", rng=0)
    >>> round(result.statistic, 2), round(result.pvalue, 1)
    (1.78, 0.2)
    """
    design = testable(model)._data.design
    hypothesis = make_hypothesis(design, terms, value, alternative)
    options = Options(method, n_resamples, shuffle, blocks, whole_blocks, robust, refit)
    job, y = make_job(model, design, hypothesis, options)
    warn_if_conditional(model, hypothesis)
    return run_job(model, job, y, make_seed(rng), Runner(workers, executor, progress))


def run_job(model: Model, job: Job, y: Floats, seed: int, runner: Runner) -> PermutationResult:
    job.warn_if_powerless()
    statistic, pvalue, null = tally(
        job, y, seed, runner, keep=job.plan.shuffler.draws <= MAX_KEPT_DRAWS
    )
    return PermutationResult(
        hypothesis=str(job.hypothesis),
        alternative=job.hypothesis.alternative,
        statistic=statistic,
        statistic_name=job.statistic_name,
        df=(len(job.hypothesis.columns), job.X.shape[0] - job.X.shape[1]),
        pvalue=pvalue,
        refit=job.refitted,
        null_distribution=read_only(null) if null.size else None,
        **described(job, seed, plug_in=model._plug_in and not job.refitted),
    )


def tally(
    job: Job, y: Floats, seed: int, runner: Runner, *, keep: bool
) -> tuple[float, float, Floats]:
    """The statistic, its p-value and, if they are to be kept, the draws' statistics."""
    shuffler = job.plan.shuffler
    observed, extreme, nulls = zip(
        *runner.run(partial(_shard, job, y, seed, keep), shuffler.draws), strict=True
    )
    return (
        observed[0],
        shuffler.pvalue(sum(extreme)),
        nulls[0] if len(nulls) == 1 else np.concatenate(nulls),
    )


def _shard(
    job: Job, y: Floats, seed: int, keep: bool, begin: int, end: int, threads: int, report: Reporter
) -> tuple[float, int, Floats]:
    return job.plan.tally(y, seed, begin, end, keep, threads, report)
