"""A planner's new plan, from the last one, the present time and updated bookings."""

from dataclasses import replace

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.capacity import capacity
from racs_env.problem.loaded import Loaded
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import Solution, warm_up
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.efforts import iterations_for
from racs_env.recovery.past import Past
from racs_env.rolling.contradictions import check_against_past, check_paths
from racs_env.rolling.replanning import checked_effort
from racs_env.rules import first_stage_cost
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
    grid = bookings.network.spacetime
    bookings.check_scenario(scenario)
    first_stage_cost(network, schedule)
    check_paths(bookings, checks.typed(Plan, plan, "plan"))
    tick = tick_of(network, now_h)
    effort = checked_effort(effort) or 0
    check_against_past(bookings, scenario, plan, tick)

    booked = {item: path for item, path in plan.cargo.items() if item in bookings.item_index}
    old = Loaded.of(bookings, replace(plan, cargo=booked)).only(scenario.weight_kg > 0)
    past = Past.of(bookings, old, tick)
    rest = old.split(grid, tick)[1]
    annealer = ResidualAnnealer(past, scenario, bookings.must_carry(scenario))
    crews = grid.sorted_arcs_of(schedule)
    overloaded = np.min(_room(bookings, scenario, rest), axis=1, keepdims=True) < 0
    start = annealer.start_with(Loaded(rest.arcs, rest.aboard & ~overloaded))
    iterations = iterations_for(effort, annealer, len(rest.arcs), grid.ticks - tick)
    budget = Budget()

    def run(reroute: bool) -> Solution:
        return annealer.improve(start, crews, iterations, reroute=reroute, window=(tick, grid.ticks), stop=budget.stop)

    warm_up()
    kept, *others = budget.map(run, [False, *[True] * (effort != "none")])
    best = next((other for other in others if other.value > kept.value + WORTH_CHANGING_USD), kept)
    stranded = annealer.stranded(best)
    if stranded.any():
        names = some([bookings.items[i].id for i in stranded.nonzero()[0].tolist()])
        raise NoSolutionError(f"these items have left, and no plan was found that delivers them as now booked: {names}")
    return past.followed_by(_as_before(annealer, annealer.loaded(best), rest)).plan(bookings)


def tick_of(network: Network, now_h: float) -> int:
    """The first at which a flight can still leave."""
    tick = network.tick_after(checks.number(now_h, "the present time"))
    if tick >= network.ticks:
        raise InputError(f"at {now_h:g} h, nothing is left to plan: the horizon ends at {network.horizon_h:g} h")
    return tick


def _sizes(bookings: Bookings, scenario: Scenario) -> Floats:
    """By item: weight and volume, as holds measure them."""
    weight, volume = capacity(bookings.network)
    return np.column_stack([weight.sizes(scenario.weight_kg), volume.sizes(scenario.volume_m3)])


def _room(bookings: Bookings, scenario: Scenario, loaded: Loaded) -> Floats:
    """By flight, likewise."""
    limits = np.column_stack([gauge.limits[loaded.arcs] for gauge in capacity(bookings.network)])
    return limits - loaded.aboard @ _sizes(bookings, scenario)


def _as_before(annealer: ResidualAnnealer, new: Loaded, old: Loaded) -> Loaded:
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
    return Loaded(new.arcs, aboard)
