"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over routes and loads together.

A change that loses Δ USD is accepted with probability exp(−Δ / T). The threshold is drawn first, as T × an exponential
draw, so that a change can be given up as soon as it cannot reach it. In a round of n iterations,

    T(i) = scale × T₀ × (T₁ / T₀)^(i / n)

The scale is `flight_usd` for a change of route, and `item_usd` for one of load. T₀ is about `HOT`. T₁ is `COLD`,
or `COLD_LOADING` where the flights are kept.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.crew_matching import Roster, book, new_roster, recovery_cost
from racs_env.recovery.annealer.flight_graph import (
    FlightGraph,
    adopt,
    copy_graph,
    link,
    merge,
    most_flights,
    new_graph,
    opened,
    same_flights,
    size,
    trace,
)
from racs_env.recovery.annealer.flight_numbers import number_cost
from racs_env.recovery.annealer.grafts import Donors, graft
from racs_env.recovery.annealer.jit import Bits, Records, allocating, compiled, entry_point, inlined, spliced
from racs_env.recovery.annealer.manifest import GroupedItems, group, margin_of
from racs_env.recovery.annealer.moves import propose
from racs_env.recovery.annealer.reference import reference_to
from racs_env.recovery.annealer.refilling import refill, set_tolls
from racs_env.recovery.annealer.rng import below, chance, exponential, new_rng, some_bits, uniform
from racs_env.recovery.annealer.routes import Routes, assign, copy_routes, new_routes
from racs_env.recovery.annealer.shuffles import reshuffle
from racs_env.recovery.annealer.stowage import (
    Stowage,
    Workspace,
    copy_load,
    new_load,
    new_workspace,
    restore,
    transfer,
    unload,
)

# Temperatures, in units of `flight_usd` or `item_usd`.
HOT = 0.55
COLD = 0.045
COLD_LOADING = 0.06

FIRST_ROUND = 0.3  # of the iterations
WINDOW_FLIGHTS = 8  # the width of a later round's window, in typical flights
ROUND = 10  # scales such a round's length
LOAD_MOVES = 0.15  # the share of the iterations that keep the flights…
MORE_WHEN_COLD = 0.25  # …and what that grows by in a round
GRAFT = 0.15  # of the changes of route, where there are donors
ESTIMATE_NOISE = 0.015  # how far `estimated_gain` is distrusted, in units of `flight_usd`
REPACK = 0.75  # the probability that carried items get to move to new flights
SECOND_CHANCES = 4  # reshuffles for a load that is near acceptance…
NEAR = 0.7  # …which is within so many `flight_usd`


class Params(NamedTuple):
    """What one run is to do."""

    iterations: int
    seed: int
    reroute: bool  # False keeps the flights, and only loads them
    first_tick: int  # changes begin from here…
    last_tick: int  # …to before here
    late_crew_factor: float
    item_usd: float
    usd_kg_tick: float
    forced_usd: float = math.inf  # items with such a margin are forced into the start
    temperature: float = 0.0  # if not 0, this is held, and the run ends with its last plan and not its best


class PlanState(NamedTuple):
    routes: Routes
    graph: FlightGraph
    load: Stowage
    flight_cost: Floats  # one number: fixed and recovery costs


class Annealing(NamedTuple):
    airline: Airline
    cargo: GroupedItems
    roster: Roster
    workspace: Workspace
    params: Params
    flight_usd: float  # the scale of a change of route
    current: PlanState
    trial: PlanState
    best: PlanState
    spare: Stowage
    donors: Donors
    donor: Routes  # scratch


@register_jitable
def loading_iterations(flights: int, items: int) -> int:
    """The effort `none`, for Python and for compiled code."""
    return int(max(70, min(flights**4 / 260, 100 * flights), min(items**2 / 45, 2 * items)))


@entry_point
def anneal(
    airline: Airline,
    items: Records,
    schedule: Records,
    start: Records,
    aboard: Bits,
    donors: Donors,
    params: Params,
    stop: Ints,
) -> tuple[Records, Bits, float, float]:
    """Recover `schedule`, beginning with the flights `start` and the cargo `aboard` them. Both are STAFFED.

    Returns the best plan's flights, the items aboard them, its value, and its recovery cost.
    """
    cargo = group(airline, items, params.usd_kg_tick)
    words = len(aboard)
    flights = most_flights(airline) if params.reroute and params.iterations else len(start)
    current = new_state(airline, words, flights)
    trial = new_state(airline, words, flights)
    best = new_state(airline, words, flights)
    most = len(current.graph.flights)
    workspace = new_workspace(words, most, new_rng(params.seed))
    flight_usd = (params.item_usd * max(airline.typical_usd, params.item_usd) ** 2) ** (1 / 3)
    roster = new_roster(airline, len(schedule))
    annealing = Annealing(
        airline,
        cargo,
        roster,
        workspace,
        params,
        flight_usd,
        current,
        trial,
        best,
        new_load(words, most),
        donors,
        new_routes(airline),
    )
    shared = reference_to(annealing)
    begin(shared, schedule, start, aboard)
    run(shared, stop)
    worth = value(shared.best)
    recovery = staffing(shared, shared.best)
    graph = annealing.best.graph
    return graph.flights[: graph.first_from[-1]], annealing.best.load.aboard, worth, recovery


@allocating
def new_state(airline: Airline, words: int, flights: int) -> PlanState:
    graph = new_graph(airline, words, flights)
    load = new_load(words, len(graph.flights))
    return PlanState(new_routes(airline), graph, load, np.zeros(1, np.float64))


@compiled
def copy_state(target: PlanState, source: PlanState) -> None:
    copy_routes(target.routes, source.routes)
    copy_graph(target.graph, source.graph)
    copy_load(target.load, source.load)
    target.flight_cost[0] = source.flight_cost[0]
    adopt(target.routes, target.graph)


@inlined
def value(state: PlanState) -> float:
    return state.load.value[0] - state.flight_cost[0]


@inlined
def staffing(annealing: Annealing, state: PlanState) -> float:
    flights = state.graph.flights[: size(state.graph)]
    crews_usd = recovery_cost(annealing.airline, annealing.roster, flights, annealing.params.late_crew_factor)
    return crews_usd + number_cost(annealing.airline, state.graph)


@compiled
def begin(annealing: Annealing, schedule: Records, start: Records, aboard: Bits) -> None:
    """Book the crews, and make the start the best so far, with its broken paths mended and its holds full."""
    airline = annealing.airline
    cargo = annealing.cargo
    workspace = annealing.workspace
    given = annealing.trial
    best = annealing.best
    book(annealing.roster, schedule[:0], schedule)
    assign(airline, given.routes, start)
    given.flight_cost[0] = merge(airline, given.routes, given.graph) + staffing(annealing, given)
    link(given.graph)
    trace(cargo, given.graph, workspace.gate)
    restore(cargo, given.graph, given.load, aboard)
    adopt(given.routes, given.graph)
    copy_state(best, given)
    merge(airline, best.routes, best.graph)
    transfer(cargo, given.graph, given.load, best.graph, best.load, workspace)
    unload(cargo, best.graph, best.load, workspace)
    for word in range(len(workspace.candidates)):
        workspace.candidates[word] = -1
    set_tolls(cargo, best.graph, best.load, workspace)
    refill(cargo, best.graph, best.load, workspace, -math.inf)
    for i in range(len(cargo.items)):
        for _ in range(SECOND_CHANCES if cargo.items[i].margin >= annealing.params.forced_usd else 0):
            if not best.load.carried[i >> 6] & (1 << (i & 63)):
                try_reshuffle(cargo, best.graph, best.load, annealing.spare, workspace, 0, 0.0, i)


@compiled
def run(annealing: Annealing, stop: Ints) -> None:
    """Cool once over the whole span, then reheat one window at a time, each from the best plan so far.

    Far-apart days hardly interact. In rounds, a day's gain is kept whatever happens on the others.
    """
    airline = annealing.airline
    params = annealing.params
    rng = annealing.workspace.rng
    span = params.last_tick - params.first_tick
    width = min(span, WINDOW_FLIGHTS * airline.typical_ticks)
    flights_inside = width * len(airline.aircraft) / airline.typical_ticks
    round_length = 1 + int(ROUND * math.sqrt(flights_inside * params.iterations * width / span))

    left = params.iterations
    while left and not stop[0]:
        first = params.first_tick
        ticks = span
        length = left
        initial_temperature = HOT
        if params.temperature:
            initial_temperature = params.temperature
        elif params.reroute and left == params.iterations:
            length = 1 + int(left * FIRST_ROUND)
            initial_temperature = 0.7 * HOT
        elif params.reroute:
            first += min(max(below(rng, span) - width // 2, 0), span - width)
            ticks = width
            length = round_length if left > 1.5 * round_length else left
            initial_temperature = HOT * 2 ** (uniform(rng) - 0.5)
        cool(annealing, length, initial_temperature, first, ticks, stop)
        left -= length
    if params.temperature and left < params.iterations:
        copy_state(annealing.best, annealing.current)


@spliced
def cool(
    annealing: Annealing, length: int, initial_temperature: float, first_tick: int, ticks: int, stop: Ints
) -> None:
    """One round of n = `length` iterations from T₀ = `initial_temperature`, over `ticks` from `first_tick` on."""
    params = annealing.params
    rng = annealing.workspace.rng
    current = annealing.current
    copy_state(current, annealing.best)
    temperature = initial_temperature
    final_temperature = params.temperature if params.temperature else COLD if params.reroute else COLD_LOADING
    cooling = (final_temperature / initial_temperature) ** (1 / length)
    for iteration in range(length):
        if stop[0]:
            return
        temperature *= cooling
        allowance = temperature * exponential(rng)
        tick = first_tick + below(rng, ticks)
        if not params.reroute or chance(rng, LOAD_MOVES + MORE_WHEN_COLD * (iteration / length) ** 4):
            graph = current.graph
            f = graph.first_from[tick] - 1 + below(rng, 3) if params.reroute else below(rng, size(graph))
            allowance *= params.item_usd
            try_reshuffle(annealing.cargo, graph, current.load, annealing.spare, annealing.workspace, f, allowance, -1)
        else:
            change_routes(annealing, tick, allowance * annealing.flight_usd)
        if value(current) > value(annealing.best) + 1e-6:
            copy_state(annealing.best, current)


@spliced
def try_reshuffle(
    cargo: GroupedItems,
    graph: FlightGraph,
    load: Stowage,
    spare: Stowage,
    workspace: Workspace,
    f: int,
    allowance: float,
    i: int,
) -> None:
    """Reshuffle the cargo around flight `f` or item `i`, unless that loses more than `allowance`."""
    if size(graph):
        floor = load.value[0] - allowance
        copy_load(spare, load)
        flight = min(max(f, 0), size(graph) - 1)
        item = int(np.int64(i))  # numba would compile `reshuffle` again for a literal
        reshuffle(cargo, graph, spare, workspace, flight, floor, item)
        if spare.value[0] >= floor:
            copy_load(load, spare)


@spliced
def change_routes(annealing: Annealing, tick: int, allowance: float) -> None:
    """Try new routes near `tick`. Most are hopeless, and are turned down before any cargo is moved."""
    airline = annealing.airline
    current = annealing.current
    trial = annealing.trial
    rng = annealing.workspace.rng
    if len(annealing.donors.first) > 1 and chance(rng, GRAFT):
        changed = graft(airline, annealing.donors, annealing.donor, current.routes, trial.routes, tick, rng)
    else:
        changed = propose(airline, annealing.roster, current.routes, trial.routes, tick, rng)
    if not changed:
        return
    fixed_cost = merge(airline, trial.routes, trial.graph)
    if same_flights(current.graph, trial.graph):
        exchange_aircraft(current, trial)
        return
    if fixed_cost == math.inf or not link(trial.graph):
        return
    trace(annealing.cargo, trial.graph, annealing.workspace.gate)
    noise = ESTIMATE_NOISE * annealing.flight_usd * (1 / uniform(rng) - 2)  # now and then, enough for any move to pass
    hope = current.load.value[0] + estimated_gain(annealing.cargo, current, trial) + noise
    if hope < value(current) - allowance + fixed_cost - 1e-6:  # even if its crews were free
        return
    trial.flight_cost[0] = fixed_cost + staffing(annealing, trial)
    floor = value(current) - allowance + trial.flight_cost[0]
    if hope < floor:
        return
    reload(annealing, tick, floor)
    if trial.load.value[0] >= floor:
        copy_state(current, trial)


@inlined
def exchange_aircraft(current: PlanState, trial: PlanState) -> None:
    """Take over routes that share out the same flights in another way."""
    copy_routes(current.routes, trial.routes)
    for f in range(size(current.graph)):
        flight = current.graph.flights[f]
        twin = trial.graph.flights[f]
        flight.aircraft, flight.position = twin.aircraft, twin.position
    adopt(current.routes, current.graph)


@inlined
def estimated_gain(cargo: GroupedItems, current: PlanState, trial: PlanState) -> float:
    """A guess at the cargo's gain: what waits and has a new way, less what is carried and has none."""
    gain = 0.0
    for word in range(len(current.load.carried)):
        carried = current.load.carried[word]
        gain += 1.2 * margin_of(cargo, word, opened(current.graph, trial.graph, word) & ~carried)
        gain -= margin_of(cargo, word, carried & ~trial.graph.servable[word])
    return gain


@spliced
def reload(annealing: Annealing, tick: int, floor: float) -> None:
    """Load the trial's flights. A load that comes near `floor` gets a few more tries to reach it."""
    cargo = annealing.cargo
    workspace = annealing.workspace
    current = annealing.current
    graph = annealing.trial.graph
    load = annealing.trial.load
    transfer(cargo, current.graph, current.load, graph, load, workspace)
    if chance(workspace.rng, REPACK):
        for word in range(len(workspace.leaving)):
            workspace.leaving[word] |= workspace.candidates[word] & ~some_bits(workspace.rng, 2)
    unload(cargo, graph, load, workspace)
    set_tolls(cargo, graph, load, workspace)
    near = NEAR * annealing.flight_usd
    refill(cargo, graph, load, workspace, floor - near)
    for tries_left in range(SECOND_CHANCES, 0, -1):
        if not 0 < floor - load.value[0] <= near * tries_left / SECOND_CHANCES:
            return
        f = graph.first_from[tick] - 1 + below(workspace.rng, 5)
        try_reshuffle(cargo, graph, load, annealing.spare, workspace, f, 0.0, -1)
