"""What a dual decomposition has learnt, for a MIP of the same instance: cuts, and flights fixed by reduced cost.

By (1), a schedule y and its plans earn at most L(π), less the loss of y in the first term, less qₛ times the loss of
each plan against Dₛ(πˢ). So no answer that is as good as the incumbent has a flight that loses more than the gap.
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Mask
from racs_env.support.budget import Budget
from solvers.bounds.dual_decomposition import ITERATIONS, MOST_LEAF_BYTES, TEMPERATURE, DualDecomposition
from solvers.bounds.subgradient import StepRule
from solvers.core.result import TIE_USD

# To split the leaves that keep flights from being fixed, each tree gets so many slices of so many iterations.
SLICES = 15
EFFORT = 2_000
STEP_SIZE = 0.05
MARGIN = 1e-6  # of the bound, against rounding


class Lessons(NamedTuple):
    """Flights are by position in `fleet_arcs`. A row is for each of the `scenarios` that can happen."""

    bound: float  # L(π), which the cuts alone give
    scenarios: list[int]
    constants: Floats  # Q(y, s) ≤ constant + prices · y
    prices: Floats
    never_flown: Mask
    never_scheduled: Mask

    @property
    def share_fixed(self) -> float:
        """Of the flights of both stages."""
        fixed = np.append(self.never_flown, self.never_scheduled)
        return float(fixed.sum() / max(fixed.size, 1))


def lessons_of(dual: DualDecomposition, incumbent: float, budget: Budget) -> Lessons:
    """At its last π. They keep every answer whose risk-adjusted profit is at least `incumbent`."""
    margin = TIE_USD + MARGIN * abs(dual.latest)
    rule = StepRule(ITERATIONS, STEP_SIZE, 1.0, TEMPERATURE * dual.flight_usd)

    def deepen(s: int) -> None:
        tree = dual.trees[s]
        for _ in range(SLICES if dual.weights[s] else 0):
            if not budget.stop[0] and tree.size < MOST_LEAF_BYTES / len(dual.trees):
                tree.deepen((dual.latest - incumbent) / dual.weights[s], rule, budget.stop, EFFORT)

    budget.map(deepen, range(len(dual.trees)))
    bound = dual.first_stage.bound + float(dual.weights @ dual.scenario_bounds)
    gap = bound - incumbent + margin
    losses = np.array([tree.losses() for tree in dual.trees])
    return Lessons(
        bound,
        [s for s, scenario in enumerate(dual.instance.scenarios) if scenario.probability],
        dual.scenario_bounds + margin,
        dual.crew_multipliers,
        dual.weights[:, None] * losses > gap,
        dual.first_stage.losses() > gap,
    )
