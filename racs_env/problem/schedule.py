"""Flights, and the schedule that the airline commits its crews to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap
from operator import itemgetter
from typing import Any, NamedTuple, Self

from racs_env.support import checks, files
from racs_env.support.errors import InputError
from racs_env.support.spelling import airport_code

FORMAT = "racs-schedule/1"
RESULT_FORMATS = ("racs-result/1", "racs-result/2")


class Flight(NamedTuple):
    """One departure of one aircraft.

    Attributes:
        origin: An airport's code.
        destination: Another's. The two must be a leg.
        departure_h: An hour of the grid.
        aircraft_type: A type's name.
    """

    origin: str
    destination: str
    departure_h: float
    aircraft_type: str

    def __str__(self) -> str:
        return f"{self.origin}→{self.destination} at {self.departure_h:g} h ({self.aircraft_type})"


departure_order = itemgetter(2, 0, 1, 3)


def checked_flights(entries: Any) -> tuple[Flight, ...]:
    """Flights from flights, 4-tuples or mappings. Whether they can be flown is the validator's to say."""
    entries = checks.listed(entries, "flights")
    flights = checks.records(
        Flight, [Flight(*e) if type(e) is tuple and len(e) == 4 else e for e in entries], "flights"
    )
    return tuple(starmap(_checked, enumerate(flights)))


def _checked(i: int, flight: Flight) -> Flight:
    try:
        origin = airport_code(checks.text(flight.origin, "origin"))
        destination = airport_code(checks.text(flight.destination, "destination"))
        checks.number(flight.departure_h, "departure_h")
        checks.text(flight.aircraft_type, "aircraft_type")
    except InputError as error:
        raise InputError(f"flights[{i}]: {error}") from None
    return flight if flight[:2] == (origin, destination) else Flight(origin, destination, *flight[2:])


@dataclass(frozen=True, init=False)
class Schedule(files.JsonFile):
    """The first-stage decision. It iterates over its flights, and `load` and `save` read and write it as JSON.

    Attributes:
        flights: `Flight`s, or mappings of their fields; none by default. They are kept in order of departure, so
            equal sets compare equal.

    Raises:
        InputError: If a flight is malformed. `first_stage_cost` says whether they can be flown.
    """

    flights: Sequence[Flight]

    def __init__(self, flights: Iterable[Flight | Mapping[str, Any]] = ()) -> None:
        ordered = sorted(checked_flights(flights), key=departure_order)
        checks.assign(self, flights=tuple(ordered))

    def __iter__(self) -> Iterator[Flight]:
        return iter(self.flights)

    def __len__(self) -> int:
        return len(self.flights)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """From a schedule file's contents. Other keys are ignored, since a result is a schedule too."""
        if not (isinstance(data, Mapping) and "flights" in data):
            checks.keys(data, ["flights"], ["format"])
        checks.known(data.get("format", FORMAT), (FORMAT, *RESULT_FORMATS), "format")
        return cls(data["flights"])

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "flights": files.plain(self.flights)}


def read_numbers(data: Mapping[str, Any]) -> dict[Flight, str]:
    """By flight, the `flight_numbers` of a result file's contents, which list each number's flights."""
    listed = checks.typed(dict, data.get("flight_numbers", {}), "flight_numbers")
    return {flight: number for number, flights in listed.items() for flight in checked_flights(flights)}
