"""Lagrangian cuts (Zou, Ahmed and Sun, 2019), one for each scenario. At any crew prices π ≥ 0 and for every schedule y,

    Q(y, s) ≤ Dₛ(π) + π · y

Dₛ(π) is the most that scenario s can earn if it buys its scheduled crews at π. `solvers.bounds` bounds it from
above, and `docs/decompositions.md` has the proof.
"""

import math
from collections.abc import Iterator

import numpy as np

from racs_env import Instance
from racs_env.problem.reach import fleet_arcs
from racs_env.support.budget import Budget
from solvers.bounds.dual_decomposition import ROOT_ROUNDS, DualDecomposition
from solvers.core.risk import NEUTRAL, Risk
from solvers.lshaped.cuts import Cut, Point

MEMORY = 0.98  # the weight of the earlier rounds in the mean schedule


class LagrangianCuts:
    """The *root* prices make the master's optimum least. Cuts at ŷ begin from them, so as to hold near ŷ too.

    Attributes:
        root: The cuts at those prices, from the scenarios' trees.
        bound: The master's optimum with those cuts alone, or a little more.
        mean_schedule: Of those that the first stage has proposed lately. It solves the master's convex relaxation.
    """

    def __init__(self, instance: Instance, budget: Budget, risk: Risk = NEUTRAL) -> None:
        self.dual = DualDecomposition(instance, budget, risk=risk)
        self.arcs = fleet_arcs(instance.network)
        self.root: list[Cut] = []
        self.bound = math.inf
        self.mean_schedule = np.zeros(len(self.arcs))
        self._steps = self.dual.steps()
        self._unbranched = DualDecomposition(instance, budget, risk=risk)  # with y fixed, few routes compete

    def improve_root(self, budget: Budget, *, branching: bool) -> Iterator[float]:
        """Lower `bound`, and yield it at each step."""
        for done, _ in enumerate(self._steps, start=1):
            if self.dual.bound < self.bound:
                self.root = _cuts(self.dual)
                self.bound = self.dual.bound
            self.mean_schedule = MEMORY * self.mean_schedule + (1 - MEMORY) * self.dual.proposed
            yield self.bound
            if budget.spent or (not branching and done >= sum(ROOT_ROUNDS)):
                return

    def at(self, y: Point) -> list[Cut]:
        """Cuts that are as low as can be at `y`."""
        self._unbranched.recourse_bound(self.arcs[y], self.dual.crew_multipliers)
        return _cuts(self._unbranched)


def _cuts(dual: DualDecomposition) -> list[Cut]:
    pairs = enumerate(zip(dual.scenario_bounds.tolist(), dual.crew_multipliers, strict=True))
    return [Cut("lagrangian", bound, prices, scenario=s) for s, (bound, prices) in pairs]
