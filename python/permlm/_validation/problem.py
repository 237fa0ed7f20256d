"""The reference's problem, from what the user gave and not from anything that the core prepared."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import reference
from .._checks import Floats, Integers
from .._hypothesis import Hypothesis
from .._messages import Message
from .._model.data import Data
from .._model.error_model import ErrorModel
from .._model.errors import CAR1, drops_first_rows, is_estimated
from .._permutation.blocks import Tree
from .._permutation.options import Options
from ..reference._fit import is_first_order
from ..reference._schemes import as_columns

MAX_ROWS = 5_000
MAX_SPAN = 1_000_000
MAX_DENSE_WORK = 5_000_000
"""Rows squared times draws, where each step of a refit factorises the covariance."""
_GRID_IN_DRAWS = 20


@dataclass(frozen=True)
class Problem:
    test: Callable[..., Any]
    y: Floats
    X: Floats
    tested: list[int]
    options: dict[str, Any]
    tree: Tree
    """What a draw must respect."""

    def allows(self, permutations: Integers) -> bool:
        """Whether the draws move rows only as the blocks and the scheme say they may."""
        groups, moved = np.zeros(permutations.shape[1], dtype=np.int64), False
        for labels, moves in self.tree.levels:
            _, first, groups = np.unique(
                groups * (labels.max() + 1) + labels, return_index=True, return_inverse=True
            )
            origins, moved = groups[permutations], moved or moves
            if (origins != (origins[:, first[groups]] if moved else groups)).any():
                return False
        return True


def problem_of(y: Floats, hypothesis: Hypothesis, options: Options, grouping: str = "") -> Problem:
    """`grouping` is what the test says that it chose to shuffle."""
    data, errors = options.data, options.errors
    time, panel = data.timeline.positions()
    if (errors.process or errors.layers) and (len(time) > MAX_ROWS or time[-1] > MAX_SPAN):
        raise ValueError(
            f"the reference's dense covariance is limited to {MAX_ROWS:,} rows and {MAX_SPAN:,} "
            "periods; validate on a part of the data"
        )
    X, tested = as_columns(data.X, hypothesis.weights(len(data.design.names)))
    given: dict[str, Any] = {"alternative": hypothesis.alternative, "value": hypothesis.values}
    when: dict[str, Any] = {"time": time, "panel": panel}
    if isinstance(errors.process, CAR1) and data.timeline.times is not None:
        when["time"] = data.timeline.times
    if errors.is_request:
        tree, periods = _panel_tree(data, grouping) if grouping else (options.tree, None)
        given |= _request(errors) | when | {"periods": periods}
        if not is_first_order(**given):
            _check_work(len(y), options.n_resamples)
        return Problem(reference.refitted_test, y, X, tested, given, tree)
    if data.layers.strata:
        given |= {"strata": [s.codes for s in data.layers.strata], "method": options.method}
        return Problem(reference.stratum_test, y, X, tested, given, options.tree)

    cov = (
        reference.covariance(**when, **_known(errors)) if errors.process or errors.layers else None
    )
    rows = data.steps >= drops_first_rows(errors.process)
    y, X = (reference.whiten(values, cov)[rows] for values in (y, X))
    if options.cluster_codes is not None:
        given["clusters"] = options.cluster_codes[rows]
        return Problem(reference.cluster_test, y, X, tested, given, options.tree)
    method, strata = _scheme(hypothesis, options)
    given |= {"method": method, "robust": options.robust}
    levels = options.tree.levels + [(codes, False) for codes in strata]
    tree = Tree([(labels[rows], moves) for labels, moves in levels])
    return Problem(reference.permutation_test, y, X, tested, given, tree)


def _check_work(rows: int, draws: int) -> None:
    if rows > (most := math.isqrt(MAX_DENSE_WORK // (draws + _GRID_IN_DRAWS))):
        raise ValueError(
            Message(
                "too_large_to_validate",
                "with {draws} draws the reference can refit these errors on at most {most} rows, "
                "not {count}; lower {n_resamples}, or validate on a part of the data",
                draws=draws,
                most=most,
                count=rows,
            )
        )


def _request(errors: ErrorModel) -> dict[str, Any]:
    process = errors.process._reference() if errors.process else {}
    layers = errors.layers
    return {
        "order": (0, 0),
        **(process if is_estimated(errors.process) else {"known": process}),
        "weights": 1 if layers.weights is None else layers.weights,
        "variance_groups": layers.groups and layers.groups.codes,
        "random_intercept": errors.random_intercept,
    }


def _known(errors: ErrorModel) -> dict[str, Any]:
    layers, sds = errors.layers, np.array([1, *(errors.sds or ())])
    rows = sds[layers.groups.codes] if layers.groups else 1
    return (errors.process._reference() if errors.process else {}) | {
        "sds": rows / np.sqrt(1 if layers.weights is None else layers.weights),
        "intercept_sd": sds[-1] * errors.random_intercept,
    }


def _panel_tree(data: Data, grouping: str) -> tuple[Tree, Integers | None]:
    time, panel = data.timeline.positions()
    since_start = time - time[data.steps == 0][panel - 1]
    given = since_start if data.timeline.times is None else data.timeline.times
    periods = np.unique(given, return_inverse=True)[1]
    if grouping == "periods":
        return Tree([(periods, True)]), None
    if grouping == "panels":
        shared = 3 * (periods.max() + 1) <= 2 * len(periods)
        return Tree([(panel, False)]), periods if shared else None
    return Tree([(np.append(panel, [0] * (periods.max() + 1)), False)]), periods


def _scheme(hypothesis: Hypothesis, options: Options) -> tuple[str, list[Integers]]:
    """The method, and the factors within whose levels Edgington's shuffles."""
    data, method = options.data, options.method
    factors = data.source.levels if data.source else {}
    weighed = set(np.flatnonzero(hypothesis.weights(len(data.design.names)).any(axis=0)))
    tested = [term.factors for term in data.design.terms if weighed & set(term.columns)]
    if method == "still_white":
        main = all(len(own) == 1 and own <= factors.keys() for own in tested)
        blocks_stay = not any(moves for _, moves in options.tree.levels)
        method = "edgington" if main and blocks_stay else "freedman_lane"
    if method != "edgington" or any(len(own) > 1 for own in tested):
        return method, []
    return method, [codes for name, codes in factors.items() if {name} not in tested]
