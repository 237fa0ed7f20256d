"""The cells of a text file or sheet, row by row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from .cells import MISSING, is_value, tidy

SPACES = " "
WORD = re.compile(r'"[^"]*"(?!\S)|\S+', re.ASCII)
"""A field between spaces."""

_HASH = re.compile(r"\s*#+(?! ?of )(?:\s*\w+: )?")
_ANY_MARKER = re.compile(r"\s*(?:#+|%+|//)(?:\s*\w+: )?")


@dataclass(frozen=True)
class Grid:
    rows: list[list[str]]
    lines: list[int]
    """Where each row starts in the file, counting from 1."""
    delimiter: str | None = None
    """None for a sheet."""
    texts: list[str] = field(default_factory=list)
    """The line on which each row starts."""
    broken: Mapping[int, str] = field(default_factory=dict)
    """The rows that could not be split, with the reason."""

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def cells(self, row: int) -> list[str]:
        return [tidy(cell) for cell in self.rows[row]]

    def filled(self, row: int) -> list[str]:
        return [cell for cell in self.cells(row) if cell]

    @cached_property
    def used(self) -> list[int]:
        """The rows that are not blank."""
        return [row for row, cells in enumerate(self.rows) if any(map(tidy, cells))]

    @cached_property
    def comments(self) -> set[int]:
        """A row may also start with a # that is a label's, as in "#1", or an error's."""
        found = set()
        for row in self.used:
            if self._marker.match(first := self.rows[row][0]) and first not in MISSING:
                attached = first.lstrip()[1:2].isalnum()
                if not (attached and self._has_value(row, start=1)):
                    found.add(row)
        return found

    @cached_property
    def valued(self) -> set[int]:
        """The rows that hold a number or a date, comments aside."""
        return {row for row in self.used if self._has_value(row)} - self.comments

    def titles(self, row: int) -> list[str]:
        """A row's cells as names: a comment's marker is none, and is part of none."""
        if row not in self.comments:
            return self.cells(row)
        if self.delimiter == SPACES:
            return [tidy(w.strip('",')) for w in WORD.findall(self.unmarked(self.texts[row]))]
        first, *others = self.cells(row)
        return [tidy(self.unmarked(first)).strip('"') or first, *others]

    def unmarked(self, text: str) -> str:
        """With spaces for a comment's marker, so that the rest keeps its place."""
        marker = self._marker.match(text)
        return " " * marker.end() + text[marker.end() :] if marker else text

    @property
    def _marker(self) -> re.Pattern[str]:
        return _ANY_MARKER if self.delimiter == SPACES else _HASH

    def _has_value(self, row: int, start: int = 0) -> bool:
        return any(is_value(tidy(cell)) for cell in self.rows[row][start:])
