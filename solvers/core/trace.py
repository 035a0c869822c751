"""The record of how a solve's incumbent and bound moved."""

import math

from racs_env.support.budget import Budget
from solvers.core.result import Milestone

GRAIN = 0.01  # a milestone gives way to the next if they are closer than this share of the time so far


class Trace:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._milestones = list[Milestone]()

    def record(self, incumbent: float, bound: float) -> None:
        """`incumbent` must be the price of validated plans. Either is infinite while it is unknown."""
        known = (float(usd) if math.isfinite(usd) else None for usd in (incumbent, max(incumbent, bound)))
        milestones = self._milestones
        now = Milestone(self.budget.elapsed, *known)
        if len(milestones) > 1 and milestones[-1].seconds - milestones[-2].seconds < GRAIN * now.seconds:
            milestones.pop()
        milestones.append(now)

    @property
    def milestones(self) -> tuple[Milestone, ...]:
        return tuple(self._milestones)
