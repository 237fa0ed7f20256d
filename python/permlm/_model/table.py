"""The caller's table, of any library, as pandas columns. Imported only when there is a table."""

import copy
import datetime
import numbers
from collections import Counter
from collections.abc import Mapping, Sized
from contextlib import suppress
from decimal import Decimal
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import Integers
from .._messages import Message, Rows
from .labels import common_index

_KINDS = dict.fromkeys("iuf", "number") | {"b": "logical", "M": "date", "m": "duration"}


def kind_of(column: "pd.Series[Any]") -> str:
    """One of number, logical, text, factor, date, period and duration."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "factor"
    if isinstance(column.dtype, pd.PeriodDtype):
        return "period"
    if column.dtype.kind in "cV":
        raise TypeError(f"{column.dtype} values cannot be used; convert them to real numbers")
    return _KINDS.get(column.dtype.kind, "text")


class Table:
    """A snapshot of the data. No column is interpreted until it is asked for."""

    def __init__(self, data: Any) -> None:
        self.index: pd.Index[Any] | None = None
        self._frame: Any
        self._read: dict[str, Any] = {}
        if isinstance(data, pd.DataFrame):
            self._frame, self.index = data.reset_index(drop=True), data.index
            keys, self.rows = list(data.columns), len(data)
        elif isinstance(data, Mapping):
            mutable = (list, np.ndarray, pd.Series)
            self._frame = [copy.copy(v) if isinstance(v, mutable) else v for v in data.values()]
            lengths = Counter(len(v) for v in self._frame if _is_vector(v))
            keys, self.rows = list(data), max(lengths, key=lambda n: lengths[n], default=0)
        elif isinstance(frame := nw.from_native(data, pass_through=True), nw.DataFrame):
            self._frame, keys, self.rows = frame.clone(), frame.columns, len(frame)
        else:
            remedy = (
                "collect it" if isinstance(frame, nw.LazyFrame) else "for arrays use fit_arrays"
            )
            raise TypeError(
                "data must be a pandas, polars or pyarrow table or a dict of columns, not "
                f"{type(data).__name__}; {remedy}"
            )
        if self.rows == 0:
            raise ValueError(
                "data has no rows; each column must hold one or more values, as a list does"
            )
        self.names: dict[str, list[int]] = {}
        for place, key in enumerate(keys):
            self.names.setdefault(str(key), []).append(place)
        levels = () if self.index is None else self.index.names
        self.levels = {str(name): k for k, name in enumerate(levels) if name is not None}

    def add_zeros(self, name: str) -> str:
        """Adds a column of them, under this name or one like it, which is returned."""
        while name in self.names or name in self.levels:
            name += "_"
        self.names[name] = [-1]
        return name

    def column(self, name: object, role: str, mixed: bool = False) -> "pd.Series[Any]":
        """A column or else a level of the index. Labels may be `mixed`, and stay as they are."""
        if not isinstance(name, str | int):
            raise TypeError(f"{role} must be the name of a column, not {type(name).__name__}")
        places = self.names.get(name := str(name), [])
        if len(places) > 1:
            raise ValueError(
                f"the data have {len(places)} columns called {name!r}; rename the rest"
            )
        if places:
            values = self._values(name, places[0])
        elif self.index is not None and name in self.levels:
            values = self.index.get_level_values(self.levels[name])
        else:
            raise _unknown(role, name, [*self.names, *self.levels])
        return series(values, f"column {name!r}", mixed)

    def _values(self, name: str, place: int) -> Any:
        if place < 0:
            return np.zeros(self.rows)
        if isinstance(self._frame, pd.DataFrame):
            return self._frame.iloc[:, place]
        if isinstance(self._frame, nw.DataFrame):
            return self._frame.get_column(name).to_native()
        values = self._frame[place]
        if not _is_vector(values) or len(values) != self.rows:
            raise ValueError(
                f"the columns of data must be vectors of one length, but {name!r} is not one of "
                f"{self.rows} values"
            )
        self._read[f"column {name!r}"] = values
        self.index = common_index(self._read)
        return values


def _is_vector(values: object) -> bool:
    sized = isinstance(values, Sized) and not isinstance(values, str | Mapping | set)
    return sized and getattr(values, "ndim", 1) == 1


def _unknown(role: str, name: str, known: list[str]) -> ValueError:
    hint = _checks.suggestion(name, known)
    return ValueError(f"{role} names {name!r}, which is not a column of the data; {hint}")


def series(values: Any, what: str, mixed: bool = False) -> "pd.Series[Any]":
    """A vector of any library in the types of `kind_of`, with its rows numbered from 0."""
    arrow = nw.dependencies.get_pyarrow()
    if isinstance(getattr(values, "dtype", None), pd.ArrowDtype):
        values = arrow.array(values)
    if arrow and isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    if not isinstance(values, pd.Series | pd.Index):
        foreign = nw.from_native(values, series_only=True, pass_through=True)
        values = _converted(foreign, what) if isinstance(foreign, nw.Series) else values
    if _checks.is_masked(values):
        values = pd.Series(values.data).mask(np.ma.getmaskarray(values))
    column: Any = pd.Series(values).reset_index(drop=True)
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    try:
        return _typed(column, what, mixed) if kind_of(column) == "text" else column
    except TypeError as error:
        raise TypeError(f"{what} cannot be read: {error}") from None


def _converted(column: "nw.Series[Any]", what: str) -> Any:
    dtype, missing = column.dtype, column.is_null().to_numpy()
    if dtype.is_nested():
        raise TypeError(f"{what} holds {dtype} values; take a single value from each")
    if dtype == nw.Enum or (dtype == nw.Categorical and not column.implementation.is_polars()):
        # A polars Categorical declares no order, and its list of categories is shared with others.
        return pd.Categorical(column.to_list(), column.cat.get_categories().drop_nulls().to_list())
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        instants: Any = pd.Series(
            column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        )
        return instants.dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype.is_integer() and missing.any():
        return pd.array(column.to_list())
    plain = dtype.is_float() or dtype.is_integer() or dtype in (nw.Datetime, nw.Date, nw.Duration)
    return column.to_numpy() if plain else pd.Series(column.to_list(), dtype=object)


def _typed(column: "pd.Series[Any]", what: str, mixed: bool) -> "pd.Series[Any]":
    """A column of Python objects, in the type that they share."""
    column = column.astype(object)
    types = set(map(type, column.dropna()))

    def all_are(*kinds: type) -> bool:
        return all(issubclass(each, kinds) for each in types)

    if types and all_are(bool, np.bool_):
        return column.astype("boolean" if column.hasnans else bool)
    if all_are(numbers.Integral) and types:
        with suppress(OverflowError, TypeError):
            return column.astype("Int64")
    if all_are(numbers.Real, Decimal, np.bool_):
        return column.where(column.notna(), np.nan).astype(np.float64)
    if all_are(datetime.date, np.datetime64):
        if mixed:
            return column
        zones = {getattr(value, "tzinfo", None) for value in column.dropna()}
        if zones == {None}:
            return pd.Series(column.where(column.notna(), None).to_numpy().astype("datetime64[us]"))
        return pd.to_datetime(column, utc=len(set(map(str, zones))) > 1)
    if all_are(datetime.timedelta, pd.Period):
        return column.infer_objects()
    if any(issubclass(each, list | dict | set | np.ndarray | complex) for each in types):
        raise TypeError("it holds lists or the like; take a single real value from each")
    if not mixed and any(issubclass(each, numbers.Number) for each in types):
        row = next(
            k for k, v in enumerate(column) if pd.notna(v) and not isinstance(v, numbers.Number)
        )
        raise ValueError(
            Message(
                "mixed_column",
                "{what} holds numbers, but {rows} holds {value!r}; correct it, or make the whole "
                "column text if it is a factor",
                what=what,
                rows=Rows([row]),
                value=column[row],
            )
        )
    return column


def joined(name: str, new: "pd.Series[Any]", fitted: "pd.Series[Any]") -> "pd.Series[Any]":
    """New values of a column, in its type, and then the fitted ones."""
    wanted = kind_of(fitted)
    if kind_of(new) == "factor":
        new = series(new.astype(object), f"column {name!r}")
    if wanted == "factor":
        unknown = pd.Index(new.dropna().unique()).difference(fitted.cat.categories, sort=False)
        fitted = fitted.cat.add_categories(unknown)
        new = new.astype(fitted.dtype)
    elif new.isna().all():
        new = fitted.iloc[:0].reindex(new.index)
    elif wanted in ("date", "period") and kind_of(new) == "text":
        with suppress(ValueError):
            new = new.astype(fitted.dtype)
    elif wanted == "logical" and kind_of(new) == "number" and new.isin([0, 1]).all():
        new = new.astype(bool)
    elif wanted == "number" and kind_of(new) == "logical":
        new = new.astype("Float64")
    both = pd.concat([new, fitted], ignore_index=True)
    if not kind_of(new) == kind_of(both) == wanted:
        raise TypeError(
            f"column {name!r} of the new data is of the kind {kind_of(new)} ({new.dtype}), and the "
            f"model's of the kind {wanted} ({fitted.dtype}); convert it"
        )
    return both


class Groupings:
    """Which of a model's rows agree in each column of its table, for options that name one.

    A pickle keeps only that, as numbers: no value, and nothing of a column whose rows all differ.
    """

    def __init__(self, table: Table, kept: Integers) -> None:
        self.rows = table.rows
        self._table: Table | None = table
        self._kept = kept
        self._codes: dict[str, Any] = {}

    def __len__(self) -> int:
        return self.rows

    def codes(self, name: str, role: str) -> Any:
        """A number for each row that was kept, and -1 where the value is missing."""
        if self._table is not None and name not in self._codes:
            codes = pd.factorize(self._table.column(name, role, mixed=True).iloc[self._kept])[0]
            self._codes[name] = codes.astype(np.min_scalar_type(-codes.max() - 2))
        if name not in self._codes:
            raise ValueError(
                f"{role} names {name!r}, but a stored model knows only the columns that group its "
                f"rows: {_checks.listed(self._codes) or 'none'}; give a label for each row"
            )
        return self._codes[name]

    def __getstate__(self) -> dict[str, Any]:
        for name in () if self._table is None else [*self._table.names, *self._table.levels]:
            with suppress(TypeError, ValueError):
                self.codes(name, "blocks")
        grouping = {n: c for n, c in self._codes.items() if 0 <= c.max() < (c >= 0).sum() - 1}
        return vars(self) | {"_table": None, "_codes": grouping}
