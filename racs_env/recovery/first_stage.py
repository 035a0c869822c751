"""From one scenario to a schedule: the annealer as the optimisation layer of a learned or a heuristic policy."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule, checked_flights
from racs_env.problem.spacetime import Floats
from racs_env.recovery.annealer import Solution, fast_iterations, is_large, warm_up
from racs_env.recovery.efforts import effort_in_iterations
from racs_env.recovery.polishing import Bundles, is_fine
from racs_env.recovery.polishing.polish import BUNDLED
from racs_env.recovery.polishing.population import GENERATION, Population
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.budget import Budget, InTurn
from racs_env.support.errors import InputError, located

Prices = Mapping[Flight, float] | ArrayLike

# With enough effort, a population of short runs ends a little higher than one long run.
CHILD = 0.3  # such a run, in units of `fast`
LEAST_GENERATIONS = 5


def schedule_for(
    bookings: Bookings, scenario: Scenario, prices: Prices | None = None, *, effort: str | int = "fast", seed: int = 0
) -> Schedule:
    """The best schedule that the annealer finds if `scenario` is certain. It is flyable, but not proved optimal.

    It runs on one core, takes about as long as a recovery of that effort, and gives the same schedule every time.
    Compiled code releases the GIL, so calls from several threads run side by side.

    Args:
        bookings: The network and items, or an `Instance`.
        scenario: The demand to plan for, such as a mean or a model's prediction. Its disruptions bind the schedule,
            except a closure that forbids a locked flight. Its late-crew factor plays no part.
        prices: The USD that each flight costs on top of its crew and its own costs, which may be negative. Give a
            number for each of `network.spacetime.flights`, or a mapping from some `Flight`s.
        effort: `fast`, `thorough` or a number of iterations.
        seed: Of the annealer's random choices.

    Returns:
        The schedule.

    Raises:
        InputError: If the scenario does not fit the bookings, or a price or the effort is malformed.
        NoSolutionError: If the scenario's disruptions leave no schedule.
    """
    network = checks.typed(Bookings, bookings, "bookings").network
    bookings.check_scenario(scenario)
    if isinstance(effort, str):
        checks.known(effort, ("fast", "thorough"), "effort")
    else:
        checks.number(checks.whole(effort, "effort"), "effort")
    surcharge_usd = None if prices is None else _by_arc(network, prices)
    iterations = effort_in_iterations(effort, network)
    return schedule_in_time(bookings, scenario, surcharge_usd, iterations, checks.whole(seed, "seed") % 2**62, Budget())


def schedule_in_time(
    bookings: Bookings, scenario: Scenario, surcharge_usd: Floats | None, iterations: int, seed: int, budget: Budget
) -> Schedule:
    """`schedule_for` without its checks. If `budget` runs out, the schedule is the best so far."""
    warm_up()
    network = bookings.network
    generations = 0 if is_large(network) else int(iterations / (GENERATION * CHILD * fast_iterations(network)))
    if is_fine(bookings, scenario):
        bundles = Bundles(bookings, [scenario])
        bookings = bundles.bookings
        (scenario,) = bundles.scenarios
        iterations *= BUNDLED
    population = Population(bookings, scenario, seed, surcharge_usd=surcharge_usd)

    def search(start: Solution) -> Solution:
        if generations < LEAST_GENERATIONS:
            return population.annealer.improve(start, start.arcs[:0], iterations, seed=seed, stop=budget.stop)
        for _ in range(generations):
            population.evolve(iterations // (GENERATION * generations), InTurn(budget.stop))
            if budget.stop[0]:
                break
        return population.members[0]

    (best,) = budget.map(search, [population.idle])  # in a thread, so that the clock and Ctrl-C get through
    return Schedule(network.spacetime.flights_of(best.arcs))


def _by_arc(network: Network, prices: Prices) -> Floats:
    grid = network.spacetime
    with located("prices"):
        if isinstance(prices, Mapping):
            flights = checked_flights(prices.keys())
            tariff(network).of(flights)  # raises if there is no such flight
            amounts = [checks.number(usd, f"that of {Flight(*key)}", signed=True) for key, usd in prices.items()]
            return np.bincount(grid.arcs_of(flights), amounts, grid.arcs).astype(float)
        listed = np.asarray(prices)
        if listed.shape != (grid.arcs,) or listed.dtype.kind not in "iuf":
            raise InputError(
                f"give {grid.arcs} numbers, one for each flight, not {listed.dtype} of shape {listed.shape}"
            )
        for extreme in (listed.min(initial=0), listed.max(initial=0)):
            checks.number(extreme, "each", signed=True)
        return listed.astype(float)
