"""The risk-adjusted mean of the scenarios' values, as a linear program (Rockafellar and Uryasev, 2000)."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from racs_env.problem.spacetime import Floats
from solvers.core.risk import Risk
from solvers.formulation.variables import between


class RiskAdjusted:
    """`value` is (1 − W) Σₛ pₛ vₛ + W (η − Σₛ pₛ uₛ / A), whose maximum over η and u is ρ(v).

    η is `value_at_risk`, and u is `shortfall`. Where ρ is the mean, both are empty.
    """

    def __init__(self, risk: Risk, probability: Sequence[float] | Floats, values: cp.Expression) -> None:
        self.risk = risk
        self.probability = np.array(probability, dtype=float)
        self.values = values
        is_averse = risk.weight > 0 and risk.tail < 1
        self.value_at_risk = cp.Variable(1 if is_averse else 0)
        self.shortfall = between(len(probability) if is_averse else 0, 0, np.inf)
        self.value = self.probability @ values
        if is_averse:
            cvar = cp.sum(self.value_at_risk) - self.probability @ self.shortfall / self._tail
            self.value = (1 - risk.weight) * self.value + risk.weight * cvar

    @property
    def _tail(self) -> float:
        return min(self.risk.tail, self.probability.sum())

    def constraints(self) -> list[cp.Constraint]:
        """uₛ ≥ η − vₛ."""
        return [self.shortfall >= cp.sum(self.value_at_risk) - self.values] if self.shortfall.size else []

    def assign(self) -> None:
        """Set η to the value at the edge of the tail, once the variables of the scenarios' values are set."""
        if self.shortfall.size and self.values.value is not None:  # an extension's own variables have no start
            values = np.ravel(self.values.value)
            order = values.argsort()
            edge = self.probability[order].cumsum()[:-1].searchsorted(self._tail)
            self.value_at_risk.value = values[order[[edge]]]
            self.shortfall.value = np.maximum(self.value_at_risk.value - values, 0)
