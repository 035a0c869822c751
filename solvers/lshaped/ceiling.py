"""U (§3.4.3.3): a bound on the risk-adjusted second-stage value of any schedule."""

import math

import cvxpy as cp

from racs_env import Instance
from racs_env.support.budget import Budget
from solvers.core.risk import NEUTRAL, Risk
from solvers.formulation import ExtensiveForm
from solvers.formulation.warm_start import obstacle
from solvers.mip import CVXPY_LOCK, maximise


def big_m(instance: Instance) -> float:
    """The greatest income that any scenario offers."""
    return max(scenario.total("income_usd") for scenario in instance.scenarios)


def lp_relaxation(instance: Instance, solver: str, budget: Budget, risk: Risk = NEUTRAL) -> float:
    """The second-stage value that DEF's LP relaxation allows; infinity if it is not solved in time."""
    if obstacle(instance, instance.scenarios, budget):
        return math.inf
    with CVXPY_LOCK:
        model = ExtensiveForm(instance, risk)
        problem = cp.Problem(cp.Maximize(model.recourse.value), model.problem.constraints)
    outcome = maximise(problem, solver=solver, budget=budget, relaxed=True)
    return outcome.bound if outcome.finished else math.inf
