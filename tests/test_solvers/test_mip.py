import os
import signal
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import solvers.mip
from racs_env import InputError, Plan, Schedule, cases, price, recover_all
from racs_env.budget import Budget
from solvers import DeterministicModel, ExtensiveForm, RecoveryModel, Result
from solvers.mip import check_solver, maximise, standard_form
from solvers.mip.worker import run_here
from tests.builders import cents, out, shuttle


@pytest.fixture(params=["here", "apart"])
def place(request, monkeypatch):
    monkeypatch.setattr(solvers.mip, "SMALL_COLUMNS", 10**9 if request.param == "here" else 0)


def knapsack():
    x = cp.Variable(3, boolean=True)
    return x, cp.Problem(cp.Maximize([5, 4, 3] @ x + 100), [[4, 3, 2] @ x <= 5, cp.sum(x) == 2])


def hard_recovery():
    """A model that takes minutes to prove, and a start for it."""
    case = cases.load("d2s30")
    scenario = case.instance.scenarios[0]
    (plan,) = recover_all(case.instance, case.schedule, [scenario])
    model = RecoveryModel(case.instance, case.schedule, scenario)
    model.assign(case.schedule, [plan])
    return model, lambda: price(case.instance, case.schedule, scenario, model.answer()[1][0]).value


@pytest.mark.parametrize("solver", ["scip", "highs", "scipy"])
def test_optimum_and_bound_include_the_offset(solver, place):
    x, problem = knapsack()
    outcome = maximise(problem, solver=solver)
    assert (list(x.value), outcome.bound, outcome.finished) == ([0, 1, 1], cents(107), True)


@pytest.mark.parametrize("solver", ["scip", "highs", "scipy"])
def test_an_empty_row_can_make_a_model_infeasible(solver):
    x, problem = knapsack()
    outcome = maximise(cp.Problem(problem.objective, [*problem.constraints, np.zeros(3) @ x >= 1]), solver=solver)
    assert (outcome.infeasible, outcome.solution) == (True, None)


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_a_time_limit_keeps_the_start_and_a_valid_bound(solver, place):
    model, value = hard_recovery()
    start = value()
    outcome = maximise(model.problem, solver=solver, budget=Budget(4))
    assert not outcome.finished
    assert outcome.solution is not None
    assert start - 0.01 <= value() < outcome.bound - 1, "an unfinished run has a gap"


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])
def test_ctrl_c_keeps_the_incumbent(solver, ctrl_c_works):
    class PressesCtrlC(Budget):
        polls = 0

        @property
        def remaining(self):
            self.polls += 1
            if self.polls == 4:
                os.kill(os.getpid(), signal.SIGINT)
            return super().remaining

    program, _ = standard_form(hard_recovery()[0].problem)
    with (budget := PressesCtrlC(600)).ended_by_ctrl_c():
        outcome = run_here(program, solver, 0, budget)
    assert (budget.interrupted, outcome.finished) == (True, False)
    assert program.gain @ outcome.solution >= program.gain @ program.start - 0.01
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_solver_names():
    assert check_solver("HiGHS") == "HIGHS"
    with pytest.raises(InputError, match="did you mean 'scip'"):
        check_solver("scipp")
    with pytest.raises(InputError, match="unknown MIP solver 'osqp'"):
        check_solver("osqp")
    missing = next(name for name in ("COPT", "XPRESS", "MOSEK") if name not in cp.installed_solvers())
    with pytest.raises(InputError, match=r"not installed; these are: .*scip"):
        check_solver(missing)


def violation(model):
    program, _ = standard_form(model.problem)
    rows, x = program.rows @ program.start, program.start
    return max(np.concatenate([program.row_least - rows, rows - program.row_most, program.least - x, x - program.most]))


@pytest.mark.parametrize("name", [*cases.SMALL, "d2s30"])
def test_valid_plans_satisfy_def_and_have_the_pricers_value(name):
    case = cases.load(name)
    plans = recover_all(case.instance, case.schedule, case.instance.scenarios)
    model = ExtensiveForm(case.instance)
    model.assign(case.schedule, plans)
    assert violation(model) < 1e-6
    assert model.problem.objective.value == cents(Result(case.instance, case.schedule, plans).overall)
    assert model.answer() == (case.schedule, tuple(plans))


def test_an_overweight_plan_violates_the_capacity_row():
    instance = shuttle(items=[shuttle().items[0]._replace(id=name) for name in "xy"])
    model = DeterministicModel(instance, replace(instance.scenarios[0], weight_kg=[600, 450]))
    model.assign(Schedule([out(2)]), [Plan([out(2)], {"x": [0], "y": [0]})])
    assert violation(model) == 50
