"""Analysis of variance: the permutation test of each term, beside its F test."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from .. import _checks, _core
from .._display import Cell, Report, Result, merged_notes
from .._engine import Recipe
from .._model.adequacy import warn_if_correlated
from .._model.data import Term, find_term
from .._model.errors import core_errors, is_estimated
from .._model.model import Model, errors_to_test, testable
from .._running import Job, Rng, Runner
from .options import Options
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
    data, errors = testable(model), errors_to_test(model, refit)
    options = Options(errors, method, n_resamples, shuffle, blocks, whole_blocks, robust)
    table = Recipe(
        _core.Anova,
        type=_checks.choice("type", type, (1, 2, 3)),
        estimate=core_errors(model.errors),
        **options.core(data, sum_coded=True),
    )
    found = Runner(workers, executor, progress).run(
        Job(table, data.y, rng), n_resamples, warn=False
    )
    terms, rows = data.coded(sum_coded=True).terms, {}
    for place, fields in found["rows"].items():
        term, tested = terms[place], fields["df"][0] > 0
        if tested or all(term.factors != other.factors for other in data.design.absorbed):
            rows[term] = AnovaRow(
                hypothesis=f"{term.name} = 0" if tested else f"{term.name} (untestable)",
                alternative="two-sided",
                refit=is_estimated(errors),
                seed=found["seed"],
                **fields,
                **options.described(fields["shuffle"]),
            )
    # The summary has told of the absorbed terms, which are untestable too.
    told = all(row.df[0] for row in rows.values())
    _checks.warn_all(w for w in found["warnings"] if not (told and w.code == "untestable_terms"))
    warn_if_correlated(model, whole_blocks)
    residual_sum_sq = model.sigma**2 * model.df_resid
    return AnovaTable(int(type), residual_sum_sq, model.df_resid, found["seed"], rows)
