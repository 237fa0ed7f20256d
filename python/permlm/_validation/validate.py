"""The public entry to the comparisons."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._hypothesis import Terms, make_hypothesis
from .._model.model import Model, errors_to_test, testable
from .._permutation.options import Options
from .._running import Rng, make_seed
from .result import Validation


def validate(
    model: Model | None = None,
    terms: Terms | None = None,
    *,
    method: str = "freedman_lane",
    n_resamples: int = 99,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    refit: bool | None = None,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    robust: bool = False,
    clusters: Any = None,
    rng: Rng = 0,
) -> Validation:
    """Replay a test through `permlm.reference` on the same draws, on each instruction set.

    The statistics should agree to 1e-9, or 1e-5 if the errors are refitted.

    Parameters
    ----------
    model, terms
        The test. Without them, a seeded sweep of all methods and error models is run, and only
        `rng` applies.
    n_resamples, rng
        These are the first draws that `permutation_test` makes for the same seed.
    method, alternative, value, refit, shuffle, blocks, whole_blocks, robust, clusters
        As in `permutation_test`.

    Returns
    -------
    Validation
        It is true if every check passed.

    Examples
    --------
    >>> import permlm
    >>> data = permlm.datasets.icecream()
    >>> model = permlm.fit("cons ~ income + temp", data, errors=permlm.AR1(0.5))
    >>> permlm.validate(model, "income").passed
    True
    """
    # The reference needs much of SciPy, which `import permlm` should not wait for.
    from .replay import draws_of, replay_test
    from .sweep import sweep

    seed = make_seed(rng)
    if model is None and terms is None:
        return Validation(tuple(sweep(seed)), seed)
    data = testable(model)
    if model is None or terms is None:
        raise TypeError("validate(model, terms) needs the terms to test")
    _checks.integer("n_resamples", n_resamples, 1, 10**8 // model.nobs)
    hypothesis = make_hypothesis(data.design, terms, value, alternative)
    errors = errors_to_test(model, refit, clusters)
    options = Options(
        data, errors, method, n_resamples, shuffle, blocks, whole_blocks, robust, clusters
    )
    checks = tuple(replay_test(str(hypothesis), hypothesis, options, seed))
    return Validation(checks, seed, *draws_of(hypothesis, options, seed)[:2])
