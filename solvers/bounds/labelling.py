"""Each aircraft's best route: a longest path in the acyclic space-time network, by backward labelling.

    V(n, T) = ν(n),   V(n, t) = max( V(n, t + 1),  max over flights a from (n, t) of gₐ + V(end of a) )   (6)

gₐ is the flight's `gain`. The *soft* label replaces each max by τ log Σ exp(· / τ), for a temperature τ. The aircraft
then takes each route with a probability ∝ exp(its value / τ), which makes the bound smooth in the multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Mask
from racs_env.recovery.annealer.jit import Records, allocating, compiled, inlined
from solvers.bounds.relaxation import RelaxedFleet

NEVER = -1e30  # the value of what is not allowed

# `best` and `soft` are values from here to the horizon, and `so_far` is from the start. `total` and `stays` are
# weights of the soft routes from here. `barred_at` is the first tick from now at which the airport is barred.
LABEL = np.dtype(
    [*((name, "f8") for name in ("best", "soft", "so_far", "total", "stays", "present")), ("barred_at", "i8")],
    align=True,
)


class Labels(NamedTuple):
    nodes: Records  # LABEL, by tick and airport
    weights: Floats  # by arc: its share of its origin's `total` is the probability that an aircraft there takes it


@allocating
def new_labels(fleet: RelaxedFleet) -> Labels:
    return Labels(np.zeros((len(fleet.first_arc) - 1, fleet.ends.shape[1]), LABEL), np.zeros(len(fleet.arcs)))


@compiled
def longest_path(
    fleet: RelaxedFleet, nodes: Records, aircraft: int, gain: Floats, end_multipliers: Floats, barred: Mask
) -> float:
    """V(start, 0) for one aircraft, with g = `gain` and ν = `end_multipliers`.

    `barred` says, by tick and airport, that the aircraft may not then be at the airport, or bound for it.
    """
    plane = fleet.aircraft[aircraft]
    horizon = len(nodes) - 1
    for airport in range(nodes.shape[1]):
        nodes[horizon, airport].best = end_multipliers[plane.kind * nodes.shape[1] + airport]
        nodes[horizon, airport].barred_at = horizon
    for tick in range(horizon - 1, -1, -1):
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            then = nodes[tick + 1, airport]
            here.best = NEVER if barred[tick, airport] else then.best
            here.barred_at = tick if barred[tick, airport] else then.barred_at
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            arc = fleet.arcs[a]
            here = nodes[tick, arc.origin]
            onward = gain[a] + nodes[arc.end, arc.destination].best
            here.best = max(here.best, onward if _may_fly(nodes, plane, arc) else NEVER)
    return nodes[0, plane.start].best


@compiled
def longest_paths_through(
    fleet: RelaxedFleet, nodes: Records, aircraft: int, gain: Floats, constant: float, through: Floats
) -> None:
    """After `longest_path`, raise `through` at each arc to the `constant` plus the best route that takes the arc."""
    plane = fleet.aircraft[aircraft]
    for tick in range(len(nodes)):
        for airport in range(nodes.shape[1]):
            nodes[tick, airport].so_far = NEVER
    nodes[0, plane.start].so_far = constant
    for tick in range(len(nodes) - 1):
        for airport in range(nodes.shape[1]):
            if nodes[tick, airport].barred_at > tick:
                then = nodes[tick + 1, airport]
                then.so_far = max(then.so_far, nodes[tick, airport].so_far)
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            arc = fleet.arcs[a]
            if _may_fly(nodes, plane, arc):
                there = nodes[arc.end, arc.destination]
                landed = nodes[tick, arc.origin].so_far + gain[a]
                there.so_far = max(there.so_far, landed)
                through[a] = max(through[a], landed + there.best)


@inlined
def _may_fly(nodes: Records, plane: Records, arc: Records) -> bool:
    """Until an aircraft joins, it waits at its airport."""
    is_ready = (arc["kind"] == plane["kind"]) & (arc["tick"] >= plane["free"])
    return bool(is_ready & (arc["end"] <= nodes[arc["tick"], arc["destination"]].barred_at))


@compiled
def soften(fleet: RelaxedFleet, labels: Labels, aircraft: int, gain: Floats, temperature: float) -> None:
    """After `longest_path`, set the soft labels, with τ = `temperature`."""
    nodes = labels.nodes
    plane = fleet.aircraft[aircraft]
    horizon = len(nodes) - 1
    for airport in range(nodes.shape[1]):
        nodes[horizon, airport].soft = nodes[horizon, airport].best
    for tick in range(horizon - 1, -1, -1):
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            here.soft = here.stays = NEVER if here.barred_at == tick else nodes[tick + 1, airport].soft
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            arc = fleet.arcs[a]
            here = nodes[tick, arc.origin]
            onward = gain[a] + nodes[arc.end, arc.destination].soft
            labels.weights[a] = onward if _may_fly(nodes, plane, arc) & (onward > NEVER / 2) else -math.inf
            here.soft = max(here.soft, labels.weights[a])
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            here.total = here.stays = soft_weight(here.stays - here.soft, temperature)
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            here = nodes[tick, fleet.arcs[a].origin]
            labels.weights[a] = soft_weight(labels.weights[a] - here.soft, temperature)
            here.total += labels.weights[a]
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            if here.total > 1:
                here.soft += temperature * math.log(here.total)


@inlined
def soft_weight(shortfall: float, temperature: float) -> float:
    if shortfall <= -9 * temperature:
        return 0.0
    return math.exp(shortfall / temperature) if shortfall else 1.0


@compiled
def spread_forwards(
    fleet: RelaxedFleet, labels: Labels, aircraft: int, flown: Floats, ended: Floats, heading: Floats
) -> None:
    """Add the soft routes' probabilities to `flown`, by arc; to `ended`, by type and airport; and to `heading`.

    That is by tick and airport, and gets the changes in the probability that it is at or bound for the airport.
    """
    nodes = labels.nodes
    plane = fleet.aircraft[aircraft]
    horizon = len(labels.nodes) - 1
    for tick in range(horizon + 1):
        for airport in range(nodes.shape[1]):
            nodes[tick, airport].present = 0.0
    nodes[0, plane.start].present = 1.0
    heading[0, plane.start] += 1
    for tick in range(horizon):
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            nodes[tick + 1, airport].present += here.present * here.stays / here.total
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            if labels.weights[a]:
                arc = fleet.arcs[a]
                share = nodes[tick, arc.origin].present * labels.weights[a] / nodes[tick, arc.origin].total
                flown[a] += share
                nodes[arc.end, arc.destination].present += share
                heading[tick, arc.origin] -= share
                heading[tick, arc.destination] += share
    for airport in range(nodes.shape[1]):
        ended[plane.kind * nodes.shape[1] + airport] += nodes[horizon, airport].present
