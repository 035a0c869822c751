"""A schedule as airlines write it: a line for each flight number and leg, with its days and its local times."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from evaluation.planning.clocks import MONDAY
from evaluation.planning.numbering import designator
from evaluation.report.tables import Heading, Table
from racs_env import Flight, Network
from racs_env.io.cells.airports import airport_entry, iata_code
from racs_env.io.wrapping import WEEK_H
from racs_env.rules.terms import tariff

LONGEST_STOP_H = 24  # between two legs of one flight

Moment = Callable[[float, str], datetime]  # of an hour of the horizon, at an airport


class Line(NamedTuple):
    """One leg of a numbered flight, on all the days on which that has the same itinerary.

    `departure` and `arrival` are those of the first day, and `began` is when the first leg then left.
    """

    number: str
    variation: int
    sequence: int
    flight: Flight
    began: datetime
    departure: datetime
    arrival: datetime
    dates: list[date]

    def weekdays(self, filler: str) -> str:
        """As in `1.3.5..`."""
        days = {day.isoweekday() for day in self.dates}
        return "".join(str(day) if day in days else filler for day in range(1, 8))


def is_weekly(network: Network) -> bool:
    """Whether every week is the same."""
    return network.repeats and (WEEK_H / network.horizon_h).is_integer()


def local_time(start: datetime, hours: float, airport: str) -> datetime:
    """On the start's own clock where the airport's is not known."""
    at = start + timedelta(seconds=round(3600 * hours))
    zone = _zone(airport)
    return at.astimezone(ZoneInfo(zone)) if zone else at


def _zone(airport: str) -> str | None:
    return airport_entry(iata_code(airport)).get("tz")


def lines(network: Network, numbers: Mapping[Flight, str], moment: Moment, *, in_utc: bool = False) -> list[Line]:
    """In order of number. `in_utc` has them share their days and times in UTC; the moments keep their own zones."""

    def shown(at: datetime) -> datetime:
        return at.astimezone(UTC) if in_utc else at

    terms = tariff(network)
    alike = defaultdict[tuple[Any, ...], list[list[tuple[Flight, datetime, datetime]]]](list)
    for number, itinerary in _itineraries(network, numbers):
        legs = [(f, moment(h, f.origin), moment(h + terms[f].flight_h, f.destination)) for h, f in itinerary]
        day = shown(legs[0][1]).date()
        shape = [
            (flight[:2], flight.aircraft_type, shown(at).date() - day, shown(at).time(), at.utcoffset())
            for flight, *moments in legs
            for at in moments
        ]
        week = 0 if is_weekly(network) else itinerary[0][0] // WEEK_H
        alike[number, week, *shape].append(legs)

    found = []
    variations = Counter[str]()
    for (number, *_), days in alike.items():
        variations[number] += 1
        for k, (flight, departure, arrival) in enumerate(days[0]):
            dates = [shown(legs[k][1]).date() for legs in days]
            place = number, variations[number], k + 1
            found.append(Line(*place, flight, days[0][0][1], departure, arrival, dates))
    return sorted(found, key=lambda line: (designator(line.number) or (), line[:3]))


def _itineraries(network: Network, numbers: Mapping[Flight, str]) -> list[tuple[str, list[tuple[float, Flight]]]]:
    """In order of time: each number's legs that follow one another, with their hours."""
    rounds = round(WEEK_H / network.horizon_h) if is_weekly(network) else 1
    runs = defaultdict[str, list[tuple[float, Flight]]](list)
    for flight, number in numbers.items():
        runs[number] += [(flight.departure_h + k * network.horizon_h, flight) for k in range(rounds)]
    found = [(number, legs) for number, own in runs.items() for legs in _chained(network, own)]
    return sorted(found, key=lambda pair: pair[1])


def _chained(network: Network, runs: Iterable[tuple[float, Flight]]) -> Iterator[list[tuple[float, Flight]]]:
    """An itinerary that goes on in the next week is moved to begin in the week before."""

    def stop_h(before: tuple[float, Flight], after: tuple[float, Flight]) -> float:
        hours = after[0] - before[0] - tariff(network)[before[1]].flight_h
        hours = hours % WEEK_H if is_weekly(network) else hours
        return hours if hours >= 0 and before[1].destination == after[1].origin else LONGEST_STOP_H

    every = sorted(runs)
    left = sorted(every, key=lambda run: any(stop_h(other, run) < LONGEST_STOP_H for other in every))
    while left:
        legs = [left.pop(0)]
        while True:
            origins = {flight.origin for _, flight in legs}
            onward = [run for run in left if run[1].origin not in origins and stop_h(legs[-1], run) < LONGEST_STOP_H]
            if not onward:
                break
            legs.append(min(onward, key=partial(stop_h, legs[-1])))
            left.remove(legs[-1])
        last_h = legs[-1][0]
        yield [(hour - WEEK_H if hour > last_h else hour, flight) for hour, flight in legs]


def timetable_table(network: Network, numbers: Mapping[Flight, str], start: datetime | None) -> Table:
    """Its headers are ones that `read_timetable` knows."""
    hour_0 = start or MONDAY
    unknown = sorted({code for flight in numbers for code in flight[:2] if not _zone(code)})
    is_local = bool(hour_0.tzinfo and not unknown)
    has_weekdays = bool(start) or (is_weekly(network) and network.horizon_h == WEEK_H)
    has_period = bool(start) and not is_weekly(network)

    def moment(hours: float, airport: str) -> datetime:
        return local_time(hour_0, hours, airport) if is_local else hour_0 + timedelta(seconds=round(3600 * hours))

    rows = []
    for line in lines(network, numbers, moment):
        days = "day " + ", ".join(str((day - hour_0.date()).days + 1) for day in line.dates)
        later = (line.arrival.date() - line.departure.date()).days
        clocks = f"{line.departure:%H:%M}", f"{line.arrival:%H:%M}" + (f"{later:+d}" if later else "")
        period = (line.dates[0].isoformat(), line.dates[-1].isoformat()) if has_period else ()
        days = line.weekdays(".") if has_weekdays else days
        rows.append((line.number, days, *line.flight[:2], *clocks, line.flight.aircraft_type, *period))

    titles = ["flight", "days", "origin", "destination"]
    titles += [f"{end} local" if is_local else end for end in ("departure", "arrival")]
    titles += ["aircraft type", "valid from", "valid to"] if has_period else ["aircraft type"]
    notes = ["The days are those of each leg's departure, with Monday as 1."] if has_weekdays else []
    if is_local:
        notes.append(f"Times are local, as the clocks stand in the week of {hour_0:%d %B %Y}.")
    elif unknown:
        notes.append(f"Times are on the plan's one clock, since the time zone of {unknown[0]} is not known.")
    else:
        notes.append("Times are on the plan's one clock. For local times, give --start with its offset from UTC.")
    return Table("timetable", "Timetable", list(map(Heading, titles)), rows, notes)
