"""A file as named columns."""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from .._checks import listed, suggestion, warn
from .body import data_rows
from .cells import folded, spelt, tidy
from .column import Column, Conventions
from .decoding import decode
from .delimited import read_delimited
from .grid import MAX_BYTES, Grid
from .numbers import marks_of

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ROWS_SAMPLED = 200


@dataclass(frozen=True)
class Table:
    grid: Grid
    names: list[str]
    """One for each column, spelt as the user asked for it; empty where the header is."""
    rows: list[int]
    """The grid's rows that hold data."""
    conventions: Conventions

    def place(self, row: int) -> str:
        return self.grid.place(self.rows[row])

    def places(self, rows: Collection[int]) -> str:
        lines = listed(self.grid.lines[self.rows[row]] for row in rows)
        return f"{self.grid.unit}{'s' * (len(rows) > 1)} {lines}"

    def column(self, name: str) -> Column:
        found = [k for k, known in enumerate(self.names) if name and known == name]
        if not found:
            hint = suggestion(name, [known for known in self.names if known])
            raise ValueError(f"the file has no column {name!r}; {hint}")
        if len(found) > 1:
            raise ValueError(
                f"the file has {len(found)} columns called {name!r}; rename all but one"
            )
        [index] = found
        rows = (self.grid.rows[row] for row in self.rows)
        cells = [tidy(row[index]) if index < len(row) else "" for row in rows]
        return Column(
            name,
            cells,
            self.conventions,
            lambda row: self.grid.place(self.rows[row], index),
            lambda: self._likely_mark,
        )

    def warn_of_unlabelled_total(self, columns: Mapping[str, list[Any]]) -> None:
        numeric = [
            values
            for values in columns.values()
            if isinstance(values[-1], float) and sum(map(bool, values)) > 5
        ]
        if numeric and all(
            math.isclose(values[-1], math.fsum(filter(None, values[:-1])), rel_tol=1e-4)
            for values in numeric
        ):
            warn(f"{self.place(-1)} is the sum of the rows above; remove it if it is a total")

    @cached_property
    def _likely_mark(self) -> str | None:
        cells = (cell for row in self.rows[:_ROWS_SAMPLED] for cell in self.grid.cells(row))
        shown = {mark for marks in map(marks_of, cells) if len(marks) == 1 for mark in marks}
        if len(shown) == 1:
            return shown.pop()
        return "." if self.grid.delimiter == "," else None


def read_table(path: Path | None, names: Collection[str], conventions: Conventions) -> Table:
    """Read a file, or standard input for None. `names` may be columns: they locate the header."""
    raw = _read_bytes(path)
    if raw.startswith(_OLD_OFFICE):
        raise ValueError(
            "the file is an old or password-protected workbook; save it as xlsx or CSV"
        )
    if raw.startswith(_ZIP):
        from .workbook import read_workbook

        grid = read_workbook(raw, conventions.sheet, names)
    elif conventions.sheet is not None:
        raise ValueError("--sheet is for workbooks, but the file is not one")
    else:
        grid = read_delimited(decode(raw, conventions.encoding, names), names)

    if all(map(grid.is_blank, range(len(grid.rows)))):
        raise ValueError("the file is empty")
    header, _ = grid.header(names)
    if grid.is_blank(header):
        raise ValueError("the file has no header; put the columns' names in its first row")
    titles = [spelt(cell) for cell in grid.cells(header)]
    return Table(grid, _respelt(titles, names), data_rows(grid, header), conventions)


def _read_bytes(path: Path | None) -> bytes:
    if path is None:
        raw = sys.stdin.buffer.read(MAX_BYTES + 1)
    else:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise ValueError(
            f"the file is over the limit of {MAX_BYTES / 1e6:.0f} MB; remove the columns that are "
            "not needed, or use the Python API"
        )
    return raw


def _respelt(titles: list[str], names: Collection[str]) -> list[str]:
    """A name that no title spells exactly takes those that differ only in case and the like."""
    inexact = {folded(name): name for name in names if name not in titles}
    return [
        title if title in names or not title else inexact.get(folded(title), title)
        for title in titles
    ]
