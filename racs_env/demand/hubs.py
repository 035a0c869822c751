"""`airline`: a hub-and-spoke freighter airline, with uneven lanes of many small items. All its figures are assumed.

A lane's share of the items follows a gravity model, times a log-normal factor that is drawn with the bookings:

    share(o, d) ∝ size(o) × size(d) × factor(o, d)

The k-th largest airport has the size 1 / k. Only lanes to or from a hub have cargo, and a few between spokes.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from racs_env.demand.catalogue import real_km
from racs_env.demand.forecasts import Demand
from racs_env.demand.hazards import DisruptedDemand, Hazards
from racs_env.demand.lognormal import PROFILES, WEIGHT_MEAN_KG, ThesisDemand
from racs_env.problem.bookings import Bookings, Windows, numbered_bookings
from racs_env.problem.freighters import Freighter, flight_h
from racs_env.problem.network import Network
from racs_env.problem.operations import Closure, PartnerFlight, Stay
from racs_env.problem.parts import AircraftType

LARGEST = ("MIA", "VCP", "SCL", "BOG", "MEX")  # the hubs, as far as there are so many
AIRPORTS_A_HUB = 6
BETWEEN_SPOKES = 0.1  # the share of such lanes that have cargo
LANE_SIGMA = 1.0  # of a lane's log factor
YIELD_SIGMA = 0.25  # of its log rate
# The thesis's rates are by the km. Here a lane pays them for a part of its length, and for so many km more.
PAID_SHARE = 0.55
HANDLING_KM = 900
READY_EVERY_H = 6
READY_SHARE = 0.85  # of a horizon that ends, in which cargo becomes ready
WINDOWS_H = (36, 48, 72, 96)

BELLY = 8000, 50  # kg and m³
BELLY_USD_KG_KM = 0.0003
TRANSFER_USD_KG = 0.03
CURFEW_H = 4, 10  # of each day
MAINTENANCE_H = 12
ONE_IN = 4  # spokes has a curfew, and aircraft a stay
HAZARDS = Hazards(grounding_chance=0.05, closure_chance=0.04, shrink_chance=0.1)


class Variant(NamedTuple):
    """What the airline has beside its legs and its fleet."""

    has_rules: bool
    repeats: bool

    def applied_to(self, network: Network) -> Network:
        if self.repeats:
            kinds = [replace(kind, end=None) for kind in network.aircraft_types]
            network = replace(network, aircraft_types=kinds, repeats=True)
        return _with_rules(network) if self.has_rules else network

    def book(self, network: Network, items: int, rng: np.random.Generator) -> tuple[Bookings, Demand]:
        """Bookings, and the distribution of their demand."""
        bookings, cargo = _book(network, items, rng)
        return bookings, DisruptedDemand(bookings, cargo, HAZARDS) if self.has_rules else cargo


VARIANTS = {
    "airline": Variant(has_rules=False, repeats=False),
    "airline-rules": Variant(has_rules=True, repeats=False),
    "airline-repeating": Variant(has_rules=False, repeats=True),
    "airline-rules-repeating": Variant(has_rules=True, repeats=True),
}


def by_size(codes: Sequence[str]) -> list[str]:
    """The airports, largest first."""
    return [code for code in LARGEST if code in codes] + [code for code in codes if code not in LARGEST]


def hub_count(codes: Sequence[str]) -> int:
    return min(math.ceil(len(codes) / AIRPORTS_A_HUB), len(LARGEST))


def based_at_hubs(fleet: Sequence[Freighter], aircraft: int, codes: Sequence[str]) -> list[AircraftType]:
    """The first type has twice the others' share of the aircraft. All end where they began."""
    hubs = cycle(by_size(codes)[: hub_count(codes)])
    counts = Counter(islice(cycle([*range(len(fleet)), 0]), aircraft))
    bases = [Counter(islice(hubs, counts[k])) for k in range(len(fleet))]
    return [replace(each.kind, start=start, end=start) for each, start in zip(fleet, bases, strict=True)]


def belly_flights(network: Network) -> list[PartnerFlight]:
    """Each spoke has a daily one to its nearest hub, and one back."""
    codes = by_size(list(network.airport_index))
    hubs = codes[: hub_count(codes)]
    partners = []
    for k, spoke in enumerate(codes[len(hubs) :]):
        km, hub = min((real_km(spoke, hub), hub) for hub in hubs)
        for pair, hour in (((spoke, hub), 5 * k % 12), ((hub, spoke), 5 * k % 12 + 8)):
            for day, day_h in enumerate(range(0, math.ceil(network.horizon_h), 24), start=1):
                hours = day_h + hour, day_h + hour + flight_h(km)
                usd_kg = round(BELLY_USD_KG_KM * (km + HANDLING_KM), 2)
                partners.append(PartnerFlight(f"{'-'.join(pair)}-d{day}", *pair, *hours, *BELLY, usd_kg))
    return partners


def _with_rules(network: Network) -> Network:
    codes = by_size(list(network.airport_index))
    hubs = codes[: hub_count(codes)]
    spokes = codes[len(hubs) :]
    days_h = range(0, math.ceil(network.horizon_h), 24)
    curfews = [Closure(code, day_h + CURFEW_H[0], day_h + CURFEW_H[1]) for code in spokes[::ONE_IN] for day_h in days_h]
    stays = []
    for (name, base, _), day_h in zip(network.fleet[::ONE_IN], cycle(days_h[::-1])):
        stays.append(Stay(name, base, day_h, day_h + MAINTENANCE_H))
    airports = [
        replace(each, transfer_usd_kg=TRANSFER_USD_KG) if each.code in hubs else each for each in network.airports
    ]
    return replace(network, airports=airports, partner_flights=belly_flights(network), closures=curfews, stays=stays)


def _book(network: Network, items: int, rng: np.random.Generator) -> tuple[Bookings, ThesisDemand]:
    codes = list(network.airport_index)
    rank = np.array([by_size(codes).index(code) for code in codes])
    origin, destination = np.nonzero(~np.eye(len(codes), dtype=bool))
    at_hub = np.minimum(rank[origin], rank[destination]) < hub_count(codes)
    served = at_hub | (rng.random(len(origin)) < BETWEEN_SPOKES)
    share = served * rng.lognormal(0, LANE_SIGMA, len(origin)) / ((1 + rank[origin]) * (1 + rank[destination]))
    km = np.array([real_km(codes[a], codes[b]) for a, b in zip(origin, destination, strict=True)])
    paid_km = (PAID_SHARE * km + HANDLING_KM) * rng.lognormal(0, YIELD_SIGMA, len(km))

    lane = rng.choice(len(share), items, p=share / share.sum())
    last_ready_h = network.horizon_h * (1 if network.repeats else READY_SHARE)
    ready_h = READY_EVERY_H * rng.integers(math.ceil(last_ready_h / READY_EVERY_H), size=items)
    due_h = np.minimum(ready_h + rng.choice(WINDOWS_H, items), network.horizon_h + network.repeats * ready_h)
    ticks = np.ceil(ready_h / network.step_h), np.floor(due_h / network.step_h)
    windows = np.array([origin[lane], destination[lane], *ticks], dtype=np.int64)
    if network.repeats:
        windows[2:, windows[2] == network.ticks] -= network.ticks
    windows.flags.writeable = False
    cargo_type = rng.integers(len(WEIGHT_MEAN_KG), size=items)
    demand = ThesisDemand(PROFILES["airline"], cargo_type, paid_km[lane], lane, len(share))
    return numbered_bookings(network, Windows(*windows)), demand
