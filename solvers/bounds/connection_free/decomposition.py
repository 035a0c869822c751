"""The dual decomposition (1) over the relaxations (10), with a first stage that may buy any crews.

That first stage earns nothing if Σₛ qₛ πˢ ≤ c, so the scenarios *share* each crew's cost. On an airline, a soft route
takes any one flight very seldom, so a share moves by the relative difference in use, and not by (2):

    πˢ ← πˢ + α τ · (uˢ − y) / (uˢ + y)                                                           (13)

y is the mean of u, or a given schedule. There is no branching.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from racs_env import Instance
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.bounds.by_scenario import ByScenario
from solvers.bounds.connection_free.cargo_prices import CargoPrices
from solvers.bounds.connection_free.fleet_prices import FleetPrices
from solvers.bounds.time_free import least_crew_usd
from solvers.core.risk import NEUTRAL, Risk

EPOCHS = (100, 500)  # rounds in each. A longer one cools more slowly, and ends lower
ITERATIONS = 4  # on each scenario, in a round
HALVED_AFTER = 0.08  # of an epoch. From there the step size falls as the rounds to the power…
FALL = 1.5
TEMPERATURE = 0.04  # τ at a step size of 1, in units of the cost of adding a flight
CREW_STEP = 1.0  # α
LEAST_USE = 1e-4  # of a crew, below which its shares hardly move

LEAST_ROUNDS = 12  # after which it is clearly tighter than the time-free LP
COST_PER_S = 110_000_000  # that a core gets through, in `Size.cost`
COST_PER_WORK = 400  # that takes about as long as an iteration of the annealer
WINDOW_TICKS = 64  # of a mean window, at which a pair costs twice as much
OVERHEAD = 30_000  # the cost of an iteration's calls
MOST_PAIRS = 30_000_000
MOST_BYTES = 1_500_000_000
PAIR_BYTES = 7  # on average, since few pairs make a bid
CELL_BYTES = 40
MULTIPLIER_BYTES = 60


class Size(NamedTuple):
    """Of one scenario's relaxation."""

    pairs: int  # of an item and a carrier
    cells: int  # in the tables of departures and of re-timings
    multipliers: int
    cost: int  # of an iteration

    @classmethod
    def of(cls, instance: Instance) -> "Size":
        grid = instance.network.spacetime
        items = len(instance.items)
        carriers = int(np.isfinite(grid.flyable_ticks).sum()) + len(grid.partner_ids)
        cells = carriers * grid.ticks + grid.arcs * (2 * grid.retime_ticks + 1)
        multipliers = items * grid.airports + grid.arcs + grid.parked.size
        windows = int((instance.windows.due - instance.windows.ready).clip(0).sum())
        cost = carriers * (items + windows // WINDOW_TICKS) + cells + multipliers + OVERHEAD
        return cls(items * carriers, cells, multipliers, cost)

    def threads(self, scenarios: int, jobs: int) -> int:
        """How many scenarios can be worked on at once, which is 0 if even one does not fit in memory."""
        room = MOST_BYTES - MULTIPLIER_BYTES * scenarios * self.multipliers
        fitting = room // (PAIR_BYTES * self.pairs + CELL_BYTES * self.cells + 1)
        return max(min(fitting, scenarios, jobs), 0) if self.pairs <= MOST_PAIRS else 0


def is_worthwhile(instance: Instance, budget: Budget) -> bool:
    """Whether it fits in memory, and has the time to improve on the time-free LP."""
    size = Size.of(instance)
    scenarios = len(instance.scenarios)
    threads = size.threads(scenarios, budget.jobs)
    if not threads:
        return False
    return LEAST_ROUNDS * ITERATIONS * math.ceil(scenarios / threads) * size.cost <= COST_PER_S * budget.remaining


class ConnectionFree(ByScenario):
    """Minimises L(π), or bounds the recoveries of a `schedule`."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        method: str = "dual",
        schedule: Ints | None = None,
        risk: Risk = NEUTRAL,
    ) -> None:
        super().__init__(instance, budget.share(1), method, risk)
        self._size = Size.of(instance)
        self.budget.jobs = self._size.threads(len(instance.scenarios), budget.jobs) or 1
        self._parts: dict[int, tuple[CargoPrices, FleetPrices, Floats]] = {}  # by scenario, made in its first round
        self._crew_usd = least_crew_usd(self.network, fleet_arcs(self.network))
        if schedule is not None:
            self._fix(schedule)
        elif self.learns:
            self.crew_multipliers = self._shared(self.late_usd)
        else:
            self.crew_multipliers = self._shared(np.full(self.late_usd.shape, float(method == "hindsight")))

    def steps(self) -> Iterator[int]:
        work = ITERATIONS * len(self.scenarios) * self._size.cost // COST_PER_WORK
        for rounds in EPOCHS:
            for done in range(rounds):
                self._round(1 / (1 + (done / (HALVED_AFTER * rounds)) ** FALL))
                yield work

    def _round(self, step_size: float) -> None:
        temperature_usd = TEMPERATURE * step_size * self.flight_usd
        answers = self.budget.map(lambda s: self._descend(s, step_size, temperature_usd), range(len(self.scenarios)))
        bounds, used = map(np.array, zip(*answers, strict=True))
        if self._schedule is None and not np.isfinite(bounds).all():  # the time ran out
            return
        self._record(0, bounds)
        schedule = self.weights @ used if self._schedule is None else self._schedule
        step = CREW_STEP * temperature_usd * (used - schedule) / (used + schedule + LEAST_USE)
        moved = (self.crew_multipliers + step).clip(0, self.late_usd)
        if self._schedule is None:
            self._reweight(bounds, schedule, step_size)
            moved = self._shared(moved)
        if self.learns:
            self.crew_multipliers = moved

    def _descend(self, s: int, step_size: float, temperature_usd: float) -> tuple[float, Floats]:
        """A bound on Dₛ(πˢ), and uˢ."""
        if self.budget.stop[0]:
            return math.inf, np.zeros(len(self._crew_usd))
        scenario = self.scenarios[s]
        if s not in self._parts:
            grid = self.network.spacetime.under(scenario)
            self._parts[s] = CargoPrices(self.instance, scenario), FleetPrices(grid), self.linking.fixed_usd(scenario)
        cargo, fleet, fixed_usd = self._parts[s]
        crew_usd, shares = self.linking.crew_costs(self.crew_multipliers[s], scenario.late_crew_factor, temperature_usd)
        flight_usd = fixed_usd + crew_usd
        bids, ranks = cargo.scratch()
        bound = math.inf
        flown: list[Floats] = []
        while len(flown) < ITERATIONS and not self.budget.stop[0]:
            cargo_usd, load_usd = cargo.load(bids, ranks)
            fleet_usd, flights = fleet.route(load_usd - flight_usd, temperature_usd)
            cargo.step(bids, flights, step_size)
            bound = min(bound, cargo_usd + fleet_usd)
            flown.append(flights)
        return bound, self.linking.crews_used(sum(flown, 0 * crew_usd) / ITERATIONS, shares)

    def _shared(self, multipliers: Floats) -> Floats:
        """Scaled so that Σₛ qₛ πˢ = c, or less where a late crew is cheaper."""
        paid = self.weights @ multipliers
        return np.minimum(multipliers * self._crew_usd / np.where(paid > 0, paid, 1), self.late_usd)
