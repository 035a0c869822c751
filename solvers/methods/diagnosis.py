"""What is well formed in an instance, but is probably not what its author meant."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from racs_env import Instance, Network, NoSolutionError, Schedule, SearchRecovery
from racs_env.problem.doubts import other_units
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from racs_env.problem.spacetime import Mask
from racs_env.recovery import annealer
from racs_env.recovery.nearest import still_flyable
from racs_env.recovery.plannable import plannable
from racs_env.recovery.repair import idle_schedule
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import ContradictionError, some
from solvers import bounds, search
from solvers.core.result import CENT
from solvers.core.settings import Settings
from solvers.methods.stranding import stranded_items, stranded_on
from solvers.recourse.mandatory import missed, rescued

TIME_LIMIT_S = 20
GLANCE = 0.1  # the effort on the mean scenario, in units of `fast`
LOOK = 10  # on each scenario, likewise
LEAST_WORK = 10**6  # a proof takes this much, however small the instance


def diagnose(instance: Instance, time_limit: float = TIME_LIMIT_S) -> list[str]:
    """Look for what is well formed, but probably not what was meant. This is `racs check`.

    Args:
        instance: The problem.
        time_limit: In seconds, for the checks that search.

    Returns:
        Warnings of other units, of partner flights and items that are of no use, of disruptions that leave no plan, of
            mandatory cargo that cannot be carried, and of thin demand. Each says whether it is proved, or is only what
            a search found in time.

    Raises:
        InputError: If an argument is wrong, or the fleet cannot keep the network's locked flights or stays.
    """
    checks.typed(Instance, instance, "instance")
    checks.number(time_limit, "time_limit", positive=True)
    try:
        idle = idle_schedule(instance.network)
    except ContradictionError:
        raise
    except NoSolutionError as error:
        return [f"there is no answer: {error}"]
    annealer.warm_up()
    budget = Budget(time_limit)
    stranded = stranded_items(instance)
    warnings = [*filter(None, [other_units(instance)]), *_of_partners(instance.network), *_of_items(instance, stranded)]
    return warnings + (
        list(_of_disruptions(instance, idle, budget))
        or list(_of_mandatory(instance, idle, stranded, budget))
        or list(_of_thin_demand(instance, idle, max(budget.remaining, 1)))
    )


def _of_partners(network: Network) -> Iterator[str]:
    in_time = set(network.spacetime.partner_ids)
    late = [partner.id for partner in network.partner_flights if partner.id not in in_time]
    if late:
        count = f"{len(late):,} of {len(network.partner_flights):,}"
        yield f"partner flights that end too late to carry anything ({count}): {some(late)}"


def _of_items(instance: Instance, stranded: Mask) -> Iterator[str]:
    grid = instance.network.spacetime
    late = earliest_arrivals(instance, grid.lifts_with(fleet_arcs(instance.network))) > instance.windows.due
    is_disrupted = any(grid.under(scenario) is not grid for scenario in instance.scenarios)
    anyway = stranded_on(grid, instance, instance.scenarios) if is_disrupted else stranded
    large = (stranded & anyway).any(axis=0) & ~late
    for mask, what in (
        (late, "that no path can serve between their ready and due times"),
        (large, "too large, in some scenario, for the aircraft on any path that is in time"),
        ((stranded & ~anyway).any(axis=0), "that some scenario's disruptions leave without a path"),
    ):
        if mask.any():
            yield f"items {what} ({mask.sum():,} of {len(instance.items):,}): {_named(instance, mask)}"


def _of_disruptions(instance: Instance, idle: Schedule, budget: Budget) -> Iterator[str]:
    """The scenarios in which no flights at all meet the rules."""
    grid = instance.network.spacetime
    arcs = grid.sorted_arcs_of(idle)
    disrupted = [(i, scenario) for i, scenario in enumerate(instance.scenarios) if scenario.binds_flights]
    for done, (i, scenario) in enumerate(disrupted):
        if budget.spent:
            yield f"there was no time to check the disruptions of {len(disrupted) - done:,} scenarios"
            return
        try:
            still_flyable(grid.under(scenario), arcs)
        except NoSolutionError as error:
            yield f"there is no answer: the disruptions of scenario {scenario.name or i!r} leave no plan: {error}"


def _of_mandatory(instance: Instance, idle: Schedule, stranded: Mask, budget: Budget) -> Iterator[str]:
    """First the items that have no path even alone; then each other scenario's as a whole."""
    hopeless = stranded & [instance.must_carry(scenario) for scenario in instance.scenarios]
    names = [repr(scenario.name or i) for i, scenario in enumerate(instance.scenarios)]
    infeasible = np.flatnonzero(hopeless.any(axis=1))
    if len(infeasible):
        where = some([names[i] for i in infeasible])
        items = _named(instance, hopeless.any(axis=0))
        yield f"mandatory cargo cannot be carried in scenario {where}, since no path serves it: {items}"
    doubtful = [i for i, s in enumerate(instance.scenarios) if instance.must_carry(s).any() and i not in infeasible]
    for done, i in enumerate(doubtful):
        if budget.spent:
            yield f"there was no time to check the mandatory cargo of {len(doubtful) - done:,} scenarios"
            return
        (plan,) = SearchRecovery().recover_all(instance, idle, [instance.scenarios[i]], budget)
        try:
            if missed(instance, idle, i, plan):
                rescued(instance, idle, i, plan, "scip", budget.share(0.5))
        except NoSolutionError as error:
            yield str(error)


def _of_thin_demand(instance: Instance, idle: Schedule, seconds: float) -> Iterator[str]:
    """A glance at the mean scenario shows most instances to be healthy. The others get a search and a bound."""
    if any(instance.must_carry(scenario).any() for scenario in instance.scenarios):
        return  # flying nothing is not allowed
    fast = annealer.fast_iterations(instance.network)
    glance = Budget(seconds / 2)
    mean = plannable(instance.network, instance.mean_scenario())
    (plan,) = SearchRecovery(int(GLANCE * fast)).recover_all(instance, idle, [mean], glance)
    if plan.cargo:  # it pays even with late crews
        return
    search.warm_up()
    bounds.warm_up()
    work = max(LEAST_WORK, LOOK * fast * len(instance.scenarios))
    best = search.solve_search(instance, Settings(work=work), Budget(seconds / 2))
    proof = "this is proved" if best.status == "optimal" else "as far as a short search can tell"
    if best.expected("income") < CENT:
        yield f"demand is so thin that flying nothing is best ({proof}); check the units of weights, incomes and costs"
    elif not best.schedule:
        yield f"demand is so thin that flying nothing is best as a schedule ({proof}); only flights added late pay"


def _named(instance: Instance, mask: ArrayLike) -> str:
    return some([instance.items[i].id for i in np.flatnonzero(mask).tolist()])
