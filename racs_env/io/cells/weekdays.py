"""Days of the week, as timetables spell them. Monday is 0."""

import re
from collections.abc import Iterable, Mapping

from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

WEEK = frozenset(range(7))
BEFORE_A_TIME = re.compile(r"([^\W\d][^\d:]*?) +(\d[\d:.]*\D*)")  # as in `Mon 07:55`
_WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "lunes martes miercoles jueves viernes sabado domingo",
    "segunda terca quarta quinta sexta sabado domingo",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
)
_LANGUAGES = [
    {name[:length]: day for day, name in enumerate(week.split()) for length in (2, 3, 4, 5, None)} for week in _WEEKS
]
del _LANGUAGES[2]["se"], _LANGUAGES[2]["qu"]  # each begins two days
_INITIALS = ("mtwtfss", "lmxjvsd", "lmmjvsd", "stqqssd", "mdmdfss", "1234567")
_DAILY = re.compile(r"daily|dly|every ?day|diari[oa](mente)?|todos l?os dias|taglich")
_BETWEEN = ("-", "to", "a")
_FILLERS = ("and", "y", "e", "feira")


def is_name(word: str) -> bool:
    return any(word in language for language in _LANGUAGES)


def names_among(texts: Iterable[str]) -> dict[str, int]:
    """The day of each name in `texts`. `Do` is Sunday or Thursday, and counts only if the other names tell which."""
    words = {word for text in texts for word in re.findall(r"[a-z]+", fold(text)) if is_name(word)}
    languages = [language for language in _LANGUAGES if words <= language.keys()] or _LANGUAGES
    days = {word: {language[word] for language in languages if word in language} for word in words}
    return {word: own.pop() for word, own in days.items() if len(own) == 1}


def weekdays(text: str, names: Mapping[str, int] | None = None) -> frozenset[int]:
    """Of `Mon`, `Mon-Fri`, `1-3,5`, `daily`, or the airlines' `1.3.5..`, `M.W.F..` and `1010100`."""
    days = re.sub(r"[–—−]", "-", fold(text)).replace("-feira", "")
    if _DAILY.fullmatch(days):
        return WEEK
    if re.fullmatch(r"[01]{2,7}|[yn]{7}", days):  # a spreadsheet drops the zeros in front
        return frozenset(day for day in WEEK if days.zfill(7)[day] in "1y")
    places = days.zfill(7) if days.isdecimal() else days
    placed = len(places) == 7 and _placed(places)
    if placed:
        return placed
    known = {**(names_among([text]) if names is None else names), **{str(day + 1): day for day in WEEK}}
    words = [word for word in re.findall(r"[a-z]+|[^\s.,;/&_·]", days) if word not in _FILLERS]
    shape = "".join("d" if word in known else "-" if word in _BETWEEN else "?" for word in words)
    if re.fullmatch("d(-d){2,}", shape):  # as in `Mon-Wed-Fri`, which is a list
        words = words[::2]
    elif not re.fullmatch("(d(-d)?)+", shape):
        raise InputError(f"{text!r} is not a day of the week, such as Mon, Mon-Fri, daily or 1.3.5..")
    found: list[int] = []
    for before, word in zip(["", *words], words, strict=False):
        if word in known:
            span = (known[word] - found[-1]) % 7 if before in _BETWEEN else 1
            found += [(known[word] - back) % 7 for back in reversed(range(span))]
    if len(set(found)) < len(found):
        raise InputError(f"{text!r} has a day of the week twice")
    return frozenset(found)


def _placed(days: str) -> frozenset[int]:
    """Where each of seven places has its own day's initial or number, or else one and the same filler."""
    for initials in _INITIALS:
        fillers = {letter for letter, initial in zip(days, initials, strict=True) if letter != initial}
        if len(fillers) <= 1 and fillers <= set("-._·0 "):
            return frozenset(day for day in WEEK if days[day] == initials[day])
    return frozenset()
