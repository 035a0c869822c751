"""The L-shaped loop of §3.8. The master's solver drives it, by asking about each solution that it finds."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from racs_env import Instance, InvalidPlanError, Plan, Schedule, UnflyableError, first_stage_cost
from racs_env.problem.spacetime import Floats
from racs_env.support.budget import Budget
from solvers.core.result import TIE_USD, Result, capped, relative_gap
from solvers.core.settings import Settings
from solvers.core.trace import Trace
from solvers.lshaped.cuts import KINDS, Cut, Cutter, Point
from solvers.lshaped.lagrangian import LagrangianCuts
from solvers.lshaped.master import Master
from solvers.lshaped.subproblems import Recourse
from solvers.lshaped.variants import Variant
from solvers.mip.lazy import Separation


class Loop:
    """`best` is always a validated result, and `bound` is always valid."""

    def __init__(
        self, variant: Variant, start: Result, ceiling: float, settings: Settings, budget: Budget, trace: Trace
    ) -> None:
        self.instance: Instance = start.instance
        self.variant = variant
        self.settings = settings
        self.budget = budget
        self.trace = trace
        self.cutter = Cutter(self.instance, ceiling, settings.risk)
        self.recourse = Recourse(self.instance, settings.solver, budget, settings.risk)
        self.best = start
        self.bound = capped(self.instance, ceiling)
        self.outside_bound = math.inf  # one that the master does not know of
        self.lagrangian: LagrangianCuts | None = None  # if those cuts are to be made at each new schedule too
        self.steered = False  # has the clock decided which cuts there are?
        self.evaluated: set[Schedule] = set()
        self.counts: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._visited = np.zeros((0, len(self.cutter.arcs)), dtype=bool)
        self._visited_q = np.zeros(0)
        self._caps: dict[Schedule, float] = {}  # what the cuts so far hold θ to
        self._run = budget
        self._uncut = -math.inf  # the best solution that this run of the master was allowed to keep

    @property
    def closed(self) -> bool:
        return relative_gap(self.best.risk_adjusted, min(self.bound, self.outside_bound)) <= self.settings.gap

    def run(self, master: Master, first: Schedule | None) -> bool:
        """Solve the master, after visiting the schedule `first`. Returns whether the work was finished."""
        self.master = master
        if first is not None:
            for cut in self.cuts_at(self.cutter.point(first), self.cutter.ceiling, binding=False):
                master.add(cut)
        while not self.closed:
            self._run = self.budget.share(1)
            self._uncut = -math.inf
            finished = master.solve(self, self.settings.solver, self._run)
            if not master.outgrown or self.budget.spent:
                return finished or self.closed
        return True

    def separate(self, values: Floats, binding: bool) -> Separation:
        y = values[: self.master.flights] > 0.5
        theta = float(values[self.master.flights])
        try:
            schedule_usd = first_stage_cost(self.instance.network, self.cutter.schedule(y))
        except UnflyableError:  # SCIP shows some solutions that it has refused already
            assert not binding
            return Separation()
        cuts = (
            []
            if theta - schedule_usd <= self.best.risk_adjusted or self._run.spent
            else self.cuts_at(y, theta, binding)
        )
        rows = [row for cut in cuts for row in self.master.add(cut)]
        if self.master.outgrown:
            self._run.end()
            rows = []
        if binding and not rows:
            self._uncut = max(self._uncut, theta - schedule_usd)
        return Separation(rows, max(self.best.risk_adjusted, self._uncut))

    def on_bound(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = min(self.bound, max(bound, self.best.risk_adjusted, self._uncut))
            self._report()

    def cuts_at(self, y: Point, theta: float, binding: bool) -> list[Cut]:
        """Steps 2 to 8 of §3.8.2 at the solution (ŷ, θ̂). Without the reactive steps they are §3.8.1."""
        schedule = self.cutter.schedule(y)
        cutter = self.cutter
        variant = self.variant
        theta = min(theta, self._caps.get(schedule, math.inf)) - TIE_USD
        began = time.perf_counter()
        known = self.recourse[schedule].bound if schedule in self.recourse else None
        if known is None:
            qt_bound = self._qt_bound(y) if variant.reactive else math.inf
            if qt_bound < theta:
                self._caps[schedule] = qt_bound
                return self.counted(cutter.laporte_louveaux(y, qt_bound, "reactive"), began)
            schedule_usd = first_stage_cost(self.instance.network, schedule)
            self.offer(schedule, self.recourse.evaluate(schedule, self.best.risk_adjusted + schedule_usd))
            self.evaluated.add(schedule)
        if binding and theta <= self.recourse[schedule].bound and not self.recourse[schedule].settled:
            self.offer(schedule, self.recourse.settle(schedule))

        q = self.recourse[schedule].bound
        cuts = []
        if q < theta:
            self._caps[schedule] = q
            cuts += self.counted(variant.optimality(cutter, y, q), began)
        if known is None and self.lagrangian and not self._run.spent:
            began = time.perf_counter()
            cuts += self.counted(self.lagrangian.at(y), began)
        if q < (math.inf if known is None else known):
            self._visited, self._visited_q = np.vstack([self._visited, y]), np.append(self._visited_q, q)
            if variant.spread is not None:
                cuts += self.counted(variant.spread(cutter, y, q), time.perf_counter())
        return cuts

    def _qt_bound(self, y: Point) -> float:
        """QTb(y): the least Q(y′) + T(y′, y) over the visited schedules y′."""
        return float((self._visited_q + self.cutter.transformation_cost(self._visited, y)).min(initial=math.inf))

    def counted(self, made: Iterable[Cut], began: float) -> list[Cut]:
        """Count cuts of one kind, and the time since they `began` to be made."""
        cuts = list(made)
        if cuts:
            self.counts[cuts[0].kind] += len(cuts)
            self.seconds[cuts[0].kind] += time.perf_counter() - began
        return cuts

    def offer(self, schedule: Schedule, plans: Sequence[Plan] | None) -> None:
        """Make it the incumbent, if it is valid and better."""
        if plans is not None:
            with suppress(InvalidPlanError):  # a heuristic may have left mandatory cargo behind
                offered = Result(self.instance, schedule, plans, risk=self.settings.risk)
                self.best = max(self.best, offered, key=lambda result: result.risk_adjusted)
        self._report()

    def _report(self) -> None:
        self.trace.record(self.best.risk_adjusted, min(self.bound, self.outside_bound))
        self.settings.progress(f"{len(self.evaluated):,} schedules, {self.counts.total():,} cuts", 0, 0)
        if self.closed:
            self._run.end()

    def statistics(self) -> dict[str, float]:
        """What the thesis's Tables 4.7 to 4.9 report."""
        figures = {"U": self.cutter.ceiling, "master_bound": self.bound, "schedules": len(self.evaluated)}
        for kind in KINDS:
            figures[f"{kind}_cuts"] = self.counts[kind]
            if self.counts[kind]:
                figures[f"{kind}_seconds_per_cut"] = self.seconds[kind] / self.counts[kind]
        return figures
