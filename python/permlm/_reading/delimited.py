"""Text files, split at whichever separator gives the best header."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from typing import Any

from .._checks import warn
from .grid import HEADER_SEARCH_ROWS, Grid, check_size

_DELIMITERS = ",;\t| "


def read_delimited(text: str, names: Collection[str]) -> Grid:
    head = "".join(itertools.islice(io.StringIO(text[:1_000_000], None), HEADER_SEARCH_ROWS))
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(head, candidate, names))
    if delimiter == " ":
        text = re.sub(" +", " ", text)
    check_size(text.count(delimiter) + max(text.count("\n"), text.count("\r")))
    grid = Grid([], [], delimiter)
    # Lenient parsing would let a stray quote swallow the lines after it.
    reader = _reader(
        re.sub(f'" +(?=[{delimiter.strip(" ")}\r\n])', '"', text), delimiter, strict=True
    )
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_a_row(cell, row, delimiter) for cell in row):
                warn(
                    f"quotes join lines {line} to {reader.line_num} into one row; remove them if "
                    "these are separate rows"
                )
            grid.rows.append(row)
            grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} has an unmatched quote or an overlong field ({error}); correct it"
        ) from None
    return grid


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    lines = io.StringIO(text, newline=None)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _holds_a_row(cell: str, row: list[str], delimiter: str) -> bool:
    return "\n" in cell and cell.count(delimiter) >= len(row) - 1


def _fit(head: str, delimiter: str, names: Collection[str]) -> tuple[int, bool, int]:
    """The names found, whether the header splits at all, and the rows that split as it does."""

    def readable_rows() -> Iterator[Any]:
        try:
            yield from filter(None, _reader(head, delimiter, strict=False))
        except csv.Error:
            return

    rows = list(readable_rows())
    if not rows:
        return 0, False, 0
    header, found = Grid(rows, [], delimiter).header(names)
    width = len(rows[header])
    alike = sum(len(row) == width for row in rows[header:])
    return found, width > 1 and alike > 1, alike
