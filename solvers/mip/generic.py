"""Any other MIP solver that cvxpy knows. It takes no start, and gives a bound only when it finishes."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.mip.program import Orders, Program

USUAL_GAP = 1e-4  # at which solvers stop unless told otherwise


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
    limits = _limits(orders.solver, min(orders.remaining(), 1e7), orders.gap)
    try:
        with warnings.catch_warnings(action="ignore"):  # that a timed-out answer "may be inaccurate"
            problem.solve(solver=orders.solver, **limits)
    except cp.SolverError:
        if orders.remaining() > 0:  # otherwise this is how cvxpy says that time ran out with no answer
            raise
        return
    if x.value is not None:
        orders.report(solution=x.value)
    if problem.status == cp.INFEASIBLE:
        orders.report(bound=-math.inf, finished=True)
    elif problem.status == cp.OPTIMAL and orders.remaining() > 0:
        slack = abs(problem.value) * (orders.gap if limits else USUAL_GAP)
        orders.report(bound=problem.value + slack + program.offset, finished=True)
