"""A timetable's arrivals, which must agree with the network's flight times."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from functools import cache
from typing import Any

from racs_env.io.cells import times, zones
from racs_env.io.departures import SECOND_H, Departure
from racs_env.io.formats.flight_times import DepartureTimes
from racs_env.io.tables.header import quoted
from racs_env.io.tables.reader import Sheet
from racs_env.problem.network import Network
from racs_env.support.errors import InputError


def flight_hours(network: Network, departure: Departure) -> list[float]:
    """Of each type that may fly it."""
    leg = network.legs[network.leg_index[departure[:2]]]
    kinds = (kind for kind in network.aircraft_types if departure.aircraft_type in (None, kind.name))
    return [own[0] for own in map(leg.flown_by, kinds) if own]


def check_arrivals(
    sheet: Sheet, when: DepartureTimes, flights: Mapping[int, Sequence[Departure]], network: Network
) -> None:
    """The network's times are the ones that are priced, so an arrival may be no more than a step from them."""

    @cache
    def misfit(flight: Departure, hours: float, any_day: bool) -> str | None:
        gaps = {own: (hours - own + 12) % 24 - 12 if any_day else hours - own for own in flight_hours(network, flight)}
        own_h = min(gaps, key=lambda own: abs(gaps[own]))
        if abs(gaps[own_h]) <= network.step_h + SECOND_H:
            return None
        leg = f"{flight.origin}→{flight.destination}"
        return f"it takes {own_h + gaps[own_h]:.3g} h, but the network's {leg} takes {own_h:g} h"

    firsts = {i: own[0] for i, own in flights.items()}
    stated = {"block": (sheet.amounts("block"), False)} if "block" in sheet else {}
    if "arrival" in sheet:
        stated["arrival"] = _hours_in_the_air(sheet, when, firsts)
    for name, (hours, any_day) in stated.items():
        ignore = f"--ignore {quoted(sheet.fields[name].title)}"
        for i, (origin, destination, _, kind, _) in firsts.items():
            if hours[i] is not None and (why := misfit(Departure(origin, destination, 0, kind), hours[i], any_day)):
                sheet.refuse(
                    i, f"{why}; mend one, or give --unit departure=local if times are local, or {ignore}", name
                )


def _hours_in_the_air(sheet: Sheet, when: DepartureTimes, firsts: Mapping[int, Departure]) -> tuple[list[Any], bool]:
    """By row; and whether the arrivals leave their day open. Their clock is by default the departures'."""
    columns = when.columns
    if columns.zone("arrival") and not (when.zone or "departure_zone" in sheet):
        doubt = "the arrivals have a time zone, and the departures have none"
        sheet.problems.add(f"{doubt}; give it, as in --unit departure={columns.zone('arrival')}")
    zone = columns.zones["arrival"] = columns.zone("arrival") or when.zone
    cells = sheet.distinct("arrival")
    are_hours = not when.days and not any(":" in str(cell) for cell in cells)
    any_day = not (are_hours or all(map(when.has_day, cells)))

    @cache
    def on_day(day: date, clock: times.TimeOfDay, airport: str) -> float:
        at = datetime.combine(day, time(), clock.zone) + clock.hours * times.HOUR
        return when.clock.hours(zones.in_zone(at, zone, airport))

    arrivals = (
        columns.times_of_day("arrival")
        if any_day
        else columns.hours("arrival", when.start, when.horizon_h, blanks=True)
    )
    found: list[Any] = [None] * len(sheet)
    for i, first in firsts.items():
        try:
            if arrivals[i] is not None:
                hour = (
                    on_day(when.day_of(first.departure_h), arrivals[i], first.destination) if any_day else arrivals[i]
                )
                found[i] = hour - first.departure_h
        except InputError as error:
            sheet.refuse(i, str(error), "arrival")
    return found, any_day
