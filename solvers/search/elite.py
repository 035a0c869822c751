"""A few good schedules that differ, each with its plans, and one-point crossover of both in time.

Days that are far apart hardly interact, and good schedules are good on different days. A child inherits its parents'
plans and loads too, so it needs effort only around the cut. It competes with the member that is most like it
(deterministic crowding; Mahfoud, 1992), or else the best one's children would soon be all that is left.
"""

import math

import numpy as np

from racs_env import Network
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Solution
from racs_env.recovery.annealer.airline import airline
from racs_env.recovery.polishing.population import splice
from racs_env.recovery.repair import repair_arcs
from solvers.search.perturbations import meeting
from solvers.search.pools import Evaluation

SIZE = 6
ALIKE = 0.2  # the share of their flights, up to which two schedules may differ and still compete for one place


class Elite:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.grid = network.spacetime
        self._typical_ticks = airline(network.spacetime).typical_ticks
        self.members: list[Evaluation] = []  # best first

    def admit(self, newcomer: Evaluation, *, related: bool = False) -> None:
        """It competes with the nearest member if it is like that one, or `related` to some. Else with the worst."""
        distances = [self.distance(newcomer.arcs, member.arcs) for member in self.members]
        if distances and (related or min(distances) <= ALIKE):
            newcomer = max(self.members.pop(int(np.argmin(distances))), newcomer, key=lambda each: each.overall)
        self.members = sorted([*self.members, newcomer], key=lambda each: -each.overall)[:SIZE]

    def distance(self, one: Ints, other: Ints) -> float:
        """The share of their flights for which the other has none on the same service at about that time."""
        service, tick = self.grid.service, self.grid.departure
        near = (service[one, None] == service[other]) & (abs(tick[one, None] - tick[other]) <= self._typical_ticks)
        return float((~near.any(0)).sum() + (~near.any(1)).sum()) / max(1, len(one) + len(other))

    def child(self, rng: np.random.Generator) -> tuple[Evaluation, int, tuple[Evaluation, Evaluation]]:
        """A start, its cut, and the two members that it follows before and after that. The better are likelier."""
        odds = 1 / np.arange(2, len(self.members) + 2)
        early, late = (self.members[i] for i in rng.choice(len(odds), 2, replace=len(odds) < 2, p=odds / odds.sum()))
        cut = meeting(self.network, early.arcs, late.arcs, int(self.grid.ticks * rng.uniform(0.1, 0.9)))
        plans = [self._joined(*pair, cut) for pair in zip(early.plans, late.plans, strict=True)]
        return Evaluation(self._spliced(early.arcs, late.arcs, cut), plans, -math.inf), cut, (early, late)

    def _joined(self, early: Solution, late: Solution, tick: int) -> Solution:
        cut = meeting(self.network, early.arcs, late.arcs, tick)
        return early.moved_to(self._spliced(early.arcs, late.arcs, cut)).loaded_like(late, self.grid, cut)

    def _spliced(self, early: Ints, late: Ints, cut: int) -> Ints:
        return repair_arcs(self.grid, splice(self.grid, early, late, cut, math.inf))
