"""A script that turns a workbook into rows of text and floats, within limits of memory and time.

It imports nothing of permlm, and so starts quickly.
"""

import datetime
import io
import marshal
import math
import re
import resource
import sys

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

Rows = list[list[str | float]]

_LIMITS = {resource.RLIMIT_AS: 2 * 10**9, resource.RLIMIT_CPU: 120, resource.RLIMIT_CORE: 0}
_STYLED_NUMBER = (
    rb"""\ss=["']\d+["'](?=[^<>]*>(?:<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?)?"""
    rb"<(?:\w+:)?v>(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)<)"
)


def main() -> None:
    for kind, limit in _LIMITS.items():
        soft, hard = resource.getrlimit(kind)
        resource.setrlimit(kind, (limit if soft < 0 else min(soft, limit), hard))
    raw, name, max_cells = marshal.loads(sys.stdin.buffer.read())
    try:
        found = _sheets(raw, name, max_cells)
    except BaseException as error:  # A panic is no Exception.
        if type(error).__name__ not in ("OverflowError", "PanicException") or raw[:2] != b"PK":
            raise
        found = _sheets(_without_wild_dates(raw), name, max_cells)
    sys.stdout.buffer.write(marshal.dumps(found))


def _sheets(raw: bytes, name: str | None, max_cells: int) -> tuple[list[str], dict[str, Rows]]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    asked = (title for title in titles if name in (None, title))
    return titles, {title: _rows(book.get_sheet_by_name(title), max_cells) for title in asked}


def _rows(sheet: CalamineSheet, max_cells: int) -> Rows:
    if math.prod(last + 1 for last in sheet.end or ()) > max_cells:
        raise MemoryError
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A label merged down several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return str(value)


def _without_wild_dates(raw: bytes) -> bytes:
    """The workbook with no format on numbers that are beyond the calendar."""
    import zipfile

    def kept(style: re.Match[bytes]) -> bytes:
        return style[0] if abs(float(style[1])) < 3e6 else b""

    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(mended, "w") as new:
        for member in old.namelist():
            new.writestr(member, re.sub(_STYLED_NUMBER, kept, old.read(member)))
    return mended.getvalue()


if __name__ == "__main__":
    main()
