"""Numbers with a decimal point or comma, thousands separators, and a currency or percent sign."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from .cells import Cell

MARKS = (".", ",")

_CURRENCY = r"[$£¥\u20a0-\u20bf]"


class Number(NamedTuple):
    value: float
    unit: str = ""


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    # Groups of two before the last are Indian lakhs and crores.
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<gap>[{other} '\u2019])\d{{3}}(?:(?P=gap)\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    )
    return re.compile(
        rf"(?P<sign>[-+]?)(?:(?P<before>{_CURRENCY}) ?(?P<inner_sign>-?))?"
        rf"(?=[{mark}]?\d)(?P<whole>{grouped}|\d*)(?:[{mark}](?P<fraction>\d*))?"
        rf"(?P<exponent>[eE][-+]?\d{{1,3}})? ?(?P<after>{_CURRENCY}|%)?",
        re.ASCII,
    )


_SIMPLE = {mark: re.compile(rf"-?[0-9]{{1,99}}(?:[{mark}][0-9]+)?") for mark in MARKS}
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: Cell, mark: str) -> Number | None:
    """A tidy cell's finite value if `mark` starts the decimals. 12% is 0.12."""
    if isinstance(cell, float):
        return Number(cell)
    if _SIMPLE[mark].fullmatch(cell):  # Nearly every cell, and much quicker.
        return Number(float(cell.replace(",", ".")))
    match = _PATTERNS[mark].fullmatch(cell.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        return None
    parts = match.groupdict("")
    digits = re.sub(r"\D", "", parts["whole"]) + f".{parts['fraction']}{parts['exponent']}"
    value = float(Decimal(digits) / 100 if parts["after"] == "%" else digits)
    if "-" in (parts["sign"], parts["inner_sign"]):
        value = -value
    return Number(value, parts["before"] + parts["after"]) if math.isfinite(value) else None


def marks_of(cell: Cell) -> set[str]:
    """The decimal marks under which a cell is a number."""
    return {mark for mark in MARKS if parse_number(cell, mark) is not None}


def is_number(cell: Cell) -> bool:
    return any(parse_number(cell, mark) is not None for mark in MARKS)
