"""Dual decomposition (Carøe and Schultz, 1999): a Lagrangian relaxation of the link between the stages.

Scenario s may use only the crews that were scheduled: uˢ ≤ y. With multipliers πˢ ≥ 0 on that, the problem falls apart:

    L(π) = max over schedules y of (Σₛ pₛ πˢ − c) · y  +  Σₛ pₛ Dₛ(πˢ)                      (1)

c is the first-stage cost of each flight's crew. Dₛ is the most that scenario s can earn if it picks its own flights and
pays πˢ for each scheduled crew that it uses. Any π gives an upper bound. Projected subgradient steps with
Nesterov's momentum m lower it:

    m ← β m + (1 − β) (uˢ − y),    πˢ ← πˢ + α · φₛ ℓ · (m + (1 − β) (uˢ − y))               (2)

πˢ is kept between 0 and φₛ ℓ. That is the cost of a late crew, above which no scheduled one would be used.

With risk, (1) has a reweighting q in place of p. ρ is the least mean over those, so any q gives a bound. Frank–Wolfe
steps move q towards the scenarios that earn least. `rule_prices` adds the stays and the flight numbers.
"""

import math
from collections.abc import Iterator
from operator import methodcaller

import numpy as np

from racs_env import Bookings, Instance, Scenario
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.bounds.branching import Tree
from solvers.bounds.crew_linking import CrewLinking
from solvers.bounds.relaxation import typical_flight_usd
from solvers.bounds.rule_prices import NumberPrices, StayPrices
from solvers.bounds.subgradient import StepRule
from solvers.bounds.temporal_decomposition import TemporalDecomposition, best_cuts
from solvers.core.journeys import count_cargo_arcs
from solvers.core.risk import NEUTRAL, Risk

MOST_CARGO_ARCS = 10_000_000  # over all scenarios, at about 50 bytes each
CARGO_ARCS_PER_S = 1_000_000  # a slow machine's rate of laying them out, which cannot be interrupted
PAIRS_PER_S = 40_000_000  # of an item and an arc, from which those are picked
MOST_LEAF_BYTES = 1_000_000_000
MOST_SPLITS = 200
COST_PER_WORK = 400  # `Tree.cost` that takes about as long as an iteration of the annealer

# At a step size of 1. They were tuned on generated instances.
STEP = 0.08  # for the cargo's multipliers
CREW_STEP = 3.0  # for the crews', in units of a late crew
TEMPERATURE = 0.07  # in units of the cost of adding a flight
CREW_TEMPERATURE = 0.03  # likewise
RISK_STEP = 0.2  # the share of the way that q moves

CREW_INERTIA = 0.96  # β
ITERATIONS = 4  # on the cargo's multipliers, for each step of the crews'
ROOT_ROUNDS = (40, 140)
ROOT_DECAY = 0.04
BLOCK_ROUNDS = 80
BLOCK_STEP_SIZE = 0.5  # of the epoch in which the blocks come to agree
ROUNDS = 20
LATER_STEP_SIZE = 0.4
DECAY = 0.15  # of a later epoch
LEAF_ITERATIONS = 20
RECOURSE_ROUNDS = 20
SLOW = 0.001  # an epoch that gains less than this share halves the step size…
LEAST_STEP_SIZE = 0.002  # …until it is down to this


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


class DualDecomposition:
    """Minimises L(π). π = 0 gives the `lagrangian` bound, and π = c gives `hindsight`. `dual` moves π from there.

    Attributes:
        probability: p, of the scenarios that can happen.
        weights: q, likewise.
        crew_multipliers: π, by scenario and arc.
        late_usd: φₛ ℓ, likewise.
        trees: Each bounds one Dₛ from above, with the constant of its stays' prices.
        first_stage: Bounds the first term of (1), as a scenario without cargo.
        bound: The least L(π) so far.
        recourse_bounds: If a `schedule` y is given, the least πˢ · y + Dₛ(πˢ) so far, by scenario. Each bounds
            Q(y, s), and `bound` is then ρ of them.
    """

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        method: str = "dual",
        schedule: Ints | None = None,
        risk: Risk = NEUTRAL,
    ) -> None:
        self.risk = risk
        self.instance = instance
        self.network = instance.network
        self.budget = budget
        self.learns = method == "dual"
        self.scenarios = [scenario for scenario in instance.scenarios if scenario.probability]
        self.probability = np.array([scenario.probability for scenario in self.scenarios], dtype=float)
        self.weights = risk.even(self.probability)
        self.linking = CrewLinking(self.network)
        grid = self.network.spacetime
        views = [grid.under(scenario) for scenario in self.scenarios]
        self._stays = {s: StayPrices(view) for s, view in enumerate(views) if view.parked.any()}
        self._numbers = NumberPrices(grid) if grid.number_usd else None
        self._proposed: Floats | None = None  # the first stage's last y
        self._fixed_usd = [self.linking.fixed_usd(scenario) for scenario in self.scenarios]
        self.flight_usd = typical_flight_usd(self.network)
        self.trees: list[Tree | TemporalDecomposition] = [Tree(instance, scenario) for scenario in self.scenarios]
        self.first_stage = Tree(Bookings(self.network, []), Scenario(1, *np.zeros((3, 0))))
        self.late_usd = np.outer([s.late_crew_factor for s in self.scenarios], self.linking.late_crew_usd)
        self._begin(np.tile(self.linking.crew_usd * (method != "lagrangian"), (len(self.trees), 1)))
        self._schedule: Floats | None = None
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
        """Tighten `bound`, and yield the work done now and then. Epochs of steps and of branching alternate."""
        for epoch, rounds in enumerate(ROOT_ROUNDS):
            yield from self._epoch(rounds, 0.7**epoch, ROOT_DECAY)
        if self._cut_in_time():
            yield from self._epoch(BLOCK_ROUNDS, BLOCK_STEP_SIZE, ROOT_DECAY)
        splits = 3
        step_size = LATER_STEP_SIZE
        while step_size > LEAST_STEP_SIZE:
            before = self.bound
            rule = self._step_rule(LEAF_ITERATIONS, step_size, DECAY)
            for _ in range(splits):
                if sum(tree.size for tree in self.trees) > MOST_LEAF_BYTES:
                    break
                self.budget.map(methodcaller("grow", rule, self.budget.stop), self.trees)
                yield self._tally()
            yield from self._epoch(ROUNDS, step_size, DECAY)
            splits = min(3 * splits, MOST_SPLITS)
            step_size *= 1 if before - self.bound > SLOW * (abs(self.bound) + self.flight_usd) else 0.5

    def recourse_bound(self, schedule: Ints, multipliers: Floats | None = None) -> float:
        """For one schedule's arcs y, the bound Q(y) ≤ ρ over s of πˢ · y + Dₛ(πˢ).

        The steps begin from the `multipliers` π, if they are given. The trees carry over.
        """
        self._fix(schedule)
        if multipliers is not None:
            self._begin(multipliers)
        for _ in self._epoch(RECOURSE_ROUNDS, 1, 2 * ROOT_DECAY):
            if self.budget.spent:
                break
        return self.bound

    def release(self, multipliers: Floats) -> None:
        """Go back from a fixed schedule to the whole problem, at these π, and let the trees follow."""
        if self._schedule is not None:
            self._schedule = None
            self._begin(multipliers)
            self._round(LEAST_STEP_SIZE)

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

    def _begin(self, multipliers: Floats) -> None:
        self.crew_multipliers = multipliers
        self.bound = math.inf
        self._subgradient = np.zeros_like(multipliers)
        self._momentum = np.zeros_like(multipliers)  # u − y, and m

    def _fix(self, schedule: Ints) -> None:
        scheduled = np.isin(fleet_arcs(self.network), schedule)
        self._begin(np.where(scheduled, self.late_usd / 2, self.late_usd))
        self._schedule = scheduled.astype(float)
        self.recourse_bounds = np.full(len(self.trees), math.inf)

    def _epoch(self, rounds: int, step_size: float, decay: float) -> Iterator[int]:
        for done in range(rounds):
            self._round(step_size * decay ** (done / rounds))
            yield self._tally()

    def _round(self, step_size: float) -> None:
        """One step (2), with α = `CREW_STEP` × `step_size`. Then both stages answer, which gives the next u − y."""
        if self.risk.weight and self._schedule is None and self._proposed is not None:
            earned = self.scenario_bounds + self.crew_multipliers @ self._proposed
            worst = self.risk.reweighted(self.probability, earned)
            self.weights = self.weights + RISK_STEP * step_size * (worst - self.weights)
        if self.learns:
            self._momentum = CREW_INERTIA * self._momentum + (1 - CREW_INERTIA) * self._subgradient
            step = CREW_STEP * step_size * (self._momentum + (1 - CREW_INERTIA) * self._subgradient)
            self.crew_multipliers = (self.crew_multipliers + step * self.late_usd).clip(0, self.late_usd)
        linking = self.linking
        stop = self.budget.stop
        rule = self._step_rule(ITERATIONS, step_size, 1.0)
        crew_rule = rule._replace(temperature_usd=CREW_TEMPERATURE * step_size * self.flight_usd)

        def crews_used(s: int) -> Floats:
            factor = self.scenarios[s].late_crew_factor
            crew_usd, shares = linking.crew_costs(self.crew_multipliers[s], factor, crew_rule.temperature_usd)
            stays = self._stays.get(s)
            flight_usd = self._fixed_usd[s] + crew_usd
            flown = self.trees[s].descend(flight_usd + stays.step(step_size) if stays else flight_usd, rule, stop)
            if stays:
                stays.observe(flown)
            return linking.crews_used(flown, shares)

        used = np.array(self.budget.map(crews_used, range(len(self.trees))))
        schedule = self._schedule
        if schedule is None:  # the first stage buys crews, and sells them to the scenarios
            cost = linking.crew_usd - self.weights @ self.crew_multipliers
            if self._numbers:
                cost += self._numbers.step(0 * cost if self._proposed is None else self._proposed, step_size)
            self._proposed = schedule = self.first_stage.descend(cost, crew_rule, stop)
        self._subgradient = used - schedule

    def _tally(self) -> int:
        """Take note of (1). Returns the work since the last call."""
        by_scenario = self.scenario_bounds
        if self._schedule is None:
            total = self.first_stage.bound + float(self.weights @ by_scenario)
        else:
            by_scenario += self.crew_multipliers @ self._schedule
            self.recourse_bounds = np.minimum(self.recourse_bounds, by_scenario)
            total = self.risk.adjusted(self.probability, self.recourse_bounds)
        before = self._work
        self._work = sum(tree.cost for tree in self.trees) // COST_PER_WORK
        self.bound = min(self.bound, total)
        return self._work - before

    def _step_rule(self, iterations: int, step_size: float, decay: float) -> StepRule:
        return StepRule(iterations, STEP * step_size, TEMPERATURE * step_size * self.flight_usd, decay)
