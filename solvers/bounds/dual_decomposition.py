"""Dual decomposition (Carøe and Schultz, 1999): a Lagrangian relaxation of the link between the stages.

Scenario s may use only the crews that were scheduled: uˢ ≤ y. With multipliers πˢ ≥ 0 on that, the problem falls apart:

    L(π) = max over schedules y of (Σₛ pₛ πˢ − c) · y  +  Σₛ pₛ Dₛ(πˢ)                      (1)

c is the first-stage cost of each flight's crew. Dₛ is the most that scenario s can earn if it picks its own flights and
pays πˢ for each scheduled crew that it uses. Any π gives an upper bound. Projected subgradient steps with
Nesterov's momentum m lower it:

    m ← β m + (1 − β) (uˢ − y),    πˢ ← πˢ + α · φₛ ℓ · (m + (1 − β) (uˢ − y))               (2)

πˢ is kept between 0 and φₛ ℓ. That is the cost of a late crew, above which no scheduled one would be used.

`rule_prices` adds the stays and the flight numbers.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from racs_env import Bookings, Instance, Scenario
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.bounds.branching import Tree
from solvers.bounds.by_scenario import ByScenario
from solvers.bounds.rule_prices import NumberPrices, StayPrices
from solvers.bounds.subgradient import StepRule
from solvers.bounds.temporal_decomposition import TemporalDecomposition, best_cuts
from solvers.core.journeys import count_cargo_arcs
from solvers.core.risk import NEUTRAL, Risk

MOST_CARGO_ARCS = 10_000_000  # over all scenarios, at about 50 bytes each
CARGO_ARCS_PER_S = 1_000_000  # a slow machine's rate of laying them out, which cannot be interrupted
PAIRS_PER_S = 40_000_000  # of an item and an arc, from which those are picked
MOST_LEAF_BYTES = 1_000_000_000
COST_PER_WORK = 400  # `Tree.cost` that takes about as long as an iteration of the annealer

# At a step size of 1. They were tuned on generated instances.
CREW_STEP = 3.0  # for the crews' multipliers, in units of a late crew
TEMPERATURE = 0.07  # in units of the cost of adding a flight
CREW_TEMPERATURE = 0.03  # likewise

CREW_INERTIA = 0.985  # β
RECOURSE_INERTIA = 0.96  # with a fixed schedule, which often has few rounds
ITERATIONS = 4  # on the cargo's multipliers, for each step of the crews'
ROOT_ROUNDS = (40, 140)
ROOT_DECAY = 0.04
BLOCK_ROUNDS = 80
BLOCK_STEP_SIZE = 0.5  # of the epoch in which the blocks come to agree
RECOURSE_ROUNDS = 20

# While the trees grow.
ROUNDS = 15  # of an epoch
EFFORT = (50, 15)  # iterations on each tree in a round of the first epoch, and how many more in each later one
BRANCHING_STEP_SIZE = 0.3  # it is divided by the age, which grows by 1 an epoch…
STALL = 1e-5  # …and by half as well, if the epoch gains less than this share
LEAST_STEP_SIZE = 0.001


def affordable(instance: Instance, budget: Budget) -> bool:
    """Whether the relaxations fit in memory, and can be laid out in the time that remains. A circle has none."""
    network = instance.network
    if network.repeats:
        return False
    pairs = len(instance.items) * (len(fleet_arcs(network)) + len(network.partner_flights)) * len(instance.scenarios)
    if pairs > PAIRS_PER_S * budget.remaining / 4:
        return False
    room = min(MOST_CARGO_ARCS, CARGO_ARCS_PER_S * budget.remaining / 2)
    grid = network.spacetime
    for scenario in instance.scenarios:
        room -= len(fleet_arcs(network)) * (1 + grid.retime_ticks) + grid.start.sum() * grid.ticks * grid.airports / 5
        if room >= 0:
            room -= count_cargo_arcs(instance, scenario, room)
        if room < 0:
            return False
    return True


class DualDecomposition(ByScenario):
    """Minimises L(π), or bounds the recoveries of a `schedule`.

    Attributes:
        trees: Each bounds one Dₛ from above, with the constant of its stays' prices.
        first_stage: Bounds the first term of (1), as a scenario without cargo.
        proposed: The first stage's last y, as a mean over its soft routes.
        latest: L(π) in the last round.
    """

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        method: str = "dual",
        schedule: Ints | None = None,
        risk: Risk = NEUTRAL,
    ) -> None:
        super().__init__(instance, budget, method, risk)
        grid = self.network.spacetime
        views = [grid.under(scenario) for scenario in self.scenarios]
        self._stays = {s: StayPrices(view) for s, view in enumerate(views) if view.parked.any()}
        self._numbers = NumberPrices(grid) if grid.number_usd else None
        self.proposed = np.zeros(len(self.linking.crew_usd))
        self.latest = math.inf
        self._fixed_usd = [self.linking.fixed_usd(scenario) for scenario in self.scenarios]
        self.trees: list[Tree | TemporalDecomposition] = [Tree(instance, scenario) for scenario in self.scenarios]
        self.first_stage = Tree(Bookings(self.network, []), Scenario(1, *np.zeros((3, 0))))
        self.crew_multipliers = np.tile(self.linking.crew_usd * (method != "lagrangian"), (len(self.trees), 1))
        self._subgradient = np.zeros(self.late_usd.shape)  # u − y
        self._momentum = np.zeros(self.late_usd.shape)  # m
        self._work = 0
        if schedule is not None:
            self._fix(schedule)

    @property
    def scenario_bounds(self) -> Floats:
        """On each Dₛ(πˢ)."""
        bounds = np.array([tree.bound for tree in self.trees])
        bounds[list(self._stays)] += [stays.constant for stays in self._stays.values()]
        return bounds

    def steps(self) -> Iterator[int]:
        for epoch, rounds in enumerate(ROOT_ROUNDS):
            yield from self._cool(rounds, 0.7**epoch, ROOT_DECAY)
        if self._cut_in_time():
            yield from self._cool(BLOCK_ROUNDS, BLOCK_STEP_SIZE, ROOT_DECAY)
        yield from self._branch()

    def recourse_bound(self, schedule: Ints, multipliers: Floats | None = None) -> float:
        """For one schedule's arcs y, the bound Q(y) ≤ ρ over s of πˢ · y + Dₛ(πˢ).

        The steps begin from the `multipliers` π, if they are given. The cargo's multipliers carry over, so
        the trees must not have branched.
        """
        self._fix(schedule)
        if multipliers is not None:
            self.crew_multipliers = multipliers
        self._subgradient[:] = 0
        self._momentum[:] = 0
        for _ in self._cool(RECOURSE_ROUNDS, 1, 2 * ROOT_DECAY):
            if self.budget.spent:
                break
        return self.bound

    def _cut_in_time(self) -> bool:
        """Replace each tree by one for each block, if the horizon is long. The roots are solved faster without."""

        def cut(s: int) -> Tree | TemporalDecomposition:
            tree = self.trees[s]
            cuts = best_cuts(self.instance, self.scenarios[s])
            if not cuts or self.budget.spent or not isinstance(tree, Tree):
                return tree
            return TemporalDecomposition(self.instance, self.scenarios[s], tree, cuts)

        before = self.trees
        self.trees = self.budget.map(cut, range(len(self.trees)))
        return self.trees != before

    def _cool(self, rounds: int, step_size: float, decay: float) -> Iterator[int]:
        for done in range(rounds):
            yield self._round(step_size * decay ** (done / rounds))

    def _branch(self) -> Iterator[int]:
        """A move of π raises the leaves that were put aside, so π moves less and less as they grow in number."""
        age = 2.0
        before = math.inf
        for effort in count(*EFFORT):
            least = math.inf
            for _ in range(ROUNDS):
                yield self._round(BRANCHING_STEP_SIZE / age, effort)
                least = min(least, self.latest)
                if sum(tree.size for tree in self.trees) > MOST_LEAF_BYTES:
                    return
            has_gained = least < before - STALL * (abs(least) + self.flight_usd)
            age = age + 1 if has_gained else 1.5 * age + 1
            before = least
            if BRANCHING_STEP_SIZE / age < LEAST_STEP_SIZE:
                return

    def _round(self, step_size: float, effort: int = 0) -> int:
        """One step (2), with α = `CREW_STEP` × `step_size`. Then both stages answer, which gives the next u − y.

        Returns the work.
        """
        if self._schedule is None and self.latest < math.inf:
            self._reweight(self.scenario_bounds, self.proposed, step_size)
        if self.learns:
            inertia = CREW_INERTIA if self._schedule is None else RECOURSE_INERTIA
            self._momentum = inertia * self._momentum + (1 - inertia) * self._subgradient
            step = CREW_STEP * step_size * (self._momentum + (1 - inertia) * self._subgradient)
            self.crew_multipliers = (self.crew_multipliers + step * self.late_usd).clip(0, self.late_usd)
        linking = self.linking
        stop = self.budget.stop
        rule = StepRule(ITERATIONS, step_size, 1.0, TEMPERATURE * self.flight_usd)
        crew_rule = rule._replace(whole_temperature_usd=CREW_TEMPERATURE * self.flight_usd)

        def crews_used(s: int) -> Floats:
            factor = self.scenarios[s].late_crew_factor
            crew_usd, shares = linking.crew_costs(self.crew_multipliers[s], factor, crew_rule.temperature_usd)
            stays = self._stays.get(s)
            flight_usd = self._fixed_usd[s] + crew_usd + (stays.step(step_size) if stays else 0)
            flown = self.trees[s].descend(flight_usd, rule, stop, effort)
            if stays:
                stays.observe(flown)
            return linking.crews_used(flown, shares)

        used = np.array(self.budget.map(crews_used, range(len(self.trees))))
        schedule = self._schedule
        if schedule is None:  # the first stage buys crews, and sells them to the scenarios
            cost = linking.crew_usd - self.weights @ self.crew_multipliers
            if self._numbers:
                cost += self._numbers.step(self.proposed, step_size)
            self.proposed = schedule = self.first_stage.descend(cost, crew_rule, stop)
        self._subgradient = used - schedule
        self.latest = self._record(self.first_stage.bound, self.scenario_bounds)
        before = self._work
        self._work = sum(tree.cost for tree in self.trees) // COST_PER_WORK
        return self._work - before
