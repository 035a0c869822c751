"""Why a MIP came back with no schedule."""

import math

from racs_env import Instance, NoSolutionError, recover_all
from racs_env.recovery.repair import idle_schedule
from racs_env.support.budget import Budget
from solvers.core.settings import Settings
from solvers.formulation.warm_start import MipRun
from solvers.recourse.mandatory import with_mandatory


def no_answer(instance: Instance, run: MipRun, settings: Settings, budget: Budget) -> NoSolutionError:
    """Why a run has no answer. If the model is infeasible, this raises an error that names the cause."""
    if run.bound == -math.inf:
        idle = idle_schedule(instance.network)
        with_mandatory(instance, idle, recover_all(instance, idle, instance.scenarios), settings.solver, budget)
    return NoSolutionError(" ".join(("No schedule was found.", *run.notes)))
