"""Tables of coefficients or contrasts, each with its test on the same draws."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _engine
from .._common import checks
from .._common.checks import Floats
from .._common.display import Cell, Report, Result, merged_notes
from .._common.messages import Message, with_code
from .._common.options import Options, spelling_out
from .._common.stored import public
from .._engine import running
from .._model.columns import Design
from .._model.comparisons import direction_notes
from .._model.hypothesis import Hypothesis, Terms, make_hypothesis
from .._model.model import Model, compiled_of
from .resampling import Resampling
from .result import PermutationResult


@public
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EstimateTable(Result, Mapping[str, PermutationResult]):
    """The outcome of `coefficients`: arrays with an entry for each of `names`.

    It also maps each name to its `PermutationResult`. Unless the errors are refitted, the rows'
    null distributions are made when one is first read, since the p-values cost less without them.

    Attributes
    ----------
    names
        Of the rows.
    estimate, std_error
        The standard error is the model's own, whatever the test allows for.
    statistic, pvalue, mc_error
        Of each row's own test.
    pvalue_fwer
        Adjusted for the other rows, or None if that was not asked for.
    low, high, level
        Each row's own interval, or None if that was not asked for.
    seed
        Pass it as `rng` to repeat the run.
    """

    names: tuple[str, ...]
    estimate: Floats
    std_error: Floats
    statistic: Floats
    pvalue: Floats
    mc_error: Floats
    pvalue_fwer: Floats | None
    low: Floats | None
    high: Floats | None
    level: float | None
    seed: int

    _tests: tuple[PermutationResult, ...]
    _notes: tuple[str, ...]
    _baselines: tuple[float, ...] = ()
    _heading = "term"

    def __getitem__(self, name: str) -> PermutationResult:
        if name not in self.names:
            raise KeyError(
                with_code(
                    "unknown_term",
                    f"the table has no row {name!r}; {checks.suggestion(name, self.names)}",
                )
            )
        return self._tests[self.names.index(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def _columns(self) -> dict[str, tuple[str, Floats]]:
        """The heading and the values of each array that was asked for."""
        percent = f"{100 * (self.level or 0):g}%"
        headings = {
            "estimate": "estimate",
            "std_error": "std error",
            "statistic": self._tests[0].statistic_name,
            "pvalue": "p",
            "mc_error": "MC error",
            "pvalue_fwer": "p (family-wise)",
            "low": f"{percent} low",
            "high": f"{percent} high",
            "cohens_d": "Cohen's d",
        }
        found = {name: (heading, getattr(self, name, None)) for name, heading in headings.items()}
        return {name: (heading, own) for name, (heading, own) in found.items() if own is not None}

    def _rows(self) -> list[Sequence[Cell]]:
        columns = (values.tolist() for _, values in self._columns().values())
        return list(zip(self.names, *columns, strict=True))

    def _report(self) -> Report:
        headings = [self._heading, *(heading for heading, _ in self._columns().values())]
        tests = dict(zip(self.names, self._tests, strict=True))
        notes = merged_notes(
            {name: test._report().notes for name, test in tests.items() if test.df[0]}
        )
        methods = ", ".join(dict.fromkeys(test.method for test in self._tests))
        return Report(
            f"Permutation tests ({methods})", headings, self._rows(), [*self._notes, *notes]
        )

    def plot(self, ax: Any = None) -> Any:
        """The estimates with their intervals, or without those with two standard errors each way.

        The periods of an event study run across, with their baselines at 0.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save them with `.figure.savefig(path)`.
        """
        from .._figures.estimates import intervals

        low, high, title = (
            self.low,
            self.high,
            f"Estimates with {100 * (self.level or 0):g}% intervals",
        )
        if low is None or high is None:
            low, high = self.estimate - 2 * self.std_error, self.estimate + 2 * self.std_error
            title = "Estimates with two of the model's standard errors each way"
        return intervals(ax, title, self.names, self.estimate, low, high, self._baselines)

    def to_pandas(self) -> Any:
        """One row for each name, with columns named as the arrays are."""
        return Report("", (self._heading, *self._columns()), self._rows()).to_pandas()


@spelling_out
def coefficients(
    model: Model,
    terms: Terms | None = None,
    *,
    conf_int: float | None = None,
    family_wise: bool = False,
    alternative: str = "two-sided",
    value: ArrayLike = 0,
    **options: Unpack[Options],
) -> EstimateTable:
    """Each coefficient with its permutation test: the table that `permlm test` prints.

    A row has the p-value that `permutation_test` gives it for the same seed.

    Parameters
    ----------
    model
        From `fit` or `fit_arrays`.
    terms
        As in `permutation_test`, but each column or contrast gets a row of its own. By default
        every column, less the fixed effects if they are very many or `clusters` are given.
    conf_int
        The level of an interval for each row, such as 0.95.
    family_wise
        Whether to add p-values that are adjusted for all the rows.
    alternative, value
        As in `permutation_test`.

    Returns
    -------
    EstimateTable
        With the arrays `estimate`, `std_error` and `pvalue`.

    References
    ----------
    Westfall and Young (1993); Holm (1979).

    Examples
    --------
    >>> import permlm
    >>> model = permlm.fit("cons ~ income + price + temp", permlm.datasets.icecream())
    >>> table = permlm.coefficients(model, family_wise=True, rng=0)
    >>> table.names, (table.pvalue_fwer < 0.05).tolist()
    (('Intercept', 'income', 'price', 'temp'), [False, True, False, True])
    """
    test = Resampling.of(model, options)
    design = test.data.design
    chosen = _usual_columns(design, test.options["clusters"]) if terms is None else terms
    rows = make_hypothesis(design, chosen, value, alternative, jointly=False).each(design)
    families = [0] * len(rows) if checks.flag("family_wise", family_wise) else []
    fields = table_fields(model, rows, families, conf_int, test)
    return EstimateTable(**fields, _baselines=_baselines_in(rows[0].label))


def _baselines_in(name: str) -> tuple[float, ...]:
    """The numbers that a column of `baseline(x, ...)` is measured from."""
    given = re.search(r"\bbaseline\(\w+,([^\[]*)\[", name)
    return tuple(map(float, re.findall(r"-?\d+(?:\.\d+)?", given[1]))) if given else ()


MOST_TESTED_ENTRIES = 10**7


def _usual_columns(design: Design, clusters: Any) -> Terms:
    many = design.rows * len(design.names) > MOST_TESTED_ENTRIES
    if not design.indicators or not (many or clusters is not None):
        return list(design.names)
    checks.warn(
        Message(
            "effects_left_out",
            "the intercept and the fixed effects are not tested; name one with {terms}",
        )
    )
    constant = {column for term in design.terms if not term.factors for column in term.columns}
    stored = [design.names[k] for k in design.stored_columns if k not in constant]
    return stored or list(design.names)


def estimates_of(model: Model, weights: Floats) -> tuple[Floats, Floats]:
    """Of some combinations of the coefficients: their values and standard errors."""
    found = compiled_of(model).predict(_engine.Design(weights))
    return found["mean"], found["std_error"]


def table_fields(
    model: Model,
    rows: Sequence[Hypothesis],
    families: Sequence[int],
    level: float | None,
    test: Resampling,
) -> dict[str, Any]:
    """`families` is empty, or labels the rows that are adjusted for each other."""
    side = rows[0].alternative
    intervals = []
    if level is not None:
        level = checks.number("conf_int", level, 0, 1)
        if side != "two-sided":
            raise ValueError(
                Message(
                    "one_sided", "{conf_int} inverts the two-sided test; leave out {alternative}"
                )
            )
        analyses = (test.model.interval(row.core(), test.core, level) for row in rows)
        intervals = [test.run(analysis, warn=False) for analysis in analyses]
    analysis = test.model.tests([row.core() for row in rows], test.core, families)
    defers = not test.refit and test.options["n_resamples"] <= running.MAX_KEPT_DRAWS
    found = running.run(analysis, test.options, keep=not defers)
    checks.warn_all(warning for each in [*intervals, found] for warning in each["warnings"])
    tests = [
        test.result(str(row), side, own) for row, own in zip(rows, found["tests"], strict=True)
    ]
    if defers:
        _defer_null_distributions(tests, analysis, test.options)

    if rows[0].contrasts is None:
        columns = [row.columns[0] for row in rows]
        estimate, std_error = model.params[columns], model.std_errors[columns]
    else:
        estimate, std_error = estimates_of(model, np.vstack([row.contrasts for row in rows]))  # type: ignore[misc]

    def array(values: list[float]) -> Floats | None:
        return checks.read_only(np.array(values)) if values else None

    return {
        "names": tuple(row.label for row in rows),
        "estimate": checks.read_only(estimate),
        "std_error": checks.read_only(std_error),
        **{
            name: array([getattr(own, name) for own in tests])
            for name in ("statistic", "pvalue", "mc_error")
        },
        **{name: array([own[name] for own in intervals]) for name in ("low", "high")},
        "pvalue_fwer": found["pvalue_fwer"],
        "level": level,
        "seed": found["seed"],
        "_tests": tuple(tests),
        "_notes": (*direction_notes(test.data, rows), *_notes(rows, found["holm"], test.options)),
    }


def _defer_null_distributions(
    tests: Sequence[PermutationResult], analysis: _engine.Analysis, options: Mapping[str, Any]
) -> None:
    here = {**options, "executor": None, "progress": False}  # The executor may be gone by then.

    @cache
    def every() -> list[Floats | None]:
        return [own["null_distribution"] for own in running.run(analysis, here)["tests"]]

    for place, own in enumerate(tests):
        own._defer(partial(lambda k: every()[k], place))


def _notes(rows: Sequence[Hypothesis], holm: bool, options: Mapping[str, Any]) -> Iterator[str]:
    values, side = [f"{row.values[0]:g}" for row in rows], rows[0].alternative
    if {*values} != {"0"} or side != "two-sided":
        what = "coefficient" if rows[0].contrasts is None else "contrast"
        null = f"is {values[0]}" if len({*values}) == 1 else f"is, in turn, {', '.join(values)}"
        yield f"Null: the {what} {null}. Alternative: {side}."
    if holm:
        yield "The family-wise p-values are Holm's, since these tests cannot share their draws."
    if options["robust"] or options["clusters"] is not None:
        yield "The standard errors are the model's own; only the tests are robust."
