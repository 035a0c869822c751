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

import numpy as np

from racs_env.demand.catalogue import real_km
from racs_env.demand.lognormal import PROFILES, WEIGHT_MEAN_KG, ThesisDemand
from racs_env.problem.bookings import Bookings, Windows, numbered_bookings
from racs_env.problem.freighters import Freighter
from racs_env.problem.network import Network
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
WINDOWS_H = (36, 48, 72, 96)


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


def book(network: Network, items: int, rng: np.random.Generator) -> tuple[Bookings, ThesisDemand]:
    """Bookings, and the distribution of their demand."""
    codes = list(network.airport_index)
    rank = np.array([by_size(codes).index(code) for code in codes])
    origin, destination = np.nonzero(~np.eye(len(codes), dtype=bool))
    at_hub = np.minimum(rank[origin], rank[destination]) < hub_count(codes)
    served = at_hub | (rng.random(len(origin)) < BETWEEN_SPOKES)
    share = served * rng.lognormal(0, LANE_SIGMA, len(origin)) / ((1 + rank[origin]) * (1 + rank[destination]))
    km = np.array([real_km(codes[a], codes[b]) for a, b in zip(origin, destination, strict=True)])
    paid_km = (PAID_SHARE * km + HANDLING_KM) * rng.lognormal(0, YIELD_SIGMA, len(km))

    lane = rng.choice(len(share), items, p=share / share.sum())
    ready_h = READY_EVERY_H * rng.integers(math.ceil(0.85 * network.horizon_h / READY_EVERY_H), size=items)
    due_h = np.minimum(ready_h + rng.choice(WINDOWS_H, items), network.horizon_h)
    ticks = np.ceil(ready_h / network.step_h), np.floor(due_h / network.step_h)
    windows = np.array([origin[lane], destination[lane], *ticks], dtype=np.int64)
    windows.flags.writeable = False
    cargo_type = rng.integers(len(WEIGHT_MEAN_KG), size=items)
    demand = ThesisDemand(PROFILES["airline"], cargo_type, paid_km[lane], lane, len(share))
    return numbered_bookings(network, Windows(*windows)), demand
