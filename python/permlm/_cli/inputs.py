"""From the command's arguments to a table, and from that to a model or a matrix."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets
from .._checks import collecting_warnings, listed, suggestion
from .._model.fitting import fit
from .._model.formula.evaluation import warn_of_dropped
from .._model.formula.syntax import names_in
from .._model.formula.terms import read_formula
from .._model.model import Model
from .._reading.column import Conventions
from .._reading.numbers import is_number
from .._reading.table import Table, read_table
from .process import parse_errors


def open_table(options: Namespace) -> Table:
    given = vars(options)
    names = [
        *names_in(given.get("formula", "")),
        *filter(None, map(given.get, ("time", "weights"))),
        *_label_columns(options),
        *(given.get("columns") or ()),
    ]
    conventions = Conventions(
        options.sheet, options.encoding, options.decimal, options.date_format, options.na
    )
    return read_table(_path(options.file), names, conventions)


def nested_levels(options: Namespace) -> list[str]:
    """The columns of --blocks, which may be several if --move says which to shuffle."""
    blocks = vars(options).get("blocks") or ""
    parts = blocks.split("/") if vars(options).get("move") else [blocks]
    return [part.strip() for part in parts if part]


def _label_columns(options: Namespace) -> list[str]:
    given = map(vars(options).get, ("panel", "clusters", "variance_groups"))
    return [*filter(None, given), *nested_levels(options)]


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
    names = dict.fromkeys(filter(None, table.names))
    with collecting_warnings():  # The fit will give them.
        formula = read_formula(options.formula, names)
    used = [item for reading in formula.readings.values() for item in reading.columns.items()]
    values = list(dict.fromkeys(name for name, for_values in used if for_values))
    labels = [name for name, _ in used]
    labels += [*_label_columns(options), *filter(None, [formula.unit])]
    weights, groups = map(vars(options).get, ("weights", "variance_groups"))
    values += filter(None, [weights])
    errors = parse_errors(
        options.errors, options.estimator, options.period, bool(groups or formula.unit)
    )

    columns: dict[str, list[Any]] = {}
    if options.time is not None:
        columns[options.time] = table.column(options.time).times()
    columns |= {name: table.column(name).values() for name in values if name not in columns}
    table.warn_of_unlabelled_total({name: columns[name] for name in values})
    columns |= {name: table.column(name).labels() for name in labels if name not in columns}
    if not columns:
        raise ValueError(f"the formula {options.formula!r} names no column of the file")
    if empty := [name for name, column in columns.items() if set(column) == {None}]:
        raise ValueError(f"column {empty[0]!r} has no values; fill it in, or leave it out")
    # The order of the file's columns is the order of the terms that "." stands for.
    frame = {name: _series(columns[name]) if name in columns else None for name in names}
    return fit(
        options.formula,
        frame,
        errors=errors,
        time=options.time,
        panel=options.panel,
        weights=weights,
        variance_groups=groups,
    )


def new_rows(table: Table, model: Model, options: Namespace) -> Any:
    raise NotImplementedError


def _series(values: list[Any]) -> "pd.Series[Any]":
    """Left to itself, pandas would make floats of whole-number labels if one is missing."""
    return pd.Series(values, dtype=None if any(isinstance(v, float) for v in values) else object)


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
    warn_of_dropped(np.flatnonzero(frame.notna().all(axis=1)), len(frame))
    return frame.dropna()
