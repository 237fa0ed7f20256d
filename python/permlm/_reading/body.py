"""Which rows below the header are data, and not units, totals or footnotes."""

import re

from .._checks import warn
from .cells import Cell, folded, is_missing, quoted, spelt, tidy
from .grid import Grid
from .numbers import is_number

_TOTAL = r"(?:grand |sub-?)?tota(?:ls?|le|al)"
_SUMMARY = re.compile(
    rf"{_TOTAL}|sum|summe|suma|gesamt|gesamtergebnis|итого|合計|合计|"
    r"mean|average|median|sd|std\.? ?dev"
)
_SUBTOTAL = re.compile(rf"{_TOTAL}(?: .+)?|.+ total")


def data_rows(grid: Grid, header: int) -> list[int]:
    """Each filled row that is left out is warned of."""
    rows = [row for row in range(header + 1, len(grid.rows)) if not grid.is_blank(row)]
    single_column = len(_filled(grid, header)) == 1 == len(grid.rows[header])
    if len(rows) > 1 and not single_column:
        if _holds_units(grid, rows):
            _skip(grid, rows.pop(0), "a row of units")
        while len(rows) > 1 and (kind := _footer_kind(grid, rows)):
            _skip(grid, rows.pop(), kind)
    if not rows:
        raise ValueError(f"the file has no data below its header in {grid.place(header)}")
    if single_column:
        rows = list(range(rows[0], rows[-1] + 1))  # An empty line is how it shows a missing value.
    _check_widths(grid, header, rows)
    _warn_of_subtotals(grid, rows)
    return rows


def _filled(grid: Grid, row: int) -> list[Cell]:
    return [cell for cell in grid.cells(row) if cell != ""]


def _skip(grid: Grid, row: int, kind: str) -> None:
    warn(f"{grid.place(row)}, with {quoted(_filled(grid, row)[0])}, was skipped as {kind}")


def _is_value(cell: Cell) -> bool:
    """A number, or the start of a date."""
    return is_number(cell) or spelt(cell)[:2].isdigit()


def _recurs(grid: Grid, cell: Cell, rows: list[int]) -> bool:
    return any(cell in grid.cells(row) for row in rows)


def _holds_units(grid: Grid, rows: list[int]) -> bool:
    """Words found nowhere else, right above numbers."""
    words = [cell for cell in _filled(grid, rows[0]) if not is_missing(cell, None)]
    return (
        bool(words)
        and not any(map(_is_value, words))
        and any(map(is_number, grid.cells(rows[1])))
        and not any(_recurs(grid, word, rows[1:100]) for word in words)
    )


def _footer_kind(grid: Grid, rows: list[int]) -> str | None:
    first, *others = _filled(grid, rows[-1])
    if _is_value(first):
        return None
    if not others:
        return "a footnote"
    # A treatment may be called "total", but then more than one row has it.
    if _SUMMARY.fullmatch(folded(spelt(first))) and not _recurs(grid, first, rows[-1000:-1]):
        return "a summary of the rows above"
    return None


def _check_widths(grid: Grid, header: int, rows: list[int]) -> None:
    """A separator too many or too few moves values into the wrong columns."""
    width = len(grid.rows[header])
    named = max(k + 1 for k, cell in enumerate(grid.cells(header)) if cell != "")
    for row in rows:
        if any(tidy(cell) != "" for cell in grid.rows[row][width:]):
            raise ValueError(
                f"{grid.place(row)} has {len(grid.rows[row])} fields, but the header has {width}; "
                f"name every column, and quote any value that holds {grid.delimiter!r}"
            )
    if short := [row for row in rows if 0 < len(grid.rows[row]) < named]:
        warn(
            f"{grid.place(short[0])} has {len(grid.rows[short[0]])} fields, but the header has "
            f"{named}; the last fields of such lines ({len(short)} in all) were taken as empty"
        )


def _warn_of_subtotals(grid: Grid, rows: list[int]) -> None:
    for row in rows:
        first = spelt(next((cell for cell in grid.rows[row] if cell != ""), ""))
        if "tota" in first.lower() and _SUBTOTAL.fullmatch(folded(first)):
            warn(
                f"{grid.place(row)}, with {quoted(first)}, was used; remove it if it is a subtotal"
            )
            return
