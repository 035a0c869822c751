"""From the schedule to one scenario's flights: additions, cancellations and re-timings (SS.1, SS.12–13, RT)."""

import cvxpy as cp
import numpy as np

from racs_env import Plan, Schedule, changes
from racs_env.problem.flows import summing
from racs_env.problem.spacetime import Floats, Ints
from solvers.core.retimings import nearby_arcs
from solvers.formulation.fleet import Fleet
from solvers.formulation.variables import between


class Crews:
    """`added` and `cancelled` are the thesis's z₊ and z₋. `retimed` is its r, over the pairs (`old`, `new`).

    `scheduled` is y⁰: variables in DEF, constants in a recovery. Whole y⁰ and y make z whole, and r is
    then a bipartite matching, so none of the three needs to be declared integer.

    RT.1 follows from RT.2 and SS.12. RT.4 is left out: it forbids cancelling one flight and adding two
    near it.
    """

    def __init__(self, scheduled: cp.Variable | Floats, fleet: Fleet, late_crew_factor: float) -> None:
        self.scheduled = scheduled
        self.fleet = fleet
        self.late_crew_factor = late_crew_factor
        count = len(fleet.arcs)
        self.late_crew_usd = late_crew_factor * fleet.grid.late_crew_usd[fleet.arcs]
        movable = np.flatnonzero(scheduled) if isinstance(scheduled, np.ndarray) else np.arange(count)
        self.old, self.new, self.saving_usd = self._worthwhile_retimings(movable)
        self.added = between(count, 0, 1)
        self.cancelled = between(count, 0, 1)
        self.retimed = between(len(self.old), 0, 1)

    def _worthwhile_retimings(self, movable: Ints) -> tuple[Ints, Ints, Floats]:
        """Each flight's vicinity Vᵋ, as far as a re-timing costs less than a late crew, and what it saves."""
        grid = self.fleet.grid
        target, shift = nearby_arcs(grid, self.fleet.arcs[movable])
        saving = self.late_crew_usd[movable, None] - grid.retime_usd_tick * np.abs(shift)
        row, column = np.nonzero((shift != 0) & (saving > 0) & np.isin(target, self.fleet.arcs))
        return movable[row], np.searchsorted(self.fleet.arcs, target[row, column]), saving[row, column]

    def constraints(self) -> list[cp.Constraint]:
        count = len(self.fleet.arcs)
        return [
            self.fleet.flown == self.scheduled + self.added - self.cancelled,  # SS.1
            self.cancelled <= self.scheduled,  # SS.12
            self.added <= 1 - self.scheduled,  # SS.13: a kept flight takes no part in re-timing
            summing(self.old, count) @ self.retimed <= self.cancelled,  # RT.2
            summing(self.new, count) @ self.retimed <= self.added,  # RT.3
        ]

    @property
    def cost(self) -> cp.Expression:
        """Σ sc z₊ + Σ (tv · timegap − sc) r: the thesis's RAC + RC."""
        return self.late_crew_usd @ self.added - self.saving_usd @ self.retimed

    def assign(self, schedule: Schedule, plan: Plan) -> None:
        """Set the variables to the cheapest way from `schedule` to `plan`."""
        fleet = self.fleet
        count = len(self.fleet.arcs)
        difference = fleet.indicator(plan.flights) - fleet.indicator(schedule)
        self.added.value = np.maximum(difference, 0)
        self.cancelled.value = np.maximum(-difference, 0)
        pairs = changes(fleet.grid.network, schedule, plan.flights, self.late_crew_factor).retimed
        matched = fleet.positions(old for old, _ in pairs) * count + fleet.positions(new for _, new in pairs)
        self.retimed.value = 1.0 * np.isin(self.old * count + self.new, matched)
