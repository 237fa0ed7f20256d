"""`permlm many`: a wide table of responses, as a list, a signal or a map."""

import fnmatch
import math
from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import plot
from .._common.checks import listed
from .._common.messages import with_code
from .._permutation.maps import cluster_mass_test, tfce_test
from .._permutation.mass import mass_permutation_test
from .._reading.read import read
from .._reading.table import Table
from .answer import Answer, attributes, draws_record
from .coefficients import scheme_of
from .inputs import model_arguments, names_used
from .source import naming

_TESTS = {
    "max": (mass_permutation_test, ("stop_after",), ("pvalue", "pvalue_fdr")),
    "cluster": (
        cluster_mass_test,
        ("adjacency", "statistic", "threshold", "threshold_pvalue"),
        ("threshold", "labels", "masses", "pvalues"),
    ),
    "tfce": (tfce_test, ("adjacency", "statistic", "E", "H"), ("score", "E", "H")),
}
"""Each with the options and the attributes that are its own."""


def run_many(table: Table, options: Namespace) -> Answer:
    test, takes, gives = _TESTS[options.correction]
    flags = ("adjacency", "statistic", "threshold", "threshold_pvalue", "E", "H", "stop_after")
    given = {name: value for name in flags if (value := getattr(options, name)) is not None}
    if idle := given.keys() - takes:
        raise ValueError(
            with_code(
                "idle_option",
                f"--{idle.pop().replace('_', '-')} does not go with --correction "
                + options.correction,
            )
        )
    left, tilde, right = options.formula.partition("~")
    if not tilde:
        raise ValueError(
            with_code(
                "bad_formula", "the formula needs its responses and a '~', as in 'y* ~ group + age'"
            )
        )
    names = responses_in(table, left, {*names_used(right, options)})
    shape = shape_of(names, options)
    if "adjacency" in given:
        given["adjacency"] = _adjacency(options.adjacency, names, shape[-1])

    Y = np.array([table.column(name).numbers() for name in names], dtype=float).T
    arguments = model_arguments(table, f"~{right}", options, without=names)
    scheme = scheme_of(options) | attributes(options, "value", "alternative")
    result: Any = test(
        Y.reshape(-1, *shape), f"~{right}", options.terms, **arguments | scheme | given
    )  # type: ignore[operator]
    result = replace(result, responses=tuple(names))
    shared = (
        "hypothesis",
        "comparison",
        "responses",
        "statistic_name",
        "statistic",
        "df",
        "pvalue_fwer",
    )
    record = attributes(result, *shared, "estimate", "error_parameters", *gives)
    return Answer(
        [result._report()], record | draws_record(result), [partial(plot.regions, result)]
    )


def shape_of(names: list[str], options: Namespace) -> list[int]:
    shape = options.shape or [len(names)]
    if math.prod(shape) != len(names) or min(shape) < 1:
        raise ValueError(
            with_code(
                "bad_shape",
                f"--shape must multiply to the {len(names):,} responses, not be {shape}",
            )
        )
    if options.plot is not None and len(shape) > 2:
        raise ValueError(with_code("no_plot", "--plot draws a signal or a 2-D map; leave it out"))
    return shape


def responses_in(table: Table, left: str, used: set[str]) -> list[str]:
    """Names, patterns such as y*, ranges such as y00:y59, or a dot for every other number."""
    known = [name for name in table.names if name]
    names: list[str] = []
    for part in (part.strip() for part in left.split("+")):
        ends = [end.strip(" `") for end in part.split(":")]
        if part.strip("`") in known:
            names.append(part.strip("`"))
        elif part == ".":
            names += [n for n in known if n not in used and table.column(n).has_numbers]
        elif len(ends) == 2:
            first, last = (known.index(table.column(end).name) for end in ends)
            names += known[first : last + 1]
        else:
            found = [name for name in known if fnmatch.fnmatchcase(name, part) and name not in used]
            names += found or [table.column(part).name]
    if twice := {*names} & used or {*pd.Index(names)[pd.Index(names).duplicated()]}:
        raise ValueError(
            with_code(
                "bad_responses",
                f"the formula has {listed(sorted(twice))} twice; name each column once",
            )
        )
    if not names:
        raise ValueError(
            with_code(
                "bad_responses",
                f"{left.strip()!r} names no response; give them as in y* or y00:y59",
            )
        )
    return names


def _adjacency(file: str, names: list[str], last: int) -> Any:
    """From a line for each pair of points that touch: their names or, within the last axis, their
    numbers from 0."""
    from scipy import sparse

    with naming("--adjacency", file):
        pairs = read(file)
    ends = pairs.to_numpy()
    places = pd.Index(names).get_indexer(pd.Index(ends.astype(str).ravel())).reshape(ends.shape)
    named = bool((places >= 0).all())
    if pairs.shape[1] != 2 or not (named or np.isin(ends, np.arange(last)).all()):
        raise ValueError(
            with_code(
                "bad_adjacency",
                f"--adjacency {file} must hold two columns, of the responses' names or of numbers "
                f"from 0 to {last - 1}, with a line for each pair that touch",
            )
        )
    one, other = (places if named else ends.astype(int)).T
    upper = sparse.coo_array(
        (np.ones(len(one)), (one, other)), (len(names) if named else last,) * 2
    )
    return upper + upper.T
