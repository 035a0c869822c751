"""Any other MIP solver that cvxpy knows. It takes no start, and gives a bound only when it finishes."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from racs_env.problem.spacetime import Floats
from solvers.mip.program import Orders, Program

USUAL_GAP = 1e-4  # at which solvers stop unless told otherwise
TOLERANCE = 1e-4  # looser than any solver's own


def _limits(solver: str, seconds: float, gap: float) -> dict[str, Any]:
    """The solver's own words for a time limit and a gap, where they are known."""
    limits: dict[str, dict[str, Any]] = {
        "CBC": {"maximumSeconds": seconds, "allowableFractionGap": gap},
        "COPT": {"TimeLimit": seconds, "RelGap": gap},
        "CPLEX": {"cplex_params": {"timelimit": seconds, "mip.tolerances.mipgap": gap}},
        "GUROBI": {"TimeLimit": seconds, "MIPGap": gap},
        "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds, "MSK_DPAR_MIO_TOL_REL_GAP": gap}},
        "SCIPY": {"scipy_options": {"time_limit": seconds, "mip_rel_gap": gap}},
    }
    return limits.get(solver, {})


def run(program: Program, orders: Orders) -> None:
    integer = (np.flatnonzero(program.integer),) if program.integer.any() else False
    x = cp.Variable(len(program.gain), integer=integer, bounds=[program.least, program.most])
    equal = program.row_least == program.row_most
    problem = cp.Problem(
        cp.Maximize(program.gain @ x),
        [
            program.rows[equal] @ x == program.row_most[equal],
            program.rows[~equal] @ x <= program.row_most[~equal],
        ],
    )
    seconds = min(orders.remaining(), 1e7)
    limits = _limits(orders.solver, seconds, orders.gap / (1 + orders.gap))  # some divide the gap by the bound
    try:
        with warnings.catch_warnings(action="ignore"):  # that a timed-out answer "may be inaccurate"
            problem.solve(solver=orders.solver, **limits)
    except cp.SolverError:
        if _in_good_time(orders, seconds):  # otherwise this is how cvxpy says that time ran out with no answer
            raise
        return
    solved = x.value is not None and _is_solution(program, x.value)
    if solved:
        orders.report(solution=x.value)
    if not _in_good_time(orders, seconds):
        return
    if problem.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):  # no model of ours is unbounded
        orders.report(bound=-math.inf, finished=True)
    elif problem.status == cp.OPTIMAL and solved:
        slack = abs(problem.value) * (orders.gap if limits else USUAL_GAP)
        orders.report(bound=problem.value + slack + program.offset, finished=True)


def _in_good_time(orders: Orders, seconds: float) -> bool:
    """Whether the time limit surely played no part, so that the status can be believed.

    cvxpy reports Gurobi's limits as `user_limit` or `infeasible_inaccurate`, and CBC's as `optimal_inaccurate`. But
    it takes CBC's status from CyLP, which asks first whether CBC has proved something, and CBC keeps its own clock.
    """
    return orders.remaining() > (seconds / 2 if orders.solver == "CBC" else 0)


def _is_solution(program: Program, x: Floats) -> bool:
    """CBC, when it is stopped before it has a solution, gives that of its last LP."""
    rows = program.rows @ x
    margin = TOLERANCE * (1 + abs(program.rows) @ np.abs(x))
    whole = np.abs(x - x.round())[program.integer] <= TOLERANCE
    return bool(whole.all() and ((program.row_least - margin <= rows) & (rows <= program.row_most + margin)).all())
