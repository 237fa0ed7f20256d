"""What a model is fitted to, and how its terms and columns are found by name."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Integers
from .timeline import Timeline, make_timeline

Terms = str | int | Iterable[str | int]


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

    def columns_of(self, terms: Terms) -> tuple[int, ...]:
        """The columns that a term or column name, a column index, or several of them stand for."""
        many = isinstance(terms, Iterable) and not isinstance(terms, str)
        keys: list[Any] = list(terms) if many else [terms]  # type: ignore[arg-type]
        columns = tuple(column for key in keys for column in self._find(key))
        if not columns:
            raise ValueError("terms is empty; name at least one term or column to test")
        if len(set(columns)) < len(columns):
            twice = next(column for column in columns if columns.count(column) > 1)
            raise ValueError(f"terms names {self.names[twice]!r} twice; list it once")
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

    def require_full_rank(self) -> None:
        if aliases := _core.aliases(self.X):
            raise ValueError(describe_aliases(aliases, self.names, len(self.X))) from None


@dataclass(frozen=True)
class Source:
    """What a formula adds."""

    formula: str
    table: Any
    """The caller's frame, for the columns that `blocks` may name."""
    kept: Integers
    """Its rows that have no missing value."""
    aliased: tuple[str, ...] = ()
    """Interaction columns that empty cells left without a coefficient."""
    sum_coded: Design | None = None
    """With factors: the design in sum-to-zero contrasts, aliased columns and all."""
    levels: Mapping[str, Integers] = field(default_factory=dict)
    """Each factor's level in each row, in time order."""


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


def find_term(terms: Sequence[Term], name: str) -> Term | None:
    """By its name, or by its factors in any order, with or without `C()` around them."""

    def plain(factors: Iterable[str]) -> set[str]:
        stripped = (factor.strip().strip("`") for factor in factors)
        return {f[2:-1].split(",")[0].strip("`") if f.startswith("C(") else f for f in stripped}

    exact = [term for term in terms if term.name == name]
    alike = exact or [term for term in terms if plain(term.factors) == plain(name.split(":"))]
    return alike[0] if len(alike) == 1 else None


def describe_aliases(aliases: Mapping[int, Sequence[int]], names: Sequence[str], rows: int) -> str:
    if rows < len(names):
        return f"the design has {len(names)} columns but only {rows} rows; drop terms or add rows"
    causes = [
        f"{names[column]!r} is "
        + (
            f"a combination of {_checks.listed(names[k] for k in partners)}"
            if partners
            else "all zero"
        )
        for column, partners in list(aliases.items())[:5]
    ]
    return f"the design has aliased columns: {'; '.join(causes)}; remove one column of each set"


@lru_cache(maxsize=8)
def _column_terms(
    count: int, names: tuple[str, ...] | None
) -> tuple[tuple[str, ...], tuple[Term, ...]]:
    """Each column as a term of its own. Cached, since this is a tenth of a small fit's time."""
    labels = tuple(f"x{column}" for column in range(count)) if names is None else names
    return labels, tuple(Term(name, (k,), frozenset([name])) for k, name in enumerate(labels))


def design_from_arrays(
    X: ArrayLike, names: Sequence[str] | None, time: Any, panel: Any
) -> tuple[Design, Timeline]:
    regressors = _checks.matrix("X", X)
    rows, count = regressors.shape
    if names is None:
        names = getattr(X, "columns", None)
    labels, terms = _column_terms(count, None if names is None else tuple(map(str, names)))
    if isinstance(names, str) or not len(labels) == len(set(labels)) == count:
        raise ValueError(
            f"names must be {count} different names, one for each column of X, not {names!r}"
        )
    _checks.finite("X", regressors, labels)
    timeline = make_timeline(rows, time, panel)
    return Design(_checks.read_only(timeline.sorted(regressors)), labels, terms), timeline


def data_from_arrays(
    y: ArrayLike, X: ArrayLike, names: Sequence[str] | None, time: Any, panel: Any
) -> Data:
    design, timeline = design_from_arrays(X, names, time, panel)
    response = _checks.floats("y", y)
    if response.shape not in ((len(design.X),), (len(design.X), 1)):
        raise ValueError(
            f"y must have one value for each of X's {len(design.X)} rows, not shape "
            f"{response.shape}"
        )
    response = _checks.finite("y", response.ravel())
    return Data(_checks.read_only(timeline.sorted(response)), design, timeline)
