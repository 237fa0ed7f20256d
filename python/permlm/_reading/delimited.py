"""Lines of text, split at whichever separator gives a header that lines up with the data."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence

from .conventions import MAX_CELLS, Conventions, check_size
from .grid import SPACES, Grid
from .header import Head, find_head

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
"""Each is less likely than the next to be part of a value."""
_NO_DELIMITER = "\x1f"
_MAX_BROKEN = 100


def read_delimited(
    lines: list[str], numbers: Sequence[int], wanted: Collection[str], conventions: Conventions
) -> tuple[Grid, Head]:
    """`numbers` are those of the lines in the file."""
    found = []
    for delimiter in _candidates(lines):
        grid = _split(lines, numbers, delimiter)
        head = find_head(grid, wanted, conventions)
        if delimiter == "\t" and _is_ragged(grid, head):  # Tabs may only be lining things up.
            spaced = _split(lines, numbers, SPACES)
            if (other := find_head(spaced, wanted, conventions)).fits and not _is_ragged(
                spaced, other
            ):
                grid, head = spaced, other
        if head.fits and head.numeric and (head.found or not wanted):
            return grid, head
        found.append((grid, head))
    return max(found, key=lambda pair: (bool(pair[1].numeric), pair[1].found, pair[1].fits))


def _is_ragged(grid: Grid, head: Head) -> bool:
    return any(len(grid.rows[row]) != head.width for row in grid.valued if row >= head.first)


def _candidates(lines: list[str]) -> Iterator[str]:
    sample = lines[:: len(lines) // 200 + 1] + lines[-50:]
    counts = {d: sum(d in line.strip(" ") for line in sample) for d in _DELIMITERS}
    counts[SPACES] = max(counts[SPACES], counts["\t"])
    yield from sorted(filter(counts.get, counts), key=lambda d: 2 * counts[d] < len(sample))
    yield _NO_DELIMITER


def _split(lines: list[str], numbers: Sequence[int], delimiter: str) -> Grid:
    """A line that cannot be split may be a title or a comment, so here it is only noted."""
    broken: dict[int, str] = {}
    grid = Grid([], [], delimiter, [], broken)
    start = cells = 0
    while start < len(lines):
        # Lenient parsing would let a stray quote swallow the lines after it.
        reader = csv.reader(
            (_trimmed(lines[k], delimiter) for k in range(start, len(lines))),
            delimiter=delimiter,
            skipinitialspace=True,
            strict=True,
        )
        offset = start
        try:
            for row in reader:
                grid.rows.append(row)
                grid.lines.append(numbers[start])
                grid.texts.append(lines[start])
                start = offset + reader.line_num
                check_size(cells := cells + len(row))
        except csv.Error as error:
            broken[len(grid.rows)] = str(error)
            grid.rows.append([lines[start][:1000]])
            grid.lines.append(numbers[start])
            grid.texts.append(lines[start][:1000])
            start = start + 1 if len(broken) < _MAX_BROKEN else len(lines)
    return grid


def _trimmed(line: str, delimiter: str) -> str:
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip(" ")
    elif '" ' in line:
        line = re.sub(f'" +(?=[{delimiter}]|$)', '"', line)
    if len(line) > MAX_CELLS:
        check_size(line.count(delimiter))
    return line + "\n"
