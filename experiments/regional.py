"""A second family, as unlike the thesis's as the rules allow, so that solvers are not judged on one alone."""

import numpy as np

from racs_env.problem.bookings import Item
from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.parts import AircraftType, Airport, FlightCost, Leg
from racs_env.problem.scenario import Scenario
from racs_env.support import checks

CODES = ("HUB", "NOR", "EAS", "SOU", "WES", "ISL")
PAIRS = ((0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (3, 4), (4, 5))
STEP_H = 2


def regional(seed: int, *, hours: int = 36, items: int = 200, scenarios: int = 5) -> Instance:
    """A busy hub: six airports, sparse legs, two types, five aircraft, end positions, slots to the island,
    dear night flights, holding costs, and many small items with tight windows that swing by lane.
    """
    rng = np.random.default_rng(checks.whole(seed, "seed"))
    network = _network(rng, hours)
    grid = network.spacetime
    fastest_h = STEP_H * grid.shortest(grid.leg_ticks.astype(float))
    appeal = np.where((fastest_h > 0) & (fastest_h <= hours), 1 / np.maximum(fastest_h, 1), 0).ravel()
    lane = rng.choice(appeal.size, items, p=appeal / appeal.sum())
    origin, destination = np.divmod(lane, len(CODES))
    travel_h = fastest_h[origin, destination]
    window_h = np.minimum(travel_h + rng.uniform(2, 12, items), hours)
    ready_h = rng.uniform(0, hours - window_h)
    booked = [
        Item(
            f"p{i}",
            CODES[origin[i]],
            CODES[destination[i]],
            round(ready_h[i], 1),
            round(ready_h[i] + window_h[i], 1),
        )
        for i in range(items)
    ]
    booked_kg = rng.lognormal(0, 0.7, items) * 11_000 * hours / items
    usd_kg = travel_h * rng.uniform(0.3, 0.8, items)

    def scenario(probability: float) -> Scenario:
        swing = rng.lognormal(-0.1, 0.45, appeal.size)[lane] * rng.lognormal(0, 0.3, items)
        weight = np.ceil(booked_kg * swing) * (rng.random(items) > 0.15)
        volume = (weight * rng.uniform(0.003, 0.012, items)).round(2)
        factor = round(rng.uniform(0.8, 1.5), 2)
        return Scenario(probability, weight, volume, (weight * usd_kg).round(2), late_crew_factor=factor)

    return Instance(network, booked, [scenario(p) for p in rng.dirichlet(np.full(scenarios, 5.0))])


def _network(rng: np.random.Generator, hours: int) -> Network:
    legs = []
    for a, b in PAIRS:
        flight_h = round(rng.uniform(1.2, 4.5), 1)
        slots = range(0, hours, 2 * STEP_H) if CODES[b] == "ISL" else None
        legs += [Leg(CODES[a], CODES[b], flight_h, 1, slots), Leg(CODES[b], CODES[a], flight_h, 1, slots)]
    fleet = [
        AircraftType("wide", 45_000, 330, 5200, 0.07, 2100, 4300, {"HUB": 2}, {"HUB": 2}),
        AircraftType("narrow", 18_000, 150, 2600, 0.09, 1300, 2700, {"HUB": 1, "EAS": 1, "WES": 1}, {"HUB": 1}),
    ]
    night = [
        FlightCost(leg.origin, leg.destination, hour, kind.name, fixed_usd=kind.fixed_usd_h * leg.flight_h + 6000)
        for leg in legs
        for kind in fleet
        for hour in range(0, hours, STEP_H)
        if hour % 24 < 6
    ]
    airports = [Airport(code, round(rng.uniform(0, 0.01), 4)) for code in CODES]
    return Network(hours, STEP_H, 4, 400, airports, legs, fleet, night)
