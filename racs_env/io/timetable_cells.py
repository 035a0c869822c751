"""Times of day and days of the week, as timetables spell them."""

import re
from datetime import datetime, time, timedelta
from typing import Any

from racs_env.io import times
from racs_env.io.numbers import as_text
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

WEEK = frozenset(range(7))  # from Monday

_NAMES = (
    *("monday lunes segunda mo lu", "tuesday martes terca tu ma", "wednesday miercoles quarta we mi"),
    *("thursday jueves quinta th thurs ju", "friday viernes sexta fr vi", "saturday sabado sa", "sunday domingo su do"),
)
WEEKDAYS = {
    spelling: day
    for day, names in enumerate(_NAMES)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
}
_DAILY = re.compile(r"daily|dly|every ?day|diari[oa](mente)?|todos los dias|todos os dias")
_BETWEEN = ("-", "–", "to", "a")
_FILLERS = ("and", "y", "e", "feira")
_FOUR_DIGITS = re.compile(r"(\d\d?)(\d\d)(?= ?(z|utc|hs?|hrs)?$)")


def weekdays(cell: Any) -> frozenset[int]:
    """Of `Mon`, `Mon-Fri`, `lun, mié`, `daily`, or the airlines' `1.3.5..` and `1010100`, which begin with Monday."""
    text = fold(str(cell)).replace("-feira", "")
    if _DAILY.fullmatch(text):
        return WEEK
    if re.fullmatch(r"[1-7]-[1-7]", text) and text[0] < text[2]:
        return frozenset(range(int(text[0]) - 1, int(text[2])))
    if re.fullmatch(r"[01]{7}|[yn]{7}", text):
        return frozenset(day for day in WEEK if text[day] in "1y")
    digits = re.findall("[1-7]", text)
    if re.fullmatch(r"[0-7]{7}|[1-7\s.,;/_·-]+", text) and 0 < len(digits) == len(set(digits)):
        return frozenset(int(digit) - 1 for digit in digits)
    days, words = list[int](), [word for word in re.findall(r"[^\s.,;/&–-]+|[–-]", text) if word not in _FILLERS]
    if not words or words[0] in _BETWEEN or words[-1] in _BETWEEN or {*words} - {*WEEKDAYS, *_BETWEEN}:
        raise InputError(f"{cell!r} is not a day of the week, such as Mon, Mon-Fri, daily or 1.3.5..")
    for before, word in zip(["", *words], words, strict=False):
        if word in WEEKDAYS:
            span = (WEEKDAYS[word] - days[-1]) % 7 if before in _BETWEEN else 0
            days += [(WEEKDAYS[word] - back) % 7 for back in range(span, -1, -1)]
    return frozenset(days)


def weekday_and_clock(cell: Any) -> tuple[frozenset[int], str] | None:
    """Of `Mon 07:55`."""
    if isinstance(cell, str) and not times.readings(cell) and (match := re.fullmatch(r"(\D+?) +(\d.*)", cell)):
        try:
            return weekdays(match[1]), match[2]
        except InputError:
            return None
    return None


def has_four_digits(cell: Any) -> bool:
    """Whether it can only be a time such as 0755. A spreadsheet drops the zero."""
    return bool(_FOUR_DIGITS.match(fold(as_text(cell))))


def time_of_day(cell: Any, *, four_digits: bool) -> time:
    """Of `07:55`, `7:55 pm`, `07:55Z` or `0755`. With `four_digits`, 5 is 00:05; without, it is 05:00."""
    if isinstance(cell, time | datetime):
        return cell if isinstance(cell, time) else cell.timetz()
    if isinstance(cell, timedelta) and cell.days == 0:
        return (datetime.min + cell).time()
    text = fold(as_text(cell))
    if text.isdecimal():
        text = text.zfill(4) if four_digits else f"{text}:00"
    text = _FOUR_DIGITS.sub(
        r"\1:\2", re.sub(r"^(\d\d?)\.([0-5]\d)$", r"\1:\2", text) if isinstance(cell, str) else text
    )
    found = times.readings(f"1 jan 2000 {text}").get("dmy")
    if found is None or found.day != 1:
        raise InputError(f"{cell!r} is not a time of day from 00:00 to 23:59")
    return found.timetz()
