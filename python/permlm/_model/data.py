"""What a model is fitted to, and how its terms and columns are found by name."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Integers
from .._engine import Recipe
from .._messages import Message
from .._stored import Stored
from .labels import common_index, require_order
from .timeline import Timeline, make_timeline

Columns = str | int | Iterable[str | int]


@dataclass(frozen=True)
class Term:
    name: str
    columns: tuple[int, ...]
    factors: frozenset[str]
    """What it is the product of; nothing for the intercept."""


@dataclass(frozen=True)
class Design:
    """Regressors in time order, with their names and terms."""

    X: Floats
    names: tuple[str, ...]
    terms: tuple[Term, ...]
    absorbed: tuple[Term, ...] = ()
    """Terms of the formula that fixed effects make up, and that were left out."""

    def columns_of(self, terms: Columns) -> tuple[int, ...]:
        """The columns that a term or column name, a column index, or several of them stand for."""
        many = isinstance(terms, Iterable) and not isinstance(terms, str)
        keys: list[Any] = list(terms) if many else [terms]  # type: ignore[arg-type]
        if keys and _are_weights(keys):
            raise ValueError(
                f"terms={terms!r} looks like the weights of a contrast, but a list holds the "
                "columns to test; pass Contrast(weights), or name the columns"
            )
        columns = tuple(column for key in keys for column in self._find(key))
        if not columns:
            raise ValueError("terms is empty; name at least one term or column to test")
        if len(set(columns)) < len(columns):
            twice = next(column for column in columns if columns.count(column) > 1)
            raise ValueError(
                Message(
                    "bad_terms",
                    "{terms} names {name!r} twice; list it once",
                    name=self.names[twice],
                )
            )
        return columns

    def _find(self, key: object) -> tuple[int, ...]:
        count = len(self.names)
        if isinstance(key, numbers.Integral) and not isinstance(key, bool):
            if not -count <= int(key) < count:
                raise ValueError(f"terms has column {key}, but the columns are 0 to {count - 1}")
            return (int(key) % count,)
        if not isinstance(key, str):
            raise TypeError(f"terms must hold names or column indices, not {key!r}")
        if key in self.names:
            return (self.names.index(key),)
        term = find_term(self.terms, key)
        if term is None and find_term(self.absorbed, key):
            raise ValueError(f"term {key!r} is untestable: the fixed effects absorb it")
        if term is None:
            known = dict.fromkeys([*(term.name for term in self.terms), *self.names])
            raise ValueError(
                f"the model has no term or column {key!r}; {_checks.suggestion(key, known)}"
            )
        if not term.columns:
            raise ValueError(
                f"term {key!r} is untestable: empty cells leave it no degrees of freedom"
            )
        return term.columns

    def label(self, columns: Sequence[int]) -> str:
        """The columns by name, as a term if they make one up."""
        whole = (term.name for term in self.terms if term.columns == tuple(columns))
        return next(whole, None) or ", ".join(self.names[column] for column in columns)

    def require_full_rank(self, excused: Sequence[int] = ()) -> None:
        _core.require_full_rank(_core.Design(self.X, names=self.names), excused)


@dataclass(frozen=True)
class Source(Stored):
    """What a formula adds."""

    formula: str
    table: Any
    """The `Groupings` of the caller's table, for options that name a column."""
    kept: Integers
    """Its rows that have no missing value."""
    aliased: tuple[str, ...] = ()
    """Interaction columns that empty cells left without a coefficient."""
    sum_coded: Design | None = None
    """With factors: the design in sum-to-zero contrasts, aliased columns and all."""
    levels: Mapping[str, Integers] = field(default_factory=dict)
    """Each factor's level in each row, in time order."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """For each variable that is not centred, the value at which its columns vanish."""
    notes: tuple[str, ...] = ()

    def _from_first_version(self) -> dict[str, Any]:
        from .table import Groupings, Table

        origins = dict.fromkeys(self.levels, "at its baseline")
        return {"table": Groupings(Table(self.table), self.kept), "origins": origins}


@dataclass(frozen=True)
class Data:
    y: Floats
    design: Design
    timeline: Timeline
    source: Source | None = None

    @property
    def X(self) -> Floats:
        return self.design.X

    @property
    def steps(self) -> Integers:
        return self.timeline.steps

    def coded(self, sum_coded: bool) -> Design:
        return (sum_coded and self.source and self.source.sum_coded) or self.design

    def core(self, *, sum_coded: bool = False) -> Recipe[_core.Design]:
        design, source = self.coded(sum_coded), self.source
        levels, origins = (source.levels, source.origins) if source else ({}, {})
        variables = dict.fromkeys([*origins, *(n for t in design.terms for n in sorted(t.factors))])
        return Recipe(
            _core.Design,
            regressors=design.X,
            steps=self.steps,
            names=design.names,
            terms=[(term.name, term.columns, tuple(term.factors)) for term in design.terms],
            variables=[(n, levels.get(n, ()), origins.get(n, "")) for n in variables if source],
        )


def _are_weights(keys: Sequence[Any]) -> bool:
    """Such as 1, -1, 0: as indices, -1 would be the last column."""
    if not all(isinstance(key, numbers.Real) for key in keys):
        return all(isinstance(key, Iterable) and not isinstance(key, str) for key in keys)
    whole = all(isinstance(key, numbers.Integral) for key in keys)
    return len(keys) > 1 and (not whole or sum(keys) == 0 or keys.count(0) > 1)


def find_term(terms: Sequence[Term], name: str) -> Term | None:
    """By its name, or by its factors in any order and spacing, with or without `C()` around."""

    def plain(factor: str) -> str:
        bare = re.sub(r"[\s`]", "", factor).replace("**", "^").replace('"', "'")
        declared = re.fullmatch(r"(?:C|factor|as\.factor)\((.*?)(?:,.*)?\)", bare)
        return declared[1] if declared else bare

    # A colon in backticks or brackets is part of a name.
    factors = {plain(part) for part in re.findall(r"(?:`[^`]*`|\([^()]*\)|[^:])+", name)}
    exact = [term for term in terms if term.name == name]
    exact = exact or [t for t in terms if len(t.factors) == 1 and f"`{t.name}`" == name]
    alike = exact or [term for term in terms if set(map(plain, term.factors)) == factors]
    return alike[0] if len(alike) == 1 else None


@lru_cache(maxsize=8)
def _column_terms(
    count: int, names: tuple[str, ...] | None
) -> tuple[tuple[str, ...], tuple[Term, ...]]:
    """Each column as a term of its own. Cached, since this is a tenth of a small fit's time."""
    labels = tuple(f"x{column}" for column in range(count)) if names is None else names
    return labels, tuple(Term(name, (k,), frozenset([name])) for k, name in enumerate(labels))


def design_from_arrays(
    X: ArrayLike, names: Sequence[str] | None, time: Any, panel: Any, **others: Any
) -> tuple[Design, Timeline]:
    """`others` are arguments that go with the rows by position."""
    regressors = _checks.matrix("X", X)
    rows, count = regressors.shape
    own = getattr(X, "column_names" if hasattr(type(X), "column_names") else "columns", None)
    names = own if names is None else names
    labels, terms = _column_terms(count, None if names is None else tuple(map(str, names)))
    if isinstance(names, str) or not len(labels) == len(set(labels)) == count:
        raise ValueError(
            f"names must be {count} different names, one for each column of X, not {names!r}"
        )
    if own is not None:
        require_order("names", labels, own)
    index = common_index({"X": X, **others, "time": time, "panel": panel})
    _checks.finite("X", regressors, labels)
    timeline = make_timeline(rows, time, panel, index)
    return Design(_checks.read_only(timeline.sorted(regressors)), labels, terms), timeline


def data_without_response(
    X: ArrayLike, names: Sequence[str] | None, time: Any, panel: Any, **others: Any
) -> Data:
    design, timeline = design_from_arrays(X, names, time, panel, **others)
    return Data(np.zeros(len(design.X)), design, timeline)


def data_from_arrays(
    y: ArrayLike, X: ArrayLike, names: Sequence[str] | None, time: Any, panel: Any
) -> Data:
    design, timeline = design_from_arrays(X, names, time, panel, y=y)
    response = _checks.floats("y", y)
    if response.shape not in ((len(design.X),), (len(design.X), 1)):
        raise ValueError(
            f"y must have one value for each of X's {len(design.X)} rows, not shape "
            f"{response.shape}"
        )
    response = _checks.finite("y", response.ravel())
    return Data(_checks.read_only(timeline.sorted(response)), design, timeline)
