"""One design against many responses, with control of the family-wise error."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._checks import Floats
from .._display import Report
from .._engine import Recipe
from .._hypothesis import Terms, make_hypothesis
from .._model.adequacy import warn_of_many_doubts
from .._model.automatic import Request, check_request, resolved, spacing_for
from .._model.data import data_without_response
from .._model.error_model import ErrorModel
from .._running import Job, Rng, Runner
from .options import Options
from .result import Resampled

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
    null_distribution: Floats | None = None
    """The most extreme statistic of each draw; None past a million draws."""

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
    errors: Request = None,
    names: Sequence[str] | None = None,
    time: Any = None,
    panel: Any = None,
    n_resamples: int = 9999,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    clusters: Any = None,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> MassResult:
    """The Freedman-Lane test of each column of `Y`, all on the same draws.

    `Y` is n x m. If it is float32 or float64 it is read in place, a few columns at a time, so it
    may be memory-mapped. `errors` that are to be estimated, such as "auto", are estimated for each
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
    errors = check_request(errors)
    data = data_without_response(X, names, time, panel, spacing_for(errors), Y=Y)
    responses = _responses(Y, len(data.X)), data.timeline.order
    hypothesis = make_hypothesis(data.design, terms, value, alternative)
    request = resolved(errors, data)
    options = Options(
        data,
        ErrorModel(request),
        "freedman_lane",
        n_resamples,
        shuffle,
        blocks,
        whole_blocks,
        clusters=clusters,
    )
    test = Recipe(_core.MassTest, hypothesis=hypothesis.core(), **options.core())
    found = Runner(workers, executor, progress).run(Job(test, responses, rng), n_resamples)
    warn_of_many_doubts(responses[0], data, request, options.allowance())
    return MassResult(
        hypothesis=str(hypothesis),
        alternative=alternative,
        **options.described(found),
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
