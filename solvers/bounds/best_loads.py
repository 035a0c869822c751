"""Each lift's best load (5) at given potentials, or a quick bound on it.

The knapsacks take most of an iteration's time, and most flights are on no good route. For those it is enough to let
the items rent any room at a price θ ≥ 0 for the whole hold:

    Kₐ ≤ θ + Σᵢ max(0, Λ(headᵢₐ) − Λ(tailᵢₐ) − vᵢₐ − θ · sizeᵢ)

θ is the critical rate of the lift's last knapsack.
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.jit import Records, allocating, inlined
from solvers.bounds.knapsack import ITEM, critical_rate, solve_knapsack
from solvers.bounds.relaxation import Relaxation

# A lift's best load has `count` items, or −1 if it was only bounded. `rate` is θ, and `bulk` is the knapsack's.
LOAD = np.dtype([("count", "i8"), ("rate", "f8"), ("bulk", "f8")], align=True)

BULK_STEP = 0.5
FEW_ITEMS = 20  # so many are ranked by whichever capacity they overfill more, since branch and bound sees to both


class Loads(NamedTuple):
    lifts: Records  # LOAD
    aboard: Ints  # the cargo arcs of each lift's best load, from its first cargo arc's position on…
    shares: Floats  # …and how much of each
    items: Records  # ITEM


@allocating
def new_loads(relaxation: Relaxation, lifts: Records) -> Loads:
    most_items = 0
    for a in range(len(lifts)):
        most_items = max(most_items, relaxation.first_cargo_arc[a + 1] - relaxation.first_cargo_arc[a])
    cargo_arcs = len(relaxation.cargo_arcs)
    return Loads(lifts, np.empty(cargo_arcs, np.int64), np.empty(cargo_arcs), np.empty(most_items + 1, ITEM))


@inlined
def best_load(relaxation: Relaxation, loads: Loads, potential: Floats, a: int) -> float:
    """Kₐ. Notes the load's items, and θ."""
    first = relaxation.first_cargo_arc[a]
    count = 0
    for r in range(first, relaxation.first_cargo_arc[a + 1]):
        cargo_arc = relaxation.cargo_arcs[r]
        item = loads.items[count]
        item.cargo_arc = r
        item.usd = potential[cargo_arc.head] - potential[cargo_arc.tail] - cargo_arc.usd
        count += item.usd > 0
    items = loads.items[:count]
    value = weight = volume = 0.0
    for item in items:
        item.weight = relaxation.cargo_arcs[item.cargo_arc].weight
        item.volume = relaxation.cargo_arcs[item.cargo_arc].volume
        item.share = 1.0
        value = value + item.usd
        weight = weight + item.weight
        volume = volume + item.volume
    lift = loads.lifts[a]
    lift.rate = 0.0
    if weight > 1 or volume > 1:
        if count <= FEW_ITEMS:
            lift.bulk = 1.0 if volume > weight else 0.0
        value = solve_knapsack(items, lift.bulk)
        lift.rate = critical_rate(items)
    end = first
    for item in items:
        loads.aboard[end] = item.cargo_arc
        loads.shares[end] = item.share
        end += item.share > 0
    lift.count = end - first
    return value


@inlined
def rented_load(relaxation: Relaxation, loads: Loads, potential: Floats, a: int) -> float:
    """The quick bound on Kₐ."""
    lift = loads.lifts[a]
    lift.count = -1
    value = lift.rate
    volume_usd = lift.rate * lift.bulk
    weight_usd = lift.rate - volume_usd
    for r in range(relaxation.first_cargo_arc[a], relaxation.first_cargo_arc[a + 1]):
        cargo_arc = relaxation.cargo_arcs[r]
        cost = cargo_arc.usd + weight_usd * cargo_arc.weight + volume_usd * cargo_arc.volume
        value += max(potential[cargo_arc.head] - potential[cargo_arc.tail] - cost, 0.0)
    return value


@inlined
def carry(relaxation: Relaxation, loads: Loads, a: int, runs: float, step_size: float, inflow: Floats) -> None:
    """Add the flows of lift a's best load to `inflow`, by node, if it `runs` so often.

    Its `bulk` takes a step towards the capacity that binds.
    """
    lift = loads.lifts[a]
    first = relaxation.first_cargo_arc[a]
    bulkier = 0.0
    for k in range(first, first + lift.count):
        cargo_arc = relaxation.cargo_arcs[loads.aboard[k]]
        inflow[cargo_arc.tail] -= runs * loads.shares[k]
        inflow[cargo_arc.head] += runs * loads.shares[k]
        bulkier += loads.shares[k] * (cargo_arc.volume - cargo_arc.weight)
    lift.bulk = min(max(lift.bulk + BULK_STEP * step_size * bulkier, 0.0), 1.0)
