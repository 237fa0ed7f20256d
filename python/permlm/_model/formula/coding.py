"""The columns of each term, coded so that they add just what the terms before it lack.

The columns of a term span a sum of *effects*: one for each subset of its factors, times all its
numbers. Taking the new effects alone gives R's span without R's redundant columns. The idea is
patsy's, and the columns have the order and the names that formulaic gives them.
"""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ... import _engine
from ..._common.checks import Floats
from ..._common.messages import with_code
from ..columns import MAX_CELLS, Design, Dummies, Indicators, Term
from .variables import MAX_LEVELS, Coding, Variable

FEWEST_ABSORBED = 10
"""With fewer levels, a factor is quicker as columns."""

STRETCH = 100_000
"""The entries that are built at once."""

Product = tuple[str, ...]
Block = dict[str, bool]
"""The variables whose columns are multiplied, and for each whether they are its reduced ones."""


@dataclass(frozen=True)
class Coder:
    variables: Mapping[str, Variable]
    rows: int

    def design(
        self, terms: Sequence[Product], centred: bool = False, limited: bool = True
    ) -> Design:
        """With `centred`, every factor has contrasts that sum to zero."""
        coded = list(zip(terms, self._blocks(terms), strict=True))
        unbuilt = {
            term: found
            for term, blocks in coded
            if (found := self._as_indicators(blocks, centred, intercept=() in terms))
        }
        if limited:
            self._check_size(terms, unbuilt)
        names: list[str] = []
        built: list[tuple[int, dict[str, Coding]]] = []
        indicators, described = [], []
        intercept = "(Intercept)" if "Intercept" in self.variables else "Intercept"
        for term, blocks in coded:
            start = len(names)
            if term in unbuilt:
                suffixes, dummies = unbuilt[term]
                names += [term[0] + suffix for suffix in suffixes]
                indicators.append(
                    Indicators(start, dummies, np.asarray(self.variables[term[0]].codes))
                )
            for block in () if term in unbuilt else blocks:
                labels: list[tuple[str, ...]] = [()]
                codings = {name: self._coding(name, own, centred) for name, own in block.items()}
                for name, coding in codings.items():
                    labels = [(*old, name + suffix) for suffix in coding.suffixes for old in labels]
                names += [":".join(label) or intercept for label in labels]
                built.append((len(labels), codings))
            places = tuple(range(start, len(names)))
            described.append(Term(":".join(term) or intercept, places, frozenset(term)))
        return Design(
            self._columns(built), tuple(names), tuple(described), indicators=tuple(indicators)
        )

    def _columns(self, blocks: list[tuple[int, dict[str, Coding]]]) -> Floats:
        """For each block its width and its codings. They are multiplied a stretch of rows at a
        time, so that only the result takes memory."""
        total = sum(width for width, _ in blocks)
        # A fit factorises a copy of it.
        _engine.require_memory(2 * 8 * self.rows * total)
        X, first = np.empty((self.rows, total), order="F"), 0
        for width, codings in blocks:
            step = STRETCH // max(width, 1) + 1
            for rows in (slice(start, start + step) for start in range(0, self.rows, step)):
                target = X[rows, first : first + width]
                product = np.ones((len(target), 1))
                for name, coding in codings.items():
                    own = self.variables[name].columns(coding, rows)
                    with np.errstate(all="ignore"):
                        product = (own[..., None] * product[:, None]).reshape(len(target), -1)
                target[:] = product
            first += width
        return X

    def has_contrasts(self, terms: Sequence[Product]) -> bool:
        """Whether `centred` makes any difference."""
        return any(
            reduced and self.variables[name].centred
            for blocks in self._blocks(terms)
            for block in blocks
            for name, reduced in block.items()
        )

    def comparisons(self, terms: Sequence[Product], design: Design) -> dict[str, str]:
        """What the coefficients of the factors' contrasts compare. A column that is aliased changes
        that for the others of its factors, so those are left out."""
        found: dict[str, str] = {}
        names = {*design.names}
        unsure: set[str] = set()
        for term, blocks in zip(terms[::-1], self._blocks(terms)[::-1], strict=True):
            own = {}
            for block in blocks:
                codings = {
                    name: self._coding(name, reduced, False) for name, reduced in block.items()
                }
                if not any(coding.comparisons for coding in codings.values()):
                    continue
                for places in itertools.product(
                    *(range(len(c.suffixes)) for c in codings.values())
                ):
                    parts = list(zip(codings.items(), places, strict=True))
                    name = ":".join(name + coding.suffixes[k] for (name, coding), k in parts)
                    compared = [c.comparisons[k] for (_, c), k in parts if c.comparisons]
                    others = [name + c.suffixes[k] for (name, c), k in parts if not c.comparisons]
                    words = compared[0] if len(compared) == 1 else f"({') by ('.join(compared)})"
                    own[name] = words + f" in the effect of {':'.join(others)}" * bool(others)
            if not own.keys().isdisjoint(design.aliased):
                unsure.update(term)
            if unsure.isdisjoint(term):
                found |= {name: words for name, words in own.items() if name in names}
        return found

    def _as_indicators(
        self, blocks: list[Block], centred: bool, intercept: bool
    ) -> tuple[list[str], Dummies] | None:
        """The coding of a term that is one wide factor, whose columns are then not built."""
        if [len(block) for block in blocks] != [1]:
            return None
        [(name, reduced)] = blocks[0].items()
        coding = self._coding(name, reduced, centred)
        dummies = coding.values
        if not isinstance(dummies, Dummies) or (dummies.summed and not intercept):
            return None
        return (coding.suffixes, dummies) if dummies.levels >= FEWEST_ABSORBED else None

    def _coding(self, name: str, reduced: bool, centred: bool) -> Coding:
        variable = self.variables[name]
        return (reduced and ((centred and variable.centred) or variable.reduced)) or variable.full

    def _check_size(self, terms: Sequence[Product], unbuilt: Collection[Product]) -> None:
        """One factor that is not built may have any number of levels."""
        cells = {t: math.prod(len(self.variables[n].full.suffixes) for n in t) for t in terms}
        cells.pop(max(unbuilt, key=lambda term: cells[term], default=("",)), None)
        widest = max(cells, key=lambda term: cells[term], default=())
        built = sum(count for term, count in cells.items() if term not in unbuilt)
        if cells.get(widest, 0) > MAX_LEVELS or built * self.rows > MAX_CELLS:
            raise ValueError(
                with_code(
                    "too_many_levels",
                    f"term {':'.join(widest)!r} has {cells[widest]:,} levels, for {self.rows:,} "
                    f"rows; the limits are {MAX_LEVELS:,} levels to a term, but for one plain "
                    f"factor, and {MAX_CELLS:,} entries in the design; merge levels, or convert a "
                    "column that should be numeric",
                )
            )

    def _blocks(self, terms: Sequence[Product]) -> list[list[Block]]:
        spanning = {name for name, variable in self.variables.items() if variable.reduced}
        spanned: set[frozenset[str]] = set()
        coded = []
        for term in terms:
            new = [e for e in _effects(term, spanning) if frozenset(e) not in spanned]
            spanned.update(map(frozenset, new))
            coded.append(_merged({name: name in spanning for name in effect} for effect in new))
        return coded

    def require_as_in_r(self, terms: Sequence[Product]) -> None:
        """R gives a factor contrasts if the rest of its term lies within an earlier term. That
        term need not span the rest, and R's model then depends on the order of the levels."""
        factors = {name for name, variable in self.variables.items() if variable.centred}
        ours: set[frozenset[str]] = set()
        theirs: set[frozenset[str]] = set()
        earlier: list[set[str]] = [set()]
        needs_constant = () not in terms
        for term in terms if factors else ():
            own = [name for name in term if name in factors]
            full = {name for name in own if not any({*term} - {name} <= e for e in earlier)}
            if needs_constant and own:
                full.add(min(own, key=list(self.variables).index))
                needs_constant = False
            ours.update(map(frozenset, _effects(term, factors)))
            theirs.update(map(frozenset, _effects(term, full)))
            lacking = [*(ours - theirs)]
            lacking += [frozenset(term) - {n} for n in full if self.variables[n].restricted]
            if lacking:
                margin = ":".join(name for name in term if name in min(lacking, key=sorted))
                raise ValueError(
                    with_code(
                        "ambiguous_coding",
                        f"what term {':'.join(term)!r} means would depend on how its factors are "
                        f"coded; add {f'the term {margin!r}' if margin else 'the intercept'}",
                    )
                )
            earlier.append({*term})


def _effects(term: Product, optional: set[str]) -> list[Product]:
    choices = [((name,), ()) if name in optional else ((name,),) for name in term]
    return [sum(choice, ()) for choice in itertools.product(*choices)]


def _merged(blocks: Iterable[Block]) -> list[Block]:
    """A block and its product with a factor's contrasts are its product with all the levels."""
    result: list[Block] = []
    for block in sorted(blocks, key=len):
        for other in result:
            added = block.keys() - other.keys()
            if len(added) == 1 and {**other, **dict.fromkeys(added, True)} == block:
                result.remove(other)
                result = _merged([*result, block | dict.fromkeys(added, False)])
                break
        else:
            result.append(block)
    return result


def repeated(names: Iterable[str]) -> bool:
    return max(Counter(names).values(), default=0) > 1
