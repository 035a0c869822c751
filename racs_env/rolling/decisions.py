"""From what a controller returns to a valid standing plan."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from racs_env.problem.loaded import Loaded
from racs_env.problem.plan import Plan
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.past import Past
from racs_env.recovery.repair import complete
from racs_env.rolling.joining import joined
from racs_env.rolling.replanning import Effort, improved
from racs_env.rolling.state import State
from racs_env.rules import price
from racs_env.rules.terms import tariff
from racs_env.support.errors import InputError, InvalidPlanError, UnflyableError

Decision = Plan | Iterable[Flight]


class Taken(NamedTuple):
    plan: Plan  # the new standing plan
    fault: InputError | None  # why the decision had to be repaired


def take(state: State, decision: Decision, loading: Effort = "none") -> Taken:
    """A valid plan stands as it is. Flights are loaded with the effort `loading`, and repaired where they must be."""
    if isinstance(decision, Plan):
        try:
            return Taken(_accepted(state, decision), None)
        except (InvalidPlanError, UnflyableError) as fault:
            return take(state, decision.flights, loading)._replace(fault=fault)
    if isinstance(decision, str | bytes) or not isinstance(decision, Iterable):
        raise InputError(f"a decision must be flights or a Plan, not {type(decision).__name__}")
    grid = state.network.spacetime
    flights = Schedule(decision)
    for flight in flights:
        tariff(state.network)[flight]  # raises if there is no such flight
    arcs = np.unique(grid.arcs_of(flights))
    leaves = grid.departure[arcs]
    asked = arcs[(state.tick <= leaves) & (leaves < state.end)]
    later = arcs[leaves >= state.end]
    rest = _nearest(state, asked, later if len(later) else state.rest.split(grid, state.end)[1].arcs, loading)
    given = np.union1d(asked, np.setdiff1d(arcs[leaves < state.tick], state.past.flown.arcs))
    plan = state.past.followed_by(rest).only(state.revealed).plan(state.bookings)
    return Taken(plan, _fault(state, given, rest.split(grid, state.end)[0].arcs))


def _accepted(state: State, plan: Plan) -> Plan:
    """Without the cargo that is only assumed."""
    bookings = state.bookings
    hidden = {item.id for item, revealed in zip(bookings.items, state.revealed, strict=True) if not revealed}
    plan = Plan(plan.flights, {item: path for item, path in plan.cargo.items() if item not in hidden})
    price(bookings, state.schedule, state.known, plan, penalty_usd=0)
    loaded = Loaded.of(bookings, plan)
    if not all(map(np.array_equal, Past.of(bookings, loaded, state.tick).flown, state.past.flown)):
        raise InvalidPlanError(f"the plan changes flights or loads that left before {state.now_h:g} h")
    return loaded.plan(bookings)


def _nearest(state: State, asked: Ints, later: Ints, loading: Effort) -> Loaded:
    """The `asked` flights of this period, and the `later` ones that can follow, with their loads for expected demand.

    If that strands cargo, the annealer changes the later flights, and as few of this period's as it can.
    """
    scenario = state.belief.mean()
    mandatory = state.belief.chance_mandatory
    arcs = _flyable(state, asked, later)
    if arcs is not None:
        annealer = ResidualAnnealer(state.past, scenario, mandatory)
        best = improved(state, annealer, annealer.start_with(state.rest.moved_to(arcs)), loading, reroute=False)
        if not annealer.stranded(best).any():
            return annealer.loaded(best)
    annealer = ResidualAnnealer(state.past, scenario, mandatory, asked, state.end)
    starts = [state.rest] if arcs is None else [state.rest.moved_to(arcs), state.rest]
    found = [improved(state, annealer, annealer.start_with(start), "fast") for start in starts]
    return annealer.loaded(max(found, key=lambda solution: solution.value))  # the standing plan strands nothing


def _flyable(state: State, asked: Ints, later: Ints) -> Ints | None:
    """Those of the flights that have an aircraft and a slot, and later ones to the end positions, if there are any."""
    grid = state.network.spacetime
    fleet = state.past.fleet.copy()
    now = joined(grid, fleet, asked, position=False)
    np.maximum(fleet.free, state.end, out=fleet.free)
    after = joined(grid, fleet, later)
    if fleet.meets_ends(grid):
        return np.concatenate([now, after])
    flown = state.past.flown.arcs
    closed = np.flatnonzero(grid.departure < state.end).tolist()
    for kept in (after, after[:0]):
        whole = complete(grid, np.concatenate([flown, now, kept]), closed)
        if whole is not None:
            return whole[len(flown) :]
    return None


def _fault(state: State, asked: Ints, flown: Ints) -> UnflyableError | None:
    flights = state.network.spacetime.flights
    dropped = np.setdiff1d(asked, flown)
    if len(dropped):
        reasons = "its hour has passed, it has no aircraft or slot, or it strands cargo or misses an end position"
        return UnflyableError(f"flight {flights[dropped[0]]} cannot be flown: {reasons}")
    added = np.setdiff1d(flown, asked)
    if len(added):
        return UnflyableError(f"cargo under way or an end position needs another flight, such as {flights[added[0]]}")
    return None
