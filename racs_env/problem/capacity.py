"""What fits a hold. The validator, the annealer, the enumeration, the relaxations and the MIPs all ask here.

A load fits if its items' *sizes* add up to no more than the hold's *limit*, by weight and by volume.

- The limit is the capacity and a billionth more, so that 0.1 + 0.2 m³ fit in 0.3 m³.
- Sizes and limits are rounded down to a grain, which is a power of two. Floats then add and subtract them
  without error, so the verdict does not depend on the order in which a method loads and unloads.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats, Ints, SpaceTime

CAPACITY_TOLERANCE = 1e-9  # relative
GRAIN_BITS = 44  # below the smallest capacity, which leaves a float's other 9 bits to holds up to 500 times as large


class Gauge(NamedTuple):
    """Measures loads in one respect, weight or volume."""

    grain: float
    limits: Floats  # by lift

    @classmethod
    def of(cls, smallest: float, by_lift: Floats) -> "Gauge":
        bare = cls(math.ldexp(1, max(math.frexp(smallest)[1] - GRAIN_BITS, -900)), by_lift)
        return bare._replace(limits=bare.limit(by_lift))

    def sizes(self, amounts: ArrayLike) -> Floats:
        return np.floor(np.divide(amounts, self.grain)) * self.grain

    def limit(self, capacities: ArrayLike) -> Floats:
        return self.sizes(np.multiply(capacities, 1 + CAPACITY_TOLERANCE))

    def holds(self, load: ArrayLike, capacity: float) -> bool:
        """Whether these amounts fit together in a hold."""
        return bool(self.sizes(load).sum() <= self.limit(capacity))


class Capacity(NamedTuple):
    weight: Gauge
    volume: Gauge

    def admits(self, weight_kg: Floats, volume_m3: Floats, lifts: Ints | int) -> NDArray[np.bool_]:
        """Whether single items fit on flights. The arguments broadcast."""
        light = self.weight.sizes(weight_kg) <= self.weight.limits[lifts]
        return light & (self.volume.sizes(volume_m3) <= self.volume.limits[lifts])


@per_network
def capacity(grid: SpaceTime) -> Capacity:
    weight = Gauge.of(smallest_payload_kg(grid), grid.lifts.weight_kg)
    return Capacity(weight, Gauge.of(grid.volume_m3.min(), grid.lifts.volume_m3))


def smallest_payload_kg(grid: SpaceTime) -> float:
    """Of any type on any leg."""
    return float(grid.payload_kg.min(where=grid.payload_kg > 0, initial=grid.weight_kg.min()))


class Hold(NamedTuple):
    name: str  # of its type
    weight_kg: float
    volume_m3: float


def largest_holds(network: Network) -> list[Hold]:
    """Of each type that has an aircraft and a leg to fly: what it takes on its best leg."""
    kinds = network.aircraft_types
    payloads = network.spacetime.payload_kg.max(axis=1).tolist()
    return [Hold(kind.name, kg, kind.volume_m3) for kind, kg in zip(kinds, payloads, strict=True) if kind.count and kg]
