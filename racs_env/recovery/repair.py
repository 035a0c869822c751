"""Turn any set of flights into one that can be flown."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.positions import Positions, is_flyable
from racs_env.problem.schedule import Flight, Schedule, departure_order
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime
from racs_env.recovery.nearest import cheapest_flights, nearest_flyable
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.errors import NoSolutionError


def repair(network: Network, flights: Iterable[Flight]) -> Schedule:
    """The schedule that the envs fly when asked for `flights`. A flyable one comes back unchanged.

    1. Take the flights in order of departure, then origin, destination and type name. Drop each that
       has no free aircraft, or whose leg is already flown at that hour.
    2. If the fleet would then miss its end positions, drop the last flights, as few as it takes for
       them to be reachable, and add the positioning flights with the fewest flight hours.

    With stays or locked flights, or where the network repeats, it instead drops and adds as few flight hours as it can
    find, all at once. Only if more flights are asked for than any schedule has does step 1 come first.

    Args:
        network: Gives the fleet, the slots and the end positions.
        flights: What is asked for.

    Returns:
        A flyable schedule.

    Raises:
        UnflyableError: If the network has no such flight as one of them.
        NoSolutionError: If no schedule at all meets the end positions, stays and locked flights.
    """
    asked = flights if isinstance(flights, Schedule) else Schedule(flights)
    grid = checks.typed(Network, network, "network").spacetime
    tariff(network).of(asked)
    arcs = grid.arcs_of(asked)
    repaired = _repaired(grid, arcs)
    return asked if sorted(repaired) == sorted(arcs.tolist()) else Schedule(grid.flights[arc] for arc in repaired)


def repair_arcs(grid: SpaceTime, arcs: Ints) -> Ints:
    """`repair`, from arcs to ascending arcs. Repeats are dropped, and so is −1 for a flight that does not exist."""
    asked = sorted(set(arcs.tolist()) - {-1}, key=lambda arc: departure_order(grid.flights[arc]))
    return np.array(sorted(_repaired(grid, np.array(asked, dtype=np.int64))), dtype=np.int64)


@per_network
def idle_schedule(network: Network) -> Schedule:
    """The least that can be flown: nothing, or the locked flights and the positioning that the rules need."""
    return repair(network, [])


def _repaired(grid: SpaceTime, asked: Ints) -> list[int]:
    if grid.repeats or has_duties(grid):
        return (asked if is_flyable(grid, asked) else nearest_flyable(grid, _thinned(grid, asked))).tolist()
    fleet = Positions.at_start(grid)
    kept = fleet.fly(grid, asked)
    if fleet.meets_ends(grid):
        return kept

    def without(dropped: int) -> Ints:
        return np.array(kept[: len(kept) - dropped], dtype=np.int64)

    fewest = bisect_left(range(len(kept)), True, key=lambda dropped: can_complete(grid, without(dropped)))
    whole = complete(grid, without(fewest))
    if whole is None:
        raise NoSolutionError("no schedule brings the fleet to its end positions within the horizon")
    return whole.tolist()


def _thinned(grid: SpaceTime, asked: Ints) -> Ints:
    """A random action asks for half of all arcs, which would take a flow minutes. So the fleet takes the first ones."""
    if len(asked) <= grid.network.most_flights:
        return np.unique(asked)
    fleet = Positions.at_start(grid)
    for kind in np.unique(grid.kind[asked]) if grid.repeats else ():
        own = fleet.kind == kind
        fleet.airport[own] = np.resize(grid.origin[asked[grid.kind[asked] == kind]], own.sum())
    return np.unique(np.array(fleet.fly(grid, asked), dtype=np.int64))


@per_network
def has_duties(grid: SpaceTime) -> bool:
    """Whether aircraft must be anywhere before the end of the horizon."""
    return bool(len(grid.locked) or grid.parked.any())


def can_complete(grid: SpaceTime, kept: Ints, barred: Sequence[int] | Ints = ()) -> bool:
    """Whether `complete` would find flights, in a fraction of its time.

    The types take their slots in turn, and one that fails goes first the next time. Only if that settles nothing is
    `complete` asked.
    """
    from racs_env.problem.flows import covering_flow  # scipy is slow to import, and few runs need it

    def flow(kind: int, allowed: Mask) -> Ints | None:
        return covering_flow(grid, kind, kept[grid.kind[kept] == kind], np.flatnonzero(allowed & (grid.kind == kind)))

    with_locked = _with_locked(grid, kept, barred)
    if with_locked is None:
        return False
    kept = with_locked
    kinds = list(_bound_kinds(grid))
    for _ in range(len(kinds) + 1):
        allowed = _allowed(grid, kept, barred)
        for turn, kind in enumerate(kinds):
            arcs = flow(kind, allowed)
            if arcs is None and turn == 0:
                return False
            if arcs is None:
                kinds.insert(0, kinds.pop(turn))
                break
            allowed[grid.in_slot(arcs)] = False
        else:
            return True
    return complete(grid, kept, barred) is not None


def complete(grid: SpaceTime, kept: Ints, barred: Sequence[int] | Ints = ()) -> Ints | None:
    """`kept` plus the locked flights, and positioning that meets the stays and end positions; or None.

    Each type is a min-cost flow. Where two types want one slot, it is barred to each in turn.
    """
    with_locked = _with_locked(grid, kept, barred)
    if with_locked is None:
        return None
    kept = with_locked
    allowed = _allowed(grid, kept, barred)
    allowed[kept] = True
    flows = [_fleet_flow(grid, kind, kept, allowed) for kind in range(len(grid.start))]
    found = [flow for flow in flows if flow is not None]
    if len(found) < len(flows):
        return None
    arcs = np.sort(np.concatenate(found))
    clashes = np.flatnonzero((np.diff(grid.leg[arcs]) == 0) & (np.diff(grid.departure[arcs]) == 0))
    if not clashes.size:
        return arcs
    attempts = (complete(grid, kept, [*barred, arc]) for arc in arcs[[clashes[0] + 1, clashes[0]]])
    return next((attempt for attempt in attempts if attempt is not None), None)


def _with_locked(grid: SpaceTime, kept: Ints, barred: Sequence[int] | Ints) -> Ints | None:
    """None if a locked flight that is not among them is barred, or has lost its slot."""
    if not len(grid.locked):
        return kept
    missing = np.setdiff1d(grid.locked, kept)
    return np.union1d(kept, missing) if _allowed(grid, kept, barred)[missing].all() else None


@per_network
def _bound_kinds(grid: SpaceTime) -> tuple[int, ...]:
    """The types that must be somewhere at some time."""
    return tuple(np.union1d(np.flatnonzero(grid.least.any(axis=(1, 2))), grid.kind[grid.locked]).tolist())


def _allowed(grid: SpaceTime, kept: Ints, barred: Sequence[int] | Ints) -> Mask:
    """By arc: could it be added?"""
    allowed = grid.open.copy()
    allowed[grid.in_slot(kept)] = False
    allowed[np.asarray(barred, dtype=np.int64)] = False
    return allowed


def cheapest_cover(grid: SpaceTime, kept: Ints, schedule: Ints) -> Ints:
    """The flyable part of a `schedule` that has the `kept` arcs, and whose crews cost least."""
    if grid.repeats:
        usd = np.where(np.isin(schedule, kept), -1 - grid.crew_usd[schedule].sum(), grid.crew_usd[schedule] + 1e-3)
        cover = cheapest_flights(grid, schedule, usd, gap=0)
        return schedule if cover is None else cover
    kept = np.union1d(kept, grid.locked)
    flows = []
    for kind in range(len(grid.start)):
        arcs = schedule[grid.kind[schedule] == kind]
        flow = _min_cost_flow(grid, kind, kept, arcs, grid.crew_usd[arcs] + 1e-3)
        flows.append(arcs if flow is None else flow)
    return np.sort(np.concatenate(flows))


def _fleet_flow(grid: SpaceTime, kind: int, kept: Ints, allowed: Mask) -> Ints | None:
    """One type's `kept` arcs, with the positioning flights of the fewest hours."""
    arcs = np.flatnonzero((grid.kind == kind) & allowed)
    if kind not in _bound_kinds(grid):
        return np.intersect1d(arcs, kept)
    # Among equal hours, prefer late flights: they leave the most room for the schedule's own.
    cost = grid.hours[arcs] + 1e-4 * np.sqrt(1 - grid.departure[arcs] / grid.ticks)
    return _min_cost_flow(grid, kind, kept, arcs, cost)


def _min_cost_flow(grid: SpaceTime, kind: int, kept: Ints, arcs: Ints, cost: Floats) -> Ints | None:
    """The `arcs` of one type's cheapest flow from start to end positions that covers its `kept` arcs."""
    from scipy.optimize import linprog  # slow to import, and few runs need it
    from scipy.sparse import hstack

    from racs_env.problem.flows import fleet_balance

    flights, ground, supply, least, *_ = fleet_balance(grid, arcs, [kind])
    lower = np.concatenate([np.isin(arcs, kept), least])
    upper = np.concatenate([np.ones(len(arcs)), np.full(len(least), np.inf)])
    flow = linprog(
        np.concatenate([cost, np.zeros(len(least))]),
        A_eq=hstack([flights, ground]),
        b_eq=supply,
        bounds=np.column_stack([lower, upper]),
        method="highs-ds",
    )
    return arcs[flow.x[: len(arcs)] > 0.5] if flow.success else None
