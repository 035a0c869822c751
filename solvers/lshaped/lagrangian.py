"""Lagrangian cuts (Zou, Ahmed and Sun, 2019), one for each scenario. At any crew prices π ≥ 0 and for every schedule y,

    Q(y, s) ≤ Dₛ(π) + π · y

Dₛ(π) is the most that scenario s can earn if it buys its scheduled crews at π. `solvers.bounds` bounds it from
above, and `docs/decompositions.md` has the proof.
"""

import math
from collections.abc import Iterator

from racs_env import Instance
from racs_env.problem.reach import fleet_arcs
from racs_env.support.budget import Budget
from solvers.bounds.dual_decomposition import ROOT_ROUNDS, DualDecomposition
from solvers.core.risk import NEUTRAL, Risk
from solvers.lshaped.cuts import Cut, Point


class LagrangianCuts:
    """The *root* prices make the master's optimum least. Cuts at ŷ begin from them, so as to hold near ŷ too."""

    def __init__(self, instance: Instance, budget: Budget, risk: Risk = NEUTRAL) -> None:
        self.dual = DualDecomposition(instance, budget, risk=risk)
        self.arcs = fleet_arcs(instance.network)
        self.root: list[Cut] = []
        self.bound = math.inf  # the master's optimum with the `root` cuts alone, or a little more
        self._prices = self.dual.crew_multipliers
        self._steps = self.dual.steps()

    def improve_root(self, budget: Budget, *, branching: bool) -> Iterator[float]:
        """Lower `bound`, and yield it at each step. Branching makes it tighter, and every later cut slower."""
        self.dual.release(self._prices)
        for done, _ in enumerate(self._steps, start=1):
            if self.dual.bound < self.bound:
                self.root = self._cuts()
                self.bound = self.dual.bound
            self._prices = self.dual.crew_multipliers
            yield self.bound
            if budget.spent or (not branching and done >= sum(ROOT_ROUNDS)):
                return

    def at(self, y: Point) -> list[Cut]:
        """Cuts that are as low as can be at `y`."""
        self.dual.recourse_bound(self.arcs[y], self._prices)
        return self._cuts()

    def _cuts(self) -> list[Cut]:
        pairs = enumerate(zip(self.dual.scenario_bounds.tolist(), self.dual.crew_multipliers, strict=True))
        return [Cut("lagrangian", bound, prices, scenario=s) for s, (bound, prices) in pairs]
