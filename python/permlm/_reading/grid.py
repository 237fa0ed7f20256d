"""The cells of a file or sheet, and the search for the row that names the columns."""

from collections.abc import Collection
from dataclasses import dataclass

from .cells import Cell, folded, is_missing, spelt, tidy
from .numbers import is_number

MAX_BYTES = 100 * 10**6
MAX_CELLS = 5_000_000
HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class Grid:
    rows: list[list[Cell]]
    lines: list[int]
    """Where each row starts in the file, counting from 1."""
    delimiter: str | None = None
    """None for a sheet."""

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    def place(self, row: int, column: int | None = None) -> str:
        """Where the file's owner would look: a line of text, or a row or cell of a sheet."""
        if self.delimiter or column is None:
            return f"{self.unit} {self.lines[row]}"
        letters, number = "", column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self.lines[row]}"

    def cells(self, row: int) -> list[Cell]:
        return [tidy(cell) for cell in self.rows[row]]

    def is_blank(self, row: int) -> bool:
        return all(tidy(cell) == "" for cell in self.rows[row])

    def header(self, names: Collection[str]) -> tuple[int, int]:
        """The first row with the most of these names, or else of words, and how many it has."""
        wanted = set(map(folded, names)) - {""}

        def matches(row: int) -> int:
            return len(wanted & {folded(spelt(cell)) for cell in set(self.cells(row))})

        def words(row: int) -> int:
            return sum(not is_missing(c, None) and not is_number(c) for c in self.cells(row))

        found = [matches(row) for row in range(min(len(self.rows), HEADER_SEARCH_ROWS))]
        most = max(found, default=0)
        return max(
            (row for row, count in enumerate(found) if count == most), key=words, default=0
        ), most


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise ValueError(
            f"the file spans {cells:,} cells, and the limit is {MAX_CELLS:,}; remove the rows and "
            "columns that are not needed, or use the Python API"
        )
