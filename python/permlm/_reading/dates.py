"""Dates and times in their usual spellings."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime

import pandas as pd

_SPELLINGS = [
    *(f"%Y{gap}%m{gap}%d" for gap in "-/."),
    *(
        f"{first}{gap}{second}{gap}{year}"
        for year in ("%Y", "%y")
        for gap in "/-"
        for first, second in (("%d", "%m"), ("%m", "%d"))
    ),
    *("%d.%m.%Y", "%d.%m.%y", "%y-%m-%d", "%Y年%m月%d日", "%Y年%m月"),
    *("%Y-%m", "%Y/%m", "%YM%m", "%m/%Y", "%m-%Y"),
    *("%d %b %Y", "%d %b %y", "%b %d %Y", "%Y %b %d", "%b %Y", "%Y %b", "%b %y"),
    "%G-W%V-%u",
    "",
]
"""The last is a time of day alone."""

_CLOCK = re.compile(
    r"(?:^|[ T])(\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|[-+][\d:]+)?)$", re.I
)
_MONTH = re.compile(
    r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])",
    re.I,
)
_WEEKDAY_OR_ORDINAL = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b", re.I
)
_QUARTER = re.compile(r"(\d{4})[-:/ ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4})", re.I)
_WEEK = re.compile(r"(\d{4})[- ]?W(\d\d?)", re.I)
_YEAR = r"(1[5-9]\d\d|2[01]\d\d)"
_PACKED = (
    (rf"{_YEAR}(\d\d)(\d\d)\.0000", r"\1-\2-\3", "%Y-%m-%d"),
    (rf"{_YEAR}(\d\d)\.0000", r"\1-\2", "%Y-%m"),
    (rf"{_YEAR}\.(\d\d)00", r"\1-\2", "%Y-%m"),
    (rf"{_YEAR}\.([1-4])000", r"\1Q\2", "%Y-%m"),
)


def parse_date(text: str, spelling: str) -> datetime | None:
    """The date in a `strptime` format, with the time of day if one follows it."""
    with suppress(ValueError, re.error):
        if spelling == "%Y-%m-%d" and text[4:8:3] == "--":
            return datetime.fromisoformat(text)
    with suppress(ValueError, re.error):
        return datetime.strptime(text, spelling)
    day, *clock = _CLOCK.split(text)
    try:
        date = datetime.strptime(_standard(day), spelling)
        return pd.Timestamp(f"{date:%Y-%m-%d} {clock[0]}").to_pydatetime(False) if clock else date
    except (ValueError, re.error):
        return None


def spellings_of(text: str) -> list[str]:
    return [spelling for spelling in _SPELLINGS if parse_date(text, spelling) is not None]


def _standard(day: str) -> str:
    """Quarters and weeks by their first day, and month names short and between spaces."""
    if quarter := _QUARTER.fullmatch(day):
        return f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}"
    if week := _WEEK.fullmatch(day):
        return f"{week[1]}-W{week[2]}-1"
    if _MONTH.search(day):
        words = _MONTH.sub(r" \1 ", _WEEKDAY_OR_ORDINAL.sub("", day))
        return " ".join(re.findall(r"[^-\s.,/]+", words))
    return day.rstrip(",")


def packed_dates(numbers: Collection[float]) -> list[datetime] | None:
    """Dates that pass for numbers, if all are of one kind: 20240131, 202401, 2024.01 or 2024.1.

    Counted as numbers, they would have a false gap at the end of each month or year.
    """
    texts = [f"{number:.4f}" for number in numbers]
    for pattern, template, spelling in _PACKED:
        if all(re.fullmatch(pattern, text) for text in texts):
            dates = [parse_date(re.sub(pattern, template, text), spelling) for text in texts]
            if all(dates):
                return list(filter(None, dates))
    return None
