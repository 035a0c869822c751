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

# A lift's best load has `count` items, or −1 if it was only bounded. θ is `weight_usd` or `volume_usd`.
LOAD = np.dtype([("count", "i8"), ("weight_usd", "f8"), ("volume_usd", "f8")], align=True)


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
    value = weight = volume = rate = 0.0
    for item in items:
        item.weight = relaxation.cargo_arcs[item.cargo_arc].weight
        item.volume = relaxation.cargo_arcs[item.cargo_arc].volume
        item.share = 1.0
        value = value + item.usd
        weight = weight + item.weight
        volume = volume + item.volume
    if weight > 1 or volume > 1:
        value = solve_knapsack(items, weight >= volume)
        rate = critical_rate(items)
    lift = loads.lifts[a]
    lift.weight_usd = rate if weight >= volume else 0.0
    lift.volume_usd = 0.0 if weight >= volume else rate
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
    value = lift.weight_usd + lift.volume_usd
    for r in range(relaxation.first_cargo_arc[a], relaxation.first_cargo_arc[a + 1]):
        cargo_arc = relaxation.cargo_arcs[r]
        cost = cargo_arc.usd + lift.weight_usd * cargo_arc.weight + lift.volume_usd * cargo_arc.volume
        value += max(potential[cargo_arc.head] - potential[cargo_arc.tail] - cost, 0.0)
    return value


@inlined
def carry(relaxation: Relaxation, loads: Loads, a: int, runs: float, inflow: Floats) -> None:
    """Add the flows of lift a's best load to `inflow`, by node, if it `runs` so often."""
    first = relaxation.first_cargo_arc[a]
    for k in range(first, first + loads.lifts[a].count):
        cargo_arc = relaxation.cargo_arcs[loads.aboard[k]]
        inflow[cargo_arc.tail] -= runs * loads.shares[k]
        inflow[cargo_arc.head] += runs * loads.shares[k]
