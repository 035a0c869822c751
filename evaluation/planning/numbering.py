"""A number for each flight of a schedule, which keeps those of a given timetable where it can."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from typing import NamedTuple

from racs_env import Flight, Network
from racs_env.rules.flights import flight_number
from racs_env.rules.retiming import shift_ticks
from solvers import Result

NO_AIRLINE = "XX"
FIRST_NUMBER = 101
LAST_NUMBER = 9999
NEAR_H = 6  # or the limit on re-timing, if that is more: a flight that moves no further is still the same flight
_DESIGNATOR = re.compile(r"([A-Z]{2,3}|[A-Z]\d|\d[A-Z])?[ -]*(\d{1,4})([A-Z]?)", re.ASCII)


class Designator(NamedTuple):
    airline: str
    number: int
    suffix: str


def designator(text: str) -> Designator | None:
    """Of `UC1501`, `5Y 061A` or a bare `101`, whose airline is empty. Any other label has none."""
    match = _DESIGNATOR.fullmatch(text.upper())
    return Designator(match[1] or "", int(match[2]), match[3]) if match else None


def numbers_of(result: Result) -> dict[Flight, str]:
    return numbered(result.instance.network, result.schedule, result.flight_numbers)


def numbered(network: Network, schedule: Iterable[Flight], given: Mapping[Flight, str]) -> dict[Flight, str]:
    """A flight takes the number of the nearest given one on its leg, and else that of its hour on other days.

    The rest get a fresh number for each leg and hour of the day.
    """
    flights = list(schedule)
    numbers = _inherited(network, flights, given)
    at_hour = defaultdict[tuple[str, str, float], list[str]](list)
    for flight, number in numbers.items():
        at_hour[flight_number(network, flight)].append(number)

    def is_free(number: str, flight: Flight) -> bool:
        """Two flights of a leg have one number only if they are about a day apart, or more."""
        rivals = (other for other, its in numbers.items() if its == number and other[:2] == flight[:2])
        return all(_hours_apart(network, flight, other) >= 24 - NEAR_H for other in rivals)

    fresh = _fresh(given.values())
    for flight in sorted(set(flights) - numbers.keys(), key=lambda each: (flight_number(network, each), each)):
        usual = at_hour[flight_number(network, flight)]
        numbers[flight] = next((number for number in usual if is_free(number, flight)), None) or next(fresh)
        usual.append(numbers[flight])
    return numbers


def _inherited(network: Network, flights: list[Flight], given: Mapping[Flight, str]) -> dict[Flight, str]:
    """Each given flight passes its number on once, and the nearest pairs come first."""
    by_leg = defaultdict[tuple[str, str], list[Flight]](list)
    for old in given:
        by_leg[old[:2]].append(old)
    pairs = [(_hours_apart(network, old, new), old != new, old, new) for new in flights for old in by_leg[new[:2]]]
    left = dict(given)
    numbers = {}
    for hours, _, old, new in sorted(pairs):
        if hours <= max(NEAR_H, network.retime_limit_h) and old in left and new not in numbers:
            numbers[new] = left.pop(old)
    return numbers


def _hours_apart(network: Network, one: Flight, other: Flight) -> float:
    return network.hour(abs(shift_ticks(network, one, other)))


def _fresh(taken: Iterable[str]) -> Iterator[str]:
    """Of the usual airline, from the next free hundred on."""
    known = list(filter(None, map(designator, taken)))
    airlines = Counter(each.airline for each in known)
    airline = max(sorted(airlines), key=airlines.__getitem__, default=NO_AIRLINE)
    used = {each.number for each in known}
    first = max(used, default=0) // 100 * 100 + FIRST_NUMBER
    numbers = chain(range(first, LAST_NUMBER + 1), range(1, min(first, LAST_NUMBER + 1)), count(LAST_NUMBER + 1))
    return (f"{airline}{number}" for number in numbers if number not in used)
