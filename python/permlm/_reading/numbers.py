"""Numbers with a decimal point or comma, thousands separators, a currency, percent or flag."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

MARKS = (".", ",")

_CURRENCY = r"[$£¥\u20a0-\u20bf]"
# Letters are those of Eurostat and other offices, less the ones that are better known as units.
_FLAG = re.compile(
    r"(?<=[\d%])(?: ?[*#\u2020\u2021]+| ?[eprEPR]| A| ?[(\[][a-zA-Z]{1,3}[)\]]"
    r"| (?!in|bn)b?c?d?e?f?i?n?p?r?s?u?z?)?(?i: (?:provisional|preliminary|estimated|revised))?$"
)


class Stored(str):
    """A number that a workbook holds as such. It has a point, whatever mark the text cells use."""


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
        rf"(?:(?:[eE]|[dD](?=[-+]))(?P<power>[-+]?\d{{1,3}}))? ?(?P<after>{_CURRENCY}|%)?",
        re.ASCII,
    )


_SIMPLE = {mark: re.compile(rf"-?[0-9]{{1,99}}(?:[{mark}][0-9]+)?") for mark in MARKS}
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: str, mark: str) -> Number | None:
    """A tidy cell's finite value if `mark` starts the decimals. 12% is 0.12."""
    if isinstance(cell, Stored):
        return Number(float(cell))
    if _SIMPLE[mark].fullmatch(cell):  # Nearly every cell, and much quicker.
        return Number(float(cell.replace(",", ".")))
    match = _PATTERNS[mark].fullmatch(cell.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        return None
    parts = match.groupdict("")
    digits = re.sub(r"\D", "", parts["whole"]) + f".{parts['fraction']}e{parts['power'] or 0}"
    value = float(Decimal(digits) / 100 if parts["after"] == "%" else digits)
    if "-" in (parts["sign"], parts["inner_sign"]):
        value = -value
    return Number(value, parts["before"] + parts["after"]) if math.isfinite(value) else None


def marks_of(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number."""
    return {mark for mark in MARKS if parse_number(cell, mark) is not None}


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def without_flag(cell: str) -> str:
    """9.1 for "9.1*", "9.1 p" or "9.1 (e)"."""
    return cell if isinstance(cell, Stored) else _FLAG.sub("", cell)
