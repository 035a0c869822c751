"""Best-first branch and bound on one scenario's relaxation.

A branch asks whether an aircraft is at, or bound for, some airport at some tick. The leaves share out the fleet's
routes, and each has multipliers of its own, so

    Dₛ ≤ max over the leaves of their bounds (4)                                             (8)
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from racs_env import Bookings, Scenario
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.airline import airline
from solvers.bounds.blocks import Block, whole_horizon
from solvers.bounds.subgradient import StepRule, descend

Stored = NDArray[np.float32]  # to save memory. Any multipliers give a bound, so rounding them is safe

OUT_OF_REACH = 1  # temperatures below the top, from where a leaf needs no work, and has no weight
REACH = 6  # typical flights, over which fractionality nearby counts in the choice of a branch
DECIDED = 0.01  # the fractionality x (1 − x) below which there is nothing to branch on


@dataclass
class Leaf:
    barred: Mask  # by aircraft, tick and airport: may it not be there, or bound for there?
    multipliers: Stored
    momentum: Stored
    bound: float = math.inf
    heading: Stored | None = None  # the changes in its presence, like `barred`


class Tree:
    """Its leaves are never pruned, since the flights' costs keep changing with π. It covers a `block`, or else all."""

    def __init__(self, bookings: Bookings, scenario: Scenario, block: Block | None = None) -> None:
        self.relaxation, multipliers, free, self._own_ticks = block or whole_horizon(bookings, scenario)
        self.leaves = [Leaf(free.copy(), multipliers.astype(np.float32), np.zeros(len(multipliers), np.float32))]
        self.leaf_bytes = 8 * multipliers.size + 5 * free.size
        self.cost = 0  # so far, in cargo arcs or the like
        arcs = len(self.relaxation.fleet.arcs)
        cargo_arcs = len(self.relaxation.cargo_arcs)
        self._unit = cargo_arcs + 3 * len(multipliers) + 20 * arcs * len(free) + 10_000
        self._flight_usd = np.zeros(0)
        self._reach = REACH * airline(bookings.network.spacetime).typical_ticks

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.leaves) * self.leaf_bytes

    @property
    def bound(self) -> float:
        """At the flight costs of the last `descend`."""
        return max(leaf.bound for leaf in self.leaves)

    def descend(self, flight_usd: Floats, rule: StepRule, stop: Ints) -> Floats:
        """Improve each leaf at these costs k. Returns the leaves' flights by arc, weighted by a softmax of bounds."""
        self._flight_usd = flight_usd
        top = -math.inf
        flown = []
        self.leaves.sort(key=lambda leaf: -leaf.bound)
        for leaf in self.leaves:
            flown.append(self._improve(leaf, rule, top - OUT_OF_REACH * rule.temperature_usd, stop))
            top = max(top, leaf.bound)
        if top == -math.inf:
            return flown[0]
        weights = np.exp((np.array([leaf.bound for leaf in self.leaves]) - top) / rule.temperature_usd)
        return weights @ flown / weights.sum()

    def grow(self, rule: StepRule, stop: Ints) -> None:
        """Split the highest leaf, or work on it further if its routes are decided."""
        parent = max(self.leaves, key=lambda leaf: leaf.bound)
        known = parent.bound
        children = [parent]
        split = self._split(parent)
        if split is not None:
            there = Leaf(parent.barred.copy(), parent.multipliers.copy(), parent.momentum.copy())
            aircraft, tick, airport = split
            there.barred[aircraft, tick] = True
            there.barred[split] = False
            parent.barred[self._twins(parent, aircraft), tick, airport] = True
            children.append(there)
            self.leaves.append(there)
        for leaf in children:
            self._improve(leaf, rule, -math.inf, stop)
            leaf.bound = min(leaf.bound, known)

    def _twins(self, leaf: Leaf, one: int) -> Mask:
        """The aircraft that `one` could swap routes with. If any of them is there, it may as well be that one."""
        aircraft = self.relaxation.fleet.aircraft
        return (aircraft == aircraft[one]) & (leaf.barred == leaf.barred[one]).all(axis=(1, 2))

    def _improve(self, leaf: Leaf, rule: StepRule, enough: float, stop: Ints) -> Floats:
        multipliers = leaf.multipliers.astype(float)
        momentum = leaf.momentum.astype(float)
        arguments = self.relaxation, self._flight_usd, leaf.barred, multipliers, momentum
        leaf.bound, flown, heading, iterations = descend(*arguments, rule, enough, stop)
        leaf.multipliers[:] = multipliers
        leaf.momentum[:] = momentum
        leaf.heading = heading.astype(np.float32)
        self.cost += iterations * self._unit
        return flown

    def _split(self, leaf: Leaf) -> tuple[int, ...] | None:
        """The aircraft, tick and airport to branch on: the most fractional, amid other such, and in mid-horizon."""
        if leaf.heading is None or leaf.bound == -math.inf:
            return None
        presence = leaf.heading[:, : self._own_ticks].cumsum(axis=1)
        fractionality = presence * (1 - presence)
        if fractionality.max(initial=0) < DECIDED:
            return None
        around = convolve1d(fractionality.sum(axis=2), np.bartlett(2 * self._reach + 1), axis=1, mode="constant")
        central = 1 - np.abs(np.linspace(0, 1, presence.shape[1]) - 0.6)
        merit = (fractionality >= DECIDED) * fractionality * (around**2 * central)[:, :, None]
        return tuple(map(int, np.unravel_index(merit.argmax(), merit.shape)))
