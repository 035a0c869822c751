"""The periods of a history, as statistics offices and spreadsheets spell them."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from racs_env.io.cells import numbers, times
from racs_env.io.cells.kinds import as_text
from racs_env.io.cells.units import words_of
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}  # on average
WORDS = {
    word: length
    for length, words in {
        "day": "day daily dia diario",
        "week": "week weekly wk semana semanal",
        "month": "month monthly mes mensual mensal",
        "quarter": "quarter quarterly trimestre trimestral",
        "year": "year yearly annual annum yr ano anual",
    }.items()
    for word in words.split()
}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_LETTERS = {"w": "week", "wk": "week", "week": "week", "q": "quarter", "t": "quarter", "m": "month"}
_YEARS = range(1900, 2200)
_NO_YEAR = 2001  # for months and weeks that are given without one


class Period(NamedTuple):
    """`first` is None for one that is only numbered, and `days` for one whose length is not known."""

    first: date | None
    days: float | None
    name: str

    @property
    def month(self) -> int | None:
        """The one that its middle is in, if it is short enough to have a season."""
        if self.first and self.days and self.days < DAYS["year"] / 2:
            return (self.first + timedelta(days=self.days // 2)).month
        return None


def length_in(title: str) -> str | None:
    """The shortest length that a title such as `tonnes_per_month` or `Year-Week` names."""
    return min((WORDS[word] for word in words_of(title) if word in WORDS), key=DAYS.__getitem__, default=None)


def months_of(season: str) -> set[int]:
    """Of `11-2`, `jan,feb` and the like."""
    months = set()
    for span in season.split(","):
        names = re.split(r"\s*[-–]\s*", fold(span))
        ends = [int(name) if name.isdecimal() else times.MONTHS.get(name, 0) for name in names]
        if len(ends) > 2 or not all(1 <= end <= 12 for end in ends):
            raise InputError(f"--season: {span!r} is not a month, or a span of them such as 11-2 or nov-feb")
        months |= {(ends[0] - 1 + k) % 12 + 1 for k in range((ends[-1] - ends[0]) % 12 + 1)}
    return months


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def numbered(year: int | None, length: str, number: int) -> Period:
    """Such as the third quarter of a year. Raises `ValueError` if there is none."""
    prefix = f"{year}-" if year else ""
    if length == "week":
        return Period(date.fromisocalendar(year or 2004, number, 1), 7, f"{prefix}W{number:02}")
    months = _MONTHS_IN[length]
    first = date(year or _NO_YEAR, months * (number - 1) + 1, 1)
    years, month = divmod(first.month - 1 + months, 12)
    name = {"month": f"{prefix}{number:02}", "quarter": f"{prefix}Q{number}", "year": str(year)}[length]
    return Period(first, (date(first.year + years, month + 1, 1) - first).days, name)


def named(cell: Any, length: str | None = None, year: int | None = None) -> Period | None:
    """`2024-03`, `Mar-24`, `202403`, `2024-W09`, `Q1 2024` or `2024`; or a bare number of the `length` in a `year`."""
    text = re.sub(r"^([qtw]\d\d?\W+)(\d\d)$", r"\g<1>20\2", fold(as_text(cell))[:40])
    text = re.sub(r"^(\d\d\W?[qtw]\d\d?)$", r"20\1", text)
    words = [word for word in re.findall(r"\d+|[^\W\d_]+", text) if word not in ("de", "of")]
    if len(words) == 1 and len(words[0]) == 6 and words[0].isdecimal():
        words = [words[0][:4], words[0][4:]]
    figures = [int(word) for word in words if word.isdecimal()]
    letters = [word for word in words if not word.isdecimal()]
    if len(letters) > 1 or not words:
        return None
    if letters and letters[0] in times.MONTHS:
        length = "month"
        figures = [*map(full_year, figures), times.MONTHS[letters[0]]]
    elif letters:
        length = _LETTERS.get(letters[0])
        if length is None:
            return None
    years = [each for each in figures if each in _YEARS]
    others = [each for each in figures if each not in _YEARS]
    with suppress(ValueError, OverflowError):
        if len(years) == 1 and not others and not letters:
            return numbered(years[0], "year", 1)
        is_numbered = len(others) == 1 and len(years) <= 1 and length not in ("day", "year")
        if is_numbered and (years or year or length):
            return numbered(years[0] if years else year, length or "month", others[0])
    return None


def order_of(found: Collection[dict[str, datetime]]) -> set[str]:
    """What some date needs; or else the order in which all are the first of a month."""
    firsts = {order for order in times.ORDERS if all(order in each and each[order].day == 1 for each in found)}
    return numbers.evidence(found) or (firsts if len(firsts) == 1 else set())


def of_dates(dates: Iterable[date], length: str | None) -> dict[date, Period]:
    """Each date stands for a period of the `length`, or else of the one that the least gap between two dates has."""
    ordered = sorted(set(dates))
    if length is None and len(ordered) > 1:
        gap = min((b - a).days for a, b in pairwise(ordered))
        length = next((name for name, days in DAYS.items() if abs(gap / days - 1) < 0.1), None)
        if length is None:
            raise InputError(f"the closest dates are {gap} days apart; say what each stands for, as in --per week")
    if length == "week":
        return {day: numbered(day.isocalendar().year, length, day.isocalendar().week) for day in ordered}
    if length in _MONTHS_IN:
        return {day: numbered(day.year, length, (day.month - 1) // _MONTHS_IN[length] + 1) for day in ordered}
    return {day: Period(day, DAYS.get(length or ""), day.isoformat()) for day in ordered}
