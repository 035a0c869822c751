"""Run a model from a heuristic's answer, and come back with one at least as good and what was proved."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cvxpy as cp

from racs_env import (
    Bookings,
    InputError,
    InvalidPlanError,
    Plan,
    Scenario,
    Schedule,
)
from racs_env.problem.reach import fleet_arcs
from racs_env.support.budget import Budget
from solvers.core.journeys import count_cargo_arcs
from solvers.core.result import TIE_USD
from solvers.formulation import Model
from solvers.mip import CVXPY_LOCK, Outcome, maximise

Answer = tuple[Schedule, Sequence[Plan]]

MOST_COLUMNS = 4_000_000  # of flights and cargo; SCIP needs several GB for each million
COLUMNS_PER_S = 100_000  # a slow machine's rate of building a model, which cannot be interrupted
SCENARIOS_PER_S = 50  # the same, for cvxpy's overhead on each block
NO_TIME = "There was no time to build the MIP, so it was not run."


class MipRun(NamedTuple):
    answer: Answer | None
    bound: float  # infinity if nothing was proved; minus infinity if there is no feasible answer
    improved: bool | None  # None unless the MIP ran from a start
    finished: bool
    notes: tuple[str, ...] = ()

    @classmethod
    def skipped(cls, start: Answer | None, why: str | InputError) -> "MipRun":
        """The start as it was. `why` is a note, or the solver's refusal."""
        return cls(start, math.inf, None, False, (why if isinstance(why, str) else f"The MIP was not run: {why}.",))


def columns(bookings: Bookings, scenarios: Sequence[Scenario]) -> int:
    """About how many integer variables a model of these scenarios has. Counting stops past `MOST_COLUMNS`."""
    count = (len(scenarios) + 1) * len(fleet_arcs(bookings.network))
    for scenario in scenarios:
        if count <= MOST_COLUMNS:
            count += count_cargo_arcs(bookings, scenario, MOST_COLUMNS - count)
    return count


def check_size(bookings: Bookings, scenarios: Sequence[Scenario], model: str) -> None:
    if columns(bookings, scenarios) > MOST_COLUMNS:
        raise InputError(
            f"{model} is too large to build: over {MOST_COLUMNS:,} integer variables; use the `search` policy"
        )


def obstacle(bookings: Bookings, scenarios: Sequence[Scenario], budget: Budget) -> str | None:
    """Why a model of these scenarios should not be built, if there is a reason."""
    size = columns(bookings, scenarios)
    if size > MOST_COLUMNS:
        return "The MIP is too large to build, so it was not run."
    if budget.remaining <= size / COLUMNS_PER_S + len(scenarios) / SCENARIOS_PER_S:
        return NO_TIME
    return None


def solve_from_start(
    build: Callable[[], Model],
    bookings: Bookings,
    scenarios: Sequence[Scenario],
    worth: Callable[[Schedule, Sequence[Plan]], float],
    start: Answer | None,
    *,
    solver: str,
    gap: float,
    budget: Budget,
) -> MipRun:
    """Solve the model that `build` makes for these `scenarios`. `worth` is its objective, by the validator."""
    why_not = obstacle(bookings, scenarios, budget)
    if why_not:
        return MipRun.skipped(start, why_not)

    with CVXPY_LOCK:
        model = build()
    try:
        outcome = _maximise_within_holds(model, start, solver, gap, budget)
    except InputError as refusal:
        if start is None:
            raise
        return MipRun.skipped(start, refusal)
    answer = start
    notes = []
    if not outcome.finished:
        notes.append("The MIP was stopped early." if budget.spent else "The MIP solver gave up, or ran out of memory.")
    if outcome.solution is not None:
        found = model.answer()
        try:
            if worth(*found) > (-math.inf if start is None else worth(*start) + TIE_USD):
                answer = found
        except InvalidPlanError as error:
            notes.append(f"The MIP's answer holds only within the solver's tolerances, and was set aside: {error}")
    improved = None if start is None else answer is not start
    return MipRun(answer, outcome.bound, improved, outcome.finished, tuple(notes))


def _maximise_within_holds(model: Model, start: Answer | None, solver: str, gap: float, budget: Budget) -> Outcome:
    """Solve again for as long as the solver's tolerance lets in a load that does not fit."""
    problem = model.problem
    bound = math.inf
    while True:
        if start is not None:
            model.assign(*start)
        outcome = maximise(problem, solver=solver, gap=gap, budget=budget)
        outcome.bound = bound = min(bound, outcome.bound)
        if outcome.solution is None or not outcome.finished:
            return outcome
        with CVXPY_LOCK:
            covers = [row for cargo in model.cargoes for row in cargo.overloads_are_barred()]
            if not covers:
                return outcome
            problem = cp.Problem(problem.objective, [*problem.constraints, *covers])
        for variable in problem.variables():
            variable.value = None  # or else they would be the next start
