"""Flow conservation on the space-time network, as sparse matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from racs_env.problem.spacetime import Floats, Ints, SpaceTime


def summing(rows: Ints, height: int, weights: Floats | float = 1.0) -> csr_array:
    """The matrix that adds entry j of a vector, times its weight, into row `rows[j]`."""
    entries = np.broadcast_to(weights, len(rows)).astype(float)
    return csr_array((entries, (rows, np.arange(len(rows)))), shape=(height, len(rows)))


class FleetBalance(NamedTuple):
    """`flights @ y + ground @ g == supply` and `g >= least` make y flyable, slots aside.

    g counts the aircraft that stay on the ground after each (type, airport, tick). At the last tick,
    that is those that end there.
    """

    flights: csr_array
    ground: csr_array
    supply: Floats
    least: Floats


def fleet_balance(grid: SpaceTime, arcs: Ints, kinds: Sequence[int]) -> FleetBalance:
    """The balance of the types in `kinds`, in ascending order, over flight `arcs` of those types."""
    shape = (len(kinds), grid.airports, grid.ticks + 1)
    nodes = np.arange(np.prod(shape)).reshape(shape)
    layer = np.searchsorted(kinds, grid.kind[arcs])
    leaving = summing(nodes[layer, grid.origin[arcs], grid.departure[arcs]], nodes.size)
    arriving = summing(nodes[layer, grid.destination[arcs], grid.arrival[arcs]], nodes.size)
    continues = (nodes % shape[2] < grid.ticks).ravel()
    ground = summing(nodes.ravel(), nodes.size) - summing(
        nodes.ravel() + continues, nodes.size, continues.astype(float)
    )
    supply = grid.supply[kinds].astype(float)
    least = np.zeros(shape)
    least[:, :, -1] = grid.end[kinds]
    return FleetBalance(leaving - arriving, ground, supply.ravel(), least.ravel())
