"""A planner's revision: a new plan from the last one and updated bookings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.capacity import capacity
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.problem.positions import is_flyable
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import Solution, warm_up
from racs_env.recovery.annealer.manifest import bonus_unit_usd
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.efforts import iterations_for
from racs_env.recovery.nearest import nearest_flyable, still_flyable
from racs_env.recovery.past import Past
from racs_env.rolling.continuations import remaining
from racs_env.rolling.contradictions import check_against_past, check_paths
from racs_env.rolling.lookahead import checked_effort
from racs_env.rolling.periods import check_dated
from racs_env.rules import changes, first_stage_cost
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError, NoSolutionError, some

WORTH_CHANGING_USD = 0.01


class StrandedError(NoSolutionError):
    """No plan was found that delivers these `items`, which are under way."""

    def __init__(self, items: list[str]) -> None:
        super().__init__(items)
        self.items = items

    def __str__(self) -> str:
        return f"these items have left, and no plan was found that delivers them as now booked: {some(self.items)}"


def revise(
    bookings: Bookings,
    schedule: Schedule,
    scenario: Scenario,
    plan: Plan,
    now_h: float,
    effort: str | int = "thorough",
    change_usd: float = 0,
) -> Plan:
    """Keep what has departed, and plan the rest again for updated bookings. What can stay as it was, at no loss, does.

    Args:
        bookings: The network and the updated items, or an `Instance`. Items are known by their ids.
        schedule: The flights whose crews were committed.
        scenario: The updated demand, and the disruptions.
        plan: The plan that has been followed so far.
        now_h: Its flights that leave before this hour have departed.
        effort: `none` keeps the flights that can still be flown, and only loads them. Else `fast`, `thorough` or a
            number of iterations.
        change_usd: What each added, cancelled or re-timed flight must earn. It is no part of the plan's price.

    Returns:
        A whole plan, past included, which is valid but not proved optimal. It may leave mandatory cargo.

    Raises:
        InputError: If the scenario contradicts what has flown, or an argument is wrong.
        NoSolutionError: If the disruptions leave no plan, or no way is found to deliver the cargo that is under way.
    """
    network = checks.typed(Bookings, bookings, "bookings").network
    check_dated(network)
    bookings.check_scenario(scenario)
    first_stage_cost(network, schedule)
    check_paths(bookings, checks.typed(Plan, plan, "plan"))
    tick = tick_of(network, now_h)
    effort = checked_effort(effort) or 0
    checks.number(change_usd, "the cost of a change")
    check_against_past(bookings, scenario, plan, tick)

    grid = network.spacetime.under(scenario)
    booked = {item: path for item, path in plan.cargo.items() if item in bookings.item_index}
    old = PlanArrays.of(bookings, replace(plan, cargo=booked)).only(scenario.weight_kg > 0)
    past = Past.of(bookings, old, tick)
    rest = old.split(grid, tick)[1]
    warm_up()
    reviser = _Reviser(past, scenario, grid.sorted_arcs_of(schedule), rest, change_usd)
    best = reviser.best(effort)
    annealer = reviser.annealer
    stranded = annealer.stranded(best)
    if stranded.any():
        raise StrandedError([bookings.items[i].id for i in stranded.nonzero()[0].tolist()])
    return past.followed_by(_as_before(annealer, annealer.arrays(best), rest)).plan(bookings)


def tick_of(network: Network, now_h: float) -> int:
    """The first tick at which a flight can still leave."""
    tick = network.tick_after(checks.number(now_h, "the present time"))
    if tick >= network.ticks:
        raise InputError(f"at {now_h:g} h, nothing is left to plan: the horizon ends at {network.horizon_h:g} h")
    return tick


class _Reviser:
    """Searches for the most profit, less `change_usd` for each change to the flights of the `old` rest of a plan.

    The annealer prices single flights, so to it a re-timing is two changes: one flight dropped, and one added. A second
    run therefore adds flights for nothing where they could be re-timed ones. The true count chooses among the runs.
    """

    def __init__(self, past: Past, scenario: Scenario, crews: Ints, old: PlanArrays, change_usd: float) -> None:
        network = past.bookings.network
        self.past = past
        self.scenario = scenario
        self.grid = network.spacetime.under(scenario)
        self.crews = crews
        self.old = old
        self.change_usd = min(change_usd, bonus_unit_usd(network, scenario))  # more would change nothing but rounding
        self.budget = Budget()
        self.surcharge_usd = np.full(self.grid.arcs, self.change_usd, dtype=float)
        self.surcharge_usd[old.arcs] *= -1
        self.annealer = self._annealer(self.surcharge_usd)

    def best(self, effort: str | int) -> Solution:
        """The flights stay as they start, unless others are better."""
        iterations = iterations_for(effort, self.annealer, len(self.old.arcs), self.grid.ticks - self.past.tick)
        starts = [self.annealer.start_with(start) for start in self._starts(may_add=effort != "none")]
        start = max(starts, key=lambda each: self._merit(self._run(self.annealer, each, 0, reroute=False)))

        def search(reroute: bool) -> Solution:
            if not (reroute and self.change_usd):
                return self._run(self.annealer, start, iterations, reroute=reroute)
            cautious = self._run(self.annealer, start, iterations // 2)
            retimed = self._run(self._annealer(self._retiming_usd()), cautious, iterations // 2)
            return max(cautious, self._run(self.annealer, retimed, 0, reroute=False), key=self._merit)

        found = self.budget.map(search, [False] if effort == "none" else [False, True])
        return found[-1] if self._merit(found[-1]) > self._merit(found[0]) + WORTH_CHANGING_USD else found[0]

    def _starts(self, may_add: bool) -> Iterator[PlanArrays]:
        """The old plan, mended where the scenario forbids it, and without the loads that no longer fit."""
        ahead = remaining(self.grid, self.past.fleet, self.past.tick)
        is_disrupted = not is_flyable(ahead, self.old.arcs)
        for mend in (still_flyable, nearest_flyable) if is_disrupted and may_add else (still_flyable,):
            try:
                rest = self.old.moved_to(mend(ahead, self.old.arcs))
            except NoSolutionError as error:
                raise NoSolutionError(f"the disruptions leave no plan: {error}") from None
            overloaded = np.min(_room(self.past.bookings, self.scenario, rest), axis=1, keepdims=True) < 0
            yield PlanArrays(rest.arcs, rest.aboard & ~overloaded)

    def _retiming_usd(self) -> Floats:
        """The surcharges, but none on a new flight that could be an old one at another hour."""
        grid = self.grid
        usd = self.surcharge_usd.copy()
        for arc in self.old.arcs.tolist():
            tick = grid.departure[arc]
            ticks = slice(max(tick - grid.retime_ticks, 0), tick + grid.retime_ticks + 1)
            near = grid.arc_at[grid.kind[arc], grid.leg[arc], ticks]
            usd[near[near >= 0]] = 0
        return np.minimum(usd, self.surcharge_usd)

    def _annealer(self, surcharge_usd: Floats) -> ResidualAnnealer:
        mandatory = self.past.bookings.must_carry(self.scenario)
        return ResidualAnnealer(self.past, self.scenario, mandatory, surcharge_usd=surcharge_usd)

    def _run(self, annealer: ResidualAnnealer, start: Solution, iterations: int, reroute: bool = True) -> Solution:
        window = self.past.tick, self.grid.ticks
        return annealer.improve(start, self.crews, iterations, reroute=reroute, window=window, stop=self.budget.stop)

    def _merit(self, solution: Solution) -> float:
        """Of one that `annealer` has valued."""
        grid = self.grid
        crews = changes(grid.network, grid.flights_of(self.old.arcs), grid.flights_of(solution.arcs))
        count = len(crews.added) + len(crews.cancelled) + len(crews.retimed)
        return float(solution.value + self.surcharge_usd[solution.arcs].sum() - self.change_usd * count)


def _sizes(bookings: Bookings, scenario: Scenario) -> Floats:
    """By item: weight and volume, as holds measure them."""
    weight, volume = capacity(bookings.network.spacetime)
    return np.column_stack([weight.sizes(scenario.weight_kg), volume.sizes(scenario.volume_m3)])


def _room(bookings: Bookings, scenario: Scenario, plan: PlanArrays) -> Floats:
    """By lift: the weight and the volume that are still free."""
    grid = bookings.network.spacetime.under(scenario)
    limits = np.column_stack([gauge.limits[grid.lifts_with(plan.arcs)] for gauge in capacity(grid)])
    return limits - plan.aboard @ _sizes(bookings, scenario)


def _as_before(annealer: ResidualAnnealer, new: PlanArrays, old: PlanArrays) -> PlanArrays:
    """With items back on their old flights, wherever those still serve, have room, and cost no more."""
    bookings = annealer.bookings
    scenario = annealer.scenario
    grid = annealer.grid
    origin, destination, ready, due = annealer.past.windows
    before = old.moved_to(new.arcs).aboard
    aboard = new.aboard.copy()
    lifts = grid.lifts_with(new.arcs)
    usd_kg = grid.carriage_usd_kg[lifts]
    room = _room(bookings, scenario, new)
    sizes = _sizes(bookings, scenario)

    def serves(i: int, path: Ints) -> bool:
        ways = grid.lifts
        first, last = path[ways.departure[path].argsort()[[0, -1]]]
        ends = ways.origin[first] == origin[i] and ways.destination[last] == destination[i]
        return bool(ends and ready[i] <= ways.departure[first] and ways.arrival[last] <= due[i])

    whole = old.carried & new.carried & (before.sum(axis=0) == old.aboard.sum(axis=0))
    moved = whole & (before != aboard).any(axis=0) & (usd_kg @ before <= usd_kg @ aboard + 1e-12)
    waiting = [i for i in moved.nonzero()[0].tolist() if serves(i, lifts[before[:, i]])]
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
