"""What the decompositions by scenario have in common: the bound (1), and the reweighting for risk.

With risk, (1) has a reweighting q in place of p. ρ is the least mean over those, so any q gives a bound. Frank–Wolfe
steps move q towards the scenarios that earn least.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from racs_env import Instance
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.bounds.crew_linking import CrewLinking
from solvers.bounds.relaxation import typical_flight_usd
from solvers.core.risk import Risk

RISK_STEP = 0.2  # the share of the way that q moves, at a step size of 1


class ByScenario(ABC):
    """π = 0 gives the `lagrangian` bound, and π = c gives `hindsight`. `dual` moves π from there.

    Attributes:
        probability: p, of the `scenarios` that can happen.
        weights: q, likewise.
        crew_multipliers: π, by scenario and arc.
        late_usd: φₛ ℓ, likewise.
        bound: The least L(π) so far.
        recourse_bounds: If a schedule y is fixed, the least πˢ · y + Dₛ(πˢ) so far, by scenario. Each bounds
            Q(y, s), and `bound` is then ρ of them.
    """

    crew_multipliers: Floats

    def __init__(self, instance: Instance, budget: Budget, method: str, risk: Risk) -> None:
        self.instance = instance
        self.network = instance.network
        self.budget = budget
        self.risk = risk
        self.learns = method == "dual"
        self.scenarios = [scenario for scenario in instance.scenarios if scenario.probability]
        self.probability = np.array([scenario.probability for scenario in self.scenarios], dtype=float)
        self.weights = risk.even(self.probability)
        self.linking = CrewLinking(self.network)
        self.late_usd = np.outer([s.late_crew_factor for s in self.scenarios], self.linking.late_crew_usd)
        self.flight_usd = typical_flight_usd(self.network)
        self.bound = math.inf
        self.recourse_bounds = np.full(len(self.scenarios), math.inf)
        self._schedule: Floats | None = None

    @abstractmethod
    def steps(self) -> Iterator[int]:
        """Tighten `bound`, and yield the work of each round."""

    def _fix(self, schedule: Ints) -> None:
        """Begin to bound this schedule's Q."""
        scheduled = np.isin(fleet_arcs(self.network), schedule)
        self._schedule = scheduled.astype(float)
        self.crew_multipliers = np.where(scheduled, self.late_usd / 2, self.late_usd)
        self.bound = math.inf
        self.recourse_bounds = np.full(len(self.scenarios), math.inf)

    def _record(self, first_stage: float, by_scenario: Floats) -> float:
        """Take note of (1) and return it, given bounds on its first term and on each Dₛ(πˢ)."""
        if self._schedule is None:
            total = first_stage + float(self.weights @ by_scenario)
        else:
            self.recourse_bounds = np.minimum(
                self.recourse_bounds, by_scenario + self.crew_multipliers @ self._schedule
            )
            total = self.risk.adjusted(self.probability, self.recourse_bounds)
        self.bound = min(self.bound, total)
        return total

    def _reweight(self, by_scenario: Floats, schedule: Floats, step_size: float) -> None:
        """Move q, given bounds on each Dₛ(πˢ) and the first stage's y."""
        if self.risk.weight:
            worst = self.risk.reweighted(self.probability, by_scenario + self.crew_multipliers @ schedule)
            self.weights = self.weights + RISK_STEP * step_size * (worst - self.weights)
