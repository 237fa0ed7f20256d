"""Runs a job on every instruction set, and its draws through the reference."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, reference
from .._checks import Floats, Integers
from .._model.errors import coefficients
from .._permutation.coefficients import tally
from .._permutation.job import Job
from .._permutation.mass import run_mass_job
from .._permutation.pca import PcaJob, standardise
from .._running import Runner
from .._serial.specification import SerialTest
from .result import Check

KNOWN_TOLERANCE = 1e-9
REFITTED_TOLERANCE = 1e-5
MAX_ROWS = 5_000
MAX_SPAN = 1_000_000

_QUIET = Runner(progress=False)


@dataclass(frozen=True)
class Draws:
    permutations: Integers
    signs: Integers


def draws_of(job: Job, seed: int) -> Draws:
    sources = job.plan.shuffler.sources(seed, 0, job.plan.shuffler.draws)
    return Draws(np.abs(sources) - 1, np.sign(sources))


def difference(fast: ArrayLike, slow: ArrayLike) -> float:
    """The largest: absolute for small values, relative for large ones. NaN counts as infinite."""
    # A draw that fits perfectly has an infinite statistic, which rounding turns into any huge one.
    ours, theirs = np.clip(fast, -1e10, 1e10), np.clip(slow, -1e10, 1e10)
    return float(
        np.nan_to_num(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs)), nan=np.inf).max()
    )


def _on_each_instruction_set(job: Job) -> Iterator[Job]:
    return (replace(job, instruction_set=name) for name in _core.instruction_sets())


def _reference_options(job: Job) -> dict[str, Any]:
    time, panel = np.cumsum(job.steps), np.cumsum(job.steps == 0)
    hypothesis = job.hypothesis
    options = {
        "alternative": hypothesis.alternative,
        "value": hypothesis.values,
        "later": hypothesis.later,
        "exact": job.plan.shuffler.exact,
    }
    if job.errors is not None and (len(time) > MAX_ROWS or time[-1] > MAX_SPAN):
        raise ValueError(
            f"the reference's dense covariance is limited to {MAX_ROWS:,} rows and {MAX_SPAN:,} "
            "periods; validate on a part of the data"
        )
    if job.errors is not None and job.refitted:
        return options | {"order": job.errors._orders, "time": time, "panel": panel}
    ar, ma = coefficients(job.errors)
    cov = reference.covariance(time, ar=ar, ma=ma, panel=panel) if ar or ma else None
    return options | {"cov": cov, "method": job.options.method, "robust": job.options.robust}


def _comparable(job: Job, statistics: ArrayLike) -> Floats:
    """A root magnifies the search's tolerance near 0, so the ratio itself is compared."""
    values = np.asarray(statistics, dtype=float)
    return values * np.abs(values) if job.statistic_name == "signed root LR" else values


def _tolerance(job: Job) -> float:
    return REFITTED_TOLERANCE if job.refitted else KNOWN_TOLERANCE


def replay_test(name: str, job: Job, y: Floats, seed: int) -> Iterator[Check]:
    options = _reference_options(job)
    draws = draws_of(job, seed)
    test: Any = reference.refitted_test if job.refitted else reference.permutation_test
    slow = test(y, job.X, job.hypothesis.columns, draws.permutations, draws.signs, **options)
    expected = _comparable(job, np.append(slow.null_distribution, slow.statistic))
    for variant in _on_each_instruction_set(job):
        statistic, pvalue, null = tally(variant, y, seed, _QUIET, keep=True)
        gap = difference(_comparable(job, np.append(null, statistic)), expected)
        yield Check(
            name, variant.instruction_set, gap, difference(pvalue, slow.pvalue), _tolerance(job)
        )


def replay_mass_test(name: str, job: Job, Y: Floats, seed: int) -> Iterator[Check]:
    draws = draws_of(job, seed)
    slow = reference.mass_permutation_test(
        Y, job.X, job.hypothesis.columns, draws.permutations, draws.signs, **_reference_options(job)
    )
    for variant in _on_each_instruction_set(job):
        fast = run_mass_job(variant, Y, np.arange(len(Y)), seed, _QUIET)
        gap = difference(_comparable(job, fast.statistic), _comparable(job, slow.statistic))
        pvalues = [[found.pvalue, found.pvalue_fwer, found.pvalue_fdr] for found in (fast, slow)]
        yield Check(name, variant.instruction_set, gap, difference(*pvalues), _tolerance(job))


def replay_pca(
    name: str, data: Floats, matrix: str, components: int, n_resamples: int, seed: int
) -> Iterator[Check]:
    scaled, variance = standardise(data, matrix)
    job = PcaJob(scaled, components, n_resamples)
    seeds = (_core.PcaTest.column_seed(seed, column) for column in range(data.shape[1]))
    orders = np.stack(
        [job.test().shuffler.sources(own, 0, n_resamples) - 1 for own in seeds], axis=1
    )
    slow = reference.pca_test(data, orders, matrix=matrix, n_components=components or None)
    expected = np.vstack([slow.null_distribution, slow.statistic]) / (1 if components else variance)
    for instruction_set in _core.instruction_sets():
        statistic, pvalues, null = replace(job, instruction_set=instruction_set).run(seed, _QUIET)
        gap = difference(np.vstack([null, statistic]), expected)
        yield Check(name, instruction_set, gap, difference(pvalues, slow.pvalue), KNOWN_TOLERANCE)


def replay_serial(name: str, test: SerialTest, y: Floats) -> Iterator[Check]:
    """An exact test has no draws, and no kernels of its own to choose."""
    time, panel = np.cumsum(test.steps), np.cumsum(test.steps == 0)
    numerator = reference.serial_numerator(
        test.X, modified=test.modified, point=test.point, time=time, panel=panel
    )
    slow = reference.serial_test(y, test.X, numerator, side=test.side.name.replace("_", "-"))
    fast = test.prepare()
    observed = fast.observed(y)
    gaps = (
        difference(observed, slow.statistic),
        difference(fast.pvalue(observed, test.side), slow.pvalue),
    )
    yield Check(name, _core.default_instruction_set(), *gaps, KNOWN_TOLERANCE)
