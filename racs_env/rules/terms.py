"""What one flight takes and costs, and when one item may travel."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.operations import Cancellation, Closure
from racs_env.problem.parts import AircraftType, FlightCost
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError

RuleRecords = tuple[tuple[str, Any], ...]  # each record of a rule, after that rule's name


class Terms(NamedTuple):
    origin: str
    destination: str
    departure: int
    end: int
    kind: AircraftType
    fixed_usd: float
    variable_usd_kg: float
    crew_usd: float
    late_crew_usd: float
    flight_h: float
    weight_kg: float  # the type's payload on this leg
    volume_m3: float


class PartnerTerms(NamedTuple):
    """Its capacities are before a scenario's factor."""

    origin: str
    destination: str
    departure: int
    end: int
    variable_usd_kg: float
    weight_kg: float
    volume_m3: float


class Tariff(dict[Flight, Terms]):
    """Each flight's terms, worked out on first use. A flight that cannot exist raises `UnflyableError`."""

    def __init__(self, network: Network, scenario_records: RuleRecords = ()) -> None:
        self.network = network
        self._of_network = tariff(network) if scenario_records else None
        self._records = scenario_records or _rule_records(network)

    def __missing__(self, flight: Flight) -> Terms:
        terms = None if self._of_network is None else self._of_network[flight]
        try:
            terms = terms or _plain_terms(self.network, flight)
            for name, record in self._records:
                terms = RULES[name](self.network, terms, record)
        except InputError as error:
            raise UnflyableError(f"flight {flight}: {error}") from None
        self[flight] = terms
        return terms

    def of(self, flights: Iterable[Flight]) -> list[Terms]:
        return [self[flight] for flight in flights]


def tariff(network: Network, scenario: Scenario | None = None) -> Tariff:
    """For a schedule's flights, or for those of a `scenario`'s plan."""
    return _tariffs(network)(() if scenario is None else _rule_records(scenario))


@per_network
def _tariffs(network: Network) -> Callable[[RuleRecords], Tariff]:
    return lru_cache(maxsize=32)(partial(Tariff, network))


@per_network
def partner_terms(network: Network) -> list[PartnerTerms]:
    return [
        PartnerTerms(p.origin, p.destination, *network.partner_ticks(p), p.usd_kg, p.weight_kg, p.volume_m3)
        for p in network.partner_flights
    ]


@per_network
def rounded_window(network: Network) -> Callable[[float, float], tuple[int, int]]:
    """From an item's ready and due hours to the ticks between which it may travel."""

    @lru_cache(maxsize=4096)
    def ticks(ready_h: float, due_h: float) -> tuple[int, int]:
        due = network.tick_before(due_h)
        return network.tick_after(ready_h), due if network.repeats else min(due, network.ticks)

    return ticks


def _plain_terms(network: Network, flight: Flight) -> Terms:
    """By its leg and its type alone."""
    origin, destination, hour, name = flight
    network.check_pair(origin, destination)
    kind = network.aircraft_types[network.type_index[checks.known(name, network.type_index, "aircraft type")]]
    if (origin, destination) not in network.leg_index:
        raise InputError("the network has no such leg")
    leg = network.legs[network.leg_index[origin, destination]]
    own = leg.flown_by(kind)
    if own is None:
        able = " and ".join(each.name for each in leg.aircraft_types or ())
        raise InputError(f"a {name} may not fly that leg; " + (f"only {able} may" if able else "no type may"))
    hours, payload_kg = own
    departure = network.tick_at(hour)
    if departure is None:
        raise InputError(f"its departure is not on the {network.step_h:g} h grid")
    if leg.departures_h is not None and departure not in map(network.tick_at, leg.departures_h):
        raise InputError("the leg has no slot at that hour")
    end = departure + network.duration(leg, hours)
    if network.repeats and departure >= network.ticks:
        raise InputError(f"it must leave before the horizon of {network.horizon_h:g} h, which repeats")
    if network.repeats and end - departure > network.ticks:
        raise InputError(f"it takes longer than a round of {network.horizon_h:g} h")
    if end > network.ticks and not network.repeats:
        raise InputError(f"it ends at {network.hour(end):g} h, after the horizon of {network.horizon_h:g} h")
    return Terms(
        origin,
        destination,
        departure,
        end,
        kind,
        fixed_usd=kind.fixed_usd_h * hours,
        variable_usd_kg=kind.variable_usd_kg_h * hours,
        crew_usd=kind.crew_usd_h * hours,
        late_crew_usd=kind.late_crew_usd_h * hours,
        flight_h=hours,
        weight_kg=payload_kg,
        volume_m3=kind.volume_m3,
    )


def flight_cost(network: Network, terms: Terms, cost: FlightCost) -> Terms:
    """Totals replace the hourly rates."""
    applies = (
        (cost.origin, cost.destination) == (terms.origin, terms.destination)
        and cost.aircraft_type in (None, terms.kind.name)
        and (cost.departure_h is None or network.tick_at(cost.departure_h) == terms.departure)
    )
    if applies and cost.fixed_usd is not None:
        terms = terms._replace(fixed_usd=cost.fixed_usd)
    if applies and cost.variable_usd_kg is not None:
        terms = terms._replace(variable_usd_kg=cost.variable_usd_kg)
    return terms


def closure(network: Network, terms: Terms, closure: Closure) -> Terms:
    """Nothing leaves or lands."""
    airport = network.airport(closure.airport)
    leaves_h = network.hour(terms.departure)
    if airport in terms[:2] and leaves_h >= closure.announced_h:
        _check_outside(network, closure, leaves_h + (0 if airport == terms.origin else terms.flight_h))
    return terms


def cancellation(network: Network, terms: Terms, cancelled: Cancellation) -> Terms:
    """No type leaves on the leg."""
    if network.pair(cancelled.origin, cancelled.destination) == terms[:2]:
        _check_outside(network, cancelled, network.hour(terms.departure))
    return terms


def _check_outside(network: Network, span: Closure | Cancellation, hour: float) -> None:
    for rounds in (-1, 0, 1) if network.repeats else (0,):
        if round(span.from_h, 9) <= round(hour + rounds * network.horizon_h, 9) < round(span.to_h, 9):
            raise InputError(str(span))


# As in the compiler, with which this shares no code. A rule forbids a flight by raising `InputError` with the reason.
RULES: dict[str, Callable[[Network, Terms, Any], Terms]] = {
    "flight_costs": flight_cost,
    "closures": closure,
    "cancellations": cancellation,
}


@per_network
def _rule_records(owner: Network | Scenario) -> RuleRecords:
    return tuple((name, record) for name in RULES for record in getattr(owner, name, None) or ())
