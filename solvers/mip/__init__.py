"""Solve a cvxpy MIP on time, from a start, and keep its incumbent and its bound."""

import threading
from functools import cache

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers import defines
from scipy.sparse import csr_array

from racs_env import checks
from racs_env.budget import Budget
from racs_env.errors import InputError
from solvers.mip.program import Outcome, Program
from solvers.mip.worker import NATIVE, run_apart, run_here

__all__ = ["CVXPY_LOCK", "Outcome", "check_solver", "maximise", "standard_form"]

CVXPY_LOCK = threading.Lock()  # cvxpy numbers its objects from a global counter
SMALL_COLUMNS = 10_000  # up to here, SCIP and HiGHS stop when they are told to


@cache
def _installed() -> tuple[str, ...]:
    return tuple(name.lower() for name in cp.installed_solvers() if name in defines.MI_SOLVERS)


def check_solver(name: str) -> str:
    """cvxpy's name for a MIP solver that is installed."""
    wanted = str(name).lower()
    if wanted.upper() not in NATIVE:
        checks.known(wanted, [solver.lower() for solver in defines.MI_SOLVERS], "MIP solver")
        if wanted not in _installed():
            raise InputError(f"solver {name!r} is not installed; these are: {', '.join(_installed())}")
    return wanted.upper()


def maximise(problem: cp.Problem, *, solver: str = "scip", gap: float = 0, budget: Budget | None = None) -> Outcome:
    """Solve `problem`, starting from its variables' values if all have one, and set them to the best found."""
    solver, budget = check_solver(solver), budget or Budget()
    with CVXPY_LOCK:
        program, first_column = standard_form(problem)
    if budget.spent:
        return Outcome()
    run = run_here if solver in NATIVE and len(program.gain) <= SMALL_COLUMNS else run_apart
    outcome = run(program, solver, gap, budget)
    if outcome.solution is not None:
        solution = np.where(program.integer, np.round(outcome.solution), outcome.solution)
        for variable in problem.variables():
            column = first_column.get(variable.id, 0)
            variable.save_value(solution[column : column + variable.size].reshape(variable.shape, order="F"))
    return outcome


def standard_form(problem: cp.Problem) -> tuple[Program, dict[int, int]]:
    """The matrices of a maximisation, and the first column of each variable, by its id."""
    data, _, inverse = problem.get_problem_data(cp.SCIP, canon_backend=cp.SCIPY_CANON_BACKEND)
    first_column = data["param_prob"].var_id_to_col
    columns = len(data["c"])
    least = np.full(columns, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
    most = np.full(columns, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
    boolean, integer = list(data["bool_vars_idx"]), np.zeros(columns, dtype=bool)
    least[boolean], most[boolean] = np.maximum(least[boolean], 0), np.minimum(most[boolean], 1)
    integer[boolean] = integer[list(data["int_vars_idx"])] = True
    row_least = np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf)

    start = None
    variables = [variable for variable in problem.variables() if variable.size]
    if all(variable.value is not None for variable in variables):
        start = np.zeros(columns)
        for variable in variables:
            start[first_column[variable.id] :][: variable.size] = np.ravel(variable.value, order="F")
    offset = -float(inverse[-1]["offset"])
    rows = csr_array(data["A"])
    return Program(-data["c"], offset, rows, row_least, data["b"], least, most, integer, start), first_column
