"""The caller's table as a pandas frame of plain types. Imported only when a formula is used."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks


def as_frame(data: Any) -> pd.DataFrame:
    """A copy, with rows numbered from 0."""
    if isinstance(data, pd.DataFrame):
        frame = data.reset_index(drop=True)
    elif isinstance(data, Mapping):
        frame = _from_columns(data)
    elif hasattr(data, "get_columns"):
        frame = _from_columns({column.name: column.to_numpy() for column in data.get_columns()})
    else:
        raise TypeError(
            "data must be a pandas or polars frame or a dict of columns, not "
            f"{type(data).__name__}; "
            "for arrays use fit_arrays"
        )
    if frame.empty:
        raise ValueError("data has no rows")
    return frame


def _from_columns(columns: Mapping[str, Any]) -> pd.DataFrame:
    # Series are taken by position, as lists are, and not aligned on their index.
    plain = {name: v.array if isinstance(v, pd.Series) else v for name, v in columns.items()}
    shapes = {name: np.shape(values) for name, values in plain.items()}
    if len(set(shapes.values())) > 1 or any(len(shape) != 1 for shape in shapes.values()):
        raise ValueError(
            f"the columns of data must be vectors of one length, not of shapes {shapes}"
        )
    return pd.DataFrame(plain)


def column(frame: pd.DataFrame, name: object, role: str) -> "pd.Series[Any]":
    if not isinstance(name, str):
        raise TypeError(f"{role} must be the name of a column of data, not {type(name).__name__}")
    count = list(frame.columns).count(name)
    if count == 0:
        hint = _checks.suggestion(name, list(frame.columns))
        raise ValueError(f"{role} names {name!r}, which is not a column of the data; {hint}")
    if count > 1:
        raise ValueError(f"the data have {count} columns called {name!r}; rename all but one")
    return frame[name]


def plain(values: "pd.Series[Any]", labels: bool) -> "pd.Series[Any]":
    """A column without missing values as numbers, text or categories that are all in use.

    Integers become floats, whose powers cannot wrap around, unless they are `labels` of levels.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if values.dtype.kind == "b":
        return values.astype(bool)
    if values.dtype.kind in "iuf":
        return values.astype(np.int64 if labels and values.dtype.kind != "f" else np.float64)
    if values.dtype.kind in "mM":
        return values
    values = values.astype(object)
    is_number = values.map(lambda value: isinstance(value, numbers.Number)).astype(bool)
    if is_number.all():
        return plain(pd.to_numeric(values), labels)
    if is_number.any():
        row = values.index[~is_number][0]
        raise ValueError(
            f"column {values.name!r} holds numbers, but row {row} (counting from 0) holds "
            f"{values[row]!r}; correct it, or make the whole column text if it is a factor"
        )
    return values
