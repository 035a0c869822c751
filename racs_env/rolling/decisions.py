"""From what a controller returns to a valid standing plan."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from racs_env.problem.plan import Plan
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.annealer import fast_iterations
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.past import Past
from racs_env.rolling.continuations import continuation
from racs_env.rolling.lookahead import Effort, improved, stakes, window
from racs_env.rolling.state import State
from racs_env.rules import price
from racs_env.rules.terms import tariff
from racs_env.support.errors import InputError, InvalidPlanError, UnflyableError

Decision = Plan | Iterable[Flight]

PLANNING_AHEAD = 4  # times `fast`, with which the later flights are about as good as a controller's own


class Taken(NamedTuple):
    plan: Plan  # the new standing plan
    fault: InputError | None  # why the decision had to be repaired


def take(state: State, decision: Decision, loading: Effort = "none", *, looks_ahead: bool = False) -> Taken:
    """A valid plan stands as it is. Flights are loaded with the effort `loading`, and repaired where they must be.

    If it `looks_ahead`, that effort also plans the later flights anew, and so the connections that cargo can count on.
    """
    if isinstance(decision, Plan):
        try:
            return Taken(_accepted(state, decision), None)
        except (InvalidPlanError, UnflyableError) as fault:
            return take(state, decision.flights, loading, looks_ahead=looks_ahead)._replace(fault=fault)
    if isinstance(decision, str | bytes) or not isinstance(decision, Iterable):
        raise InputError(f"a decision must be flights or a Plan, not {type(decision).__name__}")
    grid = state.grid
    flights = Schedule(decision)
    tariff(state.network).of(flights)  # raises if there is no such flight
    arcs = np.unique(grid.arcs_of(flights))
    earlier, now, later = np.split(arcs, np.searchsorted(grid.departure[arcs], [state.tick, state.end]))
    if not len(later):
        later = state.rest.split(grid, state.end)[1].arcs
    rest = _nearest(state, now, later, "none" if looks_ahead else loading)
    if looks_ahead:
        rest = _planned_ahead(state, rest, loading)
    plan = state.past.followed_by(rest).only(state.revealed).plan(state.bookings)
    asked = np.union1d(now, np.setdiff1d(earlier, state.past.flown.arcs))
    return Taken(plan, _fault(grid, asked, rest.split(grid, state.end)[0].arcs))


def _accepted(state: State, plan: Plan) -> Plan:
    """The plan without the cargo that is only assumed. Raises if it is invalid, or changes the past."""
    bookings = state.bookings
    hidden = {item.id for item, revealed in zip(bookings.items, state.revealed, strict=True) if not revealed}
    plan = Plan(plan.flights, {item: path for item, path in plan.cargo.items() if item not in hidden})
    price(bookings, state.schedule, state.known, plan, penalty_usd=0)
    loaded = PlanArrays.of(bookings, plan)
    if not all(map(np.array_equal, Past.of(bookings, loaded, state.tick).flown, state.past.flown)):
        raise InvalidPlanError(f"the plan changes flights or loads that left before {state.now_h:g} h")
    return loaded.plan(bookings)


def _nearest(state: State, asked: Ints, later: Ints, loading: Effort) -> PlanArrays:
    """The `asked` flights of this period, and the `later` ones that can follow, with their loads for expected demand.

    If that strands cargo, the annealer changes the later flights, and as few of this period's as it can.
    """
    scenario = state.belief.mean()
    mandatory = state.belief.chance_mandatory
    arcs = continuation(state.grid, state.past, asked, later, state.end)
    if arcs is not None:
        annealer = ResidualAnnealer(state.past, scenario, mandatory)
        best = improved(state, annealer, annealer.start_with(state.rest.moved_to(arcs)), loading, reroute=False)
        if not annealer.stranded(best).any():
            return annealer.arrays(best)
    annealer = ResidualAnnealer(state.past, scenario, mandatory, asked, state.end)
    starts = [state.rest] if arcs is None else [state.rest.moved_to(arcs), state.rest]
    found = [improved(state, annealer, annealer.start_with(start), "fast") for start in starts]
    return annealer.arrays(max(found, key=lambda solution: solution.value))  # the standing plan strands nothing


def _planned_ahead(state: State, rest: PlanArrays, effort: Effort) -> PlanArrays:
    """With the same flights in this period, and the best later ones and loads that the annealer finds."""
    scenario = state.belief.mean()
    mandatory = stakes(state, scenario, state.belief.chance_mandatory)
    fixed = rest.split(state.grid, state.end)[0].arcs
    annealer = ResidualAnnealer(state.past, scenario, mandatory, fixed, state.end)
    if effort == "fast":
        first, last = window(state)
        effort = PLANNING_AHEAD * fast_iterations(state.network, last - first)
    return annealer.arrays(improved(state, annealer, annealer.start_with(rest), effort))


def _fault(grid: SpaceTime, asked: Ints, flown: Ints) -> UnflyableError | None:
    dropped = np.setdiff1d(asked, flown)
    if len(dropped):
        reasons = (
            "its hour has passed, it is closed, it has no aircraft or slot, "
            "or it strands cargo or misses a stay, a locked flight or an end position"
        )
        return UnflyableError(f"flight {grid.flights[dropped[0]]} cannot be flown: {reasons}")
    added = np.setdiff1d(flown, asked)
    if len(added):
        needs = "cargo under way, a stay, a lock or an end position needs another flight"
        return UnflyableError(f"{needs}, such as {grid.flights[added[0]]}")
    return None
