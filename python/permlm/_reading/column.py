"""One column of cells, read as numbers, times or labels."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

from .._checks import warn
from .cells import Cell, folded, is_missing, quoted, spelt
from .dates import packed_dates, parse_date, spellings_of
from .numbers import MARKS, is_number, parse_number

_DATES_SAMPLED = 20


@dataclass(frozen=True)
class Conventions:
    """What the user may state about a file; each is otherwise worked out from it."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    na: Collection[str] | None = None


@dataclass(frozen=True)
class Column:
    """Its readings have one entry for each row, which is None where the value is missing."""

    name: str
    cells: list[Cell]
    conventions: Conventions
    place: Callable[[int], str]
    likely_mark: Callable[[], str | None]
    """The decimal mark that the rest of the file suggests."""

    def values(self) -> list[Any]:
        """Numbers if any cell is one, so that a stray word cannot make a factor; or dates."""
        remedy = f"write C({self._in_formula}) to make the column a factor"
        if self.has_numbers:
            return self._rows(self._numbers(f", or {remedy}"))
        if self._present and all(spellings_of(spelt(c)) for c in self._present[:_DATES_SAMPLED]):
            return self._rows(_without_midnight(self._dates()))
        if _are_quantities([spelt(cell) for cell in self._present]):
            raise self._fault(self._present[0], f"has a unit; remove the units, or {remedy}")
        if variant := self._variant():
            raise self._fault(
                variant[0],
                f"{variant[1]}; correct it, or write C({self._in_formula}) if they differ",
            )
        self._warn_of_lone_label()
        return self._rows({cell: cell for cell in self._labels})

    def numbers(self) -> list[Any]:
        return self._rows(self._numbers())

    def labels(self) -> list[Any]:
        """For a declared factor, panel or block. Numbers stay numbers, which keeps their order."""
        if self.has_numbers and all(map(is_number, self._present)):
            numbers = self._numbers()
            # Sections 1.1 and 1.10 are one number, and so are long enough identifiers.
            if (whole := _whole(numbers)) or len(set(numbers.values())) == len(numbers):
                return self._rows(whole or numbers)
        if variant := self._variant():
            warn(self._about(variant[0], f"{variant[1]}, and was kept apart from it"))
        self._warn_of_lone_label()
        return self._rows({cell: spelt(cell) for cell in self._labels})

    def times(self) -> list[Any]:
        counted = sum(map(is_number, self._present)) >= len(self._present) / 2
        if self.conventions.date_format is not None or not counted:
            return self._rows(_without_midnight(self._dates()))
        numbers = self._numbers()
        if dates := packed_dates(numbers.values()):
            return self._rows(_without_midnight(dict(zip(numbers, dates, strict=True))))
        return self._rows(_whole(numbers) or numbers)

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(is_number, self._present))

    @cached_property
    def _present(self) -> list[Cell]:
        """The distinct cells that are not missing values."""
        return [c for c in dict.fromkeys(self.cells) if not is_missing(c, self.conventions.na)]

    @cached_property
    def _labels(self) -> Counter[Cell]:
        return Counter(c for c in self.cells if not is_missing(c, self.conventions.na, label=True))

    @property
    def _in_formula(self) -> str:
        return self.name if self.name.isidentifier() else f"`{self.name}`"

    def _rows(self, readings: Mapping[Cell, Any]) -> list[Any]:
        return [readings.get(cell) for cell in self.cells]

    def _about(self, cell: Cell, problem: str) -> str:
        place = self.place(self.cells.index(cell))
        return f"{place}: {quoted(cell)} in column {self.name!r} {problem}"

    def _fault(self, cell: Cell, problem: str) -> ValueError:
        return ValueError(self._about(cell, problem))

    def _numbers(self, other_remedy: str = "") -> dict[Cell, float]:
        mark = self.conventions.decimal or self._decimal_mark()
        values: dict[Cell, float] = {}
        unit = None
        for cell in self._present:
            number = parse_number(cell, mark)
            if number is None and is_number(cell):
                raise self._fault(
                    cell,
                    f"is not a number with the decimal mark {mark!r}; correct it, or give the "
                    "other with --decimal",
                )
            if number is None:
                raise self._fault(
                    cell, f"is not a number; correct it, or call it missing with --na{other_remedy}"
                )
            if unit not in (None, number.unit):
                raise self._fault(
                    cell, f"is not in the unit of {quoted(self._present[0])}; use one unit"
                )
            values[cell], unit = number
        return values

    def _decimal_mark(self) -> str:
        marked = [
            cell for cell in self._present if isinstance(cell, str) and re.search("[.,]", cell)
        ]
        failures = {m: sum(parse_number(cell, m) is None for cell in marked) for m in MARKS}
        if not marked or any(failures.values()):
            return min(MARKS, key=lambda mark: failures[mark])

        # Every mark is followed by three digits, as in 1.234, and might separate thousands.
        example = marked[0]
        mark = self.likely_mark()
        if mark is None and sum("." in cell for cell in marked) == len(self._present):
            mark = "."  # Were that wrong, it would be by one factor throughout, which no test sees.
        if mark is None:
            raise self._fault(
                example, "may have decimals or thousands; give --decimal . or --decimal ,"
            )
        if grouped := [cell for cell in marked if mark not in cell]:
            warn(
                self._about(
                    grouped[0], "was read as thousands; if those are decimals, give --decimal"
                )
            )
        return mark

    def _dates(self) -> dict[Cell, datetime]:
        texts = {cell: spelt(cell) for cell in self._present}
        stated = self.conventions.date_format
        votes = Counter(
            s for text in list(texts.values())[:_DATES_SAMPLED] for s in spellings_of(text)
        )
        readings = {
            spelling: {
                cell: day for cell, text in texts.items() if (day := parse_date(text, spelling))
            }
            for spelling in (votes if stated is None else [stated])
        }
        spelling = max(readings, key=lambda spelling: len(readings[spelling]), default="")
        dates = readings.get(spelling, {})
        for cell in texts:
            if cell not in dates:
                like = f" like {spelling}" if spelling else ""
                raise self._fault(
                    cell, f"is not a date{like}; correct it, or give its form with --date-format"
                )
        for other, rival in readings.items():
            if len(rival) == len(dates) and rival != dates:
                raise self._fault(
                    next(cell for cell in dates if dates[cell] != rival[cell]),
                    f"can be read in two ways; give --date-format {spelling} or "
                    f"--date-format {other}",
                )
        years = [day.year for day in dates.values()]
        # Two digits are read as 1969 to 2068, which would put 68 a century after 69.
        if "%y" in spelling and years and max(years) - min(years) > 60:
            raise self._fault(
                max(dates, key=lambda cell: dates[cell]),
                "has no clear century; write the years in full",
            )
        zoned = [cell for cell in dates if dates[cell].tzinfo is not None]
        if 0 < len(zoned) < len(dates):
            raise self._fault(
                zoned[0], "has a time zone, which other rows lack; give all or none one"
            )
        return dates

    def _variant(self) -> tuple[Cell, str] | None:
        """A label that looks like a slip for a commoner one, and a clause that says so."""
        usual: dict[str, Cell] = {}
        for cell, _ in self._labels.most_common():
            if (first := usual.setdefault(folded(spelt(cell)), cell)) != cell:
                return cell, f"looks like another spelling of {quoted(first)}"
        return None

    def _warn_of_lone_label(self) -> None:
        lone = [cell for cell, count in self._labels.items() if count == 1]
        if len(lone) == 1 < len(self._labels):
            warn(self._about(lone[0], "is a level of its own; correct it if it is a slip"))


def _whole(numbers: Mapping[Cell, float]) -> dict[Cell, int] | None:
    exact = all(value.is_integer() and abs(value) < 2**53 for value in numbers.values())
    return {cell: int(value) for cell, value in numbers.items()} if exact else None


def _without_midnight(dates: Mapping[Cell, datetime]) -> Mapping[Cell, date]:
    timed = any(moment.tzinfo or moment.time() != time() for moment in dates.values())
    return dates if timed else {cell: moment.date() for cell, moment in dates.items()}


def _are_quantities(texts: list[str]) -> bool:
    """Like "5 mg" or "USD 4.05", and unlike the labels "T1", "2b" and "18-25"."""
    matches = [re.fullmatch(r"(\D*)(\d+(?:[.,]\d+)*)(\D*)", text) for text in texts]
    parts = [match.groups() for match in matches if match]
    if len(parts) < max(len(texts), 2):
        return False
    before, numbers, after = map(set, zip(*parts, strict=True))
    return not all(map(str.isdigit, numbers)) or (before <= {"", "-"} and len(after) == 1)
