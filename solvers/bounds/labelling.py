"""Each aircraft's best route: a longest path in the acyclic space-time network, by backward labelling.

    V(n, T) = ν(n),   V(n, t) = max( V(n, t + 1),  max over flights a from (n, t) of gₐ + V(end of a) )   (6)

gₐ is the flight's `gain`. The *soft* label replaces each max by τ log Σ exp(· / τ), for a temperature τ. The aircraft
then takes each route with a probability ∝ exp(its value / τ), which makes the bound smooth in the multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Mask
from racs_env.recovery.annealer.jit import Records, allocating, compiled
from solvers.bounds.relaxation import RelaxedFleet

NEVER = -1e30  # the value of what is not allowed

# `best` and `soft` are values from here to the horizon. `total` and `stays` are weights of the soft routes from
# here. `barred_at` is the first tick from now at which the airport is barred.
LABEL = np.dtype([(name, "f8") for name in ("best", "soft", "total", "stays", "present", "barred_at")], align=True)


class Labels(NamedTuple):
    nodes: Records  # LABEL, by tick and airport
    weights: Floats  # by arc: its share of its origin's `total` is the probability that an aircraft there takes it


@allocating
def new_labels(fleet: RelaxedFleet) -> Labels:
    return Labels(np.zeros((len(fleet.first_arc) - 1, fleet.ends.shape[1]), LABEL), np.zeros(len(fleet.arcs)))


@compiled
def label_backwards(
    fleet: RelaxedFleet,
    labels: Labels,
    aircraft: int,
    gain: Floats,
    end_multipliers: Floats,
    barred: Mask,
    temperature: float,
) -> float:
    """V(start, 0) for one aircraft, with g = `gain`, ν = `end_multipliers` and τ = `temperature`. Sets the soft labels.

    `barred` says, by tick and airport, that the aircraft may not then be at the airport, or bound for it.
    """
    nodes = labels.nodes
    plane = fleet.aircraft[aircraft]
    horizon = len(labels.nodes) - 1
    for airport in range(nodes.shape[1]):
        last = nodes[horizon, airport]
        last.best = last.soft = end_multipliers[plane.kind * nodes.shape[1] + airport]
        last.barred_at = horizon
    for tick in range(horizon - 1, -1, -1):
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            then = nodes[tick + 1, airport]
            toll, here.barred_at = (NEVER, tick) if barred[tick, airport] else (0.0, int(then.barred_at))
            here.best = then.best + toll
            here.soft = then.soft + toll
            here.stays = then.soft + toll
        kind = plane.kind if tick >= plane.free else -1  # until it joins, it waits at its airport
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            arc = fleet.arcs[a]
            here = nodes[tick, arc.origin]
            there = nodes[arc.end, arc.destination]
            allowed = arc.kind == kind and arc.end <= nodes[tick, arc.destination].barred_at
            labels.weights[a] = gain[a] + there.soft if allowed else -math.inf
            if allowed:
                here.best = max(here.best, gain[a] + there.best)
                here.soft = max(here.soft, labels.weights[a])
        for airport in range(nodes.shape[1]):
            here = nodes[tick, airport]
            here.total = here.stays = soft_weight(here.stays - here.soft, temperature)
        for a in range(fleet.first_arc[tick], fleet.first_arc[tick + 1]):
            here = nodes[tick, fleet.arcs[a].origin]
            labels.weights[a] = soft_weight(labels.weights[a] - here.soft, temperature)
            here.total += labels.weights[a]
        for airport in range(nodes.shape[1]):
            nodes[tick, airport].soft += temperature * math.log(nodes[tick, airport].total)
    return nodes[0, plane.start].best


@compiled
def soft_weight(shortfall: float, temperature: float) -> float:
    return math.exp(shortfall / temperature) if shortfall > -9 * temperature else 0.0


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
