"""The permutation test of regression coefficients."""

from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._engine import Recipe
from .._hypothesis import Terms, make_hypothesis
from .._model.adequacy import warn_of_doubts
from .._model.model import Model, errors_to_test, testable
from .._running import Job, Rng, Runner
from .options import Options
from .result import PermutationResult


def permutation_test(
    model: Model,
    terms: Terms,
    *,
    method: str = "freedman_lane",
    n_resamples: int = 9999,
    stop_after: int | None = None,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    refit: bool | None = None,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    robust: bool = False,
    clusters: Any = None,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> PermutationResult:
    """Test coefficients by shuffling whitened data.

    Parameters
    ----------
    model
        From `fit` or `fit_arrays`.
    terms
        A term or column name, a column index, or a list of them, which are tested jointly and
        adjusted for all other columns; or equations, such as "t + t:post = 0" or "a = b = c";
        or a `Contrast`. For a main effect beside its interactions, see `anova`.
    method
        "freedman_lane", "manly", "kennedy", "levin_robbins", "ter_braak", "draper_stoneman",
        "dekker", "huh_jhun", "edgington" or "still_white". With
        `Error()`, "rd" (the default) or "rde".
    n_resamples
        The number of draws. If there are no more distinct arrangements, all are enumerated.
    stop_after
        End the draws once so many are as extreme as the data. A small p-value still gets all the
        draws. A large one is just as valid, with a relative error of about 1 / sqrt(`stop_after`).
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
        `whole_blocks`, blocks are shuffled as wholes, among those of equal size. For blocks within
        blocks, give a `Nested`.
    robust
        Allow for unequal variances: by a Wald statistic (HC2) that is studentised in each draw
        or, with refitted errors, by flipping signs without permuting.
    clusters
        A column name, or a label for each row. The signs of whole clusters are flipped, and the
        statistic is cluster-robust (CR1). Estimated errors then serve as they are.
    rng
        A seed or a NumPy generator. A seed gives the same draws on any threads, CPU or executor.
    workers
        Threads; by default, one for each CPU that this process may use.
    executor
        A `concurrent.futures.Executor` to run ranges of draws on, one for each of `workers`.
    progress
        Whether to show a bar; by default, on long interactive runs.

    Returns
    -------
    PermutationResult
        With the `statistic` and its `pvalue`.

    References
    ----------
    Freedman and Lane (1983); Minsan (2010); Storm (2012), for the other schemes; Besag and Clifford
    (1991), for `stop_after`; Cameron, Gelbach and Miller (2008), for `clusters`.

    Examples
    --------
    >>> import permlm
    >>> data = permlm.datasets.icecream()
    >>> model = permlm.fit("cons ~ income + price + temp", data, errors=permlm.AR1())
    >>> result = permlm.permutation_test(model, "price", rng=0)
    >>> round(result.statistic, 2), round(result.pvalue, 1)
    (1.78, 0.2)
    """
    data, errors = testable(model), errors_to_test(model, refit, clusters)
    hypothesis = make_hypothesis(data.design, terms, value, alternative)
    options = Options(
        data,
        errors,
        method,
        n_resamples,
        shuffle,
        blocks,
        whole_blocks,
        robust,
        clusters,
        stop_after=stop_after,
    )
    test = Recipe(_core.PermutationTest, hypothesis=hypothesis.core(), **options.core())
    found = Runner(workers, executor, progress).run(Job(test, data.y, rng), n_resamples)
    warn_of_doubts(model, options.allowance())
    return options.result(str(hypothesis), alternative, found)
