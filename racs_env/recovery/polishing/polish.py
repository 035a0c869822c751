"""Recovery of many small items, and the `polished` effort.

With thousands of items an iteration is slow, and what the annealer then leaves is mostly in its choice of flights. So
flights are chosen for bundles, which is several times faster, and the items are loaded on them afterwards.
"""

from collections.abc import Iterable

from racs_env.problem.bookings import Bookings
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Annealer, Solution, fast_iterations
from racs_env.recovery.polishing.bundles import SHARE, Bundles
from racs_env.recovery.polishing.flow import Flow
from racs_env.recovery.polishing.population import Population
from racs_env.support.budget import InTurn

SHARES = (0.2, SHARE)  # of a hold, that a bundle may fill in each stage
FOUNDERS = 16  # plans that are annealed apart from the schedule
GENERATIONS = (30, 12)  # in each stage
BUNDLED = 2  # iterations on bundles, for each that the items themselves would have had

# Efforts, in units of `fast`.
FOUNDER = 1.5
CHILD = 1 / 12
REPAIR = 1 / 20  # on each rounded load
LAST_LOAD = 1  # on the best one
LAST_ROUTES = 2  # on its flights too


def search_bundled(bookings: Bookings, schedule: Ints, scenario: Scenario, stop: Ints) -> list[Ints]:
    """Good sets of flights. A population evolves on large bundles, and then on smaller ones."""
    fast = fast_iterations(bookings.network)
    turn = InTurn(stop)
    found = list[Ints]()
    starts = [schedule] * FOUNDERS
    effort = FOUNDER
    for share, generations in zip(SHARES, GENERATIONS, strict=True):
        bundles = Bundles(bookings, [scenario], share)
        population = Population(bundles.bookings, bundles.scenarios[0], schedule=schedule)
        population.admit(starts, int(effort * fast), turn)
        for _ in range(generations):
            if not stop[0]:
                population.evolve(int(CHILD * fast), turn)
        starts = [plan.arcs for plan in population.members]
        effort = CHILD
        found = starts + found
    return found


def anneal_bundled(annealer: Annealer, schedule: Ints, scenario: Scenario, iterations: int, stop: Ints) -> Solution:
    """In the time of so many `iterations` on the items: one run on bundles for the flights, and a load by the LP."""
    bundles = Bundles(annealer.bookings, [scenario])
    coarse = Annealer(bundles.bookings, bundles.scenarios[0])
    flights = coarse.improve(coarse.empty(schedule), schedule, BUNDLED * iterations, stop=stop).arcs
    return annealer.improve(
        Flow(annealer, flights).rounded(stop), schedule, int(REPAIR * iterations), reroute=False, stop=stop
    )


def polish(
    annealer: Annealer, schedule: Ints, flight_sets: Iterable[Ints], stop: Ints, *, reroute: bool = True
) -> Solution:
    """Load each set of flights by the LP, round and repair, and anneal the best."""
    fast = fast_iterations(annealer.bookings.network)
    loaded = list[Solution]()
    for arcs in {arcs.tobytes(): arcs for arcs in flight_sets}.values():
        if not (loaded and stop[0]):
            start = Flow(annealer, arcs).rounded(stop)
            loaded.append(annealer.improve(start, schedule, int(REPAIR * fast), reroute=False, stop=stop))
    best = max(loaded, key=lambda plan: plan.value)
    best = annealer.improve(best, schedule, LAST_LOAD * fast, reroute=False, stop=stop)
    return annealer.improve(best, schedule, LAST_ROUTES * fast, reroute=reroute, stop=stop)
