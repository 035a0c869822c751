"""What each pattern can earn in one scenario. That holds for every schedule, so it is worked out only once."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from racs_env import Bookings, Plan, Scenario
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery import annealer
from racs_env.recovery.annealer.airline import airline
from racs_env.recovery.annealer.manifest import manifest
from solvers.bounds.enumeration.packing import SLACK_USD
from solvers.bounds.enumeration.patterns import Enumeration, enumerate_patterns
from solvers.bounds.enumeration.refinement import BestPattern, Effort, ProfitLimits, refine

GLANCE = Effort(rounds=0, nodes_each=0, nodes=0)  # capacity aside
EFFORTS = Effort(rounds=25, nodes_each=200, nodes=10**6), Effort(rounds=200, nodes_each=10**6, nodes=5 * 10**6)

_NO_FLIGHTS = np.zeros(0, dtype=np.int64)
_NOTHING = BestPattern(-math.inf, -1, -1)


class Finding(NamedTuple):
    """The value of the best plan found, and a bound on any plan's. Mandatory cargo that is left costs a fortune."""

    value: float
    bound: float
    best: BestPattern

    @property
    def proved(self) -> bool:
        return self.bound <= self.value + 2 * SLACK_USD


class PatternBounds:
    """It learns from each question, so only one thread at a time may ask."""

    def __init__(self, enumerated: Enumeration, bookings: Bookings, scenario: Scenario) -> None:
        self.enumeration = enumerated
        self.bookings = bookings
        self.late_crew_factor = float(scenario.late_crew_factor)
        items, numbers, _, _, self._bonus_usd = manifest(bookings, scenario)
        grid = enumerated.grid
        size = np.maximum(items["weight_kg"] / grid.weight_kg.max(), items["volume_m3"] / grid.volume_m3.max())
        order = (-size).argsort(kind="stable")
        self._items, self._numbers = items[order], numbers[order]
        count = len(enumerated.profile)
        self._limits = ProfitLimits(
            np.full(count, np.inf), np.full(count, -np.inf), np.zeros((count, len(items)), "u2")
        )
        self._glanced = False

    def recover(self, schedule: Ints, stop: Ints) -> Finding:
        """Q(y⁰, s), for a schedule's arcs in ascending order."""
        crews_usd = self.late_crew_factor * self.enumeration.late_crews_usd(schedule)
        return self._find(crews_usd, schedule, self.late_crew_factor, stop)

    def best_with(self, crews_usd: Floats, stop: Ints) -> Finding:
        """The best plan if each profile's crews cost this much."""
        return self._find(crews_usd, _NO_FLIGHTS, -1.0, stop)

    def ceilings(self) -> Floats:
        """By profile: the most that it may earn before crews, as far as is known."""
        return np.maximum.reduceat(self._limits.upper, self.enumeration.first_pattern[:-1]) - self._bonus_usd

    def _find(self, by_profile: Floats, schedule: Ints, late_crew_factor: float, stop: Ints) -> Finding:
        patterns = self.enumeration.patterns
        upper = self._limits.upper
        crews_usd = by_profile[self.enumeration.profile]
        tables = airline(self.enumeration.network.spacetime), patterns, self._items, self._limits

        def run(candidates: Ints, factor: float, effort: Effort, best: BestPattern) -> BestPattern:
            return refine(*tables, candidates, crews_usd, patterns.staffed[schedule], factor, effort, best, stop)

        if not self._glanced:
            run(np.arange(len(upper)), -1.0, GLANCE, _NOTHING)
            self._glanced = not stop[0]
        best = run(np.array([np.argmax(self._limits.lower - crews_usd)]), late_crew_factor, GLANCE, _NOTHING)
        for effort in EFFORTS:
            if stop[0]:
                break
            ceiling = upper - crews_usd
            candidates = np.flatnonzero(ceiling > best.value + SLACK_USD)
            best = run(candidates[(-ceiling[candidates]).argsort(kind="stable")], late_crew_factor, effort, best)
        bound = max(best.value, float((upper - crews_usd).max()))
        return Finding(best.value - self._bonus_usd, bound - self._bonus_usd, best)

    def plan(self, finding: Finding) -> Plan:
        """The plan of a finding that has one. Later questions may have improved its load, but not worsened it."""
        _, pattern, flight_set = finding.best
        arcs = self.enumeration.arcs(flight_set)
        index = arcs.searchsorted(self.enumeration.arranged(arcs)).tolist()
        cargo = {
            self.bookings.items[number].id: sorted(index[f] for f in range(len(arcs)) if path >> f & 1)
            for number, path in sorted(zip(self._numbers.tolist(), self._limits.loads[pattern].tolist(), strict=True))
            if path
        }
        return Plan(self.enumeration.grid.flights_of(arcs), cargo)


@cache
def warm_up() -> None:
    """Compile `refine`, or load it from the cache, so that this does not count against a time limit."""
    bookings = annealer.warm_up().bookings
    nothing = np.zeros(0)
    enumerated = enumerate_patterns(bookings, [])
    assert enumerated is not None
    PatternBounds(enumerated, bookings, Scenario(1, nothing, nothing, nothing)).recover(
        _NO_FLIGHTS, annealer.NEVER_STOP
    )
