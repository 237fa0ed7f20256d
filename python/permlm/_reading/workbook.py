"""Workbooks: xlsx, xlsb, xls and ods.

Calamine reads them in a process of its own, because a damaged file or one far-off cell can make it
panic, or abort for want of memory.
"""

import marshal
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from .._checks import suggestion
from .conventions import MAX_CELLS, check_size, refusal
from .grid import Grid
from .numbers import Stored


def read_sheets(raw: bytes, name: str | None, skip: int) -> dict[str, Grid]:
    """Those that have cells, or the one of this name."""
    script = Path(__file__).with_name("calamine_process.py")
    done = subprocess.run(
        [sys.executable, "-S", "-P", script],
        input=marshal.dumps((raw, name, MAX_CELLS)),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "RUST_BACKTRACE": "0"},
        capture_output=True,
        check=False,
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        if re.search("memory allocation|MemoryError|Cell limit", said):
            check_size(MAX_CELLS + 1, unit="cells from A1 to a sheet's last value")
        raise refusal(
            "damaged_file",
            "the workbook is damaged or has a password ({reason}); save it again, as xlsx or CSV",
            reason=said.rpartition("\n")[2].split(": ", 1)[-1][:200],
        )
    titles, sheets = marshal.loads(done.stdout)
    if name is not None and name not in titles:
        hint = suggestion(name, titles)
        raise refusal(
            "no_sheet", "the workbook has no sheet {name!r}; {hint}", name=name, hint=hint
        )
    return {title: _grid(rows, skip) for title, rows in sheets.items() if rows}


def _grid(rows: list[list[Any]], skip: int) -> Grid:
    cells = [
        [cell if isinstance(cell, str) else Stored(repr(cell).removesuffix(".0")) for cell in row]
        for row in rows[skip:]
    ]
    return Grid(cells, list(range(skip + 1, len(rows) + 1)))
