"""Solve a cvxpy MIP on time, from a start, and keep its incumbent and its bound.

A solver's own process imports this package too. It needs no cvxpy, whose import takes one to several seconds.
"""

import threading
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError
from solvers.mip.lazy import LazyRow, Separator, with_rows
from solvers.mip.program import Outcome, Program
from solvers.mip.worker import NATIVE, run_apart, run_here

if TYPE_CHECKING:
    import cvxpy as cp

__all__ = ["CVXPY_LOCK", "Outcome", "check_solver", "maximise", "maximise_lazily", "row_order", "standard_form"]

CVXPY_LOCK = threading.Lock()  # cvxpy numbers its objects from a global counter
SMALL_COLUMNS = 10_000  # up to here, SCIP and HiGHS stop when they are told to


@cache
def _installed() -> tuple[str, ...]:
    from cvxpy.reductions.solvers.defines import MI_SOLVERS, installed_solvers

    return tuple(name.lower() for name in installed_solvers() if name in MI_SOLVERS)


def check_solver(name: str) -> str:
    """cvxpy's name for a MIP solver that is installed."""
    wanted = str(name).lower()
    if wanted.upper() not in NATIVE:
        from cvxpy.reductions.solvers.defines import MI_SOLVERS

        checks.known(wanted, [solver.lower() for solver in MI_SOLVERS], "MIP solver")
        if wanted not in _installed():
            raise InputError(f"solver {name!r} is not installed; these are: {', '.join(_installed())}")
    return wanted.upper()


def maximise(
    problem: "cp.Problem",
    *,
    solver: str = "scip",
    gap: float = 0,
    budget: Budget | None = None,
    relaxed: bool = False,
    tight: bool = False,
) -> Outcome:
    """Solve `problem`, starting from its variables' values if all have one, and set them to the best found.

    If `relaxed`, no variable needs to be whole. If its LP is `tight`, SCIP goes straight to branching.
    """
    solver = check_solver(solver)
    budget = budget or Budget()
    with CVXPY_LOCK:
        program, first_column = standard_form(problem)
    program = program._replace(integer=program.integer & (not relaxed), tight=tight)
    outcome = _run(program, solver, gap, budget)
    if outcome.solution is not None:
        solution = np.where(program.integer, np.round(outcome.solution), outcome.solution)
        for variable in problem.variables():
            column = first_column.get(variable.id, 0)
            variable.save_value(solution[column : column + variable.size].reshape(variable.shape, order="F"))
    return outcome


def maximise_lazily(
    problem: "cp.Problem",
    watched: Sequence["cp.Variable"],
    rows: Sequence[LazyRow],
    separator: Separator,
    *,
    solver: str,
    budget: Budget,
) -> bool:
    """Solve `problem` with `rows` and those that `separator` finds, over the `watched` variables end to end.

    The separator hears of every solution and bound. SCIP asks it from inside one tree. Other solvers are run
    again for each new set of rows, on matrices that are built once. Returns whether the work was finished.
    """
    solver = check_solver(solver)
    with CVXPY_LOCK:
        program, first_column = standard_form(problem)
    columns = np.concatenate([first_column.get(v.id, 0) + np.arange(v.size) for v in watched])
    program = with_rows(program._replace(start=None, watched=columns), rows)
    if solver == "SCIP":
        return _run(program, solver, 0, budget, separator).finished
    while True:
        outcome = _run(program, solver, 0, budget)
        separator.on_bound(outcome.bound)
        if outcome.solution is None or budget.spent:
            return outcome.finished
        rows = separator.separate(outcome.solution[columns], outcome.finished).rows
        if not rows:
            return outcome.finished
        program = with_rows(program, rows)


def _run(program: Program, solver: str, gap: float, budget: Budget, separator: Separator | None = None) -> Outcome:
    if budget.spent:
        return Outcome()
    run = run_here if solver in NATIVE and len(program.gain) <= SMALL_COLUMNS else run_apart
    return run(program, solver, gap, budget, separator)


def row_order(problem: "cp.Problem") -> list[int]:
    """The constraints' ids, in the order that their rows have in the standard form."""
    from cvxpy.constraints import Equality

    return [row.id for row in sorted(problem.constraints, key=lambda row: not isinstance(row, Equality))]


def standard_form(problem: "cp.Problem") -> tuple[Program, dict[int, int]]:
    """The matrices of a maximisation, and the first column of each variable, by its id."""
    data, _, inverse = problem.get_problem_data("SCIP", canon_backend="SCIPY")
    first_column = data["param_prob"].var_id_to_col
    columns = len(data["c"])
    least = np.full(columns, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
    most = np.full(columns, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
    boolean = list(data["bool_vars_idx"])
    integer = np.zeros(columns, dtype=bool)
    least[boolean] = np.maximum(least[boolean], 0)
    most[boolean] = np.minimum(most[boolean], 1)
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
