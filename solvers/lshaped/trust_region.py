"""Local branching (Fischetti and Lodi, 2003; Rei and others, 2009): the master, held near the best schedule so far.

Very many schedules tie in the master, so left alone it jumps about, and its cuts say little of the next proposal.
A held master only proposes. Its value is no bound. The cuts are too loose to tell a flight's hours apart, so the
plans of the visited schedules are also recombined, as a primal heuristic.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from racs_env import Plan, Schedule, SearchRecovery, first_stage_cost
from racs_env.recovery.annealer import fast_iterations
from racs_env.support.budget import Budget
from solvers.formulation.cvar import RiskAdjusted
from solvers.formulation.fleet import FirstStage
from solvers.lshaped.cuts import Cut, Point
from solvers.lshaped.lagrangian import LagrangianCuts
from solvers.lshaped.loop import Loop
from solvers.mip import CVXPY_LOCK, maximise
from solvers.search.candidates import Candidates

RADIUS = 4  # flights that may differ from the centre. Moving a flight counts twice
WIDENING = 8  # after so many proposals that gained nothing, it grows by 2
PATIENCE = 4  # one such proposal in a row for so many possible flights, and the search ends
RECENT = 6  # visits whose cuts stay in the held master, besides the root's and the centre's
LEAST_MEAN = 0.05  # of a flight in the mean schedule, below which rounding would rather leave it out
RECOMBINING = 0.3  # iterations on the schedule after each recovery, in units of `fast`
MASTER_GAP = 0.002
LEAST_MASTER_S = 0.5
HOPELESS = 0.1  # a bound this far below the centre's, in units of the cost of adding a flight, is not worth recovering


class Visit(NamedTuple):
    y: Point
    cuts: Sequence[Cut]
    bound: float  # on its risk-adjusted profit


class TrustRegion:
    def __init__(self, loop: Loop, lagrangian: LagrangianCuts) -> None:
        self.loop = loop
        self.lagrangian = lagrangian
        self.probability = lagrangian.dual.probability
        self.centre: Visit | None = None
        self._visited: list[Point] = []
        self._recent: list[Visit] = []
        self._visit_s = 0.0
        self._pooled: Candidates | None = None

    def begin(self, first: Point | None, budget: Budget) -> None:
        """Visit `first`, or else the schedule that is nearest to the root's mean."""
        if self.loop.closed or budget.spent:
            return
        y = self._rounded(budget) if first is None else first
        if y is not None and not any(np.array_equal(y, visited) for visited in self._visited):
            self._visit(y, budget)

    def run(self, first: Point | None, budget: Budget) -> None:
        """Propose, cut and recover, after `begin`."""
        loop = self.loop
        failures = 0
        self.begin(first, budget)
        while not loop.closed and not budget.spent and failures <= len(loop.cutter.arcs) / PATIENCE:
            centre = self.centre
            radius = RADIUS + 2 * (failures // WIDENING)
            allowed_s = max(LEAST_MASTER_S, self._visit_s) * (1 + failures // WIDENING)
            y = self._unvisited_best()
            if y is None:
                y = self._propose(radius, budget.at_most(allowed_s) if centre else budget)
            if y is None:
                failures += WIDENING
            else:
                self._visit(y, budget)
                failures = failures + 1 if self.centre is centre else 0

    def _rounded(self, budget: Budget) -> Point | None:
        with CVXPY_LOCK:
            first = FirstStage(self.loop.instance.network.spacetime)
            likeness = (self.lagrangian.mean_schedule - LEAST_MEAN) @ first.flown
            problem = cp.Problem(cp.Maximize(likeness), first.constraints())
        outcome = maximise(problem, solver=self.loop.settings.solver, budget=budget, tight=True)
        return None if outcome.solution is None else first.flown.value > 0.5

    def _propose(self, radius: int, budget: Budget) -> Point | None:
        with CVXPY_LOCK:
            first = FirstStage(self.loop.instance.network.spacetime)
            theta = cp.Variable(len(self.probability))
            y = first.flown
            rows = first.constraints()
            held = [*self._recent, *([self.centre] if self.centre else [])]
            for cuts in (self.lagrangian.root, *{id(visit): visit.cuts for visit in held}.values()):
                rows.append(
                    theta <= np.array([cut.constant for cut in cuts]) + np.array([cut.slope for cut in cuts]) @ y
                )
            if self.centre:
                rows += [_distance(y, np.array(self._visited)) >= 1, _distance(y, self.centre.y) <= radius]
            recourse = RiskAdjusted(self.loop.settings.risk, self.probability, theta)
            problem = cp.Problem(cp.Maximize(recourse.value - first.cost), rows + recourse.constraints())
        outcome = maximise(problem, solver=self.loop.settings.solver, gap=MASTER_GAP, budget=budget, tight=True)
        return None if outcome.solution is None or outcome.bound <= self.loop.best.risk_adjusted else y.value > 0.5

    def _visit(self, y: Point, budget: Budget) -> None:
        loop = self.loop
        began = time.perf_counter()
        schedule = self.loop.cutter.schedule(y)
        cuts = loop.counted(self.lagrangian.at(y), began)
        recourse = loop.settings.risk.adjusted(self.probability, [cut.limit(y) for cut in cuts])
        visit = Visit(y, cuts, recourse - first_stage_cost(loop.instance.network, schedule))
        self._visited.append(y)
        self._recent = [*self._recent, visit][-RECENT:]
        loop.evaluated.add(schedule)
        hopeless = self.centre and visit.bound < self.centre.bound - HOPELESS * self.lagrangian.dual.flight_usd
        if not hopeless and visit.bound > loop.best.risk_adjusted and schedule != loop.best.schedule:
            plans = SearchRecovery().recover_all(loop.instance, schedule, loop.instance.scenarios, budget)
            loop.offer(schedule, plans)
            if not budget.spent:
                self._recombine(schedule, plans)
        if self.centre is None or schedule == loop.best.schedule:
            self.centre = visit
        self._visit_s = time.perf_counter() - began

    def _recombine(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        """Pool these plans, and offer the schedule that serves the pooled plans best."""
        instance = self.loop.instance
        budget = self.loop.budget
        grid = instance.network.spacetime
        fast = fast_iterations(instance.network)
        if self._pooled is None:
            rng = np.random.default_rng(self.loop.settings.seed)
            first = grid.sorted_arcs_of(schedule)
            self._pooled = Candidates(instance, self.loop.settings.risk, first, fast, rng, budget)
        pooled = self._pooled
        pooled.adopt(schedule, plans)
        arcs = grid.sorted_arcs_of(self.loop.best.schedule)
        iterations = int(RECOMBINING * fast)
        (best,) = budget.map(lambda seed: pooled.pools.recombine(arcs, iterations, seed, budget.stop), [pooled.seed()])
        pooled.pools.use(best)
        self.loop.offer(*pooled.answer(best))

    def _unvisited_best(self) -> Point | None:
        """The incumbent, if recombining has just found it."""
        y = self.loop.cutter.point(self.loop.best.schedule)
        return y if self._pooled and self.loop.best.schedule not in self.loop.evaluated else None


def _distance(y: cp.Variable, points: Point) -> cp.Expression:
    """How many flights differ between `y` and a point, or each of a stack."""
    return np.where(points, -1, 1) @ y + points.sum(axis=-1)
