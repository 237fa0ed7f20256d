"""Runs a test on every instruction set, and its draws through the reference."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, reference
from .._checks import Floats, Integers
from .._engine import Recipe
from .._hypothesis import Hypothesis
from .._permutation.options import Options
from .._running import Job, Runner
from .._serial.specification import SerialTest
from .problem import problem_of
from .result import Check

KNOWN_TOLERANCE = 1e-9
REFITTED_TOLERANCE = 1e-5


def run(analysis: Recipe[Any], data: Any, seed: int) -> dict[str, Any]:
    return Runner(progress=False).run(Job(analysis, data, seed), 0, warn=False)


def draws_of(
    hypothesis: Hypothesis, options: Options, seed: int
) -> tuple[Integers, Integers, dict[str, Any]]:
    """The permutations, the signs, and what the test says of them."""
    test = Recipe(_core.PermutationTest, hypothesis=hypothesis.core(), **options.core())()
    sources = test.arrangements(0, test.draws["n_resamples"], seed)
    return np.abs(sources) - 1, np.sign(sources), test.draws


def difference(fast: ArrayLike, slow: ArrayLike) -> float:
    """The largest: absolute for small values, relative for large ones. NaN counts as infinite."""
    # A draw that fits perfectly has an infinite statistic, which rounding turns into any huge one.
    ours, theirs = np.clip(fast, -1e10, 1e10), np.clip(slow, -1e10, 1e10)
    return float(
        np.nan_to_num(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs)), nan=np.inf).max()
    )


def replay_test(name: str, hypothesis: Hypothesis, options: Options, seed: int) -> Iterator[Check]:
    """Of one response, or of a matrix of them."""
    data = options.data
    many, refitted = data.y.ndim > 1, options.errors.is_request
    permutations, signs, told = draws_of(hypothesis, options, seed)
    problem = problem_of(data.y, hypothesis, options, told["_grouping"])
    test = reference.mass_permutation_test if many else problem.test
    draws = [signs] if options.clusters is not None else [permutations, signs]
    slow = vars(
        test(problem.y, problem.X, problem.tested, *draws, exact=told["exact"], **problem.options)
    )

    def statistics(found: dict[str, Any]) -> Floats:
        values = np.append(found["statistic"], () if many else found["null_distribution"])
        # A root magnifies the search's tolerance near 0, so the ratio itself is compared.
        return (
            values * abs(values) if refitted and hypothesis.alternative != "two-sided" else values
        )

    for instruction_set in _core.instruction_sets():
        arguments = replace(options, instruction_set=instruction_set).core()
        kind = _core.MassTest if many else _core.PermutationTest
        y = (data.y, np.arange(len(data.y))) if many else data.y
        fast = run(Recipe(kind, hypothesis=hypothesis.core(), **arguments), y, seed)
        gap = (
            difference(statistics(fast), statistics(slow))
            if problem.allows(permutations)
            else np.inf
        )
        pvalues = (
            [found[key] for key in slow if key.startswith("pvalue")] for found in (fast, slow)
        )
        tolerance = REFITTED_TOLERANCE if refitted else KNOWN_TOLERANCE
        yield Check(name, instruction_set, gap, difference(*pvalues), tolerance)


def replay_table(name: str, options: Options, seed: int) -> Iterator[Check]:
    """The first row of a type II table whose terms are two factors and their interaction."""
    data = options.data
    _, first, _, both = data.design.terms
    hypothesis = Hypothesis(first.name, first.columns, (0.0,) * len(first.columns))
    *draws, _ = draws_of(hypothesis, options, seed)
    problem = problem_of(data.y, hypothesis, options)
    slow = reference.permutation_test(
        problem.y, problem.X, problem.tested, *draws, later=both.columns, **problem.options
    )
    for instruction_set in _core.instruction_sets():
        arguments = replace(options, instruction_set=instruction_set).core(sum_coded=True)
        table = Recipe(_core.Anova, type=2, estimate=arguments["errors"], **arguments)
        fast = run(table, data.y, seed)["rows"][1]
        gap = difference(fast["null_distribution"], slow.null_distribution)
        yield Check(
            name, instruction_set, gap, difference(fast["pvalue"], slow.pvalue), KNOWN_TOLERANCE
        )


def replay_pca(
    name: str, data: Floats, matrix: str, components: int, n_resamples: int, seed: int
) -> Iterator[Check]:
    options: dict[str, Any] = {
        "sequential": components > 0,
        "components": components,
        "n_resamples": n_resamples,
    }
    options |= {"covariance": matrix == "covariance", "alpha": 0.05}
    test = Recipe(_core.PcaTest, **options)()
    orders = np.stack([test.arrangements(len(data), j, seed) - 1 for j in range(data.shape[1])], 1)
    slow = reference.pca_test(data, orders, matrix=matrix, n_components=components or None)
    expected = np.vstack([slow.null_distribution, slow.statistic])
    for instruction_set in _core.instruction_sets():
        analysis = Recipe(_core.PcaTest, instruction_set=instruction_set, **options)
        fast = run(analysis, _core.Design(data), seed)
        gap = difference(np.vstack([fast["null_distribution"], fast["statistic"]]), expected)
        yield Check(
            name, instruction_set, gap, difference(fast["pvalues"], slow.pvalue), KNOWN_TOLERANCE
        )


def replay_serial(name: str, test: SerialTest, y: Floats, side: str) -> Iterator[Check]:
    """An exact test has no draws, and no kernels of its own to choose."""
    time, panel = np.cumsum(test.steps), np.cumsum(test.steps == 0)
    numerator = reference.serial_numerator(
        test.X, modified=test.modified, point=test.point, time=time, panel=panel
    )
    slow = reference.serial_test(y, test.X, numerator, side=side)
    gaps = map(difference, test.core()().exact(y), (slow.statistic, slow.pvalue))
    yield Check(name, _core.default_instruction_set(), next(gaps), next(gaps), KNOWN_TOLERANCE)
