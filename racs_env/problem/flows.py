"""Flow conservation on the space-time network, as sparse matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from racs_env.problem.spacetime import Floats, Ints, SpaceTime


def summing(rows: Ints, height: int, weights: Floats | float = 1.0) -> csr_array:
    """The matrix that adds entry j of a vector, times its weight, into row `rows[j]`."""
    entries = np.broadcast_to(weights, len(rows)).astype(float)
    return csr_array((entries, (rows, np.arange(len(rows)))), shape=(height, len(rows)))


class FleetBalance(NamedTuple):
    """`flights @ y + ground @ g == supply` and `g >= least` make y flyable, slots aside.

    g counts the aircraft that stay on the ground after each (type, airport, tick). At the last tick,
    that is those that end there. Where the network repeats, those begin the next round, and there is no supply.
    Then `aloft @ y + ending @ g <= fleet` counts each type's aircraft at that instant. Otherwise it has no rows.
    """

    flights: csr_array
    ground: csr_array
    supply: Floats
    least: Floats
    aloft: csr_array
    ending: csr_array
    fleet: Floats


def fleet_balance(grid: SpaceTime, arcs: Ints, kinds: Sequence[int]) -> FleetBalance:
    """The balance of the types in `kinds`, in ascending order, over flight `arcs` of those types."""
    shape = (len(kinds), grid.airports, grid.ticks + 1)
    nodes = np.arange(np.prod(shape)).reshape(shape)
    layer = np.searchsorted(kinds, grid.kind[arcs])
    wraps = grid.arrival[arcs] > grid.ticks
    leaving = summing(nodes[layer, grid.origin[arcs], grid.departure[arcs]], nodes.size)
    arriving = summing(nodes[layer, grid.destination[arcs], grid.arrival[arcs] - grid.ticks * wraps], nodes.size)
    is_last = (nodes % shape[2] == grid.ticks).ravel()
    continues = ~is_last | grid.repeats
    following = np.where(continues, np.roll(nodes, -1, axis=2).ravel(), nodes.ravel())
    ground = summing(nodes.ravel(), nodes.size) - summing(following, nodes.size, continues.astype(float))
    supply = np.zeros(shape) if grid.repeats else grid.supply[kinds].astype(float)
    counted = slice(None if grid.repeats else 0)
    return FleetBalance(
        flights=leaving - arriving,
        ground=ground,
        supply=supply.ravel(),
        least=grid.least[kinds].astype(float).ravel(),
        aloft=summing(layer, len(kinds), wraps.astype(float))[counted],
        ending=summing(nodes.ravel() // nodes[0].size, len(kinds), is_last.astype(float))[counted],
        fleet=grid.start[kinds].sum(axis=1).astype(float)[counted],
    )


def covering_flow(grid: SpaceTime, kind: int, kept: Ints, arcs: Ints) -> Ints | None:
    """Some of a type's `arcs` with which it can fly its `kept` ones and meet its stays and end positions; or None.

    It is a maximum flow, from where aircraft start and kept flights land, to where those leave and aircraft must be.
    """
    node = np.arange(grid.airports * (grid.ticks + 1)).reshape(grid.airports, -1)
    surplus = grid.supply[kind].copy()
    np.add.at(surplus, (grid.destination[kept], grid.arrival[kept]), 1)
    np.add.at(surplus, (grid.origin[kept], grid.departure[kept]), -1)
    surplus -= np.diff(grid.least[kind], prepend=0)
    source = node.size
    sink = source + 1
    leaves = node[grid.origin[arcs], grid.departure[arcs]]
    lands = node[grid.destination[arcs], grid.arrival[arcs]]
    waits = node[:, :-1].ravel()
    edges = [
        (leaves, lands, 1),
        (waits, waits + 1, len(grid.fleet)),
        (source, node[surplus > 0], surplus[surplus > 0]),
        (node[surplus < 0], sink, -surplus[surplus < 0]),
    ]
    tails, heads, room = np.hstack([np.broadcast_arrays(*each) for each in edges]).astype(np.int32)
    found = maximum_flow(csr_array((room, (tails, heads)), shape=(sink + 1, sink + 1)), source, sink)
    if found.flow_value < -surplus[surplus < 0].sum():
        return None
    return arcs[csr_array(found.flow)[leaves, lands] > 0] if len(arcs) else arcs
