"""Which rows below the header are data, and not comments, units, totals or another table."""

import re
from collections import defaultdict

from .cells import folded, is_value, is_word, quoted, tidy
from .conventions import caution, refusal
from .grid import SPACES, Grid
from .header import Head

_TOTAL = r"(?:grand |sub-?)?tota(?:ls?|le|al)"
_SUMMARY = re.compile(
    rf"{_TOTAL}|sum|summe|suma|gesamt|gesamtergebnis|итого|合計|合计|"
    r"mean|average|median|sd|std\.? ?dev"
)
SUBTOTAL = re.compile(rf"{_TOTAL}(?: .+)?|.+ total")
_RULE = re.compile(r"[-=_+:]{3,}")
_MAX_HEAD_ROWS = 20


def data_rows(grid: Grid, head: Head) -> list[int]:
    """Each filled row that is left out is warned of."""
    start = _start(grid, head)
    rows = [row for row in grid.used if row >= start]
    single_column = head.width == 1 == len(head.titles or [""])
    skipped: dict[str, list[int]] = defaultdict(list)
    kept: list[int] = []
    above = {_key(grid, row) for row in [r for r in grid.used if r < start][-_MAX_HEAD_ROWS:]}
    for place, row in enumerate(rows):
        usual = row in grid.valued and len(grid.rows[row]) == head.width
        if usual and head.row not in grid.valued and grid.rows[row][0][:1] != "#":
            kept.append(row)
        elif kept and _starts_table(grid, head, rows[place : place + 3], kept[-1], above):
            caution(
                "another_table",
                "another table starts in {place}, and was not read; {skip} leads to it",
                place=grid.place(row),
            )
            break
        elif kind := _kind(grid, head, row, above, single_column, bool(kept)):
            skipped[kind] += [row] * bool(kept or row not in grid.comments)
            above |= set() if kept else {_key(grid, row)}
        else:
            kept.append(row)
    while len(kept) > 1 and not single_column and (kind := _footer_kind(grid, head, kept)):
        skipped[kind].insert(0, kept.pop())

    for row, reason in grid.broken.items():
        if row >= (start if head.row is None else head.row) and row not in grid.comments:
            raise refusal(
                "unmatched_quote",
                "{place} has an unmatched quote or an overlong field ({reason}); correct it",
                place=grid.place(row),
                reason=reason,
            )
    if not kept:
        raise refusal(
            "no_data",
            "the file has no data below its header in {place}",
            place=grid.place(head.row or 0),
        )
    for kind, (row, *others) in filter(lambda item: item[1], skipped.items()):
        caution(
            "skipped_rows",
            "{place}, with {cell}, was skipped as {kind}{more}",
            place=grid.place(row),
            cell=quoted(grid.filled(row)[0]),
            kind=kind,
            more=f", and so were {len(others)} more" * bool(others),
        )
    _warn_of_joined_lines(grid, kept)
    if single_column:  # An empty line is how it shows a missing value.
        return sorted(set(range(kept[0], kept[-1] + 1)).difference(*skipped.values()))
    return kept


def _warn_of_joined_lines(grid: Grid, rows: list[int]) -> None:
    """Ditto marks on two lines quote all that is between them."""
    for row in (row for row in rows if grid.texts and '"' in grid.texts[row]):
        cells = grid.rows[row]
        if any("\n" in c and c.count(grid.delimiter or "") >= len(cells) - 1 for c in cells):
            caution(
                "joined_lines",
                "quotes join lines {first} to {last} into one row; remove them if these are "
                "separate rows",
                first=grid.lines[row],
                last=grid.lines[row] + "".join(cells).count("\n"),
            )


def _start(grid: Grid, head: Head) -> int:
    if head.row is not None:
        return head.row + 1
    start = head.first
    while start and len(grid.rows[start - 1]) == head.width and start - 1 not in grid.comments:
        start -= 1
    return start


def _key(grid: Grid, row: int) -> str:
    """What a line that heads each page has in common with its repeats, which may be numbered."""
    text = "\t".join(grid.titles(row)).strip()
    return text if row in grid.valued and len(grid.filled(row)) > 1 else re.sub(r"\d+", "0", text)


def _kind(
    grid: Grid, head: Head, row: int, above: set[str], single_column: bool, later: bool
) -> str | None:
    """What a row is, if it is not data."""
    cells = grid.cells(row)
    out_of_place = 0 in head.numeric or len(cells) != head.width
    if row in grid.comments or (out_of_place and cells[0][:1] == "#" and is_word(cells[0])):
        return "a comment"
    if later and _key(grid, row) in above and (row not in grid.valued or cells == head.titles):
        return "a repeat of the header"
    if single_column:
        return None
    if row < head.first and head.heads(cells) and row <= (head.row or 0) + 4:
        return "a row of units"
    if all(map(_RULE.fullmatch, grid.filled(row))) and len(set("".join(cells))) < 3:
        return "a rule"
    return "a footnote" if len(cells) != head.width and _is_note(grid, head, row) else None


def _is_note(grid: Grid, head: Head, row: int) -> bool:
    cells = grid.cells(row)
    if not head.numeric or not is_word(first := grid.filled(row)[0]):
        return False
    if grid.delimiter == SPACES and len(cells) != head.width:
        numbers = sum(not is_word(cell) for cell in cells)
        return 0 in head.numeric or 2 * numbers < len(head.numeric)
    alone = len(grid.filled(row)) == 1
    return row not in grid.valued and (alone or 0 in head.numeric or ": " in first)


def _starts_table(grid: Grid, head: Head, rows: list[int], last: int, above: set[str]) -> bool:
    """Whether a row names the columns of those that follow, other than as the header does."""
    row, *following = rows
    titles, data = grid.titles(row), [k for k in following if k in grid.valued]
    if row in grid.valued or not data or not 1 < len(titles) == len(grid.rows[data[0]]):
        return False
    between = [k for k in range(last + 1, row) if grid.filled(k) and k not in grid.comments]
    if titles == head.titles:
        return any(_key(grid, k) not in above for k in between)
    if _key(grid, row) in above:
        return False
    if len(set(titles) & set(head.titles) - {""}) > 1:
        return True
    if row in grid.comments:
        return False
    return len(titles) != head.width or (
        row > last + 1 and head.heads(titles) and all(is_word(titles[k]) for k in head.numeric)
    )


def _footer_kind(grid: Grid, head: Head, rows: list[int]) -> str | None:
    first = grid.filled(rows[-1])[0]
    if _is_note(grid, head, rows[-1]):
        return "a footnote"
    # A treatment may be called "total", but then more than one row has it.
    if is_value(first) or not _SUMMARY.fullmatch(folded(first)):
        return None
    recurs = any(first in map(tidy, grid.rows[row]) for row in rows[-1000:-1])
    return None if recurs else "a summary of the rows above"
