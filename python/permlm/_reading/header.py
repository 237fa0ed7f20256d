"""The search for the row that names the columns.

Data are rows that hold numbers or dates. The header is the nearest row above them that has words
over those, unless that row gives units, or one further up has more of the names that are wanted.
"""

import itertools
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from .cells import folded, is_value, is_word, tidy
from .conventions import Conventions
from .grid import SPACES, Grid
from .numbers import is_number

_ROWS_SAMPLED, _COLUMNS_SAMPLED = 20, 200
_ROWS_CLIMBED, _RUNS_TRIED = 6, 50
_UNIT = re.compile(
    r"[(\[<].*|.*[)\]>]|.*[/\u00b0%].*|deg.*|units?:?|[kcm]?m|kg|ppm|\d+[sdn]|[-=_+:]+", re.I
)


@dataclass(frozen=True)
class Head:
    """A run of data, and its header if it has one."""

    first: int
    """The run's first row."""
    sample: list[list[str]] = field(default_factory=list)
    """Some of its rows that have the usual number of fields."""
    numeric: list[int] = field(default_factory=list)
    """The columns, among the first few, that hold numbers or dates."""
    row: int | None = None
    titles: list[str] = field(default_factory=list)
    found: int = 0
    """How many of the wanted names it has."""
    fits: bool = False
    """Whether there is a name for each field."""

    @property
    def width(self) -> int:
        return len(self.sample[0] if self.sample else self.titles)

    @property
    def filled(self) -> int:
        return len(self.titles) - self.titles.count("")

    @property
    def breadth(self) -> int:
        """Unlike the width, this is small for a narrow table on a wide sheet."""
        return self.filled + len(self.numeric)

    @cached_property
    def gives_units(self) -> bool:
        """Or formats, or is a rule."""
        cells = [cell[:99] for cell in self.titles[:_COLUMNS_SAMPLED] if cell]
        units = sum(bool(_UNIT.fullmatch(cell)) and " (" not in cell for cell in cells)
        mostly = units == len(cells) or (units > 1 and 2 * units >= len(cells))
        return mostly or len(set(cells)) < 0.75 * len(cells)

    def differs_from(self, earlier: "Head") -> bool:
        """In more than which values happen to be missing."""
        if self.filled - 1 > earlier.filled > 0 or self.width != earlier.width:
            return True
        return any(
            is_word(cells[k])
            for one, other in ((self, earlier), (earlier, self))
            for k in set(one.numeric).difference(other.numeric)
            for cells in other.sample
        )

    def heads(self, cells: list[str]) -> bool:
        """Whether a row has words over numbers, and no label of the rows below."""
        if len(cells) != self.width:
            return any(map(is_word, cells))
        over = any(is_word(cells[k]) for k in self.numeric)
        return over and not any(
            cell == below and is_word(cell)
            for row in self.sample
            for cell, below in zip(cells[:_COLUMNS_SAMPLED], row, strict=False)
        )


def find_head(grid: Grid, wanted: Collection[str], conventions: Conventions) -> Head:
    if not grid.used:
        return Head(0)
    search = _Search(grid, set(map(folded, wanted)) - {""}, len(conventions.names or ()))
    top = grid.used[0]
    if conventions.skip is not None and not conventions.names and top not in grid.comments:
        return search.titled(search.run_from(top + 1), top)
    if not grid.valued:
        rows = [row for row in grid.used if row not in grid.comments][:_RUNS_TRIED] or [top]
        heads = (search.titled(Head(len(grid.rows)), row) for row in rows)
        return max(heads, key=lambda head: (head.found, head.filled))
    return search.best()


@dataclass(frozen=True)
class _Search:
    grid: Grid
    wanted: set[str]
    stated: int
    """The number of names that the user gave."""

    def best(self) -> Head:
        """The first table, unless it is a preamble to one of another shape."""
        grid, starts = self.grid, list(self._starts())
        best, *later = map(self._head, dict.fromkeys(starts[:_RUNS_TRIED] + starts[-_RUNS_TRIED:]))
        for head in (h for h in later if h.row is not None or h.first - 1 not in grid.valued):
            start, middle = (bisect_left(self._valued, h.first) for h in (best, head))
            before, after = middle - start, len(self._valued) - middle
            larger = after * head.breadth > before * best.breadth
            other = head.differs_from(best)
            if head.found != best.found:
                takes_over = head.found > best.found
            elif head.fits > best.fits:
                takes_over = (larger or after > 2) and (other or best.row is None)
            else:
                takes_over = larger and other and head.titles not in ([], best.titles)
            best = head if takes_over else best
        return best

    def run_from(self, start: int) -> Head:
        """The data at or below a row, as far as the next row of words."""
        grid, place = self.grid, bisect_left(self._valued, start)
        first = self._valued[place] if place < len(self._valued) else len(grid.rows)
        place = bisect_left(grid.used, first)
        near = grid.used[place : place + _ROWS_SAMPLED]
        rows = [grid.rows[row] for row in itertools.takewhile(grid.valued.__contains__, near)]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        sample = [
            [*map(tidy, cells[:_COLUMNS_SAMPLED]), *cells[_COLUMNS_SAMPLED:]]
            for cells in rows
            if len(cells) == width
        ]
        numeric = [
            k
            for k in range(min(width, _COLUMNS_SAMPLED))
            if sum(is_value(cells[k]) - is_word(cells[k]) / 2 for cells in sample) > 0
        ]
        return Head(first, sample, numeric, fits=0 < self.stated == width)

    def titled(self, run: Head, row: int) -> Head:
        titles = self.grid.titles(row)
        first = tidy(self.grid.rows[row][0])
        if self.grid.delimiter != SPACES and folded(first) in self.wanted:
            titles[0] = first  # A name may start as a comment does.
        if self.grid.delimiter == SPACES or row in self.grid.comments:
            fits = len(titles) == run.width
        else:
            fits = not run.sample or any(not any(c[len(titles) :]) for c in run.sample)
        found = len(self.wanted.intersection(map(folded, titles))) if self.wanted else 0
        return replace(
            run, row=row, titles=titles, found=found, fits=run.fits if self.stated else fits
        )

    @cached_property
    def _valued(self) -> list[int]:
        return sorted(self.grid.valued)

    def _starts(self) -> Iterator[int]:
        """A run starts below words, at a row that is fuller than any before it, or at a break."""
        rows, most = self.grid.rows, 0
        for above, row in itertools.pairwise([-1, *self.grid.used]):
            if above not in self.grid.valued or (
                row > above + 1 and len(rows[row]) < len(rows[above])
            ):
                most = 0
            if row in self.grid.valued and (filled := len(rows[row]) - rows[row].count("")) > most:
                most = filled
                yield row

    def _head(self, first: int) -> Head:
        best = run = self.run_from(first)
        for head in itertools.islice(self._candidates(run), _ROWS_CLIMBED):
            if best.row is None or self._outranks(head, best):
                best = head
        return best

    def _candidates(self, run: Head) -> Iterator[Head]:
        """Nearest first. A header may hold values itself, such as a year for each column."""
        grid = self.grid
        below, cells = self.run_from(run.first + 1), grid.cells(run.first)
        own = self.titled(below, run.first)
        if len(cells) >= below.width > 0:
            periods = _names_periods(cells) and not _names_periods(below.sample[0])
            on_top = below.first - 1 == self._valued[0] and len(cells) == below.width
            if own.found or periods or (on_top and below.heads(cells) and not self.stated):
                yield own
        for place in reversed(range(bisect_left(grid.used, run.first))):
            head = self.titled(run, row := grid.used[place])
            alike = row not in grid.valued or len(head.titles) == run.width
            if head.found or (alike and run.heads(head.titles)):
                yield head
            if row in grid.valued:
                return

    def _outranks(self, upper: Head, lower: Head) -> bool:
        comments = self.grid.comments
        if lower.row in self.grid.valued:
            covers = upper.fits and upper.filled + 1 >= lower.filled
            return upper.found + covers > lower.found
        if upper.row in comments and not lower.gives_units:
            return upper.found > lower.found and (not lower.fits or lower.row in comments)
        ranks = [(h.found > 0, h.fits, h.found, not h.gives_units) for h in (upper, lower)]
        if ranks[0] != ranks[1]:
            return ranks[0] > ranks[1]
        # A title or a setting may split into as many fields as the header does.
        setting = upper.row in self.grid.valued or any(":" in cell for cell in upper.titles)
        if setting or len(upper.titles) != len(lower.titles):
            return False
        prose = self.grid.delimiter == SPACES or (upper.filled < 3 and " " in "".join(upper.titles))
        adjacent = upper.row is not None and upper.row + 1 == lower.row
        return upper.filled + (adjacent and not prose) > lower.filled


def _names_periods(cells: list[str]) -> bool:
    """Whether a row's values are years, dates or a long even sequence, in order."""
    cells = cells[:_COLUMNS_SAMPLED]
    values = [cell for cell in cells if is_value(cell)]
    if not any(map(is_number, values)):
        return len(values) > 1
    if not all(re.fullmatch(r"\d{1,9}(?:\.\d+)?", cell) for cell in values):
        return False
    steps = {round(float(b) - float(a), 6) for a, b in itertools.pairwise(values)}
    if all(re.fullmatch(r"(?:1[5-9]|2[01])\d\d", cell) for cell in values):
        return len(values) < len(cells) and 0 not in steps and len({s > 0 for s in steps}) == 1
    return len(values) > 4 and len(steps) == 1 and min(steps) > 0
