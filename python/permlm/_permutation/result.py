"""The results of permutation tests."""

import math
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._checks import Floats
from .._display import Report, Result
from .._model.errors import describe
from .job import Job

MAX_KEPT_DRAWS = 1_000_000

_SHUFFLES = {
    "permute": "permutations",
    "flip": "sign flips",
    "both": "permutations with sign flips",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Resampled(Result):
    """How the draws behind a result were made."""

    method: str
    shuffle: str
    """One of "permute", "flip" and "both". Flips assume symmetric innovations."""
    n_resamples: int
    exact: bool
    """Every distinct arrangement was counted once, so there is no Monte Carlo error."""
    seed: int
    """Pass it as `rng` to repeat the run."""

    _notes: tuple[str, ...] = ()

    def _draws_note(self) -> str:
        draws = f"{self.n_resamples:,} {_SHUFFLES[self.shuffle]}"
        if self.n_resamples == 1:
            return "Exact: the only arrangement." if self.exact else f"One draw, seed {self.seed}."
        return f"Exact: all {draws}." if self.exact else f"{draws}, seed {self.seed}."


def sampling_error(share: float, count: int) -> float:
    """The standard error of a share of so many independent trials."""
    return math.sqrt(share * (1 - share) / count)


def resampled(method: str, shuffler: _core.Shuffler, seed: int) -> dict[str, Any]:
    """The fields of `Resampled`."""
    return {
        "method": method,
        "shuffle": shuffler.shuffle.name,
        "n_resamples": shuffler.draws,
        "exact": shuffler.exact,
        "seed": seed,
    }


def described(job: Job, seed: int, plug_in: bool) -> dict[str, Any]:
    """The fields of `Resampled`, with notes on what the job assumes."""
    notes = []
    if job.options.blocks is not None:
        notes.append(
            "Whole blocks are shuffled." if job.options.whole_blocks else "Rows stay within blocks."
        )
    if job.refitted:
        notes.append(f"The {describe(job.errors)} errors are estimated anew in each draw.")
    if plug_in:
        notes.append(
            "The estimated errors are taken as known, which rejects too often in short series."
        )
    if job.plan.shuffler.shuffle.name != "permute":
        notes.append("Sign flips assume symmetric innovations.")
    return resampled(job.options.method, job.plan.shuffler, seed) | {"_notes": tuple(notes)}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PermutationResult(Resampled):
    """The outcome of `permutation_test`."""

    hypothesis: str
    alternative: str
    statistic: float
    statistic_name: str
    """For one column "t", for several "F"; with refitted errors "LR" or "signed root LR"."""
    df: tuple[int, int]
    """The tested and the residual degrees of freedom."""
    pvalue: float
    refit: bool
    null_distribution: Floats | None
    """The statistic of each draw; None past a million draws."""

    @property
    def mc_error(self) -> float:
        """The standard error that sampling the draws gives the p-value."""
        return 0.0 if self.exact else sampling_error(self.pvalue, self.n_resamples)

    def _report(self) -> Report:
        return Report(
            f"Permutation test ({self.method})",
            ("null hypothesis", self.statistic_name, "df", "p", "MC error"),
            [
                (
                    self.hypothesis,
                    self.statistic,
                    str(self.df).strip("()"),
                    self.pvalue,
                    self.mc_error,
                )
            ],
            [self._draws_note(), *self._notes],
        )
