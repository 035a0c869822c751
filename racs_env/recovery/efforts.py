"""Recovery: the flights and loads that a schedule turns into, once demand is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import NEVER_STOP, Annealer, fast_iterations, is_large, warm_up
from racs_env.recovery.annealer.cooling import loading_iterations
from racs_env.recovery.polishing import anneal_bundled, has_fine_cargo, is_fine, polish, search_bundled
from racs_env.rules import first_stage_cost
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError

EFFORTS = ("none", "fast", "thorough", "polished")
THOROUGH = 24  # times `fast`
PATCH_LOADING = 3  # `none` has so many times fewer iterations in patches, where each has more items to try


class Recovery(Protocol):
    """A function `(bookings, schedule, scenario) -> Plan`, which the envs and `score` can recover with.

    Its plan is validated and priced before it counts.
    """

    def __call__(self, bookings: Bookings, schedule: Schedule, scenario: Scenario) -> Plan: ...


@dataclass(frozen=True)
class SearchRecovery:
    """The compiled annealer, as a `Recovery`. Its plans are valid, but not proved optimal.

    A plan depends on the bookings, schedule, scenario and effort, and on nothing else.

    Attributes:
        effort: `none` keeps the flights and only loads them. Else `fast`, the default; `thorough`; `polished`,
            which is best for many small items; or a number of iterations.
        keep_flights: Put any effort into loading alone; off by default.

    Raises:
        InputError: If the effort is unknown.
    """

    effort: str | int = "fast"
    keep_flights: bool = False

    def __post_init__(self) -> None:
        if self.effort == "exact":
            raise InputError("exact recovery needs a MIP solver: pass recovery=solvers.ExactRecovery()")
        if isinstance(self.effort, str):
            checks.known(self.effort, EFFORTS, "recovery")
        elif checks.whole(self.effort, "recovery") > checks.LARGEST:
            raise InputError(f"recovery must be at most {checks.LARGEST:g} iterations")

    @property
    def reroutes(self) -> bool:
        return self.effort != "none" and not self.keep_flights

    def __call__(self, bookings: Bookings, schedule: Schedule, scenario: Scenario) -> Plan:
        if self.effort in ("none", "fast"):
            return self.recover(bookings, schedule, scenario)
        return self.recover_all(bookings, schedule, [scenario])[0]  # in a thread, so that Ctrl-C gets through

    def recover_all(
        self,
        bookings: Bookings,
        schedule: Schedule,
        scenarios: Sequence[Scenario],
        budget: Budget | None = None,
        on_progress: Callable[[int], None] | None = None,
    ) -> list[Plan]:
        """A plan for each scenario, on every core. If `budget` runs out, they are the best so far."""
        warm_up()
        budget = budget or Budget()
        return budget.map(lambda s: self.recover(bookings, schedule, s, budget.stop), scenarios, on_progress)

    def recover(self, bookings: Bookings, schedule: Schedule, scenario: Scenario, stop: Ints = NEVER_STOP) -> Plan:
        """In this thread. The run ends early, with its best plan so far, once `stop[0]` is set."""
        bookings.check_scenario(scenario)
        first_stage_cost(bookings.network, schedule)  # compiled code must never see unflyable flights
        return self.recover_arcs(bookings, bookings.network.spacetime.sorted_arcs_of(schedule), scenario, stop)

    def recover_arcs(self, bookings: Bookings, arcs: Ints, scenario: Scenario, stop: Ints = NEVER_STOP) -> Plan:
        """`recover` without its checks, for ascending arcs that can be flown as a schedule or in the scenario."""
        annealer = Annealer(bookings, scenario)
        polished = self.effort == "polished"
        iterations = iterations_for(self.effort, annealer, len(arcs))
        if self.reroutes and is_fine(bookings, scenario):
            if polished:
                return annealer.plan(polish(annealer, arcs, search_bundled(bookings, arcs, scenario, stop), stop))
            return annealer.plan(anneal_bundled(annealer, arcs, scenario, iterations, stop))
        best = annealer.improve(annealer.empty(arcs), arcs, iterations, reroute=self.reroutes, stop=stop)
        if polished:
            other = polish(annealer, arcs, [best.arcs], stop, reroute=self.reroutes)
            best = max(best, other, key=lambda solution: solution.value)
        return annealer.plan(best)


def default_effort(instance: Instance) -> str:
    """`polished` for many small items, where it earns some percent more in about the same time; else `thorough`."""
    return "polished" if has_fine_cargo(instance) else "thorough"


def effort_in_iterations(effort: str | int, network: Network, ticks: int | None = None) -> int:
    """Of `fast`, `thorough` or a number, for `ticks` or the horizon. `polished` begins with as many as `thorough`."""
    if isinstance(effort, str):
        return fast_iterations(network, ticks) * (THOROUGH if effort in ("thorough", "polished") else 1)
    return int(effort)


def iterations_for(effort: str | int, annealer: Annealer, flights: int, ticks: int | None = None) -> int:
    """Of any effort. `none` gets enough to come within a percent of the best load: connections make that hard."""
    if effort != "none":
        return effort_in_iterations(effort, annealer.bookings.network, ticks)
    iterations = loading_iterations(flights, len(annealer.manifest.items))
    return iterations // PATCH_LOADING if is_large(annealer.bookings.network, reroute=False) else iterations


def as_recovery(recovery: str | int | Recovery) -> Recovery:
    return recovery if callable(recovery) else SearchRecovery(recovery)


def recover_all(
    bookings: Bookings,
    schedule: Schedule,
    scenarios: Sequence[Scenario],
    recovery: str | int | Recovery = "fast",
    *,
    jobs: int | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> list[Plan]:
    """Recover a schedule in each of several scenarios.

    Args:
        bookings: The network and items, or an `Instance`.
        schedule: The flights whose crews were committed.
        scenarios: The demand.
        recovery: `none`, `fast`, `thorough`, `polished`, a number of iterations, or any `Recovery`.
        jobs: How many cores the annealer may use; all by default. The plans do not depend on it.
        on_progress: Called with the number of scenarios that are done.

    Returns:
        A plan for each scenario. `price` gives its value.

    Raises:
        UnflyableError: If the fleet cannot fly the schedule.
        InputError: If a scenario does not fit the bookings, or the recovery is unknown.
    """
    checks.typed(Bookings, bookings, "bookings")
    checks.typed(Schedule, schedule, "schedule")
    scenarios = checks.listed(scenarios, "scenarios")
    recovery = as_recovery(recovery)
    if isinstance(recovery, SearchRecovery) and len(scenarios) > 1:
        return recovery.recover_all(bookings, schedule, scenarios, Budget(jobs=jobs), on_progress)
    plans = []
    for scenario in scenarios:
        plans.append(recovery(bookings, schedule, scenario))
        if on_progress:
            on_progress(len(plans))
    return plans
