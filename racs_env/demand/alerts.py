"""`disrupted`: the thesis's cargo, in days for which storms or strikes are forecast. All its figures are assumed.

An *alert* says that an airport may close at about some hour. The alerts come with the bookings, so a schedule can keep
clear of them, or leave the slack to wait them out. The mean scenario shows none, and no one scenario shows them all.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from racs_env.demand.hazards import DisruptedDemand, Disruption, Hazards, closed
from racs_env.demand.hubs import belly_flights
from racs_env.demand.lognormal import ThesisDemand
from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.operations import Closure

ALERTS_A_DAY = 0.5  # for each airport
ALERT_CHANCE = 0.6  # that the airport then closes
ALERT_H = 8, 16  # the shortest and the longest such closure
ALERT_SHIFT_H = 4  # by which it may begin earlier or later than was forecast
GROUNDINGS_A_DAY = 0.1  # for each aircraft
SHRINK_CHANCE = 0.25
RATES = 0.7  # times the thesis's, which leaves a thin margin
LATE_CREWS = 3  # times their usual cost, since every airline is short of them


@dataclass(frozen=True, kw_only=True)
class Alerts(Hazards):
    """Hazards, and for each alert its airport and the hour at which the closure is expected."""

    expected: tuple[tuple[str, float], ...]

    def _drawn(self, network: Network, rng: np.random.Generator) -> list[Disruption]:
        drawn = super()._drawn(network, rng)
        for code, hour in self.expected:
            luck = rng.random()
            from_h = max(0, round(hour + rng.uniform(-ALERT_SHIFT_H, ALERT_SHIFT_H)))
            to_h = from_h + round(rng.uniform(*ALERT_H))
            if luck < ALERT_CHANCE:
                drawn.append(partial(closed, Closure(code, from_h, to_h)))
        return drawn


def under_alert(network: Network) -> Network:
    """With belly flights, and dearer late crews."""
    kinds = [replace(kind, late_crew_usd_h=LATE_CREWS * kind.late_crew_usd_h) for kind in network.aircraft_types]
    return replace(network, aircraft_types=kinds, partner_flights=belly_flights(network))


def with_alerts(bookings: Bookings, cargo: ThesisDemand, rng: np.random.Generator) -> DisruptedDemand:
    """The alerts are spread evenly over the horizon, at random airports."""
    network = bookings.network
    days = network.horizon_h / 24
    count = math.ceil(ALERTS_A_DAY * len(network.airports) * days)
    codes = rng.choice(list(network.airport_index), count).tolist()
    hours = (np.arange(count) + rng.random(count)) / count * max(network.horizon_h - ALERT_H[0], 0)
    hazards = Alerts(
        grounding_chance=1 - (1 - GROUNDINGS_A_DAY) ** days,
        shrink_chance=SHRINK_CHANCE,
        expected=tuple(zip(codes, hours.tolist(), strict=True)),
    )
    return DisruptedDemand(bookings, replace(cargo, distance_km=RATES * cargo.distance_km), hazards)
