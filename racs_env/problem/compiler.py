"""The compiler: from a network's records to which flights exist, and what each takes, holds and costs.

Every method reads the outcome, as a `SpaceTime`, and none reads the records. So a rule that forbids or prices flights
is one function here, and its twin in the validator's `racs_env.rules.terms`. `docs/extending.md` has an example.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from racs_env.problem.parts import FlightCost

if TYPE_CHECKING:
    from racs_env.problem.network import Network

RuleRecords = tuple[tuple[str, Any], ...]  # each record of a rule, after that rule's name


class Offer:
    """The flights that a network offers, under its own rules and those of a scenario's `records`.

    - By type and leg: `hours` in the air, `ticks` until the flight ends, and `payload_kg`. Where the type may not fly
      the leg, the ticks are past the horizon, and the others are 0.
    - By type, leg and tick of departure: `allowed`, `fixed_usd` and `variable_usd_kg`. A rule changes these three.
    """

    def __init__(self, network: "Network", records: RuleRecords = ()) -> None:
        self.network = network
        self._assign_types()
        kinds = network.aircraft_types
        departure = np.arange(network.ticks + 1)
        self.allowed = departure + self.ticks[:, :, None] <= network.ticks
        self.fixed_usd = self._hourly([kind.fixed_usd_h for kind in kinds])
        self.variable_usd_kg = self._hourly([kind.variable_usd_kg_h for kind in kinds])
        for i, leg in enumerate(network.legs):
            if leg.departures_h is not None:
                self.allowed[:, i] &= np.isin(departure, [network.tick_before(hour) for hour in leg.departures_h])
        for name, record in rule_records(network) + records:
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


# By the name of the field that lists a rule's records. A network's bind every flight, and a scenario's bind its plan.
RULES: dict[str, Callable[[Offer, Any], None]] = {"flight_costs": flight_cost}


def rule_records(owner: object) -> RuleRecords:
    """Those of a network or of a scenario."""
    return tuple((name, record) for name in RULES for record in getattr(owner, name, None) or ())
