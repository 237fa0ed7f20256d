"""Excel workbooks, by way of calamine."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Collection

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from .._checks import listed, suggestion, warn
from .cells import Cell
from .grid import Grid, check_size

MAX_UNPACKED_BYTES = 200 * 10**6

_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>"""
)


def read_workbook(raw: bytes, sheet: str | None, names: Collection[str]) -> Grid:
    """The named sheet, or else the first of those that hold the most of `names`."""
    try:
        _check_archive(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            sheet = _choose_sheet(book, titles, names)
        elif sheet not in titles:
            raise ValueError(f"the workbook has no sheet {sheet!r}; {suggestion(sheet, titles)}")
        return _grid(book.get_sheet_by_name(sheet))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"the workbook is damaged ({error}); save it again") from None


def _check_archive(raw: bytes) -> None:
    """Calamine allocates the rectangle around a sheet's cells, and aborts if it cannot."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError(
                "the file is an archive but not an xlsx workbook; save it as xlsx or CSV"
            )
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB; save the sheet alone, or as CSV"
            )
        for member in archive.infolist():
            last_column, last_row = b"", 0
            for cell in _FILLED_CELL.finditer(archive.read(member)):
                letters = cell[1]
                if (len(letters), letters) > (len(last_column), last_column):
                    last_column = letters
                last_row = max(last_row, int(cell[2]))
            width = sum((c - ord("A") + 1) * 26**k for k, c in enumerate(reversed(last_column)))
            check_size(width * last_row)


def _choose_sheet(book: CalamineWorkbook, titles: list[str], names: Collection[str]) -> str:
    scores = {}
    for title in titles:
        grid = _grid(book.get_sheet_by_name(title))
        if grid.rows:
            scores[title] = grid.header(names)[1], len(grid.rows[0]) > 1
    if not scores:
        raise ValueError("the workbook is empty")
    first, *others = (title for title in scores if scores[title] == max(scores.values()))
    if others:
        warn(f"sheet {first!r} was read, and not {listed(others)}; choose with --sheet")
    return first


def _grid(sheet: CalamineSheet) -> Grid:
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A label merged down several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return Grid(rows, list(range(1, len(rows) + 1)))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return str(value)
