"""The annealer as Python sees it. Flights are arrays of space-time arcs, in ascending order."""

from functools import cache

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.parts import AircraftType, Airport, Leg
from racs_env.problem.plan import Plan
from racs_env.problem.plan_arrays import PlanArrays, plan_of, rides
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import airline, arc_rows, crew_rows, hindsight_airline
from racs_env.recovery.annealer.cooling import HOT, Params, anneal
from racs_env.recovery.annealer.grafts import NO_DONORS, Donors
from racs_env.recovery.annealer.manifest import Manifest, manifest
from racs_env.recovery.annealer.patchwork import Heat, anneal_in_patches
from racs_env.recovery.annealer.rounds import anneal_around
from racs_env.recovery.annealer.routes import random_tails
from racs_env.recovery.annealer.scale import fast_iterations, is_large
from racs_env.recovery.annealer.solution import Solution
from racs_env.recovery.annealer.stowage import packed, unpacked
from racs_env.recovery.nearest import still_flyable
from racs_env.recovery.plannable import plannable
from racs_env.support.errors import NoSolutionError

NEVER_STOP = np.zeros(1, dtype=np.int64)  # a `Budget.stop` that nothing raises

# Temperatures for patches.
FAST_HEAT = 0.1  # the first, at the effort `fast`…
HEAT_GROWTH = 0.3  # …which grows with this power of the effort
MOST_HEAT = 0.3
LAST_HEAT = 0.02

MOST_RESCALING = 3  # of the typical flight's cost by surcharges, lest those that bar flights set the temperature


class Annealer:
    """Searches one scenario.

    In `hindsight`, crews cost their first-stage rate. A schedule may then be any flights, which the moves prefer.
    A `surcharge_usd` is by arc, and counts in the solutions' values.
    """

    forced_usd = np.inf

    def __init__(
        self, bookings: Bookings, scenario: Scenario, *, hindsight: bool = False, surcharge_usd: Floats | None = None
    ) -> None:
        self.bookings = bookings
        self.scenario = scenario
        self.grid = bookings.network.spacetime.under(plannable(bookings.network, scenario) if hindsight else scenario)
        lay_out = hindsight_airline if hindsight else airline
        self.airline = lay_out(self.grid)
        if surcharge_usd is not None:
            usual_usd = self.airline.typical_usd
            self.grid = self.grid.surcharged(surcharge_usd)
            typical_usd = np.clip(
                lay_out(self.grid).typical_usd, usual_usd / MOST_RESCALING, usual_usd * MOST_RESCALING
            )
            self.airline = lay_out(self.grid)._replace(typical_usd=float(typical_usd))
        self.late_crew_factor = 1.0 if hindsight else float(scenario.late_crew_factor)
        self.manifest = _remembered_manifest(bookings, scenario)

    def empty(self, arcs: Ints) -> Solution:
        """A start that flies `arcs` and carries nothing."""
        words = len(self.manifest.items) // 64 + 1
        return Solution(arcs, np.zeros((words, len(arcs) + len(self.airline.given)), dtype=np.int64), -np.inf, 0.0)

    def start_from(self, plan: Plan) -> Solution:
        """A start that is a valid `plan`, less any item that cannot pay."""
        return self._start(*rides(self.bookings, plan))

    def start_with(self, plan: PlanArrays) -> Solution:
        """A start whose flights are flyable and whose loads fit. Broken paths are mended."""
        return self._start(plan.arcs, *plan.aboard.nonzero())

    def _start(self, arcs: Ints, flights: Ints, items: Ints) -> Solution:
        rank = np.full(len(self.bookings.items), -1)
        rank[self.manifest.numbers] = np.arange(len(self.manifest.numbers))
        listed = rank[items] >= 0
        aboard = packed(
            flights[listed], rank[items][listed], len(arcs) + len(self.airline.given), len(self.manifest.items)
        )
        return Solution(arcs, aboard, -np.inf, 0.0)

    def improve(
        self,
        start: Solution,
        schedule: Ints,
        iterations: int,
        *,
        seed: int = 0,
        reroute: bool = True,
        window: tuple[int, int] | None = None,
        donors: Donors = NO_DONORS,
        heat: Heat | None = None,
        stop: Ints = NEVER_STOP,
    ) -> Solution:
        """A recovery of `schedule` that is at least as good as `start`, whose flights must be flyable.

        If the scenario disrupts them, the start keeps those that can still be flown. Changes begin inside the `window`
        of ticks, if one is given, and some are copied from the `donors`. The run ends early once `stop[0]` is set.

        A large plan is annealed in patches, which take no donors. With a `heat` of the caller's, that is one stage of a
        longer cooling, and so may end below its start.
        """
        _, _, item_usd, usd_kg_tick, _ = self.manifest
        first, last = window or (0, self.grid.ticks)
        params = Params(
            int(iterations),
            int(seed),
            reroute,
            int(first),
            int(last),
            self.late_crew_factor,
            item_usd,
            usd_kg_tick,
            self.forced_usd,
        )
        start = self.undisrupted(start)
        if self.grid.repeats:
            return anneal_around(self, start, schedule, params, heat, stop)
        return self.along(start, schedule, params, donors, heat, stop)

    def undisrupted(self, start: Solution) -> Solution:
        """With as many of its flights as the scenario's own rules allow, and their cargo."""
        if self.grid is self.bookings.network.spacetime:
            return start
        try:
            arcs = still_flyable(self.grid, start.arcs)
        except NoSolutionError as error:
            name = self.scenario.name
            scenario = f"scenario {name!r}" if name else "a scenario, which `racs check` names,"
            raise NoSolutionError(f"the disruptions of {scenario} leave no plan: {error}") from None
        return start if arcs is start.arcs else start.moved_to(arcs)

    def along(
        self, start: Solution, schedule: Ints, params: Params, donors: Donors, heat: Heat | None, stop: Ints
    ) -> Solution:
        """`improve`, where time is a line and the start meets every rule."""
        if not is_large(self.bookings.network, reroute=params.reroute):
            return self._anneal(start, schedule, params, donors, stop)
        only_loading = params._replace(iterations=0)
        start = self._anneal(start, schedule, only_loading)
        if not params.iterations or stop[0]:
            return start
        arcs, aboard = anneal_in_patches(
            self.grid,
            self.airline,
            self.manifest.items,
            schedule,
            start[:2],
            params,
            heat or self.heat_for(params),
            stop,
        )
        found = self._anneal(Solution(arcs, aboard, -np.inf, 0.0), schedule, only_loading)
        return found if heat or found.value > start.value else start

    def heat_for(self, params: Params) -> Heat:
        """A short run has no time to recover from much heat."""
        if not params.reroute:
            return HOT / 2, LAST_HEAT
        effort = params.iterations / fast_iterations(self.bookings.network, params.last_tick - params.first_tick)
        return float(np.clip(FAST_HEAT * effort**HEAT_GROWTH, LAST_HEAT, MOST_HEAT)), LAST_HEAT

    def _anneal(
        self, start: Solution, schedule: Ints, params: Params, donors: Donors = NO_DONORS, stop: Ints = NEVER_STOP
    ) -> Solution:
        crews, flights = (crew_rows(self.grid).take(arcs) for arcs in (schedule, start.arcs))
        flights, aboard, value, recovery_cost = anneal(
            self.airline, self.manifest.items, crews, flights, start.aboard, donors, params, stop
        )
        arcs = flights["arc"].astype(np.int64)
        order = arcs.argsort()
        own = order[: len(order) - len(self.airline.given)]  # partner flights have the highest numbers
        return Solution(arcs[own], aboard.take(order, axis=1), value, recovery_cost)

    def plan(self, solution: Solution) -> Plan:
        return plan_of(self.bookings, solution.arcs, *self._rides(solution))

    def arrays(self, solution: Solution) -> PlanArrays:
        aboard = np.zeros((solution.aboard.shape[1], len(self.bookings.items)), dtype=bool)
        aboard[self._rides(solution)] = True
        return PlanArrays(solution.arcs, aboard)

    def _rides(self, solution: Solution) -> tuple[Ints, Ints]:
        flights, ranks = unpacked(solution.aboard)
        return flights, self.manifest.numbers[ranks]


def _remembered_manifest(bookings: Bookings, scenario: Scenario) -> Manifest:
    """An instance's scenarios come up again and again, so each keeps its last manifest."""
    owner, made = vars(scenario).get("_manifest", (None, None))
    if owner is not bookings:
        made = manifest(bookings, scenario)
        vars(scenario)["_manifest"] = bookings, made
    return made


@cache
def warm_up() -> Annealer:
    """Compile the annealer, or load it from the cache, so that this does not count against a time limit."""
    kind = AircraftType("any", 1, 1, 0, 0, 0, 0, {"A": 1})
    network = Network(1, 1, 0, 0, [Airport("A"), Airport("B")], [Leg("A", "B", 1, 0)], [kind])
    annealer = Annealer(Bookings(network, []), Scenario(1, np.zeros(0), np.zeros(0), np.zeros(0)))
    nothing = np.zeros(0, dtype=np.int64)
    annealer.improve(annealer.empty(nothing), nothing, 0)
    random_tails(annealer.airline.aircraft, arc_rows(annealer.grid)[:0], np.zeros(0))
    return annealer
