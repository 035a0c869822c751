"""A time or a span of time as a planner types it in a flag, such as `MIA from day 2 06:00 for 12 h`."""

import re
from contextlib import suppress
from typing import NamedTuple

from racs_env.io.cells import numbers, times, weekdays
from racs_env.io.cells.zones import in_zone
from racs_env.io.wrapping import DAY_H, WEEK_H
from racs_env.problem.network import Network
from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

LONGEST_TEXT = 300

_WORDS = re.compile(
    r"(?P<subject>.+?)"
    r"(?: (?:at|on) (?P<at>.+)|(?: from (?P<first>.+?))?(?: (?:to|until) (?P<last>.+)| for (?P<long>.+))?)",
    re.IGNORECASE,
)
_DOTS = re.compile(r"(.+)=(.+)\.\.(.+)")  # as `racs network --maintenance` has it
_DAY = re.compile(r"(?:day|dia|d) ?(\d{1,4})")
_HOURS = ("hours", "hour", "h")


class Span(NamedTuple):
    """What a text speaks of, and its hours, which are None where it leaves them open. An instant's are equal."""

    subject: str
    from_h: float | None
    to_h: float | None
    is_day: bool = False


class When(NamedTuple):
    hour: float
    is_day: bool  # the text has no time of day, and `hour` is its midnight


class TypedTimes(NamedTuple):
    """Reads hours, `day 2 06:00`, `Tue 06:00`, or a date and time. `order` is that of a date's day and month."""

    network: Network
    clock: times.Clock
    order: str | None = None
    now_h: float | None = None  # the present, if the horizon has begun

    def span(self, text: str) -> Span:
        """Of `SUBJECT [from TIME] [to TIME | for HOURS]`, `SUBJECT on DAY` or `SUBJECT at TIME`."""
        plain = " ".join(checks.text(text, "it").split())
        words = len(plain) <= LONGEST_TEXT and _WORDS.fullmatch(_DOTS.sub(r"\1 from \2 to \3", plain))
        if not words:
            raise InputError("expected a name, and perhaps `from TIME to TIME`")
        if words["at"]:
            hour, is_day = self.when(words["at"])
            return Span(words["subject"], hour, hour + DAY_H * is_day, is_day)
        from_h = self.when(words["first"]).hour if words["first"] else None
        to_h = None
        if words["long"]:
            from_h = self.now_h if from_h is None else from_h
            if from_h is None:
                raise InputError(f"say when it begins, as in `from day 2 06:00 for {words['long']}`")
            to_h = from_h + _duration(words["long"])
        elif words["last"]:
            to_h, is_day = self.when(words["last"], after_h=from_h or 0)
            if is_day:
                raise InputError(f"it may end as {words['last']} begins or as it ends; add a time of day")
        if from_h is not None and to_h is not None and to_h <= from_h:
            raise InputError(f"it must end after it begins, but {self.clock.text(to_h)} is not later")
        return Span(words["subject"], from_h, to_h)

    def when(self, text: str, after_h: float = 0) -> When:
        """A day of the week is the first from `after_h` on; or the next in the horizon, if that one is over."""
        text = text.strip()
        number = numbers.readings(text, _HOURS)
        hour = numbers.settled(text, number, None, {"point"}) if number else times.elapsed(text)
        if hour is not None:
            return When(hour, is_day=False)
        day = _DAY.fullmatch(fold(text))
        if day:
            return When(DAY_H * (int(day[1]) - 1), is_day=True)
        dates = times.readings(text)
        if dates:
            return When(self.clock.hours(times.settled(text, dates, self.order)), not times.has_time(text))
        name, _, time = text.partition(" ")
        named = weekdays.names_among([name])
        if fold(name) not in named:
            raise InputError(f"{text!r} is not a time, such as 30, day 2 06:00, Tue 06:00 or 2026-03-31 06:00")
        return self._in_week(named[fold(name)], time, after_h)

    def ahead_h(self, airport: str, hour: float) -> float:
        """How far the airport's own clock is then ahead of the start's; 0 if either is not known."""
        start = self.clock.start
        if start and start.tzinfo:
            at = start + hour * times.HOUR
            with suppress(InputError):
                return (at - in_zone(at.replace(tzinfo=None), "local", airport)) / times.HOUR
        return 0

    def _in_week(self, weekday: int, time: str, after_h: float) -> When:
        """An undated week that repeats begins on Monday."""
        start = self.clock.start
        if start is None and not self.network.repeats:
            raise InputError("it has a day of the week; say when the horizon begins, with --start")
        of_day = times.time_of_day(time) if time else times.TimeOfDay(0)
        if start:
            hour = self.clock.hours(of_day.on(start)) + DAY_H * (weekday - start.weekday())
        else:
            hour = DAY_H * (weekday + of_day.days) + of_day.hours
        earliest = after_h if time else after_h - DAY_H + 1e-9
        hour -= WEEK_H * ((hour - earliest) // WEEK_H)
        while hour + DAY_H < (self.now_h or 0) and hour + WEEK_H < self.network.horizon_h:
            hour += WEEK_H
        return When(hour, is_day=not time)


def _duration(text: str) -> float:
    in_days = numbers.readings(text, ("days", "day", "d"))
    found = numbers.readings(text, _HOURS)
    if not (found or in_days):
        raise InputError(f"{text!r} is not a duration, such as 12 h or 2 days")
    return numbers.settled(text, found or in_days, None, {"point"}) * (1 if found else DAY_H)
