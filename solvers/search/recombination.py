"""Recombine pooled plans: simulated annealing on the schedule y alone.

A plan's operating profit does not depend on the schedule. So against fixed pools, no cargo needs to move, and

    value(y) = −FSC(y) + Σₛ pₛ · max over the plans P of pool s of (profit(P) − recovery cost(y, P))

With risk, the sum is the risk-adjusted mean ρ of `solvers.core.risk`.

A loss Δ is accepted with probability exp(−Δ / T). T falls geometrically from `HOT` to `COLD`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery import annealer
from racs_env.recovery.annealer.airline import STAFFED, Airline
from racs_env.recovery.annealer.crew_matching import Roster, book, new_roster, recovery_cost
from racs_env.recovery.annealer.flight_graph import FlightGraph, link, merge, most_flights, new_graph, size
from racs_env.recovery.annealer.flight_numbers import number_cost
from racs_env.recovery.annealer.jit import Records, compiled, copy_into, entry_point, inlined, spliced
from racs_env.recovery.annealer.moves import propose
from racs_env.recovery.annealer.reference import reference_to
from racs_env.recovery.annealer.rng import Rng, below, exponential, new_rng
from racs_env.recovery.annealer.routes import Routes, assign, copy_routes, new_routes

# Temperatures, as shares of the cost of adding a flight.
HOT = 0.05
COLD = 0.001


class Pools(NamedTuple):
    """Scenario s has plans `first_plan[s]` to `first_plan[s + 1]`, most profitable first. So for flights."""

    flights: Records  # STAFFED
    first_flight: Ints  # by plan
    profit: Floats  # by plan, before recovery costs
    first_plan: Ints  # by scenario
    probability: Floats  # by scenario
    late_crew_factor: Floats  # by scenario
    bonus: Floats  # by scenario: what its mandatory items add to its profits, which is no part of the risk
    risk_weight: float
    risk_tail: float
    fixed: Records  # STAFFED: scheduled flights that are on no route, since they are across a circle's cut


class _Recombination(NamedTuple):
    airline: Airline
    pools: Pools
    routes: Routes
    draft: Routes
    best: Routes
    graph: FlightGraph
    roster: Roster
    guide: Roster  # a pooled plan, whose flights the moves are drawn to
    profits: Floats  # of the current schedule, by scenario
    trial_profits: Floats
    weights: Floats  # q, likewise
    trial_weights: Floats
    chosen: Ints  # by scenario: the best plan for the schedule that was last judged
    rng: Rng


@entry_point
def recombine(
    airline: Airline, pools: Pools, start: Records, iterations: int, seed: int, window: tuple[int, int], stop: Ints
) -> tuple[Records, Ints, Floats]:
    """The best schedule found from `start`: its flights, and each scenario's best plan and its profit.

    Changes begin inside the `window` of ticks.
    """
    scenarios = len(pools.probability)
    state = _Recombination(
        airline,
        pools,
        new_routes(airline),
        new_routes(airline),
        new_routes(airline),
        new_graph(airline, 0, most_flights(airline)),
        new_roster(airline, 0),
        new_roster(airline, 0),
        np.zeros(scenarios, np.float64),
        np.zeros(scenarios, np.float64),
        pools.probability.copy(),
        pools.probability.copy(),
        np.zeros(scenarios, np.int64),
        new_rng(seed),
    )
    _anneal(reference_to(state), start, iterations, window, stop)
    graph = state.graph
    return graph.flights[: graph.first_from[-1]], state.chosen, state.trial_profits


@compiled
def _anneal(state: _Recombination, start: Records, iterations: int, window: tuple[int, int], stop: Ints) -> None:
    airline = state.airline
    pools = state.pools
    rng = state.rng
    assign(airline, state.routes, start)
    copy_routes(state.best, state.routes)
    gained = best_gained = _gain(state, state.routes, -math.inf)
    _accept(state)
    for iteration in range(iterations):
        if stop[0]:
            break
        if iteration % 16 == 0:
            plan = state.chosen[below(rng, len(state.chosen))] if iteration % 32 else below(rng, len(pools.profit))
            flights = pools.flights[pools.first_flight[plan] : pools.first_flight[plan + 1]]
            book(state.guide, flights[:0], flights)
        tick = window[0] + below(rng, window[1] - window[0])
        if not propose(airline, state.guide, state.routes, state.draft, tick, rng):
            continue
        floor = -airline.typical_usd * HOT * (COLD / HOT) ** (iteration / iterations) * exponential(rng)
        gain = _gain(state, state.draft, floor)
        if gain >= floor:
            gained += gain
            copy_routes(state.routes, state.draft)
            _accept(state)
            if gained > best_gained + 1e-4:
                best_gained = gained
                copy_routes(state.best, state.routes)
    _gain(state, state.best, -math.inf)


@compiled
def _gain(state: _Recombination, routes: Routes, floor: float) -> float:
    """The expected gain of `routes` over `profits`; minus infinity once it looks far below `floor`."""
    airline = state.airline
    pools = state.pools
    graph = state.graph
    merge(airline, routes, graph)
    if not link(graph):
        return -math.inf
    book(state.roster, pools.fixed, graph.flights[: size(graph)])
    crew_cost = number_cost(airline, graph)
    for aircraft in range(len(airline.aircraft)):
        for position in range(routes.length[aircraft]):
            hop = routes.hops[aircraft, position]
            crew_cost += airline.departures[airline.aircraft[aircraft].kind, hop.leg, hop.tick].crew_usd

    gain = seen = 0.0
    for s in range(len(pools.probability)):
        state.trial_profits[s] = _best_plan(state, s) - crew_cost
        gain += state.weights[s] * (state.trial_profits[s] - state.profits[s])
        seen += pools.probability[s]
        if gain < floor - airline.typical_usd * (1 - seen) * seen / math.sqrt(s + 1) - 1e-6:
            return -math.inf
    return _risk_adjusted_gain(state) if pools.risk_weight else gain


@inlined
def _accept(state: _Recombination) -> None:
    copy_into(state.profits, state.trial_profits)
    copy_into(state.weights, state.trial_weights)


@inlined
def _risk_adjusted_gain(state: _Recombination) -> float:
    """Sets `trial_weights`."""
    pools = state.pools
    gain = 0.0
    for s in range(len(pools.probability)):
        profit = state.trial_profits[s] - pools.bonus[s]
        worse = 0.0
        for other in range(len(pools.probability)):
            rival = state.trial_profits[other] - pools.bonus[other]
            if rival < profit or (rival == profit and other < s):
                worse += pools.probability[other]
        in_tail = min(pools.probability[s], max(pools.risk_tail - worse, 0.0)) / pools.risk_tail
        state.trial_weights[s] = (1 - pools.risk_weight) * pools.probability[s] + pools.risk_weight * in_tail
        gain += state.trial_weights[s] * profit - state.weights[s] * (state.profits[s] - pools.bonus[s])
    return gain


@spliced
def _best_plan(state: _Recombination, s: int) -> float:
    """Set `chosen[s]`, and return that plan's value."""
    airline = state.airline
    pools = state.pools
    best = -math.inf
    for plan in range(pools.first_plan[s], pools.first_plan[s + 1]):
        if pools.profit[plan] <= best:
            break
        flights = pools.flights[pools.first_flight[plan] : pools.first_flight[plan + 1]]
        value = pools.profit[plan] - recovery_cost(airline, state.roster, flights, pools.late_crew_factor[s])
        if value > best:
            best = value
            state.chosen[s] = plan
    return best


@cache
def warm_up() -> None:
    """Compile the search, or load it from the cache, so that this does not count against a time limit."""
    one = np.ones(1)
    ends = np.arange(2)
    nothing = np.zeros(0, STAFFED)
    pools = Pools(nothing, 0 * ends, one, ends, one, one, one, 0.0, 1.0, nothing)
    recombine(annealer.warm_up().airline, pools, pools.flights, 0, 0, (0, 1), 0 * ends)
