"""Instances by name (thesis §4.2)."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from racs_env import checks
from racs_env.bookings import Bookings, Item
from racs_env.errors import InputError, located
from racs_env.generator.catalogue import AIRPORTS, FREIGHTERS, distance_km, flight_hours
from racs_env.generator.demand import PROFILES, WEIGHT_MEAN_KG, ThesisDemand
from racs_env.instance import Instance
from racs_env.network import MOST_AIRCRAFT, Airport, Leg, Network
from racs_env.scenario import Scenario

NAME = re.compile(r"A(\d{1,9})K(\d{1,9})F(\d{1,9})C(\d{1,9})-d(\d{1,9})s(\d{1,9})")
STEP_H, TURNAROUND_H, RETIME_LIMIT_H, RETIME_USD_H = 2, 2, 6, 500
MOST_DAYS, MOST_DRAWS = 366, 50_000_000  # a slip of the keys must not fill the memory

_BOOKINGS, _IN_SAMPLE, _OUT_OF_SAMPLE = range(3)


def is_name(source: object) -> bool:
    return isinstance(source, str) and NAME.fullmatch(source) is not None


class Family:
    """The instances that a name stands for, one for each seed. They share a network.

    `A4K1F2C30-d2s30` has 4 airports, 1 type, 2 aircraft, 30 items a day, 2 days and 30 scenarios.
    """

    def __init__(self, name: str, demand: str = "calibrated") -> None:
        if not (match := NAME.fullmatch(str(name))):
            raise InputError(f"{name!r} is not an instance name such as A4K1F2C30-d2s30")
        airports, types, aircraft, daily_items, self.days, self.scenarios = map(int, match.groups())
        self.name, self.items = name, daily_items * self.days
        self.profile = PROFILES[checks.known(demand, PROFILES, "demand model")]
        with located(name):
            _within(airports, 2, len(AIRPORTS), "A (airports)")
            _within(types, 1, len(FREIGHTERS), "K (aircraft types)")
            _within(aircraft, types, MOST_AIRCRAFT, "F (aircraft)")
            _within(self.days, 1, MOST_DAYS, "d (days)")
            _within(daily_items, 1, MOST_DRAWS // 50 // self.days, "C (items a day)")
            _within(self.scenarios, 1, min(MOST_DRAWS // self.items, 100_000), "s (scenarios)")
        self.network = _network(list(AIRPORTS)[:airports], types, aircraft, self.days)
        self._ids = [f"c{i}" for i in range(self.items)]
        self._codes = np.array([(leg.origin, leg.destination) for leg in self.network.legs], dtype=object)
        self._distance_km = np.array([distance_km(leg.origin, leg.destination) for leg in self.network.legs])

    def book(self, rng: np.random.Generator) -> tuple[Bookings, ThesisDemand]:
        """Random bookings: pair, type and ready day are uniform, and so is the due day from then on."""
        legs = self.network.legs
        uniform = rng.random((4, self.items))
        lane, cargo_type, ready = (uniform[:3] * [[len(legs)], [len(WEIGHT_MEAN_KG)], [self.days]]).astype(int)
        due = ready + 1 + (uniform[3] * (self.days - ready)).astype(int)
        airports = self._codes[lane].T.tolist()
        items = tuple(
            map(Item._make, zip(self._ids, *airports, (24 * ready).tolist(), (24 * due).tolist(), strict=True))
        )
        demand = ThesisDemand(self.profile, cargo_type, self._distance_km[lane], lane, len(legs))
        return checks.unchecked(Bookings, network=self.network, items=items), demand

    def draw(self, seed: int) -> "Draw":
        seed = checks.whole(seed, "seed")
        return Draw(*self.book(_stream(seed, _BOOKINGS)), self.scenarios, seed)


@dataclass(frozen=True)
class Draw:
    """One seed of a family. Bookings, in-sample and out-of-sample demand each have their own stream.

    So s10 is the start of s30, and both face the same out-of-sample demand. Give a policy the `instance`.
    """

    bookings: Bookings
    demand: ThesisDemand
    scenarios: int
    seed: int

    @cached_property
    def instance(self) -> Instance:
        scenarios = self.demand.sample(_stream(self.seed, _IN_SAMPLE), self.scenarios)
        return Instance(self.bookings.network, self.bookings.items, scenarios)

    def outsample(self, count: int = 50) -> tuple[Scenario, ...]:
        return self.demand.sample(_stream(self.seed, _OUT_OF_SAMPLE), checks.whole(count, "outsample", least=1))


def _stream(seed: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose,)))


def _within(value: int, least: int, most: int, name: str) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most:,}, not {value:,}")


def _network(codes: list[str], types: int, aircraft: int, days: int) -> Network:
    """Every pair has a leg. Aircraft take the types in turn, and the airports too, from SCL and MIA on."""
    bases = sorted(codes, key=lambda code: code not in ("SCL", "MIA"))
    fleet = [
        replace(kind, start=Counter(bases[i % len(bases)] for i in range(k, aircraft, types)))
        for k, kind in enumerate(FREIGHTERS[:types])
    ]
    legs = [Leg(*pair, flight_hours(*pair), TURNAROUND_H) for pair in permutations(codes, 2)]
    return Network(24 * days, STEP_H, RETIME_LIMIT_H, RETIME_USD_H, [Airport(code) for code in codes], legs, fleet)
