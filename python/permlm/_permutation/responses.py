"""Many responses with their one design, and what the results of their tests share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _engine
from .._common import checks
from .._common.checks import Floats, Integers
from .._common.messages import Message, with_code
from .._common.options import AllDrawsOptions, Keyword, keywords_of
from .._model.columns import Design, find_term
from .._model.comparisons import comparison_of, direction_notes
from .._model.coordinates import (
    Coordinates,
    as_rows,
    coordinates_of,
    is_labelled,
    label_at,
    to_dataset,
    to_frame,
)
from .._model.data import Data, data_without_response
from .._model.errors import lacks_parameters, with_estimate
from .._model.hypothesis import Hypothesis, Terms, make_hypothesis
from .._model.request import Request, check_request, compiled, process_of, spacing_for
from .._model.timeline import Spacing
from .resampling import Resampling
from .result import Resampled

_AS_IN_FIT = Keyword(None, "As in `fit_arrays`, or with a formula as in `fit`.")


class _ModelOptions(TypedDict, total=False):
    data: Annotated[
        Any, Keyword(None, "The table of a formula; by default, the coordinates of an xarray `Y`.")
    ]
    errors: Annotated[
        Request,
        Keyword(None, 'As in `fit`. Those to be estimated, such as "auto", are for each response.'),
    ]
    ols: Annotated[bool, Keyword(False, "As in `fit`.")]
    names: Annotated[Sequence[str] | None, Keyword(None, "Of the columns of a matrix `X`.")]
    time: Annotated[Any, _AS_IN_FIT]
    panel: Annotated[Any, _AS_IN_FIT]
    weights: Annotated[Any, _AS_IN_FIT]
    variance_groups: Annotated[Any, _AS_IN_FIT]
    alternative: Annotated[str, Keyword("two-sided", "As in `permutation_test`.")]
    value: Annotated[ArrayLike, Keyword(0, "As in `permutation_test`.")]


class ResponseOptions(_ModelOptions, AllDrawsOptions, total=False):
    pass


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ResponseMaps(Resampled):
    """What the tests of many responses share. `MassResult` explains the fields."""

    hypothesis: str
    alternative: str
    statistic: Floats
    statistic_name: str
    df: tuple[int, int]
    pvalue_fwer: Floats
    estimate: Floats | None = None
    error_parameters: Mapping[str, Floats] | None = None
    responses: tuple[str, ...] | None = None
    null_distribution: Floats | None = None
    coords: Coordinates | None = None
    comparison: str = ""

    @property
    def sign(self) -> Floats | None:
        """Of the `estimate`."""
        return None if self.estimate is None else np.sign(self.estimate)

    @property
    def _tested(self) -> str:
        return self.hypothesis + f" ({self.comparison})" * bool(self.comparison)

    def to_xarray(self) -> Any:
        """The arrays with a value for each point, as an xarray Dataset with Y's coordinates."""
        names = ("statistic", "estimate", "score", "labels", "pvalue", "pvalue_fwer", "pvalue_fdr")
        arrays = {name: getattr(self, name, None) for name in names}
        return to_dataset(
            {**arrays, **(self.error_parameters or {})}, self.coords, self.statistic.shape
        )

    def plot(self, ax: Any = None) -> Any:
        """The statistics of a signal or a 2-D map, with the regions that are significant at 5%.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save them with `.figure.savefig(path)`. `plot.regions` has more options.
        """
        return self._drawn(ax, 0.05)

    def _drawn(self, ax: Any, alpha: float, x: Any = None, y: Any = None) -> Any:
        from .._figures.maps import MapAxis, regions

        shape = self.statistic.shape
        own: dict[str, Any] = {f"axis {k}": None for k in range(len(shape))}
        if len(shape) == 1:
            own = {"point": None} if self.responses is None else {"response": self.responses}
        axes = [MapAxis(*item) for item in (self.coords or own).items()]
        for place, name, given in ((-1, "x", x), (0, "y", y)):
            if given is not None and (name == "x" or len(shape) > 1):
                title = axes[place].name if self.coords else str(getattr(given, "name", "") or "")
                axes[place] = MapAxis.given(name, title, given, shape[place])
        found = self.pvalue_fwer <= alpha
        label = f"family-wise p <= {alpha:g}" + ": none" * (not found.any())
        words = self._tested, self.statistic_name, label
        return regions(
            ax,
            self.statistic,
            found,
            axes,
            *words,
            self._thresholds(),
            turn=x is None and y is None,
        )

    def _thresholds(self) -> list[float]:
        return []

    def _label(self, place: int) -> str | int:
        """Of a response, from its place in the flattened arrays."""
        if self.responses is not None:
            return self.responses[place]
        return label_at(place, self.statistic.shape, self.coords)

    def _frame(self, *names: str) -> Any:
        import pandas as pd

        shape = self.statistic.shape
        arrays = {name: getattr(self, name) for name in (*names, "estimate")}
        arrays |= self.error_parameters or {}
        columns = {}
        for name, values in arrays.items():
            if values is not None and values.shape == shape:
                columns[name] = values.ravel()
            elif values is not None:
                columns |= {f"{name}{k}": own.ravel() for k, own in enumerate(values, 1)}
        if self.coords is not None or (self.responses is None and len(shape) > 1):
            return to_frame(columns, self.coords, shape)
        return pd.DataFrame(columns, self.responses and list(self.responses)).rename_axis(
            "response"
        )


@dataclass(frozen=True)
class Responses:
    matrix: NDArray[Any]
    order: Integers
    """For each row of the design, its row of the matrix."""
    shape: tuple[int, ...]
    names: tuple[str, ...] | None
    hypothesis: Hypothesis
    test: Resampling
    notes: tuple[str, ...]
    coords: Coordinates | None

    def tested(self, scoring: _engine.Scoring | None = None) -> dict[str, Any]:
        """The fields of a result: of a map, if there is a way to score it."""
        test = self.test
        arguments = (self.matrix, self.order), self.hypothesis.core(), test.core
        found = test.noted(
            test.run(
                test.model.map_test(*arguments, scoring)
                if scoring
                else test.model.mass_test(*arguments)
            )
        )
        usable = np.flatnonzero(~np.isnan(found["statistic"]))
        estimate, count = found.pop("estimate").reshape(-1, *self.shape), math.prod(self.shape)
        parameters = found.pop("parameters").reshape(-1, count)
        maps = ("statistic", "pvalue", "pvalue_fwer", "pvalue_fdr", "score")
        stopped = [stopping_note(test.options, len(usable))] if found.pop("holm", False) else []
        left_out = [f"Responses with no test: {count - len(usable):,}."] * (len(usable) < count)
        return found | {
            **{name: found[name].reshape(self.shape) for name in maps if name in found},
            "hypothesis": str(self.hypothesis),
            "alternative": self.hypothesis.alternative,
            "estimate": estimate[0] if len(estimate) == 1 else estimate,
            "error_parameters": self._named(parameters, usable) if parameters.size else None,
            "responses": self.names,
            "coords": self.coords,
            "comparison": comparison_of(test.data, self.hypothesis),
            "_notes": (
                *direction_notes(test.data, [self.hypothesis]),
                *self.notes,
                *left_out,
                *found["_notes"],
                *stopped,
            ),
        }

    def _named(self, parameters: Floats, usable: Integers) -> dict[str, Floats]:
        request, named = self.test.process, {}
        if lacks_parameters(request) and usable.size:
            fitted = [with_estimate(request, own) for own in parameters.T[usable].tolist()]
            each = [(process and process._parameters) or {} for process in fitted]
            for name in (name for name, values in each[0].items() if values):
                named[name] = np.full((len(each[0][name]), parameters.shape[1]), np.nan)
                named[name][:, usable] = np.transpose([own[name] for own in each])
        if count := self.test.model.family().sd_count:
            named["sd_ratios"] = parameters[-count:]
        return {
            name: checks.read_only(
                values.reshape(self.shape if name == "rho" else (-1, *self.shape))
            )
            for name, values in named.items()
        }


def stopping_note(options: Mapping[str, Any], tests: int) -> str:
    least: float = tests / (options["n_resamples"] + 1)
    return (
        f"Each test's draws stop once {options['stop_after']:,} are as extreme, so the family-wise "
        "p-values are Holm's."
        + f" They need at least {20 * tests - 1:,} draws to reach 0.05."
        * (least > 0.05)
    )


def responses_of(
    Y: ArrayLike, X: ArrayLike | str, terms: Terms, options: ResponseOptions
) -> Responses:
    """From the arguments of `mass_permutation_test`."""
    scheme = dict(options)
    given: dict[str, Any] = {
        name: scheme.pop(name, keyword.default)
        for name, keyword in keywords_of(_ModelOptions).items()
    }
    data, names, request = given["data"], given["names"], check_request(given["errors"])
    spacing = spacing_for(request)
    rows = given["time"], given["panel"], spacing, given["weights"], given["variance_groups"]
    notes: tuple[str, ...] = ()
    coords = None
    if is_labelled(Y):
        if isinstance(X, str) and data is None:
            from .._model.formula.syntax import names_in

            Y, data = as_rows(Y, [*names_in(X), *(own for own in rows if isinstance(own, str))])
        labelled: Any = Y
        coords = coordinates_of(labelled, labelled.dims[1:]) or None
        Y = labelled.values
    if isinstance(X, str):
        if data is None or names is not None:
            raise TypeError(
                with_code(
                    "formula_and_data", "a formula needs its table as data=, and takes no names"
                )
            )
        design = _from_formula(X, data, Y, *rows)
        design, notes = _for_main_effects(design, terms)
    elif data is not None:
        raise TypeError(
            with_code(
                "formula_and_data",
                "data= is the table of a formula; give one as X, such as '~ group + age'",
            )
        )
    else:
        design = data_without_response(X, names, *rows, Y=Y)
    source, order = design.source, design.timeline.order
    values = _values(Y, len(source.table) if source else len(order))
    labels = getattr(Y, "column_names" if hasattr(type(Y), "column_names") else "columns", None)
    hypothesis = make_hypothesis(design.design, terms, given["value"], given["alternative"])
    model = compiled(design, request, given["ols"], fitted=False)
    return Responses(
        values.reshape(len(values), -1),
        np.ascontiguousarray(source.kept[order] if source else order, np.int64),
        values.shape[1:] or (1,),
        None if labels is None else tuple(map(str, labels)),
        hypothesis,
        Resampling(design, model, process_of(request, model.family()), scheme),
        notes,
        coords,
    )


def _from_formula(
    formula: str, data: Any, Y: Any, time: Any, panel: Any, spacing: Spacing, *variances: Any
) -> Data:
    from .._model.formula.design import data_from_formula
    from .._model.labels import common_index
    from .._model.table import Table

    table = Table(data)
    left, tilde, right = formula.partition("~")
    if left.strip() not in ("", "Y", "y", ".") and tilde:
        raise ValueError(
            with_code(
                "bad_formula",
                f"the responses are in Y, so the formula has no left side; write '~{right}'",
            )
        )
    response = table.add_zeros("Y")
    text = f"{response} ~ {(right if tilde else left).strip()}"
    found = data_from_formula(text, table, time, panel, spacing, *variances)
    if np.any(found.y):
        raise ValueError(
            with_code(
                "bad_formula", "the formula of many responses takes no offset; subtract it from Y"
            )
        )
    if table.index is not None:
        common_index({"data": table.index.to_series(), "Y": Y})
    return found


def _for_main_effects(data: Data, terms: Terms) -> tuple[Data, tuple[str, ...]]:
    """Maps have no `anova`, so a term beside its interactions is tested as in a type III table.
    Its own columns keep their meaning, and so its estimates their sign and size."""
    source, keys = data.source, [terms] if isinstance(terms, str) else terms
    if source is None or not source.levels or not isinstance(keys, list | tuple):
        return data, ()
    design: Design = data.design
    named = [find_term(design.terms, key) if isinstance(key, str) else None for key in keys]
    over = {
        name
        for term in named
        for other in design.terms
        if term and term.factors and term.factors < other.factors and other not in named
        for name in other.factors - term.factors
        if name in source.levels
    }
    if not over or None in named:
        return data, ()
    from .._model.formula.replay import Replay

    averaged = ", ".join(sorted(over))
    if design.aliased:
        raise ValueError(
            with_code(
                "not_estimable",
                f"the effect cannot be averaged over the levels of {averaged}, since a cell is "
                "empty; drop the interaction or the level",
            )
        )
    replay = Replay(data)
    variables = {
        n: v.about_its_mean() if n in over else v for n, v in replay.coder.variables.items()
    }
    columns = replay.design(variables, design.rows)[0].in_rows(data.timeline.order)
    design = replace(design, stored=columns.stored, indicators=columns.indicators)
    origins = {name: at for name, at in source.origins.items() if name not in over}
    note = f"The effect is averaged over the levels of {averaged}."
    return replace(data, design=design, source=replace(source, origins=origins)), (note,)


def _values(Y: ArrayLike, rows: int) -> NDArray[Any]:
    in_place = not checks.is_masked(Y) and np.asarray(Y).dtype in (np.float32, np.float64)
    values = np.asarray(Y) if in_place else checks.floats("Y", Y)
    if values.ndim == 0 or len(values) != rows or values.size == 0:
        raise ValueError(
            Message(
                "bad_shape",
                "Y must have X's {count} rows and a column for each response, not shape {shape}",
                count=rows,
                shape=values.shape,
            )
        )
    return values
