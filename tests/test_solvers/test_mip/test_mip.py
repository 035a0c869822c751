import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from pyscipopt import SCIP_STAGE

import solvers.mip
from racs_env import InputError, Plan, Schedule, cases, price, recover_all
from racs_env.support.budget import Budget
from solvers import DeterministicModel, ExtensiveForm, RecoveryModel, Result, Risk
from solvers.mip import check_solver, generic, maximise, scip, standard_form
from solvers.mip.program import Orders
from solvers.mip.worker import run_here
from tests.builders import cents, given_time, out, parcels, shuttle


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
@pytest.mark.long
def test_a_time_limit_keeps_the_start_and_a_valid_bound(solver, place):
    model, value = hard_recovery()
    start = value()
    outcome = given_time(
        lambda s: maximise(model.problem, solver=solver, budget=Budget(s)), 4, until=lambda o: o.solution is not None
    )
    assert not outcome.finished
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


def test_a_solvers_own_process_starts_without_cvxpy():
    code = "import sys; from solvers.mip import highs, scip, worker; sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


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
@pytest.mark.long
def test_valid_plans_satisfy_def_and_have_the_pricers_value(name):
    case = cases.load(name)
    plans = recover_all(case.instance, case.schedule, case.instance.scenarios)
    model = ExtensiveForm(case.instance)
    model.assign(case.schedule, plans)
    assert violation(model) < 1e-6
    assert model.problem.objective.value == cents(Result(case.instance, case.schedule, plans).overall)
    assert model.answer() == (case.schedule, tuple(plans))


@pytest.mark.parametrize("name", cases.WITH_RULES)
def test_a_start_keeps_to_the_rules_and_has_its_risk_adjusted_value(name):
    case = cases.load(name)
    plans = recover_all(case.instance, case.best_schedule, case.instance.scenarios)
    risk = Risk(0.6, 0.4)
    model = ExtensiveForm(case.instance, risk)
    model.assign(case.best_schedule, plans)
    assert violation(model) < 1e-6
    assert model.problem.objective.value == cents(
        Result(case.instance, case.best_schedule, plans, risk=risk).risk_adjusted
    )
    assert model.answer() == (case.best_schedule, tuple(plans))


def test_an_overweight_plan_violates_the_capacity_row():
    instance = shuttle(items=[shuttle().items[0]._replace(id=name) for name in "xy"])
    model = DeterministicModel(instance, replace(instance.scenarios[0], weight_kg=[600, 450]))
    model.assign(Schedule([out(2)]), [Plan([out(2)], {"x": [0], "y": [0]})])
    assert violation(model) == 50


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_highs_works_beside_a_callers_own_pool_and_in_a_forked_child():
    script = """
import os, highspy
from solvers.mip import maximise
from tests.test_solvers.test_mip.test_mip import knapsack

theirs = highspy.Highs()
theirs.silent()
theirs.setOptionValue("threads", 4)
theirs.addVariable(ub=1)
theirs.run()
assert maximise(knapsack()[1], solver="highs").finished
if not (child := os.fork()):
    os._exit(0 if maximise(knapsack()[1], solver="highs").finished else 1)
assert os.waitpid(child, 0)[1] == 0
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[3], timeout=120).returncode == 0


BEST, FRACTIONAL = [0, 1, 1], [0.5, 0.5, 1]


@pytest.mark.parametrize(
    ("solver", "status", "values", "seconds_left", "reported"),
    [
        ("GUROBI", cp.OPTIMAL, BEST, 1, {"solution", "bound", "finished"}),
        ("GUROBI", cp.USER_LIMIT, BEST, 1, {"solution"}),
        ("GUROBI", cp.INFEASIBLE_INACCURATE, None, 1, set()),
        ("GUROBI", cp.settings.INFEASIBLE_OR_UNBOUNDED, None, 1, {"bound", "finished"}),
        ("CBC", cp.OPTIMAL, BEST, 9, {"solution", "bound", "finished"}),
        ("CBC", cp.OPTIMAL, BEST, 1, {"solution"}),
        ("CBC", cp.OPTIMAL, FRACTIONAL, 9, set()),
        ("CBC", cp.OPTIMAL_INACCURATE, BEST, 9, {"solution"}),
        ("CBC", cp.OPTIMAL_INACCURATE, [1, 1, 1], 0, set()),
        ("CBC", cp.INFEASIBLE, None, 1, set()),
    ],
)
def test_a_limit_never_reads_as_a_proof(solver, status, values, seconds_left, reported, monkeypatch):
    """The statuses are those that cvxpy's interfaces give, out of a limit of 10 s."""
    program, clock, news = standard_form(knapsack()[1])[0], [10], {}

    def solve(problem, **_):
        clock[0], problem._status, problem._value = seconds_left, status, 7
        problem.variables()[0].save_value(values and np.array(values, dtype=float))

    monkeypatch.setattr(cp.Problem, "solve", solve)
    generic.run(program, Orders(solver, 0, lambda: clock[0], news.update))
    assert news.keys() == reported


def test_time_may_run_out_while_scip_sets_up_a_restart(monkeypatch):
    instance, schedule = parcels(250, mandatory=["p7"]), Schedule([out(0)])
    model = RecoveryModel(instance, schedule, instance.scenarios[0])
    model.assign(schedule, recover_all(instance, schedule, instance.scenarios[:1]))
    program, stages, news = standard_form(model.problem)[0], set(), {}
    loaded = scip._load(program)
    monkeypatch.setattr(scip, "_load", lambda _: loaded)

    def remaining():
        stages.add(loaded[0].getStage())
        return 0 if SCIP_STAGE.INITSOLVE in stages else 60

    scip.run(program, Orders("SCIP", 0, remaining, news.update))
    assert SCIP_STAGE.INITSOLVE in stages
    assert "solution" in news
