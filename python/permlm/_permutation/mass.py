"""One design against many responses, with control of the family-wise error."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Floats, Integers
from .._display import Report
from .._hypothesis import make_hypothesis
from .._model.data import Terms, design_from_arrays
from .._model.errors import Errors, check_errors, is_estimate, warn_if_estimate
from .._running import Reporter, Rng, Runner, make_seed
from .job import Job, Options, block_codes
from .multiplicity import false_discovery_rate
from .result import Resampled, described

SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MassResult(Resampled):
    """The outcome of `mass_permutation_test`: arrays with an entry for each response."""

    hypothesis: str
    alternative: str
    statistic: Floats
    statistic_name: str
    df: tuple[int, int]
    pvalue: Floats
    pvalue_fwer: Floats
    """Westfall and Young's step-down adjustment by the largest statistic."""
    pvalue_fdr: Floats
    """Benjamini and Hochberg's adjustment."""

    def _report(self) -> Report:
        strongest = np.lexsort((-np.abs(self.statistic), self.pvalue, self.pvalue_fwer))[:SHOWN]
        columns = (self.statistic, self.pvalue, self.pvalue_fwer, self.pvalue_fdr)
        found = (
            f"Of {len(self.pvalue):,} responses, {(self.pvalue_fwer <= 0.05).sum():,} have "
            f"family-wise p <= 0.05 and {(self.pvalue_fdr <= 0.05).sum():,} have FDR p <= 0.05."
        )
        return Report(
            f"Permutation tests of {self.hypothesis}: the strongest responses",
            ("response", self.statistic_name, "p", "p (family-wise)", "p (FDR)"),
            [(int(j), *(float(column[j]) for column in columns)) for j in strongest],
            [found, self._draws_note(), *self._notes],
        )

    def to_pandas(self) -> Any:
        """One row for each response."""
        import pandas as pd

        names = ("statistic", "pvalue", "pvalue_fwer", "pvalue_fdr")
        return pd.DataFrame({name: getattr(self, name) for name in names}).rename_axis("response")


def mass_permutation_test(
    Y: ArrayLike,
    X: ArrayLike,
    terms: Terms,
    *,
    errors: Errors = None,
    names: Sequence[str] | None = None,
    time: Any = None,
    panel: Any = None,
    n_resamples: int = 9999,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> MassResult:
    """The Freedman-Lane test of each column of `Y`, all on the same draws.

    `Y` is n x m. If it is float32 or float64 it is read in place, a few columns at a time, so it
    may be memory-mapped. `errors` that are to be estimated, such as `AR1()`, are estimated for each
    response, and anew in each draw. A response that is constant or fitted perfectly gets NaN and a
    warning. The other arguments are those of `fit_arrays` and `permutation_test`.

    >>> import numpy as np, permlm
    >>> x = np.arange(30.0)
    >>> Y = np.random.default_rng(0).normal(size=(30, 100))
    >>> Y[:, 7] += x
    >>> result = permlm.mass_permutation_test(Y, np.c_[np.ones(30), x], 1, rng=0)
    >>> np.flatnonzero(result.pvalue_fwer < 0.01).tolist()
    [7]
    """
    design, timeline = design_from_arrays(X, names, time, panel, Y=Y)
    design.require_full_rank()
    responses = _responses(Y, len(design.X))
    hypothesis = make_hypothesis(design, terms, value, alternative)
    options = Options(
        n_resamples=n_resamples, shuffle=shuffle, blocks=blocks, whole_blocks=whole_blocks
    )
    options = replace(options, blocks=block_codes(blocks, timeline))
    job = Job(design.X, timeline.steps, hypothesis, check_errors(errors), options)
    warn_if_estimate(errors)
    if errors is not None:
        timeline.warn_if_against_dates()
    return run_mass_job(
        job, responses, timeline.order, make_seed(rng), Runner(workers, executor, progress)
    )


def _responses(Y: ArrayLike, rows: int) -> NDArray[Any]:
    in_place = not _checks.is_masked(Y) and np.asarray(Y).dtype in (np.float32, np.float64)
    responses = np.asarray(Y) if in_place else _checks.floats("Y", Y)
    if responses.ndim not in (1, 2) or len(responses) != rows or responses.size == 0:
        raise ValueError(
            f"Y must have X's {rows} rows and a column for each response, not shape "
            f"{responses.shape}"
        )
    return responses if responses.ndim == 2 else responses[:, None]


def run_mass_job(
    job: Job, Y: NDArray[Any], rows: Integers, seed: int, runner: Runner
) -> MassResult:
    job.warn_if_powerless()
    shuffler = job.plan.shuffler
    shards = runner.run(partial(_shard, job, Y, rows, seed), shuffler.draws)
    statistic, order = shards[0][:2]
    # Counts are added by response: another CPU may order two responses that tie the other way.
    own, stepdown = np.zeros((2, len(statistic)), dtype=np.uint64)
    for _, shard_order, shard_own, shard_stepdown in shards:
        own[shard_order] += shard_own
        stepdown[shard_order] += shard_stepdown

    pvalue, fwer, fdr = np.full((3, len(statistic)), np.nan)
    strongest_first = order[::-1]
    pvalue[order] = shuffler.pvalue(own[order])
    fwer[strongest_first] = np.maximum.accumulate(shuffler.pvalue(stepdown[strongest_first]))
    fdr[order] = false_discovery_rate(pvalue[order])
    if len(order) < len(statistic):
        _checks.warn(
            "these columns of Y are constant or fitted perfectly, so they get NaN and do not count "
            f"in the adjustments: {_checks.listed(np.flatnonzero(np.isnan(statistic)).tolist())}"
        )
    return MassResult(
        hypothesis=str(job.hypothesis),
        alternative=job.hypothesis.alternative,
        statistic=_checks.read_only(statistic),
        statistic_name=job.statistic_name,
        df=(len(job.hypothesis.columns), job.X.shape[0] - job.X.shape[1]),
        pvalue=_checks.read_only(pvalue),
        pvalue_fwer=_checks.read_only(fwer),
        pvalue_fdr=_checks.read_only(fdr),
        **described(job, seed, plug_in=is_estimate(job.errors)),
    )


def _shard(
    job: Job,
    Y: NDArray[Any],
    rows: Integers,
    seed: int,
    begin: int,
    end: int,
    threads: int,
    report: Reporter,
) -> tuple[Floats, Integers, NDArray[np.uint64], NDArray[np.uint64]]:
    return job.plan.tally_many(Y, rows, seed, begin, end, threads, report)
