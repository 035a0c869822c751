"""What a leaf's multipliers have proved, in a form that holds at any costs.

The multipliers fix every term of (4) but the costs: a constant, the gain of each flight and of each port, and the
reward ν for each end position. That is a Benders cut on the leaf's routes. Pricing it at new costs takes one longest
path for each aircraft, and no knapsack.
"""

import math

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.spacetime import Floats, Mask
from racs_env.recovery.annealer.jit import Records, allocating, compiled, entry_point, inlined
from solvers.bounds.labelling import NEVER, longest_path, longest_paths_through, new_labels
from solvers.bounds.relaxation import Relaxation

Cuts = NDArray[np.float32]  # the gains by arc, by port and by end position, and then the constant

UPWARDS = 2.0**-23  # of a number's size, which is more than storing it can round off


def cut_length(relaxation: Relaxation) -> int:
    return len(relaxation.fleet.arcs) + len(relaxation.ports) + relaxation.fleet.ends.size + 1


@compiled
def store(terms: Floats, cut: Cuts) -> None:
    """The bound rises with each term, so rounding them up is safe."""
    for j in range(len(terms)):
        cut[j] = terms[j] + UPWARDS * abs(terms[j])


@entry_point
def price_cuts(relaxation: Relaxation, costs: Floats, cuts: Cuts, barred: Mask) -> Floats:
    """The bound (4) of each leaf. `cuts` and `barred` are by leaf, and `costs` are as in `descend`."""
    nodes = new_labels(relaxation.fleet).nodes
    tolls = _tolls(relaxation, costs, cuts.shape[1])
    gain = np.empty(len(tolls))
    bounds = np.empty(len(cuts))
    for leaf in range(len(cuts)):
        bounds[leaf] = _price(relaxation, nodes, cuts[leaf], tolls, barred[leaf], gain)
    return bounds


@entry_point
def bounds_through(relaxation: Relaxation, costs: Floats, cuts: Cuts, barred: Mask) -> Floats:
    """By arc: the highest of those bounds, if some aircraft must take it."""
    fleet = relaxation.fleet
    nodes = new_labels(fleet).nodes
    tolls = _tolls(relaxation, costs, cuts.shape[1])
    gain = np.empty(len(tolls))
    ends = gain[len(fleet.arcs) + len(relaxation.ports) :]
    through = np.full(len(fleet.arcs), NEVER)
    for leaf in range(len(cuts)):
        bound = _price(relaxation, nodes, cuts[leaf], tolls, barred[leaf], gain)
        for aircraft in range(len(fleet.aircraft) if bound > -math.inf else 0):
            others = bound - longest_path(fleet, nodes, aircraft, gain, ends, barred[leaf, aircraft])
            longest_paths_through(fleet, nodes, aircraft, gain, others, through)
    return through


@allocating
def _tolls(relaxation: Relaxation, costs: Floats, terms: int) -> Floats:
    """What the costs take from each term of a cut."""
    arcs = len(relaxation.fleet.arcs)
    tolls = np.zeros(terms)
    for a in range(arcs):
        tolls[a] = costs[a]
    for p, port in enumerate(relaxation.ports):
        tolls[arcs + p] = costs[port.link] if port.link >= 0 else 0.0
    return tolls


@compiled
def _price(relaxation: Relaxation, nodes: Records, cut: Cuts, tolls: Floats, barred: Mask, gain: Floats) -> float:
    """Sets `gain` to the cut less the tolls."""
    fleet = relaxation.fleet
    for j in range(len(gain)):
        gain[j] = cut[j] - tolls[j]
    ports = gain[len(fleet.arcs) :]
    bound = gain[-1] + _items_usd(relaxation, ports)
    for aircraft in range(len(fleet.aircraft)):
        bound += longest_path(fleet, nodes, aircraft, gain, ports[len(relaxation.ports) :], barred[aircraft])
    return bound if bound > NEVER / 2 else -math.inf


@inlined
def _items_usd(relaxation: Relaxation, gain: Floats) -> float:
    total = 0.0
    for commodity in relaxation.commodities:
        coming = going = NEVER
        for p in range(commodity.entries, commodity.exits):
            coming = max(coming, gain[p])
        for p in range(commodity.exits, commodity.end):
            going = max(going, gain[p])
        total += coming + going if commodity.mandatory else max(coming + going, 0.0)
    return total
