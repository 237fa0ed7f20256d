"""Single cells: their tidy form, how names are compared, and which of them mean "missing"."""

import re
import unicodedata
from collections.abc import Collection

Cell = str | float
"""Only a workbook has floats, and they need no interpretation."""

MISSING = frozenset(
    {"NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NaT", "NULL", "null", ".", "?"}
    | {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}
)
# "Na", "None" and "-" are fair labels, but say "missing" among numbers or dates.
_MISSING_VALUE = {spelling.casefold() for spelling in MISSING} | {
    *("none", "missing", "n.a.", "#nv", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}")
}

# Compatibility normalisation would also do this, but it turns a footnoted 12 into 121.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\ufeff"))
_PLAIN = _FULL_WIDTH | _INVISIBLE


def tidy(cell: Cell) -> Cell:
    """Without padding or invisible marks, and with one encoding for each accented letter."""
    if isinstance(cell, float):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_PLAIN))
    return " ".join(cell.split())


def spelt(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """For a message, which a long cell must not flood."""
    text = spelt(cell)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def folded(name: str) -> str:
    """What is left of a name without its case, accents, spacing and final punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", " ", "".join(letters).casefold()).strip().rstrip(".,;:")


def is_missing(cell: Cell, spellings: Collection[str] | None, *, label: bool = False) -> bool:
    """Whether a tidy cell is empty or one of the spellings, by default the usual ones."""
    text = spelt(cell)
    if spellings is not None:
        return not text or text in spellings
    return not text or (text in MISSING if label else text.casefold() in _MISSING_VALUE)
