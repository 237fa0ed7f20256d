"""From a formula and a table to a design. Imported only when a formula is used."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.parser.types import Factor
from formulaic.parser.types import Term as Product
from formulaic.transforms import TRANSFORMS
from formulaic.utils.layered_mapping import LayeredMapping
from formulaic.utils.stateful_transforms import stateful_eval

from .. import _checks, _core
from .._checks import Integers
from . import table
from .data import Data, Design, Source, Term, describe_aliases
from .parsing import parse, variables
from .timeline import Timeline, make_timeline

MAX_COLUMNS = 2_000
MAX_CELLS = 500_000_000


def data_from_formula(formula: str, data: Any, time: str | None, panel: str | None) -> Data:
    frame = table.as_frame(data)
    response, products = parse(formula, frame)
    factors = {
        factor.expr: factor for product in (response, *products) for factor in product.factors
    }
    used = dict.fromkeys(name for factor in factors.values() for name in variables(factor, frame))
    columns = pd.DataFrame(
        {name: table.column(frame, name, "the formula") for name in used}, index=frame.index
    )

    complete = columns.notna().all(axis=1).to_numpy()
    kept = np.flatnonzero(complete)
    if kept.size == 0:
        raise ValueError(f"every row has a missing value in one of {_checks.listed(used)}")
    timeline = _timeline(frame, complete, time, panel)
    marked = [factor for factor in factors.values() if factor.expr.startswith("C(")]
    labels = {name for factor in marked for name in variables(factor, frame)}
    columns = pd.DataFrame(
        {name: table.plain(columns[name].iloc[kept], name in labels) for name in used}, index=kept
    )
    columns = columns.reset_index(drop=True)

    levels = _levels(factors.values(), columns)
    _check_factors(response, products, levels, len(kept))
    y = _materialise([response], [response], columns, kept, timeline)
    if y.X.shape[1] != 1:
        raise ValueError(f"the response must be one column, not {_checks.listed(y.names)}")
    design, aliased = _drop_empty_cells(
        _materialise(products, products, columns, kept, timeline), levels
    )
    if len(kept) < len(frame):
        _checks.warn(
            f"{len(frame) - len(kept)} of {len(frame)} rows have missing values and were dropped: "
            f"{_checks.listed(np.flatnonzero(~complete).tolist())} (counting from 0)"
        )
    source = Source(
        formula,
        frame,
        kept,
        aliased,
        _sum_coded(products, levels, columns, kept, timeline) if levels else None,
        {name: codes[timeline.order] for name, codes in levels.items()},
    )
    return Data(y.X[:, 0], design, timeline, source)


def _timeline(frame: pd.DataFrame, complete: Any, time: str | None, panel: str | None) -> Timeline:
    """A dropped row leaves a gap. A row that is kept must say where it belongs."""
    given = {
        role: table.column(frame, name, role)
        for role, name in (("time", time), ("panel", panel))
        if name is not None
    }
    placed = np.ones(len(frame), dtype=bool)
    for role, values in given.items():
        placed &= values.notna().to_numpy()
        if (lost := complete & ~placed).any():
            raise ValueError(
                f"the {role} column {values.name!r} is missing in row {lost.argmax()} (counting "
                "from 0); fill it in or drop the row"
            )
    labels = {role: values[placed].to_numpy() for role, values in given.items()}
    return make_timeline(int(placed.sum()), **labels).keeping(complete[placed])


def _levels(factors: Iterable[Factor], columns: pd.DataFrame) -> dict[str, Integers]:
    """For each categorical factor, the number of each row's level."""
    levels = {}
    for factor in factors:
        if factor.eval_method is Factor.EvalMethod.LITERAL:
            continue
        values = (
            columns[factor.expr]
            if factor.eval_method is Factor.EvalMethod.LOOKUP
            else _evaluate(factor, columns)
        )
        marked = getattr(values, "__formulaic_metadata__", None)
        values = getattr(values, "__wrapped__", values)
        kind = getattr(getattr(values, "dtype", None), "kind", "f")
        if kind in "OUS" or (marked is not None and marked.kind is Factor.Kind.CATEGORICAL):
            levels[factor.expr] = pd.Categorical(values).codes.astype(np.int64)
        elif kind not in "biuf":
            raise TypeError(
                f"{factor.expr!r} holds {values.dtype} values, which a formula cannot use; add a "
                "numeric column, such as the days since the start"
            )
    return levels


def _evaluate(factor: Factor, columns: pd.DataFrame) -> Any:
    names = LayeredMapping(LayeredMapping(dict(columns.items()), name="data"), TRANSFORMS)
    try:
        with np.errstate(all="ignore"):
            return stateful_eval(factor.expr, names, None, None, None)
    except Exception as error:
        raise ValueError(f"cannot compute {factor.expr!r} in the formula: {error}") from None


def _check_factors(
    response: Product, products: list[Product], levels: Mapping[str, Integers], rows: int
) -> None:
    if any(factor.expr in levels for factor in response.factors):
        raise TypeError(
            f"the response {_name(response)!r} holds text or categories; it must be numeric"
        )
    counts = {name: int(codes.max()) + 1 for name, codes in levels.items()}
    for name, count in counts.items():
        if count < 2:
            raise ValueError(f"factor {name!r} has a single level; remove it from the formula")
        if levels[name].min() < 0:
            raise ValueError(f"factor {name!r} has no level in some rows; give every value one")
        if count == rows:
            raise ValueError(
                f"factor {name!r} has a level for every row, which leaves no residual degrees of "
                "freedom; remove it, or convert it if it should be numeric"
            )
    cells = {
        _name(p): math.prod(counts.get(factor.expr, 1) for factor in p.factors) for p in products
    }
    widest = max(cells, key=lambda name: cells[name])
    if cells[widest] > MAX_COLUMNS or sum(cells.values()) * rows > MAX_CELLS:
        raise ValueError(
            f"term {widest!r} has {cells[widest]:,} levels, for {rows:,} rows; the limits are "
            f"{MAX_COLUMNS:,} levels to a term and {MAX_CELLS:,} entries in the design; merge "
            "levels, or convert a column that should be numeric"
        )


def _factors(product: Product) -> list[str]:
    return [f.expr for f in product.factors if f.eval_method is not Factor.EvalMethod.LITERAL]


def _name(product: Product) -> str:
    return ":".join(_factors(product)) or "Intercept"


def _materialise(
    products: list[Product],
    named: list[Product],
    columns: pd.DataFrame,
    kept: Integers,
    timeline: Timeline,
) -> Design:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # Formulaic only warns of values outside a factor's stated levels, and codes them as 0.
            warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
            formula = formulaic.SimpleFormula(products, _ordering="none")
            matrix: Any = formula.get_model_matrix(columns, output="numpy", na_action="ignore")
    except (formulaic.errors.FormulaicError, formulaic.errors.DataMismatchWarning) as error:
        raise ValueError(f"cannot build the design: {error}") from None
    names = tuple(matrix.model_spec.column_names)
    X = _checks.finite(
        "the model's data", _checks.matrix("the design", np.asarray(matrix)), names, kept
    )
    terms = tuple(
        Term(_name(name), tuple(matrix.model_spec.term_indices[product]), frozenset(_factors(name)))
        for product, name in zip(products, named, strict=True)
    )
    return Design(_checks.read_only(timeline.sorted(X)), names, terms)


def _sum_coded(
    products: list[Product],
    levels: Mapping[str, Integers],
    columns: pd.DataFrame,
    kept: Integers,
    timeline: Timeline,
) -> Design:
    stand_ins = {name: f"_permlm_factor_{k}" for k, name in enumerate(levels)}
    coded = {
        name: Factor(f"C({column}, contr.sum)", eval_method="python")
        for name, column in stand_ins.items()
    }
    recoded = [Product(coded.get(f.expr, f) for f in product.factors) for product in products]
    columns = columns.assign(**{stand_ins[name]: codes for name, codes in levels.items()})
    return _materialise(recoded, products, columns, kept, timeline)


def _drop_empty_cells(
    design: Design, levels: Mapping[str, Integers]
) -> tuple[Design, tuple[str, ...]]:
    """Empty cells alias columns of interactions, which then go. Other aliasing is a mistake."""
    crossed = {
        column
        for term in design.terms
        if len(term.factors) > 1 and not term.factors.isdisjoint(levels)
        for column in term.columns
    }
    aliases = _core.aliases(design.X) if crossed else {}
    if not aliases:
        return design, ()
    if mistakes := {column: aliases[column] for column in aliases if column not in crossed}:
        raise ValueError(describe_aliases(mistakes, design.names, len(design.X)))

    places = {
        old: new for new, old in enumerate(k for k in range(len(design.names)) if k not in aliases)
    }
    aliased = tuple(design.names[column] for column in aliases)
    _checks.warn(
        f"empty cells leave no coefficient for the aliased columns {_checks.listed(aliased)}; "
        "degrees of freedom come from ranks"
    )
    terms = tuple(
        Term(term.name, tuple(places[k] for k in term.columns if k in places), term.factors)
        for term in design.terms
    )
    X = _checks.read_only(np.asfortranarray(design.X[:, list(places)]))
    return Design(X, tuple(design.names[k] for k in places), terms), aliased
