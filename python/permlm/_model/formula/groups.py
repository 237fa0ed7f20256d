"""The groups that `Error()` names, as the strata of repeated measures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._common import checks
from ..._common.checks import Integers
from ..._common.messages import Message, with_code
from ..layers import Factor
from ..timeline import Timeline
from .evaluation import Evaluated, label
from .factors import Coded
from .syntax import Node
from .terms import Product
from .values import kind, text
from .variables import Variable


def strata_of(terms: list[Product], found: Evaluated, timeline: Timeline) -> tuple[Factor, ...]:
    """The first term is the subject, whose values are labels even if they are numbers."""
    if not terms:
        return ()
    subject, *within = terms
    parts = [pd.factorize(_labels(node, found)) for node in subject]
    codes = pd.factorize(_cells([own for own, _ in parts]))[0]
    firsts = np.unique(codes, return_index=True)[1]
    names = [text(pd.Series(levels)).to_numpy()[own[firsts]] for own, levels in parts]
    levels = tuple(map(":".join, zip(*names, strict=True)))
    strata = [Factor(":".join(map(label, subject)), codes[timeline.order], levels)]
    for term in within:
        cells = _cells([_within(node, found) for node in term if node not in subject])
        strata.append(Factor(":".join(map(label, term)), cells[timeline.order]))
    return tuple(strata)


def _cells(codes: list[Integers]) -> Integers:
    """The rank of each row's tuple of codes."""
    cells = np.zeros(len(codes[0]), dtype=np.int64)
    for own in codes:
        cells = pd.factorize(cells * (own.max() + 1) + own, sort=True)[0]
    return cells


def trials_of(
    strata: tuple[Factor, ...], variables: Mapping[str, Variable], timeline: Timeline
) -> tuple[str, ...]:
    """A note on a subject's rows in one cell, if they are repeats; a warning if they may not be
    one subject's at all."""
    if not strata:
        return ()
    subject, cells = strata[0].name, _cells([stratum.codes for stratum in strata])
    _, firsts, sizes = np.unique(cells, return_index=True, return_counts=True)

    def varies(variable: Variable) -> bool:
        values = variable.full.values if variable.codes is None else variable.codes
        rows = np.asarray(values)[timeline.order]
        return bool((rows != rows[firsts[cells]]).any())

    unnamed = [name for name, variable in variables.items() if varies(variable)]
    if unnamed and len(strata) > 1:
        named = [s.name.removeprefix(f"{subject}:") for s in strata[1:]]
        within = " * ".join(name for name in named if ":" not in name) or named[0]
        checks.warn(
            Message(
                "subjects_crossed",
                "{factor!r} varies within a {subject!r} but is not named in Error(), so the same "
                "{count} subjects are taken to be measured at each of its levels; if they are "
                "numbered anew in each level, write Error({factor}:{subject} / {nested}), or if "
                "they are the same, Error({subject} / ({factor} * {within}))",
                factor=unnamed[0],
                subject=subject,
                count=len(strata[0].levels),
                nested=f"({within})" if " * " in within else within,
                within=within,
            )
        )
    if unnamed or sizes.max() == 1:
        return ()
    count = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
    return (f"The {count} trials of a {subject} in a cell are averaged; tests use the cell means.",)


def _labels(node: Node, found: Evaluated) -> "pd.Series[str]":
    value = found.values[node]
    labels: pd.Series[str] = value.values if isinstance(value, Coded) else value
    if labels.ndim > 1:
        raise ValueError(
            with_code("bad_stratum", f"{label(node)!r} in Error() must be one column of labels")
        )
    return labels


def _within(node: Node, found: Evaluated) -> np.ndarray:
    labels = _labels(node, found)
    codes, levels = pd.factorize(labels)
    if kind(labels) == "number" and len(levels) > 2:
        raise ValueError(
            with_code(
                "bad_stratum",
                f"{label(node)!r} in Error() holds numbers, which R would take for a slope; write "
                f"factor({node}) there and among the terms, or leave out Error() and test with "
                "the subjects as clusters",
            )
        )
    return codes
