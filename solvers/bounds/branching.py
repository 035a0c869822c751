"""Best-first branch and bound on one scenario's relaxation.

A branch asks whether an aircraft is at, or bound for, some airport at some tick. The leaves share out the fleet's
routes, and each has multipliers of its own, so

    Dₛ ≤ max over the leaves of their bounds (4)                                             (8)

No leaf is pruned, since the flights' costs keep changing with π. But its cut bounds it at any costs, so it takes no
more work until it is the highest again.
"""

import math

import numpy as np

from racs_env import Bookings, Scenario
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.airline import airline
from solvers.bounds.best_loads import LOAD
from solvers.bounds.blocks import Block, whole_horizon
from solvers.bounds.leaf_cuts import bounds_through
from solvers.bounds.leaves import Leaves
from solvers.bounds.subgradient import Descent, StepRule, descend

# The iterations, first step size and decay of a descent. They were tuned on generated instances.
CHILD = (20, 0.6, 0.15)
UNPACKED = (10, 0.15, 0.5)
ACTIVE_DECAY = 0.85  # of one that goes on from its last step size

FAR_BELOW = 2  # temperatures at a step size of 1: a child that has fallen so far below its parent can wait
OUT_OF_REACH = 2  # temperatures below the highest decided leaf, from where a leaf needs no work
NEARBY = 6  # typical flights, over which fractionality counts in the choice of a branch
DECIDED = 0.01  # the fractionality x (1 − x) below which there is nothing to branch on


class Tree:
    """It covers a `block`, or else the whole horizon."""

    def __init__(self, bookings: Bookings, scenario: Scenario, block: Block | None = None) -> None:
        self.relaxation, multipliers, free, self._own_ticks = block or whole_horizon(bookings, scenario)
        self.leaves = Leaves(self.relaxation, multipliers, free)
        self._loads = np.zeros(len(self.relaxation.first_cargo_arc) - 1, LOAD)
        self._iterations = 0
        arcs = len(self.relaxation.fleet.arcs)
        self._unit = len(self.relaxation.cargo_arcs) + 3 * len(multipliers) + 20 * arcs * len(free) + 10_000
        self._flight_usd = np.zeros(0)
        self._nearby = np.bartlett(2 * NEARBY * airline(bookings.network.spacetime).typical_ticks + 1)
        self._central = 1 - np.abs(np.linspace(0, 1, self._own_ticks) - 0.6)

    @property
    def size(self) -> int:
        """In bytes."""
        return self.leaves.size

    @property
    def cost(self) -> int:
        """So far, in cargo arcs or the like."""
        return self._iterations * self._unit

    @property
    def bound(self) -> float:
        """At the flight costs of the last `descend`."""
        return float(self.leaves.bounds.max())

    def deepen(self, reach_usd: float, rule: StepRule, stop: Ints, effort: int) -> None:
        """At the same costs, split the leaves down to `reach_usd` below the top, so that the `losses` grow."""
        self._best_first(rule, stop, effort, reach_usd)

    def losses(self) -> Floats:
        """By arc: how far below `bound` a plan is, at least, if it has that flight."""
        count = len(self.leaves)
        cuts = self.leaves.cuts[:count]
        through = bounds_through(self.relaxation, self._flight_usd, cuts, self.leaves.barred[:count])
        return (self.bound - through).clip(0)

    def descend(self, flight_usd: Floats, rule: StepRule, stop: Ints, effort: int = 0) -> Floats:
        """Lower the bound at these costs k, and return the flights by arc of the leaves that were worked on.

        Those are weighted by a softmax of their bounds. With an `effort`, it works on the highest leaves and splits
        them, for about so many iterations. Without, it takes one descent on a tree that is only a root.
        """
        self._flight_usd = flight_usd
        self.leaves.price(flight_usd)
        if not effort:
            return self._improve(0, rule, stop).flown
        descents = self._best_first(rule, stop, effort, OUT_OF_REACH * rule.temperature_usd)
        bounds = self.leaves.bounds[list(descents)]
        flown = np.array([descent.flown for descent in descents.values()])
        if bounds.max() == -math.inf:
            return flown[0]
        weights = np.exp((bounds - bounds.max()) / rule.temperature_usd)
        return weights @ flown / weights.sum()

    def _best_first(self, rule: StepRule, stop: Ints, effort: int, reach_usd: float) -> dict[int, Descent]:
        """A leaf that comes to the top descends. If it comes there again, it is split, unless it is decided."""
        descents: dict[int, Descent] = {}
        decided: list[int] = []
        out_of_reach = -math.inf
        until = self._iterations + effort
        while self._iterations < until:
            waiting = self.leaves.bounds.copy()
            waiting[decided] = -math.inf
            leaf = int(waiting.argmax())
            if descents and (stop[0] or waiting[leaf] <= out_of_reach):
                break
            if leaf not in descents:
                descents[leaf] = self._improve(leaf, self._resumed(leaf, rule), stop)
                continue
            branch = self._most_fractional(descents[leaf].heading)
            if branch is None:
                decided.append(leaf)
                out_of_reach = max(out_of_reach, waiting[leaf] - reach_usd)
                continue
            enough = waiting[leaf] - FAR_BELOW * rule.whole_temperature_usd
            for child in leaf, self._split(leaf, *branch):
                descents[child] = self._improve(child, StepRule(*CHILD, rule.whole_temperature_usd), stop, enough)
        self.leaves.pack_the_lowest()
        return descents

    def _resumed(self, leaf: int, rule: StepRule) -> StepRule:
        """Make the leaf active, and say how it goes on. Its steps are no smaller than those that move the costs."""
        if leaf in self.leaves.active:
            return rule._replace(step_size=max(rule.step_size, self.leaves.active[leaf].step_size), decay=ACTIVE_DECAY)
        self.leaves.unpack(leaf)
        iterations, step_size, decay = UNPACKED
        return StepRule(iterations, max(step_size, rule.step_size), decay, rule.whole_temperature_usd)

    def _improve(self, leaf: int, rule: StepRule, stop: Ints, enough: float = -math.inf) -> Descent:
        leaves = self.leaves
        active = leaves.active[leaf]
        descent = descend(
            self.relaxation,
            self._flight_usd,
            leaves.barred[leaf],
            active.multipliers,
            active.momentum,
            self._loads,
            leaves.cuts[leaf],
            leaves.bounds[leaf],
            rule,
            enough,
            stop,
        )
        leaves.bounds[leaf] = descent.bound
        active.step_size = rule.step_size * rule.decay ** (descent.iterations / rule.iterations)
        self._iterations += descent.iterations
        return descent

    def _split(self, leaf: int, aircraft: int, tick: int, airport: int) -> int:
        """The leaf keeps the routes that are not there. Returns a new leaf, for those that are."""
        there = self.leaves.copy(leaf)
        barred = self.leaves.barred
        barred[there, aircraft, tick] = True
        barred[there, aircraft, tick, airport] = False
        barred[leaf, self._twins(barred[leaf], aircraft), tick, airport] = True
        return there

    def _twins(self, barred: Mask, one: int) -> Mask:
        """The aircraft that `one` could swap routes with. If any of them is there, it may as well be that one."""
        aircraft = self.relaxation.fleet.aircraft
        return (aircraft == aircraft[one]) & (barred == barred[one]).all(axis=(1, 2))

    def _most_fractional(self, heading: Floats) -> tuple[int, ...] | None:
        """The aircraft, tick and airport to branch on: the most fractional, amid other such, and in mid-horizon."""
        presence = heading[:, : self._own_ticks].cumsum(axis=1)
        fractionality = presence * (1 - presence)
        if fractionality.max(initial=0) < DECIDED:
            return None
        middle = slice(len(self._nearby) // 2, len(self._nearby) // 2 + self._own_ticks)
        around = np.array([np.convolve(by_tick, self._nearby)[middle] for by_tick in fractionality.sum(axis=2)])
        merit = (fractionality >= DECIDED) * fractionality * (around**2 * self._central)[:, :, None]
        return tuple(map(int, np.unravel_index(merit.argmax(), merit.shape)))
