"""Flights at real clock times, which need not lie on the grid."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from racs_env.io.account import Account
from racs_env.io.cells.times import Clock
from racs_env.io.wrapping import wrapped
from racs_env.problem.network import Network
from racs_env.problem.schedule import Flight, Schedule
from racs_env.rules import first_stage_cost
from racs_env.rules.terms import tariff
from racs_env.support.errors import InputError, UnflyableError, some

SECOND_H = 1 / 3600
REPEAT = "`racs network --repeat` makes a week that repeats, whose flights may end in the next round"
MOST_DESCRIBED = 30  # in an error. Any more are only named


class Departure(NamedTuple):
    """One flight of a timetable.

    Attributes:
        origin: An airport's code.
        destination: Another's.
        departure_h: Any hour.
        aircraft_type: A type's name, or None if the timetable leaves it open.
        place: Where it is in its file, for messages.
        number: Its flight number, such as `XX101`, if the timetable gives one.
        is_locked: Whether the timetable marks it as locked; None if it has no such column.
    """

    origin: str
    destination: str
    departure_h: float
    aircraft_type: str | None = None
    place: str = ""
    number: str | None = None
    is_locked: bool | None = None

    def described(self, clock: Clock) -> str:
        when = clock.text(self.departure_h) if clock.start or self.departure_h >= 0 else f"{self.departure_h:g} h"
        flight = f"{self.origin}→{self.destination} at {when}"
        return f"{self.place}: {flight}" if self.place else flight

    def misfit(self, network: Network) -> str | None:
        """Why it is no flight of the network as it stands."""
        if self.departure_h <= -SECOND_H:
            return f"it leaves {-self.departure_h:.4g} h before the horizon begins"
        if self.aircraft_type is None:
            return "its aircraft type is not given"
        flight = self.flight(network)
        try:
            tariff(network)[flight]
        except UnflyableError as error:
            why = str(error).removeprefix(f"flight {flight}: ")
            is_cut_off = not network.repeats and self.departure_h < network.horizon_h and "horizon" in why
            return f"{why}; {REPEAT}" if is_cut_off else why
        return None

    def flight(self, network: Network) -> Flight:
        """A spreadsheet's times may miss the grid by a fraction of a second."""
        on_grid = network.hour(round(self.departure_h / network.step_h))
        hour = on_grid if abs(on_grid - self.departure_h) < SECOND_H else self.departure_h
        return Flight(self.origin, self.destination, hour, str(self.aircraft_type))


class Timetable(NamedTuple):
    """What `read_timetable` reads, and `solvers.snap` moves to the grid.

    Attributes:
        departures: In the file's order.
        start: The date and time of hour 0, if that is known.
        account: What was read, converted, assumed and skipped, if it came from a table that RACS did not write.
    """

    departures: Sequence[Departure]
    start: datetime | None = None
    account: Account | None = None

    def schedule(self, network: Network) -> Schedule:
        """As it stands. Raises `UnflyableError`, which lists every flight that does not fit the grid."""
        reasons = ((each, each.misfit(network)) for each in self.departures)
        misfits = [(each, why) for each, why in reasons if why]
        if misfits:
            lines = [f"{each.described(Clock(self.start))}: {why}" for each, why in misfits[:MOST_DESCRIBED]]
            others = dict.fromkeys(each.place for each, _ in misfits[MOST_DESCRIBED:])
            if others:
                lines.append(f"and {', '.join(others)}")
            count = f"{len(misfits):,} of {len(self.departures):,} flights cannot be flown as given"
            remedy = "--snap moves them to the grid, and lists each move"
            raise UnflyableError("\n- ".join([f"{count}; {remedy}:", *lines]))
        flights = self.flights(network)
        self.check_locks(network, flights)
        schedule = Schedule(flights)
        first_stage_cost(network, schedule)
        return schedule

    def flights(self, network: Network, moves: Iterable[Sequence[Any]] = ()) -> list[Flight]:
        """The flight of each departure, after any `moves` of `solvers.snap`."""

        def key(departure: Departure) -> Departure:
            return departure._replace(departure_h=round(wrapped(departure.departure_h, network), 6))

        moved = {key(before): after for before, after, *_ in moves}
        return [moved.get(key(each)) or each.flight(network) for each in self.departures]

    def numbers(self, network: Network, moves: Iterable[Sequence[Any]] = ()) -> dict[Flight, str]:
        """The flight numbers of those `flights` that have one."""
        pairs = zip(self.flights(network, moves), self.departures, strict=True)
        return {flight: departure.number for flight, departure in pairs if departure.number}

    def check_locks(self, network: Network, flights: Sequence[Flight]) -> None:
        """Raise if the timetable locks any of its `flights` that the network does not. No plan would heed that."""
        locked = {each.flight for each in network.locked_flights}
        pairs = zip(self.departures, flights, strict=True)
        loose = [each.described(Clock(self.start)) for each, flight in pairs if each.is_locked and flight not in locked]
        if loose:
            remedy = "make the network with `racs network --locked FILE`, or --ignore that column"
            raise InputError(f"it locks flights that the network does not; {remedy}: {some(loose, 3)}")
