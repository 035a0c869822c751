"""The compiler: from a network's records to which flights exist, what each holds and costs, and where aircraft must be.

Every method reads the outcome, as a `SpaceTime`, and none reads the records. So a rule that forbids or prices flights
is one function here, and its twin in the validator's `racs_env.rules.terms`. `docs/extending.md` has an example.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np

from racs_env.problem.memo import per_network
from racs_env.problem.operations import Cancellation, Closure, LockedFlight, Stay
from racs_env.problem.parts import FlightCost
from racs_env.support.errors import InputError

if TYPE_CHECKING:
    from racs_env.problem.network import Network

RuleRecords = tuple[tuple[str, Any], ...]  # each record of a rule, after that rule's name


class Offer:
    """The flights that a network offers under its own rules.

    - By type and leg: `hours` in the air, `ticks` until the flight ends, and `payload_kg`. Where the type may not fly
      the leg, the ticks are past the horizon, and the others are 0.
    - By leg: `leg_origin` and `leg_destination`.

    A rule changes the rest:

    - By type, leg and tick of departure: `allowed`, `locked`, `fixed_usd` and `variable_usd_kg`.
    - By type, airport and tick: `parked`, the aircraft that must be on the ground there and may not leave then.
    - By partner flight: `partner_factor`.
    """

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.leg_origin = np.array([network.airport_index[leg.origin] for leg in network.legs])
        self.leg_destination = np.array([network.airport_index[leg.destination] for leg in network.legs])
        self._assign_types()
        kinds = network.aircraft_types
        departure = np.arange(network.ticks + 1)
        if network.repeats:
            self.allowed = (departure < network.ticks) & (self.ticks[:, :, None] <= network.ticks)
        else:
            self.allowed = departure + self.ticks[:, :, None] <= network.ticks
        self.locked = np.zeros_like(self.allowed)
        self.fixed_usd = self._hourly([kind.fixed_usd_h for kind in kinds])
        self.variable_usd_kg = self._hourly([kind.variable_usd_kg_h for kind in kinds])
        self.parked = np.zeros((len(kinds), len(network.airports), network.ticks + 1), dtype=np.int64)
        self.partner_factor = np.ones(len(network.partner_flights))
        for i, leg in enumerate(network.legs):
            if leg.departures_h is not None:
                self.allowed[:, i] &= np.isin(departure, [network.tick_before(hour) for hour in leg.departures_h])
        self._apply(rule_records(network))

    def under(self, records: RuleRecords) -> "Offer":
        """A copy, under a scenario's rules too."""
        offer = deepcopy(self, {id(self.network): self.network})
        offer._apply(records)
        return offer

    def _apply(self, records: RuleRecords) -> None:
        for name, record in records:
            RULES[name](self, record)

    def _assign_types(self) -> None:
        network = self.network
        shape = len(network.aircraft_types), len(network.legs)
        never = network.ticks + 1
        self.hours = np.zeros(shape)
        self.ticks = np.full(shape, never)
        self.payload_kg = np.zeros(shape)
        for k, kind in enumerate(network.aircraft_types):
            for i, leg in enumerate(network.legs):
                own = leg.flown_by(kind)
                if own:
                    self.hours[k, i], self.payload_kg[k, i] = own
                    self.ticks[k, i] = min(network.duration(leg, own[0]), never)

    def _hourly(self, rate_by_type: list[float]) -> np.ndarray:
        usd = np.array(rate_by_type, dtype=float)[:, None] * self.hours
        return np.repeat(usd[:, :, None], self.network.ticks + 1, axis=2)


def flight_cost(offer: Offer, cost: FlightCost) -> None:
    """Totals replace the hourly rates."""
    network = offer.network
    kind = slice(None) if cost.aircraft_type is None else network.type_index[cost.aircraft_type]
    leg = network.leg_index[cost.origin, cost.destination]
    ticks = np.arange(network.ticks + 1)
    tick = slice(None) if cost.departure_h is None else ticks == network.tick_at(cost.departure_h)
    if cost.fixed_usd is not None:
        offer.fixed_usd[kind, leg, tick] = cost.fixed_usd
    if cost.variable_usd_kg is not None:
        offer.variable_usd_kg[kind, leg, tick] = cost.variable_usd_kg


def closure(offer: Offer, closure: Closure) -> None:
    """Nothing leaves or lands."""
    network = offer.network
    airport = network.airport_index[network.airport(closure.airport)]

    leaves_h = np.arange(network.ticks + 1) * network.step_h
    has_left = leaves_h.round(9) < closure.announced_h
    inbound = offer.leg_destination == airport
    offer.allowed[:, offer.leg_origin == airport] &= has_left | _outside(network, closure, leaves_h)
    offer.allowed[:, inbound] &= has_left | _outside(network, closure, leaves_h + offer.hours[:, inbound, None])


def cancellation(offer: Offer, cancelled: Cancellation) -> None:
    """No type leaves on the leg."""
    network = offer.network
    leg = network.leg_index[network.pair(cancelled.origin, cancelled.destination)]
    offer.allowed[:, leg] &= _outside(network, cancelled, np.arange(network.ticks + 1) * network.step_h)


def _outside(network: "Network", span: Closure | Cancellation, hours: np.ndarray) -> np.ndarray:
    since = (hours - span.from_h).round(9)
    if network.repeats:
        since = (since % network.horizon_h).round(9)
    return (since < 0) | (since >= round(span.to_h - span.from_h, 9))


def stay(offer: Offer, stay: Stay) -> None:
    """One more aircraft is parked."""
    network = offer.network
    kind = network.type_index[network.aircraft_type(stay.aircraft_type)]
    airport = network.airport_index[network.airport(stay.airport)]
    ticks = np.array(stay.ticks(network), dtype=np.int64)
    offer.parked[kind, airport, ticks % network.ticks if network.repeats else ticks] += 1


def locked_flight(offer: Offer, locked: LockedFlight) -> None:
    """It must be a flight that the network's own rules allow."""
    network = offer.network
    kind = network.type_index[locked.aircraft_type]
    leg = network.leg_index[locked.origin, locked.destination]
    tick = network.tick_before(locked.departure_h)
    if not offer.hours[kind, leg]:
        fault = f"a {locked.aircraft_type} may not fly that leg"
    elif tick >= network.ticks or (not network.repeats and tick + offer.ticks[kind, leg] > network.ticks):
        fault = f"it does not fit in the horizon of {network.horizon_h:g} h"
    elif not offer.allowed[kind, leg, tick]:
        fault = "the leg has no slot at that hour, or one of its airports is closed"
    elif offer.locked[:, leg, tick].any():
        fault = "another locked flight has that leg and hour"
    else:
        offer.locked[kind, leg, tick] = True
        return
    raise InputError(f"locked_flights: {locked.flight}: {fault}")


def partner_factor(offer: Offer, pair: tuple[str, float]) -> None:
    """Both capacities are multiplied."""
    name, factor = pair
    offer.partner_factor[offer.network.partner_index[name]] = factor


# By the name of the field that lists a rule's records. A network's bind every flight, and a scenario's bind its plan.
RULES: dict[str, Callable[[Offer, Any], None]] = {
    "flight_costs": flight_cost,
    "closures": closure,
    "cancellations": cancellation,
    "stays": stay,
    "locked_flights": locked_flight,
    "partner_factors": partner_factor,
}


@per_network
def rule_records(owner: object) -> RuleRecords:
    """Those of a network or of a scenario. A mapping's records are its pairs."""
    records = []
    for name in RULES:
        listed = getattr(owner, name, None)
        if listed:
            records += [(name, record) for record in (listed.items() if isinstance(listed, Mapping) else listed)]
    return tuple(records)
