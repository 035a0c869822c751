"""A planner's revision: a new plan from the last one and updated bookings, and the list of what changed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.capacity import capacity
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.annealer import Solution, warm_up
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.efforts import iterations_for
from racs_env.recovery.past import Past
from racs_env.rolling.contradictions import check_against_past, check_paths
from racs_env.rolling.decisions import continuation
from racs_env.rolling.lookahead import checked_effort
from racs_env.rules import changes, first_stage_cost
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError, NoSolutionError, some

WORTH_CHANGING_USD = 0.01


def revise(
    bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan, now_h: float, effort: str | int = "thorough"
) -> Plan:
    """Keep what has departed, and plan the rest again for updated bookings. What can stay as it was, at no loss, does.

    Args:
        bookings: The network and the updated items, or an `Instance`. Items are known by their ids.
        schedule: The flights whose crews were committed.
        scenario: The updated demand.
        plan: The plan that has been followed so far.
        now_h: Its flights that leave before this hour have departed.
        effort: `none` keeps the flights, and only loads them. Else `fast`, `thorough` or a number of iterations.

    Returns:
        A whole plan, past included, which is valid but not proved optimal. It may leave mandatory cargo.

    Raises:
        InputError: If the bookings contradict what has flown, or an argument is wrong.
        NoSolutionError: If no way is found to deliver the cargo that is under way.
    """
    network = checks.typed(Bookings, bookings, "bookings").network
    bookings.check_scenario(scenario)
    first_stage_cost(network, schedule)
    check_paths(bookings, checks.typed(Plan, plan, "plan"))
    tick = tick_of(network, now_h)
    effort = checked_effort(effort) or 0
    check_against_past(bookings, scenario, plan, tick)

    grid = network.spacetime.under(scenario)
    booked = {item: path for item, path in plan.cargo.items() if item in bookings.item_index}
    old = PlanArrays.of(bookings, replace(plan, cargo=booked)).only(scenario.weight_kg > 0)
    past = Past.of(bookings, old, tick)
    rest = old.split(grid, tick)[1]
    annealer = ResidualAnnealer(past, scenario, bookings.must_carry(scenario))
    crews = grid.sorted_arcs_of(schedule)
    start = annealer.start_with(_warm_start(grid, past, scenario, rest))
    iterations = iterations_for(effort, annealer, len(rest.arcs), grid.ticks - tick)
    budget = Budget()

    def run(reroute: bool) -> Solution:
        return annealer.improve(start, crews, iterations, reroute=reroute, window=(tick, grid.ticks), stop=budget.stop)

    warm_up()
    found = budget.map(run, [False] if effort == "none" else [False, True])
    best = found[-1] if found[-1].value > found[0].value + WORTH_CHANGING_USD else found[0]
    stranded = annealer.stranded(best)
    if stranded.any():
        names = some([bookings.items[i].id for i in stranded.nonzero()[0].tolist()])
        raise NoSolutionError(f"these items have left, and no plan was found that delivers them as now booked: {names}")
    return past.followed_by(_as_before(annealer, annealer.arrays(best), rest)).plan(bookings)


def tick_of(network: Network, now_h: float) -> int:
    """The first tick at which a flight can still leave."""
    tick = network.tick_after(checks.number(now_h, "the present time"))
    if tick >= network.ticks:
        raise InputError(f"at {now_h:g} h, nothing is left to plan: the horizon ends at {network.horizon_h:g} h")
    return tick


def _warm_start(grid: SpaceTime, past: Past, scenario: Scenario, rest: PlanArrays) -> PlanArrays:
    """The `rest` of the old plan, without the flights that are closed and the loads that no longer fit."""
    if not grid.open[rest.arcs].all():
        arcs = continuation(grid, past, rest.arcs[:0], rest.arcs, past.tick)
        if arcs is None:
            raise NoSolutionError("no flights that are still open bring the fleet to its end positions")
        rest = rest.moved_to(arcs)
    overloaded = np.min(_room(past.bookings, scenario, rest), axis=1, keepdims=True) < 0
    return PlanArrays(rest.arcs, rest.aboard & ~overloaded)


def _sizes(bookings: Bookings, scenario: Scenario) -> Floats:
    """By item: weight and volume, as holds measure them."""
    weight, volume = capacity(bookings.network.spacetime)
    return np.column_stack([weight.sizes(scenario.weight_kg), volume.sizes(scenario.volume_m3)])


def _room(bookings: Bookings, scenario: Scenario, plan: PlanArrays) -> Floats:
    """By flight: the weight and the volume that are still free."""
    limits = np.column_stack([gauge.limits[plan.arcs] for gauge in capacity(bookings.network.spacetime)])
    return limits - plan.aboard @ _sizes(bookings, scenario)


def _as_before(annealer: ResidualAnnealer, new: PlanArrays, old: PlanArrays) -> PlanArrays:
    """With items back on their old flights, wherever those still serve, have room, and cost no more."""
    bookings = annealer.bookings
    scenario = annealer.scenario
    grid = annealer.grid
    origin, destination, ready, due = annealer.past.windows
    before = old.moved_to(new.arcs).aboard
    aboard = new.aboard.copy()
    usd_kg = grid.carriage_usd_kg[new.arcs]
    room = _room(bookings, scenario, new)
    sizes = _sizes(bookings, scenario)

    def serves(i: int, arcs: Ints) -> bool:
        ends = grid.origin[arcs[0]] == origin[i] and grid.destination[arcs[-1]] == destination[i]
        return bool(ends and ready[i] <= grid.departure[arcs[0]] and grid.arrival[arcs[-1]] <= due[i])

    whole = old.carried & new.carried & (before.sum(axis=0) == old.aboard.sum(axis=0))
    moved = whole & (before != aboard).any(axis=0) & (usd_kg @ before <= usd_kg @ aboard + 1e-12)
    waiting = [i for i in moved.nonzero()[0].tolist() if serves(i, new.arcs[before[:, i]])]
    while waiting:
        # All at once undoes swaps. Those that would overload a flight stay, and the others are tried again.
        shift = aboard[:, waiting].astype(float) - before[:, waiting]
        over = (room + shift @ sizes[waiting] < 0).any(axis=1)
        if not over.any():
            aboard[:, waiting] = before[:, waiting]
            break
        culprits = [waiting[j] for j in np.flatnonzero(shift[over.argmax()] < 0)]
        waiting.remove(max(culprits, key=lambda i: sizes[i, 0]))
    return PlanArrays(new.arcs, aboard)


class Revision(NamedTuple):
    """One difference between a plan and the next.

    Attributes:
        change: Of a flight: `added`, `cancelled` or `re-timed`. Of an item: `now carried`, `re-routed`, `now left`, or
            `withdrawn` if it is no longer booked or does not show.
        item: Its id; None for a flight.
        before: The flight, or the item's flights, in the earlier plan.
        after: Those in the new one.
    """

    change: str
    item: str | None
    before: tuple[Flight, ...]
    after: tuple[Flight, ...]


def revisions(bookings: Bookings, scenario: Scenario, old: Plan, new: Plan) -> list[Revision]:
    """What changed from one plan to the next: the flights in order of departure, and then the items.

    Args:
        bookings: The network and the updated items, or an `Instance`.
        scenario: The updated demand.
        old: The earlier plan.
        new: What `revise` made of it.

    Returns:
        The differences. An item that stays on a re-timed flight is not one.
    """
    crews = changes(bookings.network, old.flights, new.flights)
    flights = [
        *(Revision("cancelled", None, (flight,), ()) for flight in crews.cancelled),
        *(Revision("re-timed", None, (before,), (after,)) for before, after in crews.retimed),
        *(Revision("added", None, (), (flight,)) for flight in crews.added),
    ]
    flights.sort(key=lambda revision: (revision.before or revision.after)[0].departure_h)
    return [*flights, *_of_cargo(bookings, scenario, old, new, dict(crews.retimed))]


def _of_cargo(
    bookings: Bookings, scenario: Scenario, old: Plan, new: Plan, retimed: dict[Flight, Flight]
) -> Iterator[Revision]:
    for item in {**old.cargo, **new.cargo}:
        before, after = (tuple(plan.flights[f] for f in plan.cargo.get(item, ())) for plan in (old, new))
        if not after:
            shows = item in bookings.item_index and scenario.weight_kg[bookings.item_index[item]] > 0
            yield Revision("now left" if shows else "withdrawn", item, before, after)
        elif after != tuple(retimed.get(flight, flight) for flight in before):
            yield Revision("re-routed" if before else "now carried", item, before, after)
