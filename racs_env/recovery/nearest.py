"""The flyable set of flights that is nearest to a wanted one, under every rule.

It is a min-cost flow for each type. Slots link the types, and a repeating week limits the aircraft in the flow, so it
is solved as a small MIP. Its relaxation is nearly always whole.
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.positions import is_flyable
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.support.errors import ContradictionError, NoSolutionError

ADDING = 1.01  # what an hour that is added counts as, against one that is dropped
GAP = 1e-3


class _Flow(NamedTuple):
    arcs: Ints
    short: Ints  # the aircraft that are missing on the ground, like `SpaceTime.least`


def still_flyable(grid: SpaceTime, arcs: Ints) -> Ints:
    """As many of these `arcs` as can be flown. Others are added only if no part of them meets the rules."""
    if is_flyable(grid, arcs):
        return arcs
    part = cheapest_flights(grid, arcs, -1 - grid.hours[arcs] / (1 + grid.hours[arcs].sum()), gap=0)
    return nearest_flyable(grid, arcs) if part is None else part


def nearest_flyable(grid: SpaceTime, wanted: Ints) -> Ints:
    """With few flight hours dropped and added, or `NoSolutionError`.

    An added flight leaves as soon as its aircraft is free, unless the rules cannot be met that way.
    """
    for arcs in (np.union1d(wanted, _first_departures(grid, wanted)), np.arange(grid.arcs)):
        found = cheapest_flights(grid, arcs, grid.hours[arcs] * np.where(np.isin(arcs, wanted), -1, ADDING))
        if found is not None:
            return found
    raise _refusal(grid)


def cheapest_flights(grid: SpaceTime, arcs: Ints, cost: Floats, gap: float = GAP) -> Ints | None:
    """The flyable part of these `arcs`, which ascend, that costs least; or None if there is none."""
    is_open = grid.open[arcs]
    flow = _solve(grid, arcs[is_open], cost[is_open], gap, soft=False) if np.isin(grid.locked, arcs).all() else None
    return None if flow is None else flow.arcs


def _first_departures(grid: SpaceTime, arcs: Ints) -> Ints:
    """The locked arcs; and on each leg, the first open one after an aircraft starts, lands or ends a stay."""
    is_free = (grid.supply > 0) | (np.diff(grid.parked, prepend=0) < 0)
    flown = np.union1d(arcs, grid.locked)
    arrival = grid.arrival[flown]
    is_free[grid.kind[flown], grid.destination[flown], arrival % grid.ticks if grid.repeats else arrival] = True
    is_open = np.append(grid.open, False)[grid.arc_at]
    opened = is_open.cumsum(axis=2)
    kind, leg, tick = np.nonzero(is_free[:, grid.leg_origin])
    passed = np.zeros((*opened.shape[:2], grid.ticks + 2), dtype=bool)  # by how many open ones have left before then
    passed[kind, leg, (opened - is_open)[kind, leg, tick]] = True
    is_first = is_open & np.take_along_axis(passed, opened - is_open, axis=2)
    return np.union1d(grid.arc_at[is_first], grid.locked)


def _refusal(grid: SpaceTime) -> NoSolutionError:
    """Names a rule that is broken by the flights which break fewest."""
    network = grid.network
    error = ContradictionError if grid is network.spacetime else NoSolutionError
    arcs = np.flatnonzero(grid.open)
    flow = _solve(grid, arcs, np.where(np.isin(arcs, grid.locked), -1.0, 0.0), 0, soft=True)
    assert flow is not None, "flying nothing is allowed there"
    for arc in np.setdiff1d(grid.locked, flow.arcs).tolist():
        return error(f"the fleet cannot fly the locked flight {grid.flights[arc]} and meet its other rules")
    for kind, airport, tick in np.argwhere((flow.short > 0) & (grid.parked > 0)).tolist():
        aircraft = f"{grid.parked[kind, airport, tick]} {network.aircraft_types[kind].name}"
        place = f"{network.airports[airport].code} at {network.hour(tick):g} h"
        return error(
            f"the fleet cannot have {aircraft} on the ground at {place} for its stays, and meet its other rules"
        )
    return NoSolutionError("no schedule brings the fleet to its end positions within the horizon")


def _solve(grid: SpaceTime, arcs: Ints, cost: Floats, gap: float, *, soft: bool) -> _Flow | None:
    """If it is `soft`, locks may be broken, and each aircraft that is missing on the ground costs 1."""
    import highspy  # slow to import, like scipy, and few runs need them
    from scipy.sparse import block_array

    from racs_env.problem.flows import fleet_balance, summing

    balance = fleet_balance(grid, arcs, range(len(grid.start)))
    slots, slot = np.unique(grid.slot[arcs], return_inverse=True)
    nodes = len(balance.supply)
    # The columns are the flights, the aircraft on the ground above `least`, and those that are short of it.
    ground = balance.ground
    matrix = block_array(
        [
            [balance.flights, ground, -ground],
            [balance.aloft, balance.ending, -balance.ending],
            [summing(slot, len(slots)), None, None],
        ],
        format="csc",
    )
    supply = balance.supply - ground @ balance.least
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.concatenate([cost, np.zeros(nodes), np.ones(nodes)])
    model.col_lower_ = np.concatenate([np.isin(arcs, () if soft else grid.locked), np.zeros(2 * nodes)])
    model.col_upper_ = np.concatenate(
        [np.ones(len(arcs)), np.full(nodes, np.inf), balance.least if soft else [0] * nodes]
    )
    model.row_lower_ = np.concatenate([supply, np.full(matrix.shape[0] - nodes, -np.inf)])
    model.row_upper_ = np.concatenate([supply, balance.fleet - balance.ending @ balance.least, np.ones(len(slots))])
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)  # a pool of its own would hang in a forked process
    solver.setOptionValue("mip_rel_gap", gap)
    solver.passModel(model)
    for _ in range(2):  # the relaxation, and then the MIP if that is not whole
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        values = np.array(solver.getSolution().col_value)
        if np.allclose(values, values.round(), atol=1e-6):
            break
        solver.changeColsIntegrality(len(arcs), np.arange(len(arcs)), np.ones(len(arcs), dtype=np.uint8))
    return _Flow(arcs[values[: len(arcs)] > 0.5], values[-nodes:].round().astype(np.int64).reshape(grid.least.shape))
