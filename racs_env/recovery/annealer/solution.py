"""A plan as the annealer holds it."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.plan_arrays import moved
from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.annealer.jit import Bits


class Solution(NamedTuple):
    """`value` includes a large bonus for each mandatory item, so compare it within one scenario only."""

    arcs: Ints
    aboard: Bits  # by word, and by lift of `SpaceTime.lifts_with(arcs)`
    value: float
    recovery_cost: float

    @property
    def operating_profit(self) -> float:
        """The part of the value that does not depend on the schedule."""
        return self.value + self.recovery_cost

    def moved_to(self, arcs: Ints) -> "Solution":
        """A start on other flights, which keeps the cargo of those that are in both. Its value is unknown."""
        return Solution(arcs, np.ascontiguousarray(moved(self.aboard.T, self.arcs, arcs).T), -np.inf, 0.0)

    def loaded_like(self, late: "Solution", grid: SpaceTime, tick: int) -> "Solution":
        """A start on the same flights, with the loads that `late` has from `tick` on."""
        departure = np.concatenate([grid.departure[self.arcs], grid.partners.departure])
        aboard = np.where(departure >= tick, late.moved_to(self.arcs).aboard, self.aboard)
        return Solution(self.arcs, aboard, -np.inf, 0.0)
