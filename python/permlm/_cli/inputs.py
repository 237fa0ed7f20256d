"""From the command's arguments to a table, and from that to a model or a matrix."""

import ast
import re
from argparse import Namespace
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from formulaic.parser.types import Factor

from .. import datasets
from .._checks import listed, suggestion, warn
from .._model.fitting import fit
from .._model.model import Model
from .._model.parsing import parse, variables
from .._reading.column import Conventions
from .._reading.numbers import is_number
from .._reading.table import Table, read_table
from .process import parse_errors

# Whatever in a formula may name a column: quoted text, or a word that is not called.
_NAME = re.compile(r"""`([^`]+)`|\bQ\(['"](.+?)['"]\)|(?<![\w.])([^\W\d][\w.]*+)(?!\s*\()""")


def open_table(options: Namespace) -> Table:
    given = vars(options)
    names = [
        *("".join(groups) for groups in _NAME.findall(given.get("formula", ""))),
        *filter(None, map(given.get, ("time", "panel", "blocks"))),
        *(given.get("columns") or ()),
    ]
    conventions = Conventions(
        options.sheet, options.encoding, options.decimal, options.date_format, options.na
    )
    return read_table(_path(options.file), names, conventions)


def _path(file: str) -> Path | None:
    if file == "-":
        return None
    path = Path(file)
    if file in datasets.__all__ and not path.is_file():
        return Path(datasets.__file__).with_name(f"{file}.csv")
    if not path.exists():
        nearby = [str(other) for other in path.parent.glob("*") if other.stem == path.stem]
        hint = suggestion(file, [*nearby, *datasets.__all__])
        if not hint.startswith("did you mean"):
            hint = f"give a path, or a bundled data set: {', '.join(datasets.__all__)}"
        raise ValueError(f"there is no file {file!r}; {hint}")
    return path


def fit_model(table: Table, options: Namespace) -> Model:
    errors = parse_errors(options.errors, options.estimator)
    values, labels = _formula_columns(options.formula, table.names)
    labels += filter(None, [options.panel, vars(options).get("blocks")])

    columns: dict[str, list[Any]] = {}
    if options.time is not None:
        columns[options.time] = times = table.column(options.time).times()
        if options.time in values and any(isinstance(time, date) for time in times):
            raise ValueError(
                f"the formula cannot use the dates in {options.time!r}; leave them out, or add a "
                "column that counts the periods"
            )
    columns |= {name: table.column(name).values() for name in values if name not in columns}
    table.warn_of_unlabelled_total({name: columns[name] for name in values})
    columns |= {name: table.column(name).labels() for name in labels if name not in columns}
    if not columns:
        raise ValueError(f"the formula {options.formula!r} names no column of the file")
    if empty := [name for name, column in columns.items() if set(column) == {None}]:
        raise ValueError(f"column {empty[0]!r} has no values; fill it in, or leave it out")
    # The order of the file's columns is the order of the terms that "." stands for.
    frame = pd.DataFrame({name: _series(columns[name]) for name in table.names if name in columns})
    return fit(options.formula, frame, errors=errors, time=options.time, panel=options.panel)


def _series(values: list[Any]) -> "pd.Series[Any]":
    """Left to itself, pandas would make floats of whole-number labels if one is missing."""
    return pd.Series(values, dtype=None if any(isinstance(v, float) for v in values) else object)


def _formula_columns(text: str, names: Collection[str]) -> tuple[list[str], list[str]]:
    """The columns that a formula uses as they are, and those that it declares factors."""
    header = pd.DataFrame(columns=list(dict.fromkeys(filter(None, names))))
    response, products = parse(text, header)
    values: list[str] = []
    labels: list[str] = []
    for factor in (factor for product in (response, *products) for factor in product.factors):
        (labels if _declares_factor(factor) else values).extend(variables(factor, header))
    return list(dict.fromkeys(values)), list(dict.fromkeys(labels))


def _declares_factor(factor: Factor) -> bool:
    """C(dose) does; in C(dose > 5) the column must still be numeric."""
    if factor.eval_method is not Factor.EvalMethod.PYTHON:
        return False
    match ast.parse(re.sub(r"`[^`]*`", "name", factor.expr), mode="eval").body:
        case ast.Call(ast.Name("C"), [ast.Name() | ast.Call(ast.Name("Q")), *_]):
            return True
    return False


def numeric_columns(table: Table, names: list[str] | None) -> pd.DataFrame:
    """The complete rows of these columns, by default of every named column that holds a number."""
    if names is None:
        if numbers := [name for name in table.names if is_number(name)]:
            raise ValueError(
                f"the header holds the number {numbers[0]}, so it may be a row of data; add a "
                "header, or name the --columns"
            )
        names = [name for name in table.names if name and table.column(name).has_numbers]
    if len(set(names)) < max(len(names), 2):
        raise ValueError(
            f"pca needs two or more different columns of numbers, not {listed(names) or 'none'}"
        )
    columns = {name: table.column(name).numbers() for name in names}
    table.warn_of_unlabelled_total(columns)
    frame = pd.DataFrame(columns, dtype=float)
    if dropped := frame.index[frame.isna().any(axis=1)].tolist():
        warn(
            f"{len(dropped)} of {len(frame)} rows have missing values and were dropped: "
            f"{table.places(dropped)}"
        )
    return frame.dropna()
