"""Instances by name (thesis §4.2)."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from racs_env.demand import alerts, hubs, trade
from racs_env.demand.catalogue import AIRPORTS, FREIGHTERS, distance_km, flight_hours, real_km
from racs_env.demand.forecasts import Demand
from racs_env.demand.lognormal import PROFILES, WEIGHT_MEAN_KG, ThesisDemand
from racs_env.demand.regimes import RegimeDemand
from racs_env.demand.series import Series
from racs_env.demand.uncertainty import DemandModel, ModelledDemand
from racs_env.problem.bookings import Bookings, Windows, numbered_bookings
from racs_env.problem.freighters import STEP_H, TURNAROUND_H, Freighter, assumed_network, leg_for, terms_in_range
from racs_env.problem.parts import AircraftType, Leg
from racs_env.problem.spacetime import Ints
from racs_env.support import checks
from racs_env.support.errors import InputError, located
from racs_env.support.limits import MOST_AIRCRAFT, MOST_ITEM_SCENARIOS, MOST_ITEMS, MOST_SCENARIOS, check_loading

NAME = re.compile(r"A(\d{1,9})K(\d{1,9})F(\d{1,9})C(\d{1,9})-d(\d{1,9})s(\d{1,9})")
MOST_DAYS = 366
GRIDS = {"standard": (STEP_H, 0), "coarse": (4, 4)}  # the step, and how long before midnight the horizon ends
DEMAND_MODELS = tuple(dict.fromkeys([*PROFILES, *hubs.VARIANTS]))


def is_name(source: object) -> bool:
    return isinstance(source, str) and NAME.fullmatch(source) is not None


class Family(Series):
    """The instances that a name stands for, one for each seed. They share a network.

    `draw(seed).instance` is one of them, and `draw(seed).outsample(count)` its out-of-sample scenarios.
    `draw(seed).future(count)` is an instance that has those.

    Args:
        name: `A4K1F2C30-d2s30` has 4 airports, 1 type, 2 aircraft, 30 items a day, 2 days and 30 scenarios.
        demand: `calibrated`, `volatile`, `regimes`, `trade`, `disrupted`, `airline` or `printed`; or a `DemandModel`,
            to which `calibrated` demand is what was booked. `trade` has up to six airports, and `airline` has hubs at
            which the fleet begins and ends. Both give the types their real ranges. `airline-rules` adds partner
            flights, curfews, maintenance and disruptions. `airline-repeating` and `airline-rules-repeating` repeat.
        grid: `standard` has a 2 h step. `coarse` has a 4 h step, and ends the horizon and the due times 4 h early. One
            day of `A4K1F2` then has 625 schedules, as the thesis's has.

    Raises:
        InputError: If the name is malformed or too large, or the demand model is unknown.
    """

    def __init__(self, name: str, demand: str | DemandModel = "calibrated", grid: str = "standard") -> None:
        match = NAME.fullmatch(str(name))
        if not match:
            raise InputError(f"{name!r} is not an instance name such as A4K1F2C30-d2s30")
        airports, types, aircraft, daily_items, self.days, self.scenarios = map(int, match.groups())
        self.name = name
        self.items = daily_items * self.days
        self.demand = demand if callable(demand) else checks.known(demand, DEMAND_MODELS, "demand model")
        self._airline = None if callable(demand) else hubs.VARIANTS.get(demand)
        step_h, early_h = GRIDS[checks.known(grid, GRIDS, "grid")]
        with located(name):
            _within(airports, 2, len(AIRPORTS), "A (airports)")
            if self.demand == "trade":
                _within(airports, 2, trade.MOST_AIRPORTS, "with trade demand, A (airports)")
            _within(types, 1, len(FREIGHTERS), "K (aircraft types)")
            _within(aircraft, types, MOST_AIRCRAFT, "F (aircraft)")
            _within(self.days, 1, MOST_DAYS, "d (days)")
            _within(daily_items, 1, MOST_ITEMS // self.days, "C (items a day)")
            _within(self.scenarios, 1, min(MOST_ITEM_SCENARIOS // self.items, MOST_SCENARIOS), "s (scenarios)")
            codes = list(AIRPORTS)[:airports]
            fleet = FREIGHTERS[:types]
            legs = _legs(codes, fleet, with_ranges=self.demand == "trade" or self._airline is not None)
            kinds = (hubs.based_at_hubs if self._airline else _stationed)(fleet, aircraft, codes)
            network = assumed_network(24 * self.days - early_h, step_h, codes, legs, kinds)
            if self.demand == "disrupted":
                network = alerts.under_alert(network)
            self.network = self._airline.applied_to(network) if self._airline else network
            check_loading(self.items, self.network.most_flights)
        self._ends = self._numbered(list(self.network.leg_index))
        self._distance_km = np.array([distance_km(*pair) for pair in self.network.leg_index])

    def book_each(self, rngs: Sequence[np.random.Generator]) -> list[tuple[Bookings, Demand]]:
        """Random bookings: pair, type and ready day are uniform, and so is the due day from then on.

        Args:
            rngs: One for each draw. Many at once take a fraction of the time.
        """
        if self.demand == "trade":
            return self._book_trade(rngs)
        if self._airline:
            return [self._airline.book(self.network, self.items, rng) for rng in rngs]
        uniform = np.array([rng.random((4, self.items)) for rng in rngs]).swapaxes(0, 1)
        lanes = len(self.network.legs)
        choices = np.array([lanes, len(WEIGHT_MEAN_KG), self.days])
        lane, cargo_type, ready = (uniform[:3] * choices[:, None, None]).astype(int, order="C")
        due = ready + 1 + (uniform[3] * (self.days - ready)).astype(int)
        bookings = self._bookings(self._ends, lane, ready, due)
        profile = PROFILES["calibrated" if callable(self.demand) else self.demand]
        steady = [
            ThesisDemand(profile, *own, lanes) for own in zip(cargo_type, self._distance_km[lane], lane, strict=True)
        ]
        return list(zip(bookings, map(self._varied, bookings, steady, rngs), strict=True))

    def _varied(self, bookings: Bookings, steady: ThesisDemand, rng: np.random.Generator) -> Demand:
        if callable(self.demand):
            return ModelledDemand(bookings, steady, self.demand)
        if self.demand == "disrupted":
            return alerts.with_alerts(bookings, steady, rng)
        return RegimeDemand.of(bookings, steady, rng) if self.demand == "regimes" else steady

    def _book_trade(self, rngs: Sequence[np.random.Generator]) -> list[tuple[Bookings, Demand]]:
        """A week of a random month. Lanes come by their traffic, and the origin decides the type and the window."""
        traffic = trade.traffic(tuple(self.network.airport_index))
        drawn = [(rng.integers(12), rng.random(self.items), rng.integers(self.days, size=self.items)) for rng in rngs]
        months, uniform, ready = map(np.array, zip(*drawn, strict=True))
        lane = traffic.booked_lanes(uniform)
        due = ready + trade.WINDOW_DAYS[traffic.cargo_type[lane]]
        bookings = self._bookings(self._numbered(traffic.pairs), lane, ready, due)
        km = np.array([real_km(*pair) for pair in traffic.pairs])
        demands = (trade.TradeDemand.of(traffic, *own, km) for own in zip(months.tolist(), lane, strict=True))
        return list(zip(bookings, demands, strict=True))

    def _numbered(self, pairs: list[tuple[str, str]]) -> Ints:
        """The lanes' origins and destinations, as two rows."""
        return np.array([[self.network.airport_index[pair[end]] for pair in pairs] for end in (0, 1)])

    def _bookings(self, ends: Ints, lane: Ints, ready_day: Ints, due_day: Ints) -> list[Bookings]:
        """The last three arrays are by draw and item."""
        windows = np.empty((4, *lane.shape), dtype=np.int64)
        ticks_a_day = 24 // int(self.network.step_h)
        windows[:2] = ends.take(lane, axis=1)
        windows[2] = ticks_a_day * ready_day
        np.minimum(ticks_a_day * due_day, self.network.ticks, out=windows[3])
        windows.flags.writeable = False
        return [numbered_bookings(self.network, own) for own in map(Windows, *windows)]


def _within(value: int, least: int, most: int, name: str) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most:,}, not {value:,}")


def _legs(codes: Sequence[str], fleet: Sequence[Freighter], *, with_ranges: bool) -> list[Leg]:
    """One for every pair of airports."""
    pairs = permutations(codes, 2)
    if with_ranges:
        return [leg_for(pair, TURNAROUND_H, terms_in_range(real_km(*pair), fleet), fleet) for pair in pairs]
    return [Leg(*pair, flight_hours(*pair), TURNAROUND_H) for pair in pairs]


def _stationed(fleet: Sequence[Freighter], aircraft: int, codes: Sequence[str]) -> list[AircraftType]:
    """Aircraft take the types in turn, and the airports too, from SCL and MIA on."""
    bases = sorted(codes, key=lambda code: code not in ("SCL", "MIA"))
    return [
        replace(freighter.kind, start=Counter(bases[i % len(bases)] for i in range(k, aircraft, len(fleet))))
        for k, freighter in enumerate(fleet)
    ]
