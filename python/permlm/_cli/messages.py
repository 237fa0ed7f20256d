"""Errors and warnings as single lines that speak of flags and of the file's lines."""

import re
import sys
from collections.abc import Callable

from .._display import printable

# What the API says, and what a user of the command would type.
_FLAGS = {
    r"^n_resamples\b": "--draws",
    r"^rng\b": "--seed",
    r"^level\b": "--conf-int",
    r"^n_components\b": "--components",
    r"^(alpha|method|terms|value|workers)(?= (must|names|is))": r"--\1",
    r"^blocks(?= is missing)": "the --blocks column",
    r"\blevel=": "--conf-int ",
    r"finds n_components; give it": "finds the components; give --components",
    r"\bmethod='reml'": "--estimator reml",
    r"\b(method|alternative|shuffle|strategy)='([\w-]+)'": r"--\1 \2",
    r"\brefit=False": "--no-refit",
    r"\brobust=True": "--robust",
    r"\bwhole_blocks=True": "--whole-blocks",
    r"needs blocks: a label for each row": "needs --blocks",
    r"give the panel\b": "give --panel",
}
_ROWS = re.compile(r"(?:row |(?<=dropped: ))([\d, ]*\d)( and \d+ more)? \(counting from 0\)")


def with_file_lines(message: str, places: Callable[[list[int]], str]) -> str:
    """The API counts the rows that it is given from 0; `places` says where the file has them."""
    return _ROWS.sub(
        lambda rows: places([int(row) for row in rows[1].split(",")]) + (rows[2] or ""), message
    )


def with_flags(message: str) -> str:
    for phrase, flag in _FLAGS.items():
        message = re.sub(phrase, flag, message)
    return message


def say(kind: str, message: str) -> None:
    print(f"permlm: {kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
