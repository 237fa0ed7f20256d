"""The results of permutation tests."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._common.checks import Floats
from .._common.display import Report, Result
from .._common.stored import public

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
    n_resamples: int
    exact: bool
    seed: int

    _notes: tuple[str, ...] = ()

    def _draws_note(self) -> str:
        draws = f"{self.n_resamples:,} {_SHUFFLES[self.shuffle]}"
        if self.n_resamples == 1:
            return "Exact: the only arrangement." if self.exact else f"One draw, seed {self.seed}."
        return f"Exact: all {draws}." if self.exact else f"{draws}, seed {self.seed}."


def sampling_error(share: float, count: int) -> float:
    """The standard error of a share of so many independent trials."""
    return math.sqrt(share * (1 - share) / count)


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PermutationResult(Resampled):
    """The outcome of `permutation_test`.

    Attributes
    ----------
    pvalue
        The share of draws that are as extreme as the data. Sampled draws count the data as one
        more.
    statistic, statistic_name
        For one column "t", and for several "F". With refitted errors "LR", the likelihood ratio, or
        "signed root LR" if the test is one-sided.
    df
        The tested and the residual degrees of freedom.
    hypothesis, alternative
        What was tested, in words.
    refit
        Whether each draw estimated the errors anew.
    null_distribution
        The statistic of each draw, or None past a million draws.
    method, shuffle
        The scheme, and one of "permute", "flip" and "both". Flips assume symmetric innovations.
    n_resamples, stopped
        The number of draws that were made, and whether `stop_after` ended them.
    exact
        Whether every distinct arrangement was counted once, which leaves no Monte Carlo error.
    seed
        Pass it as `rng` to repeat the run.
    """

    hypothesis: str
    alternative: str
    statistic: float
    statistic_name: str
    df: tuple[int, int]
    pvalue: float
    refit: bool
    null_distribution: Floats | None
    stopped: bool = False

    def _defer(self, null_distribution: Callable[[], Floats | None]) -> None:
        """Leaves the null distribution to be made when it is first read."""
        del vars(self)["null_distribution"]
        vars(self)["_deferred"] = null_distribution

    def __dir__(self) -> list[str]:
        return [*{*super().__dir__(), "null_distribution"}]

    if not TYPE_CHECKING:  # It would let any name pass.

        def __getattr__(self, name: str) -> Floats | None:
            if name == "null_distribution" and "_deferred" in vars(self):
                return self._deferred()
            return object.__getattribute__(self, name)

    @property
    def mc_error(self) -> float:
        """The standard error that sampling the draws gives the p-value."""
        return 0.0 if self.exact else sampling_error(self.pvalue, self.n_resamples)

    def _draws_note(self) -> str:
        if not self.stopped:
            return super()._draws_note()
        extreme = round(self.pvalue * self.n_resamples)
        return (
            f"Stopped once {extreme:,} {_SHUFFLES[self.shuffle]} were as extreme, seed {self.seed}."
        )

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
