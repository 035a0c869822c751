"""DEF in its Dantzig–Wolfe form, restricted to plans that are known: each scenario chooses one of its own.

    max  −c · y⁰ + Σₛ pₛ ( Σ_P profit(P) λˢ_P − φₛ ℓ · yˢ + Σ savingˢ_ba uˢ_ba ),    Σ_P λˢ_P = 1

yˢ is the flights of the chosen plan, and u_ba gives the scheduled crew of flight b to flight a. The cargo is settled
within each plan, so the model is small. It only proposes a schedule: its bound holds for these plans alone, and it
leaves out the rule that a kept flight takes no part in re-timing. With risk, ρ takes the place of the mean.
"""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy.sparse import csc_array

from racs_env import Instance
from racs_env.problem.flows import summing
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Solution
from solvers.core.risk import NEUTRAL, Risk
from solvers.formulation.cvar import RiskAdjusted
from solvers.formulation.fleet import FirstStage, Fleet
from solvers.formulation.variables import between, binary


class PooledForm:
    """Crews may be scheduled for any flight that is in one of the `pools`, by scenario, or in `schedule`."""

    def __init__(
        self, instance: Instance, pools: Sequence[Sequence[Solution]], schedule: Ints, risk: Risk = NEUTRAL
    ) -> None:
        arcs = np.unique(np.concatenate([schedule, *(plan.arcs for pool in pools for plan in pool)]))
        self.first = first = FirstStage(instance.network.spacetime, arcs)
        stages = [_Stage(first, pool, s.late_crew_factor) for pool, s in zip(pools, instance.scenarios, strict=True)]
        recourse = RiskAdjusted(risk, instance.probabilities, cp.hstack([stage.value for stage in stages]))
        constraints = first.constraints() + [row for stage in stages for row in stage.constraints]
        self.problem = cp.Problem(cp.Maximize(recourse.value - first.cost), constraints + recourse.constraints())


class _Stage:
    def __init__(self, first: Fleet, pool: Sequence[Solution], late_crew_factor: float) -> None:
        grid = first.grid
        arcs, rows = np.unique(np.concatenate([plan.arcs for plan in pool]), return_inverse=True)
        starts = np.cumsum([0, *(len(plan.arcs) for plan in pool)])
        flies = csc_array((np.ones(len(rows)), rows, starts), shape=(len(arcs), len(pool)))
        late_usd = late_crew_factor * grid.late_crew_usd[arcs]
        shift = np.abs(grid.departure[first.arcs, None] - grid.departure[arcs])
        if grid.repeats:
            shift = np.minimum(shift, grid.ticks - shift)
        saving = late_usd - grid.retime_usd_tick * shift
        near = (grid.service[first.arcs, None] == grid.service[arcs]) & (shift <= grid.retime_ticks)
        crew, flight = np.nonzero(near & (saving > 0))

        chosen = binary(len(pool))
        used = between(len(crew), 0, 1)  # λ and u
        profit = np.array([plan.operating_profit for plan in pool])
        self.value = (profit - late_usd @ flies) @ chosen + saving[crew, flight] @ used
        self.constraints = [
            cp.sum(chosen) == 1,
            summing(crew, len(first.arcs)) @ used <= first.flown,
            summing(flight, len(arcs)) @ used <= flies @ chosen,
        ]
