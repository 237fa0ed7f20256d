"""The reference's problem, from what the user gave and not from anything that the core prepared."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import reference
from .._checks import Floats, Integers
from .._hypothesis import Hypothesis
from .._model.data import Data
from .._model.errors import drops_first_rows, is_estimated
from .._permutation.options import Options, block_codes
from ..reference._schemes import as_columns

MAX_ROWS = 5_000
MAX_SPAN = 1_000_000


@dataclass(frozen=True)
class Problem:
    y: Floats
    X: Floats
    tested: list[int]
    options: dict[str, Any]
    blocks: Integers
    """What a draw must respect: a number for each row."""
    whole_blocks: bool

    def allows(self, permutations: Integers) -> bool:
        """Whether the draws move rows only as the blocks and the scheme say they may."""
        if permutations.shape[1] != len(self.blocks):
            return len(set(self.blocks)) == 1  # Huh and Jhun's coordinates are no rows.
        origins = self.blocks[permutations]
        _, first, block = np.unique(self.blocks, return_index=True, return_inverse=True)
        return bool(
            (origins == (origins[:, first[block]] if self.whole_blocks else self.blocks)).all()
        )


def problem_of(y: Floats, data: Data, hypothesis: Hypothesis, options: Options) -> Problem:
    errors, (time, panel) = options.errors, data.timeline.positions()
    if errors is not None and (len(time) > MAX_ROWS or time[-1] > MAX_SPAN):
        raise ValueError(
            f"the reference's dense covariance is limited to {MAX_ROWS:,} rows and {MAX_SPAN:,} "
            "periods; validate on a part of the data"
        )
    X, tested = as_columns(data.X, hypothesis.weights(data.X.shape[1]))
    blocks = _strata(data, hypothesis, options)
    given: dict[str, Any] = {"alternative": hypothesis.alternative, "value": hypothesis.values}
    if errors is not None and is_estimated(errors):
        given |= errors._reference() | {"time": time, "panel": panel}
        return Problem(y, X, tested, given, blocks, options.whole_blocks)

    cov = reference.covariance(time, panel=panel, **errors._reference()) if errors else None
    rows = data.steps >= drops_first_rows(errors)
    y, X = (reference.whiten(values, cov)[rows] for values in (y, X))
    given |= {"method": options.method, "robust": options.robust}
    return Problem(y, X, tested, given, blocks[rows], options.whole_blocks)


def _strata(data: Data, hypothesis: Hypothesis, options: Options) -> Integers:
    labels = [np.zeros(len(data.X), dtype=np.int64)]
    if options.blocks is not None:
        labels.append(block_codes(options.blocks, data))
    if options.method == "edgington" and data.source is not None:
        weighed = set(np.flatnonzero(hypothesis.weights(data.X.shape[1]).any(axis=0)))
        tested = [term.factors for term in data.design.terms if weighed & set(term.columns)]
        if all(len(factors) < 2 for factors in tested):
            labels += [codes for name, codes in data.source.levels.items() if {name} not in tested]
    return np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel()
