"""A user's own constraints and costs: what an extension sees of a stage, and what it says of a finished plan.

cvxpy is imported only once there is an extension.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import issparse

from racs_env import Bookings, Flight, InputError, InvalidPlanError, Plan, Scenario, Schedule, loads
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats
from solvers.mip import CVXPY_LOCK, maximise

if TYPE_CHECKING:
    import cvxpy as cp

TOLERANCE = 1e-6  # by which a finished plan may miss a constraint
ATTRIBUTES = {"boolean", "integer", "nonneg", "nonpos", "bounds"}  # that an extension's variable may have


@dataclass
class Stage:
    """The schedule, or one scenario's plan, as cvxpy expressions. An *extension* is a function of a stage.

    It is called for the first stage and for each scenario, and adds to them with `require` and `charge`. It is called
    again with constants, to check and price every answer. So it must do the same whatever the expressions are. It may
    make variables of its own, which belong to that one stage.

    Attributes:
        bookings: The network and items.
        scenario: The demand and the disruptions; None in the first stage.
        flown: By flight of `flights`: 1 if this stage has it, and else 0.
        scheduled: Likewise, of the first stage.
        carried: By item: 1 if it is delivered. All are 0 in the first stage.
        load_kg: By flight: the weight aboard. All are 0 in the first stage.
        load_m3: Likewise, the volume.
    """

    bookings: Bookings
    scenario: Scenario | None
    flown: "cp.Expression"
    scheduled: "cp.Expression"
    carried: "cp.Expression"
    load_kg: "cp.Expression"
    load_m3: "cp.Expression"
    _constraints: list["cp.Constraint"] = field(default_factory=list, init=False, repr=False)
    _costs: list["cp.Expression"] = field(default_factory=list, init=False, repr=False)

    @property
    def flights(self) -> tuple[Flight, ...]:
        """All that the fleet could fly. They are the same in every stage."""
        network = self.bookings.network
        return network.spacetime.flights_of(fleet_arcs(network))

    def count(self, condition: Callable[[Flight], bool]) -> "cp.Expression":
        """How many of this stage's flights meet a condition."""
        return np.array([bool(condition(flight)) for flight in self.flights], dtype=float) @ self.flown

    def require(self, *constraints: "cp.Constraint") -> None:
        """Add constraints, which must be linear, or convex and piecewise linear."""
        from cvxpy.constraints import Equality, Inequality

        for row in constraints:
            if not isinstance(row, Equality | Inequality):
                raise InputError(f"an extension can require a cvxpy ==, <= or >=, not {type(row).__name__}")
            if not (row.is_dcp() and all(side.is_pwl() for side in row.args)):
                raise InputError("an extension's constraint must be linear, or convex and piecewise linear")
            if np.isnan(_numbers(row)).any():
                raise InputError("an extension's constraint has a number that is NaN")
        self._constraints += constraints

    def charge(self, usd: "cp.Expression | float | Sequence[cp.Expression | float]") -> None:
        """Add a cost, which must be linear, or convex and piecewise linear. A vector or a list is summed."""
        import cvxpy as cp

        if isinstance(usd, list | tuple):
            for each in usd:
                self.charge(each)
            return
        cost = cp.sum(usd)
        if not np.isfinite(_numbers(cost)).all():
            raise InputError("an extension's cost has a number that is not finite")
        if not (cost.is_convex() and cost.is_pwl()):
            raise InputError("an extension's cost must be linear, or convex and piecewise linear")
        self._costs.append(cost)


def _numbers(added: Any) -> Floats:
    """The constants of a constraint or a cost. A parameter is refused: all stages would get its last value."""
    if added.parameters():
        raise InputError("an extension cannot use a cvxpy Parameter: give its value instead")
    values = (each.value.data if issparse(each.value) else np.ravel(each.value) for each in added.constants())
    return np.concatenate([np.zeros(0), *values])


Extension = Callable[[Stage], object]


def extension_name(extension: Extension) -> str:
    return getattr(extension, "__name__", type(extension).__name__)


def extend(
    extension: Extension, bookings: Bookings, scenario: Scenario | None, flown: Any, scheduled: Any, *cargo: Any
) -> tuple[list["cp.Constraint"], "cp.Expression"]:
    """The constraints and the cost that it adds to a stage. `cargo` is `carried` and the loads, if it has any."""
    import cvxpy as cp

    no_load = np.zeros(len(fleet_arcs(bookings.network)))
    given = [flown, scheduled, *(cargo or (np.zeros(len(bookings.items)), no_load, no_load))]
    expressions = [each if isinstance(each, cp.Expression) else cp.Constant(each) for each in given]
    stage = Stage(bookings, scenario, *expressions)
    newest = cp.Variable().id
    if extension(stage) is not None:
        raise InputError("an extension must return nothing: it adds to the model with stage.require and stage.charge")
    ours = {variable.id for each in expressions for variable in each.variables()}
    used = {variable.id: variable for each in (*stage._constraints, *stage._costs) for variable in each.variables()}
    for number in used.keys() - ours:
        if number < newest:
            raise InputError("an extension's variable belongs to one stage: make it in the call that uses it")
        others = [name for name, value in used[number].attributes.items() if name not in ATTRIBUTES and value]
        if others:
            raise InputError(f"an extension's variable cannot be {others[0]}: write that as constraints")
    return stage._constraints, sum(stage._costs, cp.Constant(0))


def extra_cost(
    extension: Extension,
    bookings: Bookings,
    schedule: Schedule,
    scenario: Scenario | None = None,
    plan: Plan | None = None,
) -> float:
    """What it charges for a valid schedule, or for a scenario's valid plan. Raises if it forbids that."""
    import cvxpy as cp

    scheduled = flown = _by_flight(bookings, schedule, 1)
    cargo = []
    if scenario is not None and plan is not None:
        flown = _by_flight(bookings, plan, 1)
        aboard = loads(bookings, scenario, plan)
        cargo = [
            np.array([item.id in plan.cargo for item in bookings.items], dtype=float),
            _by_flight(bookings, plan, [load.weight_kg for load in aboard]),
            _by_flight(bookings, plan, [load.volume_m3 for load in aboard]),
        ]
    with CVXPY_LOCK:
        constraints, cost = extend(extension, bookings, scenario, flown, scheduled, *cargo)
        open_rows = [row for row in constraints if row.variables()]
        problem = cp.Problem(cp.Maximize(-cost), open_rows)
        is_met = all(np.all(np.abs(row.residual) <= TOLERANCE) for row in constraints if not row.variables())
    if is_met and problem.variables():
        outcome = maximise(problem)
        is_met = not outcome.infeasible
        if is_met and (outcome.solution is None or not np.isfinite(outcome.bound)):
            raise InputError(f"the cost of the extension {extension_name(extension)} has no least value")
    if not is_met:
        what = "the schedule" if plan is None else "the plan"
        raise InvalidPlanError(f"{what} breaks a constraint of the extension {extension_name(extension)}")
    return float(cost.value)


def _by_flight(bookings: Bookings, owner: Schedule | Plan, amounts: float | list[float]) -> Floats:
    """From amounts by the owner's own flights to amounts by a stage's."""
    network = bookings.network
    by_arc = np.zeros(network.spacetime.arcs)
    by_arc[network.spacetime.arcs_of(owner.flights)] = amounts
    return by_arc[fleet_arcs(network)]
