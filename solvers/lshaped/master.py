"""The first-stage problem FS (§3.4.3.1), or FS-sb (§3.5), and its cuts as rows."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from racs_env import Instance
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.core.risk import NEUTRAL, Risk
from solvers.formulation.cvar import RiskAdjusted
from solvers.formulation.fleet import FirstStage
from solvers.formulation.sizebounding import SizeBound
from solvers.formulation.variables import between
from solvers.lshaped.cuts import Cut
from solvers.mip import CVXPY_LOCK, maximise_lazily
from solvers.mip.lazy import LazyRow, Separator


class Master:
    """max θ − FSC(y⁰). Rows speak of y⁰, θ, any θₛ, and the global cuts' ν, in one sequence of columns.

    A solver takes no new variables in mid-run. So, as in A.4, the ν exist from the start, and get their
    constraints when a cut first uses them. Once they run out, `outgrown` asks for a new run with more.
    """

    def __init__(
        self,
        instance: Instance,
        ceiling: float,
        *,
        sizebounding: bool,
        probability: Floats | None = None,
        risk: Risk = NEUTRAL,
    ) -> None:
        """With a `probability` for each, scenarios have their own θₛ, and θ ≤ ρ of those."""
        self.first = FirstStage(instance.network.spacetime)
        self.theta = cp.Variable(1, bounds=[None, ceiling])
        self.constraints = self.first.constraints()
        if sizebounding:
            size = SizeBound(instance, self.first.flown)
            self.constraints += [*size.constraints(), self.theta <= size.value]
        self.by_scenario = cp.Variable(0 if probability is None else len(probability))
        if probability is not None:
            recourse = RiskAdjusted(risk, probability, self.by_scenario)
            self.constraints += [*recourse.constraints(), self.theta <= recourse.value]
        self.flights = len(self.first.arcs)
        self._rows: list[LazyRow] = []
        self._exactly_one: dict[bytes, int] = {}  # by group of flights: the column of its ν₂
        self._spare = 0

    @property
    def outgrown(self) -> bool:
        return 2 * len(self._exactly_one) > self._spare

    def solve(self, separator: Separator, solver: str, budget: Budget) -> bool:
        """One run, with all the cuts so far. Returns whether it finished."""
        self._spare = 8 * len(self._exactly_one) + 2 * self.flights * bool(self._exactly_one)
        with CVXPY_LOCK:
            nu = between(self._spare, 0, 1)
            objective = cp.Maximize(cp.sum(self.theta) - self.first.cost)
            problem = cp.Problem(objective, [*self.constraints, cp.sum(nu) >= 0])  # or cvxpy would leave ν out
        watched = self.first.flown, self.theta, self.by_scenario, nu
        return maximise_lazily(problem, watched, self._rows, separator, solver=solver, budget=budget)

    def add(self, cut: Cut) -> list[LazyRow]:
        """Keep a cut, and return its new rows."""
        rows = [row for group in cut.one_of for row in self._count(group)]
        flights = np.flatnonzero(cut.slope)
        nu = np.array([self._exactly_one[group.tobytes()] for group in cut.one_of], dtype=np.int64)
        nu, times = np.unique(nu, return_counts=True)
        theta = self.flights + (0 if cut.scenario is None else 1 + cut.scenario)
        columns = np.r_[theta, flights, nu]
        values = np.r_[1, -cut.slope[flights], cut.big_m * times]
        rows.append(LazyRow(columns, values, float(cut.constant + cut.big_m * len(cut.one_of))))  # Δ³ = 1 − ν₂
        self._rows += rows
        return rows

    def _count(self, group: Ints) -> Iterator[LazyRow]:
        """Rows that force ν₁ to 1 if any flight of the group is flown, and ν₂ if exactly one is."""
        if group.tobytes() not in self._exactly_one:
            some = self.flights + 1 + self.by_scenario.size + 2 * len(self._exactly_one)
            self._exactly_one[group.tobytes()] = some + 1
            ones = np.ones(len(group))
            for flight in group:
                yield LazyRow(np.array([flight, some]), np.array([1.0, -1.0]), 0)  # GC.1
            yield LazyRow(np.r_[some, group], np.r_[1, -ones], 0)  # GC.2
            yield LazyRow(np.r_[some, some + 1, group], np.r_[2, -1, -ones], 0)  # GC.3
