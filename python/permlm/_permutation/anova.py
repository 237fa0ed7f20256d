"""Analysis of variance: the permutation test of each term, beside its F test."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _core
from .._display import Cell, Report, Result, merged_notes
from .._hypothesis import Hypothesis
from .._model.data import Design, Term, find_term
from .._model.model import Model, testable
from .._running import Rng, Runner, make_seed
from .coefficients import run_job
from .job import Options, make_job
from .result import PermutationResult


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AnovaRow(PermutationResult):
    """One term's test. A term that cannot be tested has 0 degrees of freedom and NaN p-values."""

    sum_sq: float
    """Of the whitened data."""
    f_statistic: float
    pvalue_parametric: float


@dataclass(frozen=True, repr=False, eq=False)
class AnovaTable(Result, Mapping[str, AnovaRow]):
    """The outcome of `anova`: a mapping from the terms' names to their rows."""

    type: int
    residual_sum_sq: float
    df_resid: int
    seed: int
    _rows: dict[Term, AnovaRow]

    def __getitem__(self, name: str) -> AnovaRow:
        term = find_term(list(self._rows), str(name))
        if term is None:
            raise KeyError(
                f"the table has no term {name!r}; {_checks.suggestion(name, list(self))}"
            )
        return self._rows[term]

    def __iter__(self) -> Iterator[str]:
        return (term.name for term in self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        name = next(iter(self.values())).statistic_name
        other = name != "F"
        columns = ["term", "df", "sum sq", "F", "p (F test)", *[name] * other, "p (permutation)"]
        return columns, [
            [term, row.df[0], row.sum_sq, row.f_statistic, row.pvalue_parametric]
            + [row.statistic] * other
            + [row.pvalue]
            for term, row in self.items()
        ]

    def _report(self) -> Report:
        columns, rows = self._table()
        rows.append(["residual", self.df_resid, self.residual_sum_sq, *[None] * (len(columns) - 3)])
        untestable = ["Untestable: the other terms leave it no degrees of freedom."]
        notes = merged_notes(
            {term: row._report().notes if row.df[0] else untestable for term, row in self.items()}
        )
        method = next(iter(self.values())).method
        return Report(
            f"Analysis of variance, type {'I' * self.type} ({method})", columns, rows, notes
        )

    def to_pandas(self) -> Any:
        """One row for each term, with columns named as the rows' attributes are."""
        fields = ("sum_sq", "f_statistic", "pvalue_parametric", "statistic", "pvalue", "mc_error")
        rows: list[list[Cell]] = [
            [term, row.df[0], *(getattr(row, name) for name in fields)]
            for term, row in self.items()
        ]
        return Report("", ("term", "df", *fields), rows).to_pandas()


def anova(
    model: Model,
    *,
    type: int = 2,
    method: str = "freedman_lane",
    n_resamples: int = 9999,
    refit: bool | None = None,
    shuffle: str = "auto",
    blocks: Any = None,
    whole_blocks: bool = False,
    robust: bool = False,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> AnovaTable:
    """Test each term but the intercept, by permutation and by the F distribution.

    `type` says what a term is adjusted for: 1, the terms before it; 2, all that do not contain it;
    3, all others, in sum-to-zero contrasts whatever the formula's coding. The error sum of squares
    is always the whole model's. The other options are those of `permutation_test`.

    >>> import permlm
    >>> model = permlm.fit("ants ~ size * month", permlm.datasets.lizards())
    >>> round(permlm.anova(model, rng=0)["size:month"].statistic, 4)
    2.9969
    """
    design = coded_design(testable(model))
    _checks.choice("type", type, (1, 2, 3))
    options = Options(method, n_resamples, shuffle, blocks, whole_blocks, robust, refit)
    seed, runner = make_seed(rng), Runner(workers, executor, progress)
    rows = {
        term: _row(model, *term_hypothesis(design, term, type), options, seed, runner)
        for term in design.terms
        if term.factors
    }
    absorbed = {term.factors for term in model._data.design.absorbed}
    rows = {term: row for term, row in rows.items() if row.df[0] or term.factors not in absorbed}
    if not rows:
        raise ValueError("the model has no term but the intercept; test that with permutation_test")
    if untestable := [term.name for term, row in rows.items() if row.df[0] == 0]:
        _checks.warn(
            "untestable, since the other terms leave no degrees of freedom: "
            f"{_checks.listed(untestable)}"
        )
    return AnovaTable(int(type), model.sigma**2 * model.df_resid, model.df_resid, seed, rows)


def coded_design(model: Model) -> Design:
    source = model._data.source
    return source.sum_coded if source and source.sum_coded else model._data.design


def term_hypothesis(design: Design, term: Term, type: int) -> tuple[Design, Hypothesis]:
    """A design of full rank, with the term's columns after those that it is adjusted for."""
    following = design.terms[design.terms.index(term) + 1 :]
    containing = tuple(other for other in design.terms if other.factors > term.factors)
    later = [
        column for other in {1: following, 2: containing, 3: ()}[type] for column in other.columns
    ]
    last = [*term.columns, *later]
    order = sorted(set(range(len(design.names))) - set(last)) + last
    aliases = _core.aliases(design.X[:, order])
    order = [column for place, column in enumerate(order) if place not in aliases]

    def places(columns: Any) -> tuple[int, ...]:
        return tuple(place for place, column in enumerate(order) if column in columns)

    tested = places(term.columns)
    names = tuple(design.names[column] for column in order)
    reduced = Design(design.X[:, order], names, (Term(term.name, tested, term.factors),))
    return reduced, Hypothesis(term.name, tested, (0.0,) * len(tested), later=places(later))


def _row(
    model: Model,
    design: Design,
    hypothesis: Hypothesis,
    options: Options,
    seed: int,
    runner: Runner,
) -> AnovaRow:
    from scipy.special import fdtrc

    tested = len(hypothesis.columns)
    refitted = model._estimated and options.refit is not False
    name = "LR" if refitted else "robust F" if options.robust else "F"
    if tested == 0:
        undefined = dict.fromkeys(
            ("statistic", "pvalue", "f_statistic", "pvalue_parametric"), math.nan
        )
        fields: dict[str, Any] = {
            "method": options.method,
            "shuffle": "permute",
            "n_resamples": 0,
            "exact": True,
            **undefined,
        }
        return AnovaRow(
            hypothesis=f"{hypothesis.label} (untestable)",
            alternative="two-sided",
            statistic_name=name,
            df=(0, model.df_resid),
            refit=refitted,
            null_distribution=None,
            sum_sq=0.0,
            seed=seed,
            **fields,
        )

    fields = dict(vars(run_job(model, *make_job(model, design, hypothesis, options), seed, runner)))
    fields["statistic_name"] = name
    if tested == 1 and not refitted:
        null = fields["null_distribution"]
        fields["null_distribution"] = None if null is None else _checks.read_only(null**2)
        fields["statistic"] **= 2
    _, effects, residual_length = hypothesis.decompose(model._whitened[0], model._whiten(design.X))
    f = float(np.sum((effects / residual_length) ** 2)) * model.df_resid / tested
    return AnovaRow(
        **fields,
        sum_sq=float(effects @ effects),
        f_statistic=f,
        pvalue_parametric=float(fdtrc(tested, model.df_resid, f)),
    )
