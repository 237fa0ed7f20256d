"""One design against many responses, with control of the family-wise error."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import Floats
from .._common.display import Report
from .._common.options import StoppingOptions, spelling_out
from .._common.stored import public
from .._model.hypothesis import Terms
from .responses import ResponseMaps, ResponseOptions, responses_of

SHOWN = 10


class MassOptions(ResponseOptions, StoppingOptions, total=False):
    pass


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MassResult(ResponseMaps):
    """The outcome of `mass_permutation_test`: arrays in the shape of a row of `Y`.

    A response that cannot be tested has NaN.

    Attributes
    ----------
    statistic, pvalue
        Of each response's own test.
    pvalue_fwer
        Family-wise: Westfall and Young's step-down adjustment by the largest statistic; or with
        `stop_after`, Holm's.
    pvalue_fdr
        For the false discovery rate: Benjamini and Hochberg's adjustment.
    estimate
        Of what is tested. If that is several columns or contrasts, they are a first axis.
    error_parameters
        If the errors are estimated, a dict of arrays: "rho", or "ar" and "ma" with a first axis for
        the lags, and so on. "sd_ratios" are the standard deviations of the variance groups and the
        random intercept, over sigma.
    responses
        Their names, if `Y` was a table.
    coords
        If `Y` was an xarray array, a dict of the values along each axis of these arrays.
    comparison
        What the estimate compares, such as "B - A", if it is one contrast of a factor.
    null_distribution
        The most extreme statistic of each draw, or None past a million draws or with `stop_after`.
    hypothesis, alternative, statistic_name, df, method, shuffle, n_resamples, exact, seed
        As in `PermutationResult`.
    """

    pvalue: Floats
    pvalue_fdr: Floats

    def _report(self) -> Report:
        columns = {
            "estimate": self.estimate if self.df[0] == 1 else None,
            self.statistic_name: self.statistic,
            "p": self.pvalue,
            "p (family-wise)": self.pvalue_fwer,
            "p (FDR)": self.pvalue_fdr,
        }
        shown = {name: values.ravel() for name, values in columns.items() if values is not None}
        keys = -np.abs(self.statistic.ravel()), self.pvalue.ravel(), self.pvalue_fwer.ravel()
        found = (
            f"Of {self.pvalue.size:,} responses, {(self.pvalue_fwer <= 0.05).sum():,} have "
            f"family-wise p <= 0.05 and {(self.pvalue_fdr <= 0.05).sum():,} have FDR p <= 0.05."
        )
        return Report(
            f"Permutation tests of {self._tested}: the strongest responses",
            ("response", *shown),
            [
                (self._label(j), *(float(column[j]) for column in shown.values()))
                for j in np.lexsort(keys)[:SHOWN].tolist()
            ],
            [found, self._draws_note(), *self._notes],
        )

    def to_pandas(self) -> Any:
        """One row for each response."""
        return self._frame("statistic", "pvalue", "pvalue_fwer", "pvalue_fdr")


@spelling_out
def mass_permutation_test(
    Y: ArrayLike,
    X: ArrayLike | str,
    terms: Terms,
    **options: Unpack[MassOptions],
) -> MassResult:
    """The permutation test of each response in `Y`, all on the same draws.

    Parameters
    ----------
    Y
        A row for each observation, in any shape, which the result's arrays keep; or a table, whose
        columns name the responses; or an xarray array, whose labels the result keeps. If it is
        float32 or float64 it is read in place, a few columns at a time, so it may be memory-mapped.
        A response that is all missing gets NaN. So does one that is constant or fitted perfectly,
        with a warning.
    X
        A matrix of regressors; or the right side of a formula, such as "~ group + age", whose table
        is `data`. A term of a formula is tested as in a type III table: beside its interactions
        with factors, it is averaged over their levels.
    terms
        As in `permutation_test`.

    Returns
    -------
    MassResult
        With the arrays `pvalue`, `pvalue_fwer` and `pvalue_fdr`.

    References
    ----------
    Westfall and Young (1993); Benjamini and Hochberg (1995); Besag and Clifford (1991) and Holm
    (1979), for `stop_after`.

    Examples
    --------
    >>> import numpy as np, permlm
    >>> x = np.arange(30.0)
    >>> Y = np.random.default_rng(0).normal(size=(30, 100))
    >>> Y[:, 7] += x
    >>> result = permlm.mass_permutation_test(Y, np.c_[np.ones(30), x], 1, rng=0)
    >>> np.flatnonzero(result.pvalue_fwer < 0.01).tolist()
    [7]
    """
    return MassResult(**responses_of(Y, X, terms, options).tested())
