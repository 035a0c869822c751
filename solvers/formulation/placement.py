"""Place each flight of a timetable on one of its nearby arcs, so that the fleet can fly them all."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from racs_env import Network
from racs_env.problem.flows import summing
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.formulation.fleet import Fleet
from solvers.formulation.variables import binary
from solvers.mip import maximise

SOLVER = "highs"


class Placement:
    """`choices` has each flight's arcs and their costs. `taken` is x_fa: whether flight f goes on arc a."""

    def __init__(self, network: Network, choices: Sequence[tuple[Ints, Floats]]) -> None:
        self.arcs, self.cost = (np.concatenate(parts) for parts in zip(*choices, strict=True))
        self.flight = np.repeat(np.arange(len(choices)), [len(arcs) for arcs, _ in choices])
        distinct, position = np.unique(self.arcs, return_inverse=True)
        self.fleet = Fleet(network.spacetime, distinct)
        self.taken = binary(len(self.arcs))
        self.placed = summing(self.flight, len(choices)) @ self.taken
        self.taken_arcs_are_flown = summing(position, len(distinct)) @ self.taken == self.fleet.flown

    def nearest(self, budget: Budget) -> tuple[Ints | None, bool]:
        """min Σ c_fa x_fa, with Σₐ x_fa = 1. Each flight's arc, or None; and whether that answer is proved."""
        rules = [self.placed == 1, self.taken_arcs_are_flown, *self.fleet.constraints()]
        outcome = maximise(cp.Problem(cp.Maximize(-self.cost @ self.taken), rules), solver=SOLVER, budget=budget)
        return None if outcome.solution is None else self.arcs[self.taken.value > 0.5], outcome.finished

    def left_out(self, budget: Budget) -> list[int]:
        """As few flights as can be found without which the others can be placed, ends, stays and locks aside."""
        nearness = self.cost / (1 + self.cost.max()) / self.placed.size
        fleet = self.fleet
        flyable = fleet.one_aircraft_per_slot(), fleet.aircraft_are_conserved(), fleet.fleet_suffices()
        rules = [self.placed <= 1, self.taken_arcs_are_flown, *flyable]
        problem = cp.Problem(cp.Maximize((1 - nearness) @ self.taken), rules)
        outcome = maximise(problem, solver=SOLVER, gap=0.5 / self.placed.size, budget=budget)
        placed = () if outcome.solution is None else self.flight[self.taken.value > 0.5]
        return np.setdiff1d(np.arange(self.placed.size), placed).tolist()
